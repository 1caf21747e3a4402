"""Each figure's name, unit and rounding, which are the same in every table and plot."""

import math
from collections.abc import Mapping, Sequence
from statistics import median

from ...analysis.rig.curves import FACTORS, Factor, Runner, Setting, settings_of
from ...analysis.rig.runs import RunResult
from ...analysis.rig.uncertainty import Measured
from ...assessment.rig.result import RigResult
from ...core.formatting import number

#: Above this many runs, a report leaves their details to the export.
MANY_RUNS = 40
#: Each figure's name, its unit, and the factor that puts it in that unit.
NAMES: dict[str, tuple[str, str, float]] = {
    "runner_diameter_m": ("Runner diameter", "m", 1),
    "speed_rpm": ("Speed", "rpm", 1),
    "corrected_speed_rpm": ("Corrected speed", "rpm", 1),
    "flow_m3s": ("Flow", "L/s", 1000),
    "gross_head_m": ("Gross head", "m", 1),
    "friction_loss_m": ("Friction", "m", 1),
    "fitting_loss_m": ("Fittings", "m", 1),
    "contraction_loss_m": ("Contractions", "m", 1),
    "net_head_m": ("Net head", "m", 1),
    "hydraulic_power_w": ("Hydraulic power", "W", 1),
    "torque_nm": ("Torque", "N·m", 1),
    "shaft_power_w": ("Shaft power", "W", 1),
    "efficiency": ("Efficiency", "%", 100),
    "electrical_power_w": ("Electrical power", "W", 1),
    "water_to_wire_efficiency": ("Water-to-wire efficiency", "%", 100),
    "pumping_power_w": ("Pumping power", "W", 1),
    "net_power_w": ("Net power", "W", 1),
    **{f"k_{letter.lower()}": (f"K_{letter}", "", 1) for letter in "QHPS"},
    **{f"{letter.lower()}_ed": (f"{letter}_ED", "", 1) for letter in "nQTP"},
}
SETTINGS: dict[Factor, tuple[str, str, float]] = {
    "runner": ("Runner", "m", 1),
    "penstock": ("Penstock", "mm", 1000),
    "nozzle": ("Nozzle", "", 1),
}
SOURCES = {
    "torque": "measured torque",
    "stated": "a stated reading",
    "electrical": "electrical output over the generator's efficiency",
    "inertia": "the peak of a free spin-up",
    "assumed": "an assumed efficiency",
}


def heading(name: str, unit: str, _factor: float = 1) -> str:
    return f"{name} ({unit})" if unit else name


def amount(key: str, figure: Measured, *, unit: bool = True) -> str:
    """Format one figure as `12.3 ± 0.4 L/s`."""
    _, symbol, factor = NAMES[key]
    cell = format_column([figure], factor)[0]
    return f"{cell} {symbol}".strip() if unit else cell


def setting_name(result: RigResult, factor: Factor) -> tuple[str, str, float]:
    others = (run.setup for run in result.run_results if not math.isnan(run.setup.opening))
    if factor == "nozzle" and (setup := next(others, None)):
        return "Opening", setup.opening_unit, 1
    return SETTINGS[factor]


def settings_text(result: RigResult, settings: Mapping[Factor, Setting]) -> str:
    """Say what was fitted to the rig, as in `runner 0.35 m, nozzle 0.4`."""
    parts = []
    for factor, value in settings.items():
        name, unit, scale = setting_name(result, factor)
        if isinstance(value, Runner):
            text = result.runner_label(value)
        else:
            text = "not stated" if value is None else f"{value * scale:g} {unit}".strip()
        parts.append(f"{name.lower()} {text}")
    return ", ".join(parts)


def run_settings(result: RigResult, run: RunResult, *factors: Factor) -> str:
    factors = factors or FACTORS
    pairs = zip(factors, settings_of(run, *factors), strict=True)
    stated: dict[Factor, Setting] = {factor: value for factor, value in pairs if value is not None}
    return settings_text(result, stated)


def format_column(figures: Sequence[Measured], factor: float) -> list[str]:
    """Round a column alike: to two digits of its usual uncertainty, but at most four in all."""
    sizes = [abs(measured.value) * factor for measured in figures if abs(measured.value) > 0]
    spreads = [measured.uncertainty * factor for measured in figures if measured.uncertainty > 0]
    finest = max(median(sizes or [1]) / 100, min(median(spreads or [0]), 10 * min(spreads or [0])))
    places = max(0, 1 - math.floor(math.log10(finest)))
    return [
        number(measured.value * factor, f".{places}f")
        + (f" ± {measured.uncertainty * factor:.{places}f}" if measured.uncertainty > 0 else "")
        for measured in figures
    ]


def basis_text(result: RigResult) -> str:
    setup = result.run_results[0].setup
    corrected = "corrected " if setup.delivery_height or setup.delivery_diameter else ""
    return f"with {corrected}N in {setup.speed_basis}"
