"""One run worked through with its numbers, so that a reader can check each step by hand."""

import math
from collections.abc import Iterator

from ...analysis.rig.coefficients import PER_RPM
from ...analysis.rig.point import outlet_heads
from ...analysis.rig.runs import RunResult
from ...assessment.rig.result import AssessedRun, RigResult
from ..document import Block, Table
from .formatting import NAMES, amount

#: A figure's key, its formula, and the formula with the run's numbers in it.
_Step = tuple[str, str, str]


def worked_example(result: RigResult) -> list[Block]:
    if result.best is None:
        return []
    entry = result.runs[result.best.index]
    run = entry.result
    steps = [*_flow(entry), *_head(run), *_power(entry), *_coefficients(run)]
    rows = [
        [NAMES[key][0], formula, numbers, amount(key, run.point.measured(key))]
        for key, formula, numbers in steps
        if not math.isnan(run.value(key))
    ]
    note = f"Numbers are in SI units, with n in rpm and N in {run.setup.speed_basis}."
    headings = ["Figure", "Formula", "With the numbers", "Result"]
    return [Table(f'"{entry.label}", step by step', headings, rows, note)]


def _put(template: str, *numbers: float) -> str:
    texts = (f"{value:.0f}" if abs(value) >= 1e4 else f"{value:.5g}" for value in numbers)
    return template.format(*(f"({text})" if text[0] == "-" else text for text in texts))


def _flow(entry: AssessedRun) -> Iterator[_Step]:
    run, setup = entry.result, entry.result.setup
    flow, notch = run.value("flow_m3s"), run.observation.notch_head
    yield "speed_rpm", "n, as read", _put("{}", run.value("speed_rpm"))
    if "flow" in entry.values or "flow" in entry.signals:
        yield "flow_m3s", "Q, as read", _put("{}", flow)
    elif (meter := setup.venturi) and entry.values.keys() & {"venturi_inlet", "venturi_drop"}:
        drop = (flow / meter.flow(1.0, setup.density)) ** 2
        sizes = meter.coefficient, meter.throat_area, drop, setup.density, meter.diameter_ratio
        numbers = _put("{} × {} × √(2 × {} / ({} × (1 − {}⁴)))", *sizes)
        yield "flow_m3s", "Q = Cd a √(2 Δp / (ρ (1 − β⁴)))", numbers
    elif notch > 0 and setup.notch:
        # Shen's coefficient and allowance, taken together as one coefficient of discharge.
        tangent = math.tan(math.radians(setup.notch.angle / 2))
        coefficient = flow / (8 / 15 * math.sqrt(2 * setup.gravity) * tangent * notch**2.5)
        numbers = _put(
            "{} × 8/15 × √(2 × {}) × {} × {}^2.5", coefficient, setup.gravity, tangent, notch
        )
        yield "flow_m3s", "Q = Cd 8/15 √(2g) tan(θ/2) h^2.5", numbers
    else:
        numbers = _put("{} / {}", (flow - setup.pump_flow) * run.seconds, run.seconds)
        formula = "Q = ΔV / t"
        if setup.pump_flow:
            formula += " + Qpump"
            numbers += _put(" + {}", setup.pump_flow)
        yield "flow_m3s", formula, numbers


def _head(run: RunResult) -> Iterator[_Step]:
    setup, readings, flow = run.setup, run.observation.readings, run.value("flow_m3s")
    weight = setup.density * setup.gravity
    if not math.isnan(setup.net_head):
        yield "net_head_m", "H, as read", _put("{}", setup.net_head)
    elif not math.isnan(gross := run.value("gross_head_m")):
        losses = (run.value(f"{kind}_loss_m") for kind in ("friction", "fitting", "contraction"))
        formula = "H = gross − friction − fittings − contractions"
        yield "net_head_m", formula, _put("{} − {} − {} − {}", gross, *losses)
    else:
        moving = setup.penstock.velocity_head(flow, setup.gravity) if setup.penstock else 0.0
        formula, terms = "H = p/ρg + v²/2g + z", "{} / {} + {} + {}"
        numbers = _put(terms, readings.pressure.value, weight, moving, setup.pressure_height)
        if not math.isnan(outlet := readings.outlet_pressure.value):
            formula += ", inlet less outlet"
            numbers += _put(f" − ({terms})", outlet, weight, *outlet_heads(flow, setup))
        yield "net_head_m", formula, numbers
    numbers = _put("{} × {} × {} × {}", setup.density, setup.gravity, flow, run.value("net_head_m"))
    yield "hydraulic_power_w", "Ph = ρ g Q H", numbers


