"""Findings on the flows: where they are thin, and how well a long gauge extends them."""

from collections.abc import Iterable, Iterator

import numpy as np

from ...analysis.river.daily import hidden_months, month_of
from ...analysis.river.history import EnergyHistory
from ...analysis.river.plant import Performance
from ...core.findings import Finding, FindingType
from ...core.formatting import energy_scale, rounded
from ...core.times import DAY, DAYS_IN_YEAR, duration
from ...core.words import MONTHS, counted, listed
from .flows import LongTerm, River

_LONGER = "Measure for longer, or add a long gauge with `long_term=`."
RUNS_DRY = FindingType("river_runs_dry", "note", "the river runs dry", "Plan another source.")
FLOW_GAPS = FindingType("flow_gaps", "note", "the flows have gaps", "Look for the missing flows.")
COARSE_FLOWS = FindingType(
    "coarse_flows", "caution", "the flows are means over more than a day", "Use daily flows."
)
FEW_FLOWS = FindingType("few_flows", "note", "the flows are few or unevenly spaced", _LONGER)
MONTHS_MISSING = FindingType(
    "flow_months_missing", "caution", "some months were not measured", "Measure them."
)
UNEVEN_SEASONS = FindingType(
    "uneven_seasons", "caution", "some seasons were measured more than others", "Use whole years."
)
FEW_YEARS = FindingType("few_flow_years", "caution", "the flows may have missed a drought", _LONGER)
SEASON_MISSING = FindingType(
    "dry_season_missing",
    "blocker",
    "the flows may have missed the dry season",
    "Measure the missing months, or add a long gauge with `long_term=`.",
)
FEW_GAUGINGS = FindingType(
    "few_gaugings",
    "caution",
    "the flow is known on a few dates only",
    "Gauge every month, and add a long gauge with `long_term=`.",
)
WEAK_GAUGE = FindingType(
    "weak_gauge",
    "caution",
    "the long gauge follows the site poorly",
    "Find a gauge on a nearer or more similar river, or measure the site for a year and leave out "
    "`long_term=`.",
)
OVERLAP_MISSES_SEASONS = FindingType(
    "overlap_misses_seasons",
    "caution",
    "the site was compared with the long gauge in some seasons only",
    "Gauge the site once in each of the other months.",
)
SHORT_OVERLAP = FindingType(
    "overlap_too_short",
    "blocker",
    "the site was compared with the long gauge for under four weeks",
    "Gauge the site again in other months, above all in the dry season.",
)

#: One week of the Sitter's flows has put its long-term mean out by a factor of nine.
_LEAST_OVERLAP_DAYS = 28
#: Below these correlations a gauge is a poor guide, and no guide to a season not measured.
_WEAK_R, _USELESS_R = 0.8, 0.6
#: Fewer years than this seldom include a real drought.
_SHORT_RECORD_YEARS = 5


def check_flows(
    river: River, design: Performance, history: EnergyHistory | None
) -> Iterator[Finding]:
    if (dry := 1 - river.curve.exceedance_of(1e-9 * river.curve.max_m3s)) > 1e-6:
        yield RUNS_DRY(f"The river is dry for {rounded(100 * dry, 2)} % of the time.")
    if (record := river.record) is None or history is None:
        return
    show = energy_scale(design.annual_energy_kwh).text
    if river.long_term:
        yield from _check_long_term(river.long_term)
    measured = river.gaugings.month if river.gaugings else record.month
    # Gaugings that are years apart may name every season, and yet join up into none.
    if hidden := hidden_months(measured) or hidden_months(record.covered_months):
        yield SEASON_MISSING(
            f"The flow is not known in {len(hidden)} of the twelve months.",
            remedy=f"Measure {_names(hidden)}, or add a long gauge with `long_term=`.",
        )
        return
    if river.gaugings:
        yield FEW_GAUGINGS(
            f"{river.estimated_days:,} days were estimated by straight lines between "
            f"{river.count} gaugings, which miss floods and the lowest flow."
        )
    if river.step > 1.5 * DAY or river.basis == "monthly":
        yield COARSE_FLOWS(
            "Means over more than a day hide floods and dry spells, so energy and firm output are "
            "overstated."
        )
    balanced = float(history.monthly_energy_kwh.sum())
    if (unseen := np.flatnonzero(np.isnan(history.monthly_energy_kwh))).size:
        yield MONTHS_MISSING(
            f"There is little or nothing from {_names(unseen)}. The yearly figures assume that "
            "the whole year is like the part measured."
        )
    elif abs(balanced - history.annual_energy_kwh) > 0.02 * history.annual_energy_kwh:
        yield UNEVEN_SEASONS(
            "Giving each month its true share of the year makes the annual energy "
            f"{show(balanced)}, against {show(design.annual_energy_kwh)}."
        )
    if record.days < DAYS_IN_YEAR * _SHORT_RECORD_YEARS and river.basis in ("record", "extended"):
        yield FEW_YEARS(
            f"The record holds only {record.length_years:.1f} years of flows, so firm output "
            "and the driest year are likely to be too high."
        )
    if record.gaps and river.basis != "monthly":
        longest = max(record.gaps, key=lambda gap: gap.days)
        yield FLOW_GAPS(
            f"The record has {counted(len(record.gaps), 'gap')}, "
            f"{duration(record.missing_days * DAY)} in all "
            f"({rounded(100 * (1 - record.coverage), 2)} %). The longest is "
            f"{duration(longest.days * DAY)} from {river.day(longest.start)}. Gaps are not filled."
        )
    if abs(history.annual_energy_kwh - design.annual_energy_kwh) > 0.01 * design.annual_energy_kwh:
        yield FEW_FLOWS(
            f"Adding up the record row by row gives {show(history.annual_energy_kwh)} a year, over "
            "1 % from the duration curve's figure."
        )


def _names(months: Iterable[int]) -> str:
    return listed(MONTHS[month] for month in months)


def _check_long_term(long_term: LongTerm) -> Iterator[Finding]:
    r = long_term.extension.relation.r
    hidden = hidden_months(month_of(long_term.extension.overlap))
    if np.ptp(long_term.extension.overlap) + 1 < _LEAST_OVERLAP_DAYS:
        yield SHORT_OVERLAP()
    if r < _WEAK_R:
        yield WEAK_GAUGE(
            f"The correlation with {long_term.gauge} is only {r:.2f}.",
            severity="blocker" if r < _USELESS_R and hidden else None,
        )
    if hidden:
        yield OVERLAP_MISSES_SEASONS(
            f"The site and {long_term.gauge} share no flows in {_names(hidden)}, so the lowest "
            "flows may be out by half."
        )
