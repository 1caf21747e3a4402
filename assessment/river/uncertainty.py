"""How far the yearly energy may be out, and its P90."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ...analysis.compare import Range
from ...analysis.river.history import EnergyHistory
from ...analysis.river.plant import Performance
from ...analysis.river.turbines import SMALL_PLANT_KW
from ...core.arrays import Floats
from ...core.findings import Finding
from .flows import River

#: The normal deviate that is exceeded nine times in ten, and Student's t for a 90 % range from
#: six blocks.
_Z90, _T90 = 1.2816, 2.015
#: Assumed standard errors of flow: of any gauging, and of one year against the long term.
_GAUGING, _ONE_YEAR = 0.10, 0.25
#: Years that are enough to measure the spread between years.
_LEAST_YEARS = 5
#: Assumed standard errors of energy: of the plant's efficiency, and for each caution.
_EFFICIENCY, _OTHER_CAUTION = 0.03, 0.05
_CAUTIONS = {
    "pico_efficiency": 0.15,
    "penstock_assumed": 0.10,
    "generator_assumed": 0.10,
    "few_gaugings": 0.10,
    "flow_months_missing": 0.10,
    # These have a term of their own.
    **dict.fromkeys(("few_flow_years", "weak_gauge", "overlap_misses_seasons"), 0.0),
}


@dataclass(frozen=True)
class Uncertainty:
    #: Standard errors as shares of the long-term yearly energy, taken to be independent.
    terms: dict[str, float]
    #: The spread of single years about the long term.
    between_years: float
    #: The 90 % ranges that cross-validation gives an extended record, by the JSON's key.
    ranges: dict[str, Range]

    @property
    def total(self) -> float:
        return math.hypot(*self.terms.values())

    def p90(self, energy_kwh: float, *, one_year: bool = False) -> float:
        """Return the energy that is exceeded with a probability of 90 %."""
        spread = math.hypot(self.total, self.between_years * one_year)
        return energy_kwh * max(0.0, 1 - _Z90 * spread)


def estimate_uncertainty(
    river: River,
    design: Performance,
    residual_m3s: float,
    history: EnergyHistory | None,
    findings: Iterable[Finding],
) -> Uncertainty:
    def power(flows: Floats) -> float:
        available = np.maximum(flows - residual_m3s, 0.0)
        return float(design.plant.power_kw(design.turbine, available).mean())

    def effect(flow_error: float) -> float:
        flows = river.curve.steps
        change = power(flows * (1 + flow_error)) - power(flows * (1 - flow_error))
        return abs(change) / (2 * power(flows)) if power(flows) else 0.0

    whole = [year.mean_kw for year in history.years if year.whole] if history else []
    enough = len(whole) >= _LEAST_YEARS and any(whole)
    between_years = float(np.std(whole, ddof=1) / np.mean(whole)) if enough else effect(_ONE_YEAR)
    years = max(1.0, river.record.length_years) if river.record else 1.0
    terms = {
        "gauging": effect(_GAUGING),
        "record_length": between_years / math.sqrt(years),
        "efficiency": _EFFICIENCY,
    }
    ranges = {}
    if river.long_term:
        error = river.long_term.extension.error
        terms["long_term"] = error(power)
        for key, value, spread in (
            ("mean_m3s", river.curve.mean_m3s, error(lambda flows: float(flows.mean()))),
            ("q95_m3s", river.curve.flow_at(0.95), error(lambda q: float(np.quantile(q, 0.05)))),
            ("annual_energy_kwh", design.annual_energy_kwh, terms["long_term"]),
        ):
            factor = math.exp(min(_T90 * spread, 5))
            ranges[key] = value / factor, value * factor
    # These doubts fade as a plant grows, so that P90 makes no step where their findings end.
    small = min(1.0, math.log2(SMALL_PLANT_KW / design.rated_kw)) if design.rated_kw > 0 else 1.0
    weights = {
        "pico_efficiency": design.plant.pico_share,
        "penstock_assumed": small,
        "generator_assumed": small,
    }
    for found in findings:
        if found.severity == "caution" and (term := _CAUTIONS.get(found.name, _OTHER_CAUTION)):
            terms[found.name] = term * weights.get(found.name, 1.0)
    return Uncertainty(terms, between_years, ranges)
