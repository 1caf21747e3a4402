"""A river's flows, and the residual and rated flows that are chosen from them."""

import re
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from ...analysis.local_hours import wall_clock
from ...analysis.river.daily import DailyFlows, between_gaugings, daily_means, hidden_months
from ...analysis.river.duration import DurationCurve, flow_duration
from ...analysis.river.long_term import Extension
from ...analysis.river.measured import RigCurve
from ...analysis.river.record import FlowRecord, flow_record
from ...core.dataset import Dataset
from ...core.errors import InputError
from ...core.findings import Finding
from ...core.formatting import flow_scale
from ...core.options import error_context, share
from ...core.reading import ReadingFact
from ...core.times import DAY, find_zone, to_datetime
from ...core.units import parse_amount

Basis = Literal["curve", "record", "gaugings", "monthly", "extended"]
#: Runs of days no longer than this, on average, are visits to the river and not a record of it.
_LONGEST_VISIT_DAYS = 3
#: More evenly spaced rows than this are a record, however far apart they are.
_MOST_GAUGINGS = 60


@dataclass(frozen=True)
class River:
    name: str
    basis: Basis
    curve: DurationCurve
    #: The flows, gaugings, months or points behind the curve.
    count: int
    #: None for a duration curve.
    record: FlowRecord | None = None
    timezone: str = "UTC"
    #: The time, in milliseconds, over which each flow is a mean.
    step: int = DAY
    #: The days of the record that were not measured but estimated.
    estimated_days: int = 0
    gaugings: DailyFlows | None = None
    long_term: "LongTerm | None" = None
    simulated: bool = False
    notes: tuple[str, ...] = ()
    findings: tuple[Finding, ...] = ()
    reading: tuple[ReadingFact, ...] = ()

    @property
    def site(self) -> "River":
        """The flows as they were measured, before any extension from a long gauge."""
        return self.long_term.site if self.long_term else self

    def day(self, time: int) -> str:
        return to_datetime(time, find_zone(self.timezone)).date().isoformat()

    def measured_days(self) -> DailyFlows:
        record = self.record
        assert record
        time = wall_clock(record.time, find_zone(self.timezone))
        return self.gaugings or daily_means(time, record.flow_m3s, record.hours)


@dataclass(frozen=True)
class LongTerm:
    #: As it was measured.
    site: River
    gauge: str
    method: str
    average: str
    extension: Extension


def daily_river(name: str, days: DailyFlows, basis: Basis) -> River:
    record = flow_record(days.day * DAY, days.flow_m3s, DAY)
    return River(name, basis, flow_duration(days.flow_m3s), days.day.size, record)


def recorded_river(dataset: Dataset, area_ratio: float = 1.0) -> River:
    """Take a dataset's first flow series. A negative flow counts as missing."""
    series = dataset.of("flow")
    if not series or not np.any(series[0].mean >= 0):
        raise InputError(
            f"{dataset.name} has no flow values. Check `flow=`, `start=` and `end=`.", option="flow"
        )
    flows = np.where(series[0].mean >= 0, series[0].mean * area_ratio, np.nan)
    zone, step = find_zone(dataset.timezone), dataset.interval
    record = flow_record(dataset.time, flows, step, zone)
    days = daily_means(wall_clock(record.time, zone), record.flow_m3s)
    if _are_gaugings(days, record):
        joined = between_gaugings(days)
        river = replace(
            daily_river(dataset.name, joined, "gaugings"),
            count=days.day.size,
            estimated_days=joined.day.size - days.day.size,
            gaugings=days,
        )
    else:
        curve = flow_duration(flows)
        river = River(dataset.name, "record", curve, curve.count, record, dataset.timezone, step)
    return replace(
        river,
        simulated=dataset.simulated,
        notes=dataset.notes,
        findings=dataset.findings,
        reading=dataset.reading,
    )


def _are_gaugings(days: DailyFlows, record: FlowRecord) -> bool:
    """Tell visits from a record. Rows dated the first of each month are monthly means."""
    # A season known only from a few visits would have almost no weight beside the logged ones.
    if hidden_months(record.covered_months) and not hidden_months(days.month):
        return True
    visits = 1 + int(np.count_nonzero(np.diff(days.day) > 1))
    if visits == 1 or days.day.size > _LONGEST_VISIT_DAYS * visits:
        return False
    firsts = np.all(days.day.astype("datetime64[D]") == days.month.astype("datetime64[M]"))
    monthly = firsts and 27 * DAY < record.interval < 32 * DAY
    regular = days.day.size > _MOST_GAUGINGS and record.coverage > 0.8
    return not (monthly or regular)


@dataclass(frozen=True)
class ChosenFlow:
    m3s: float
    #: How it was chosen, in a few words.
    basis: str


def residual_flow(river: River, text: str | None) -> ChosenFlow:
    curve = river.curve
    if curve.max_m3s == 0:
        raise InputError(f"Every flow in {river.name} is zero, so there is nothing to assess.")
    if text is None:
        return ChosenFlow(curve.min_m3s / 2, "half the minimum flow, by default")
    with error_context("`residual_flow=`"):
        flow, meaning = _named_flow(text, curve)
        if flow >= curve.max_m3s:
            show = flow_scale(curve.max_m3s).text
            raise InputError(
                f"{show(flow)} leaves no water for a turbine, since the river's greatest flow is "
                f"{show(curve.max_m3s)}. A bare number is in m³/s."
            )
    return ChosenFlow(flow, f"{meaning} of the river's flow" if meaning else "as given")


def rated_flow(available: DurationCurve, text: str | None, tested: RigCurve | None) -> ChosenFlow:
    if text is None and tested and not tested.relative:
        return ChosenFlow(tested.strongest_flow, "the measured turbine's flow at its most power")
    with error_context("`rated_flow=`"):
        flow, meaning = _named_flow("mean" if text is None else text, available)
        if flow <= 0 and meaning:
            wet = available.exceedance_of(1e-9 * available.max_m3s)
            raise InputError(
                f"{meaning} of the available flow is zero: the river has water to spare only "
                f"{100 * wet:.3g} % of the time. Choose a larger flow, such as mean."
            )
        if flow <= 0:
            raise InputError(f"must be above zero, not {text}.")
    return ChosenFlow(flow, f"{meaning} of the available flow" if meaning else "as given")


def _named_flow(text: str, curve: DurationCurve) -> tuple[float, str]:
    """Read `40 L/s`, `mean`, `min`, `Q30` or `10%` (of the mean) as m³/s, with its meaning."""
    word = text.strip().lower()
    if word in ("mean", "average"):
        return curve.mean_m3s, "the mean"
    if word in ("min", "minimum"):
        return curve.min_m3s, "the minimum"
    if match := re.fullmatch(r"q ?(\d+(?:\.\d+)?) ?%?", word):
        if float(match[1]) > 100:
            raise InputError(f"{text} does not exist. Exceedances run from Q0 to Q100.")
        return curve.flow_at(float(match[1]) / 100), f"Q{match[1]}"
    if word[:1].isalpha():
        raise InputError(f'"{text}" is not a flow. Write 0.04, "40 L/s", mean, min or Q30.')
    if word.endswith("%"):
        return share(word) * curve.mean_m3s, f"{text.strip()} of the mean"
    if (flow := parse_amount(text, "m³/s")) < 0:
        raise InputError(f"cannot be negative, as {text} is.")
    return flow, ""
