"""How a rig's figures were reached: its instruments, their uncertainty, and the formulae."""

import math
from collections.abc import Iterator

from ...analysis.rig.curves import usable
from ...analysis.rig.runs import RunResult
from ...analysis.rig.setup import Setup
from ...analysis.rig.uncertainty import Tolerance, combined
from ...assessment.rig.result import RigResult
from ...config.rig_parts import Accuracy
from ..document import Block, Table
from . import tables
from .formatting import NAMES, basis_text

_INPUTS = {
    "speed": "Speed",
    "flow": "Flow",
    "level": "Depth in the reservoir",
    "pressure": "Pressure",
    "outlet_pressure": "Outlet pressure",
    "torque": "Torque",
    "shaft_power": "Stated shaft power",
    "electrical_power": "Electrical power",
    "acceleration": "Spin-up fit",
    "head": "Stated head or height",
    "losses": "Loss formulae",
    "runner_diameter": "Runner diameter",
    "generator_efficiency": "Generator efficiency",
    "inertia": "Inertia",
}
_DIPS = "level_start level_end sump_start sump_end rise"
#: For each key of `[rig.accuracy]`: the instrument, the roles that it fills, and its unit's factor.
_INSTRUMENTS = {
    "speed": ("Tachometer", "speed n_max n_min", "rpm", 1),
    "flow": ("Flow meter or venturi", "flow venturi_inlet venturi_drop", "L/s", 1000),
    "notch_head": ("V-notch gauge", "notch_head", "mm", 1000),
    "level": ("Level sensor", "reservoir sump", "mm", 1000),
    "dip_stick": ("Dip stick", _DIPS, "mm", 1000),
    "volume": ("Tank's volume", f"volume reservoir sump {_DIPS}", "", 1),
    "duration": ("Stopwatch", "duration", "s", 1),
    "pump_flow": ("Pump's flow", "pump_flow", "L/s", 1000),
    "pressure": (
        "Pressure gauge",
        "pressure outlet_pressure vacuum venturi_inlet venturi_throat venturi_drop",
        "kPa",
        0.001,
    ),
    "head": ("Head, or gauge's height", "net_head gross_head", "mm", 1000),
    "losses": ("Loss formulae", "", "", 1),
    "torque": ("Torque meter or brake", "torque force spring", "N·m", 1),
    "shaft_power": ("Shaft power meter", "shaft_power", "W", 1),
    "electrical_power": ("Electrical meters", "voltage current electrical_power", "W", 1),
    "generator_efficiency": ("Generator's efficiency", "generator_efficiency", "", 1),
    "inertia": ("Inertia", "", "kg·m²", 1),
    "pump_power": ("Pump's power", "pump_power", "W", 1),
    "runner_diameter": ("Runner's diameter", "runner_diameter", "mm", 1000),
}


def instruments_table(result: RigResult) -> Table:
    runs, defaults = result.run_results, dict(Accuracy())
    setup = (runs[result.best.index] if result.best else runs[-1]).setup
    weighed = {name for run in runs for parts in run.point.budget.values() for name in parts}
    weighed |= {"pump_flow" for run in runs if run.setup.pump_flow}
    rows = []
    for key, (name, roles, unit, factor) in _INSTRUMENTS.items():
        sources = [result.instruments[role] for role in roles.split() if role in result.instruments]
        # These are inputs to every run, whichever instrument gave them.
        if sources or key in weighed - {"speed", "flow", "level", "pressure", "torque"}:
            tolerance = setup.tolerance(key)
            origin = "Default" if tolerance == defaults[key] else "Station file"
            source = ", ".join(dict.fromkeys(sources)) or "-"
            rows.append([name, source, _accuracy(tolerance, unit, factor), origin])
    note = (
        "Accuracies are at 95 %, and a percentage is of the reading. A default is a guess for a "
        "cheap instrument: put the data sheet's figure in [rig.accuracy]."
    )
    return Table("", ["Instrument", "Channel or column", "Accuracy", "From"], rows, note)


def _accuracy(tolerance: Tolerance, unit: str, factor: float) -> str:
    share, fixed = tolerance
    parts = []
    if share:
        parts.append(f"{share * 100:g} %")
    if fixed:
        parts.append(f"{fixed * factor:g} {unit}")
    return f"± {' + '.join(parts)}" if parts else "Taken as exact"


def uncertainty_blocks(result: RigResult) -> Iterator[Block]:
    yield (
        "Each ± is the half-width of a 95 % interval. It joins the instruments' stated accuracy "
        "to the scatter of the readings. Runs share their instruments, so they differ from one "
        "another more surely than their bars suggest, and repeating them does not shrink the bars."
    )
    if result.best:
        entry = result.runs[result.best.index]
        yield _budget(entry.label, entry.result)


