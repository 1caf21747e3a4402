"""Extending a short record of flow from a long gauge. x is the gauge's log flow, y the site's."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.errors import InputError
from .daily import DailyFlows, hidden_months, month_of

LEAST_PAIRS = 6
#: The overlap is cut into this many runs of time, each of which is left out in turn.
_BLOCKS = 6


@dataclass(frozen=True)
class FlowRelation:
    """y = slope x + offset."""

    slope: float
    offset: float
    r: float
    #: The site is dry whenever the gauge has no more than this.
    dry_below_m3s: float

    def site_flow(self, gauge_m3s: Floats) -> Floats:
        wet = gauge_m3s > self.dry_below_m3s
        x = np.log(np.where(wet, gauge_m3s, 1.0))
        return np.where(wet, np.exp(self.offset + self.slope * x), 0.0)


def fit_relation(gauge_m3s: Floats, site_m3s: Floats, method: str = "move1") -> FlowRelation:
    """Fit concurrent flows. MOVE.1, y = my + (sy/sx)(x − mx), keeps their spread (Hirsch 1982).

    Zero has no logarithm. So the line is fitted where both flow, and the site is taken to be dry
    at as many of the gauge's lowest flows as it was dry in the overlap.
    """
    wet = (gauge_m3s > 0) & (site_m3s > 0)
    x, y = np.log(gauge_m3s[wet]), np.log(site_m3s[wet])
    if x.size < 2 or not (np.ptp(x) and np.ptp(y)):
        raise InputError("the flows hardly vary on the shared days. Measure in other seasons too.")
    r = float(np.corrcoef(x, y)[0, 1])
    if method == "ratio":
        slope, offset = 1.0, math.log(site_m3s[wet].sum() / gauge_m3s[wet].sum())
    else:
        slope = float(y.std() / x.std()) * (r if method == "least_squares" else 1)
        offset = float(y.mean() - slope * x.mean())
    dry = np.count_nonzero(site_m3s == 0)
    return FlowRelation(slope, offset, r, float(np.sort(gauge_m3s)[dry - 1]) if dry else 0.0)


@dataclass(frozen=True)
class Extension:
    relation: FlowRelation
    gauge: DailyFlows
    #: The site's own flows where it has them, and the relation's on the gauge's other days.
    flows: DailyFlows
    #: The days that both have, and the means of those days to which the relation was fitted.
    overlap: Ints
    gauge_m3s: Floats
    site_m3s: Floats
    #: The rows of those means that were left out, and the relation that was fitted without them.
    folds: tuple[tuple[Ints, FlowRelation], ...]

    def error(self, statistic: Callable[[Floats], float]) -> float:
        """Return the relative standard error of a long-term statistic, by cross-validation.

        One part is how far it moves as each block is left out (the jackknife). The other is how
        far it is missed, in all, on the blocks that were left out. Neither can see a season that
        was not measured, so the error grows by a third for each such month.
        """
        best = statistic(self.relation.site_flow(self.gauge.flow_m3s))
        refitted = [statistic(fit.site_flow(self.gauge.flow_m3s)) for _, fit in self.folds]
        moved = math.sqrt(len(refitted) - 1) * float(np.std(refitted)) / best if best else 0.0
        held_out = np.concatenate([fit.site_flow(self.gauge_m3s[rows]) for rows, fit in self.folds])
        predicted, observed = statistic(held_out), statistic(self.site_m3s)
        missed = (predicted - observed) / max(predicted, observed) if predicted or observed else 0.0
        unseen = len(hidden_months(month_of(self.overlap)))
        return math.hypot(moved, missed) * (1 + unseen / 3)


def extend(site: DailyFlows, gauge: DailyFlows, method: str, average: str = "day") -> Extension:
    """Fit the means of each shared day, week or month, and apply the fit to the whole gauge."""
    day, at_site, at_gauge = np.intersect1d(site.day, gauge.day, return_indices=True)
    period = month_of(day) if average == "month" else day // (7 if average == "week" else 1)
    row = np.unique(period, return_inverse=True)[1]
    x, y = (
        np.bincount(row, flows) / np.bincount(row)
        for flows in (gauge.flow_m3s[at_gauge], site.flow_m3s[at_site])
    )
    if (pairs := np.count_nonzero(x * y > 0)) < LEAST_PAIRS:
        raise InputError(
            f"it and the site both have a flow in {pairs} {average}s, and {LEAST_PAIRS} are "
            "needed. Measure the site on more dates that the gauge covers."
        )
    relation = fit_relation(x, y, method)
    if relation.r <= 0:
        raise InputError("its flow does not rise with the site's. Choose a gauge on a like river.")
    folds = []
    for rows in np.array_split(np.arange(x.size), _BLOCKS):
        # Without some blocks, too few different flows are left for a line.
        with suppress(InputError):
            folds.append((rows, fit_relation(np.delete(x, rows), np.delete(y, rows), method)))
    every = np.union1d(site.day, gauge.day)
    flows = np.empty(every.size)
    flows[every.searchsorted(gauge.day)] = relation.site_flow(gauge.flow_m3s)
    flows[every.searchsorted(site.day)] = site.flow_m3s
    return Extension(
        relation=relation,
        gauge=gauge,
        flows=DailyFlows(every, flows),
        overlap=day,
        gauge_m3s=x,
        site_m3s=y,
        folds=tuple(folds),
    )