def _power(entry: AssessedRun) -> Iterator[_Step]:
    run, setup, values = entry.result, entry.result.setup, entry.values
    readings, speed = run.observation.readings, run.value("speed_rpm")
    hydraulic, power = run.value("hydraulic_power_w"), run.value("shaft_power_w")
    electrical = run.value("electrical_power_w")
    if "electrical_power" not in values and "voltage" in values and "current" in values:
        yield (
            "electrical_power_w",
            "Pe = V I",
            _put("{} × {}", values["voltage"], values["current"]),
        )
    else:
        yield "electrical_power_w", "Pe, the mean of the readings", _put("{}", electrical)
    match setup.source:
        case "torque":
            formula, numbers = "T = reading", _put("{}", readings.torque.value)
            if "spring" in values and "torque" not in values:
                # The hanger adds to the end that it hangs on.
                pulls = (
                    values["force"] + max(setup.hanger, 0),
                    values["spring"] - min(setup.hanger, 0),
                )
                formula, numbers = "T = (W − S) R", _put("({} − {}) × {}", *pulls, setup.brake_arm)
            elif setup.brake_arm > 0 and "torque" not in values:
                force = readings.torque.value / setup.brake_arm
                formula, numbers = "T = F R", _put("{} × {}", force, setup.brake_arm)
            if tare := setup.tare.at(speed):
                formula, numbers = f"{formula} − tare", numbers + _put(" − {}", tare)
            yield "torque_nm", formula, numbers
        case "inertia":
            yield (
                "torque_nm",
                "T = J dω/dt",
                _put("{} × {}", setup.inertia, readings.acceleration.value),
            )
        case "electrical":
            yield (
                "shaft_power_w",
                "P = Pe / ηg",
                _put("{} / {}", electrical, setup.generator_efficiency),
            )
        case "assumed":
            yield (
                "shaft_power_w",
                "P = assumed η × Ph",
                _put("{} × {}", setup.assumed_efficiency, hydraulic),
            )
        case _:
            yield "shaft_power_w", "P, as read", _put("{}", power)
    if setup.source in ("torque", "inertia"):
        numbers = _put("2π × {} × {} / 60", speed, run.value("torque_nm"))
        yield "shaft_power_w", "P = 2π n T / 60", numbers
    yield "efficiency", "η = P / Ph", _put("{} / {}", power, hydraulic)
    yield "water_to_wire_efficiency", "Pe / Ph", _put("{} / {}", electrical, hydraulic)
    output = power if math.isnan(electrical) else electrical
    yield "net_power_w", "output − pumping", _put("{} − {}", output, run.value("pumping_power_w"))


def _coefficients(run: RunResult) -> Iterator[_Step]:
    setup, value = run.setup, run.value
    speed, size = value("corrected_speed_rpm") * PER_RPM[setup.speed_basis], setup.runner_diameter
    yield "k_q", "Q / (N D³)", _put("{} / ({} × {}³)", value("flow_m3s"), speed, size)
    numbers = _put("{} × {} / ({}² × {}²)", setup.gravity, value("net_head_m"), speed, size)
    yield "k_h", "g H / (N² D²)", numbers
    numbers = _put("{} / ({} × {}³ × {}⁵)", value("shaft_power_w"), setup.density, speed, size)
    yield "k_p", "P / (ρ N³ D⁵)", numbers
    yield "k_s", "K_P^0.5 / K_H^1.25", _put("{}^0.5 / {}^1.25", value("k_p"), value("k_h"))