def _budget(label: str, run: RunResult) -> Table:
    wanted = ("net_head_m", "shaft_power_w", "efficiency", "k_q", "k_h", "k_p", "k_s")
    if not run.value("efficiency") > 0:
        wanted = ("water_to_wire_efficiency", *wanted)
    keys, budget = [key for key in wanted if run.value(key) > 0], run.point.budget
    parts = {
        name: [budget[key].get(source, 0.0) / run.value(key) for key in keys]
        for source, name in _INPUTS.items()
    }
    order = sorted((name for name in parts if any(parts[name])), key=lambda n: -max(parts[n]))
    parts["Together"] = [combined(budget[key]) / run.value(key) for key in keys]
    rows = [
        [name, *(f"{share * 100:.2f}" if share > 5e-5 else "" for share in parts[name])]
        for name in (*order, "Together")
    ]
    return Table(
        f'What makes up the uncertainty of "{label}", in % of each figure',
        ["From", *(NAMES[key][0] for key in keys)],
        rows,
        note="Parts add as squares. Improve the largest first.",
        highlight=len(rows) - 1,
    )


def methods(result: RigResult) -> Iterator[tuple[str, str]]:
    setups = [run.setup for run in result.run_results]
    setup, logged = setups[-1], any(entry.span for entry in result.runs)
    if logged:
        yield "Stretch", "The longest part of each run without a step, a ramp or a gap."
    flow = "the trend of the tank's volume" if logged else "a volume and its duration"
    if "notch_head" in result.instruments:
        flow = "the head over a V-notch, by Shen's formula"
    if result.instruments.keys() & {"venturi_inlet", "venturi_drop"}:
        flow = "the fall in pressure across a venturi or an orifice"
    pump = " The pump's stated flow is added." if any(used.pump_flow for used in setups) else ""
    yield "Flow", f"From a flow reading where there is one, otherwise from {flow}.{pump}"
    outlet = not result.instruments.keys().isdisjoint({"outlet_pressure", "vacuum"})
    less = " The same sum at the outlet gauge is taken off." if outlet else ""
    yield "Net head", " ".join(dict.fromkeys(map(_head_method, setups))) + less
    tare = setup.tare
    tared = f" The tare is {tare.offset:.4g} N·m + {tare.slope:.4g} N·m per rpm.".replace(
        "+ -", "− "
    )
    power = tables.power_note(result) or "Not measured."
    yield "Shaft power", power + (tared if tare.offset or tare.slope else "")
    basis = " In rpm they are not dimensionless." if setup.speed_basis == "rpm" else ""
    yield (
        "Coefficients",
        "K_Q = Q/(N D³), K_H = gH/(N² D²), K_P = P/(ρ N³ D⁵) and K_S = K_P^0.5/K_H^1.25, "
        f"{basis_text(result)}.{basis}",
    )
    if setup.delivery_height:
        yield (
            "Speed correction",
            f"N is multiplied by {setup.delivery_height:g} m over the net head.",
        )
    if bore := setup.delivery_diameter:
        yield "Speed correction", f"N is multiplied by the penstock's bore over {bore * 1000:g} mm."
    if usable(result.run_results, "efficiency") and not result.hills:
        yield "Hill chart", "None: it needs three speeds at each of two nozzles on one runner."
    if any(peak.value.value > 0 for peak in result.peaks):
        yield "Peak", "Efficiency is fitted as the speed times a line or a parabola in the speed."
    if any(len(fit.points) == 3 for fit in result.fits):
        yield "Fits", "None is shown through only three points, since any three lie on a parabola."
    yield "Constants", f"ρ = {setup.density:g} kg/m³ and g = {setup.gravity:g} m/s²."
    yield "Standards", "The factors carry the usual IEC symbols. No conformity is claimed."


def _head_method(setup: Setup) -> str:
    if not math.isnan(setup.net_head):
        return "As stated."
    if math.isnan(setup.gross_head) or not (pipe := setup.penstock):
        return "From the pressure before the nozzle, where it was read: p/ρg + v²/2g + z."
    friction = f"Hazen-Williams, C = {pipe.smoothness:g}" if pipe.smoothness else "Darcy-Weisbach"
    steps = ", and sharp contractions (Rennels and Hudson)" if pipe.reducers else ""
    return (
        f"The gross head and any measured depth of water, less friction in {pipe.length:g} m of "
        f"pipe ({friction}) and fittings (ΣK = {sum(pipe.fittings):g}){steps}."
    )
