"""One run from its values by role, whether a sheet's row or a stretch of a time series."""

import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace

import numpy as np

from ...analysis.rig.from_config import make_setup, power_source
from ...analysis.rig.point import EFFICIENCIES
from ...analysis.rig.runs import RunResult, with_finding
from ...analysis.rig.setup import Setup
from ...analysis.rig.tanks import Notch
from ...config.rig import RigConfig, RunSettings, parse_settings
from ...core.channels import Channel
from ...core.errors import InputError
from ...core.findings import Finding
from .checks import HEADS_DISAGREE, NOTCH_ASSUMED, OUTLET_ASSUMED, RESULT_DIFFERS
from .columns import FLOWS, RunColumns
from .roles import VENTURI

#: By role, in that role's unit. A role with no value is absent.
Values = Mapping[str, float]

SETTING_ROLES = {
    "runner_diameter_m": "runner_diameter",
    "penstock_diameter_m": "penstock_diameter",
    "nozzle_ratio": "nozzle_ratio",
    "net_head_m": "net_head",
    "pump_flow_m3s": "pump_flow",
}
#: What each table must state, and the key to begin with.
_SIZES = {
    "brake": ("arm or drum_diameter", "arm"),
    "venturi": ("inlet_diameter, throat_diameter and coefficient", "inlet_diameter"),
    "penstock": ("diameter and length", "length"),
}
#: A head or a result that the source gives twice may differ by this share.
_AGREEMENT = 0.05


def run_setup(
    values: Values,
    columns: RunColumns,
    config: RigConfig,
    marked: RunSettings | None = None,
    channels: Iterable[Channel] = (),
) -> Setup:
    """Describe a run by its mark, then by its own values, and then by the station file."""
    _check_sizes(values, config)
    if values.keys() & {"gross_head", "pressure"}:
        gross = None if "pressure" in values else values["gross_head"]
        config = config.model_copy(update={"net_head": None, "gross_head": gross})
    own = parse_settings({key: values.get(role) for key, role in SETTING_ROLES.items()})
    setup = make_setup(config, marked.over(own) if marked else own, channels)
    generator = values.get("generator_efficiency", config.generator and config.generator.efficiency)
    # A spin-up needs a logged rise, which these readings do not have.
    asked = config.model_copy(update={"shaft_power": None}) if setup.source == "inertia" else config
    drum = values.get("drum_diameter", math.nan) + (
        config.brake.rope_diameter if config.brake else 0
    )
    notch = setup.notch or Notch(90.0)
    setup = replace(
        setup,
        source=power_source(asked, values, generator),
        generator_efficiency=generator or math.nan,
        brake_arm=values.get("brake_arm", drum / 2 if drum > 0 else setup.brake_arm),
        hanger=setup.hanger * columns.hanger_sign,
        two_pulls="spring" in values,
        pump_power=values.get("pump_power", setup.pump_power),
        notch=replace(notch, angle=values.get("notch_angle", notch.angle)),
    )
    if "nozzle_diameter" in values and "nozzle_ratio" not in values:
        ratio = (values["nozzle_diameter"] / setup.penstock_diameter) ** 2
        if ratio <= 1:
            return replace(setup, nozzle_ratio=float(f"{ratio:.6g}"))
        bore = values["nozzle_diameter"]
        return replace(setup, opening=round(bore * 1000, 3), opening_unit="mm", nozzle_bore=bore)
    if "opening" in values and (column := columns.column("opening")):
        return replace(setup, opening=values["opening"], opening_unit=column.unit)
    return setup


def with_runner_name(run: RunResult, name: str) -> RunResult:
    return replace(run, setup=replace(run.setup, runner_name=" ".join(name.split())))


def _check_sizes(values: Values, config: RigConfig) -> None:
    if not 20 <= values.get("notch_angle", 90) <= 100:
        raise InputError("notch_angle must be from 20° to 100°.")
    if values.get("generator_efficiency", 0) > 1:
        raise InputError("generator_efficiency is above 1. Write it as 0.8 or 80%.")
    tables: dict[str, tuple[str, object]] = {
        **dict.fromkeys(("level_start", "reservoir"), ("reservoir", config.reservoir)),
        **dict.fromkeys(("sump_start", "sump", "rise"), ("sump", config.sump)),
    }
    if not values.keys() & {"torque", "shaft_power", "brake_arm", "drum_diameter"}:
        tables["force"] = ("brake", config.brake)
    if "flow" not in values:
        tables |= dict.fromkeys(VENTURI, ("venturi", config.venturi))
    if not values.keys() & {"net_head", "pressure"}:
        tables["gross_head"] = ("penstock", config.penstock and config.penstock.length)
    for role, (name, stated) in tables.items():
        if role in values and not stated:
            sizes, key = _SIZES.get(name, ("its shape and size", "diameter"))
            raise InputError(
                f"{role} needs the size of the {name}. Give it, beginning with "
                f'`setting="{name}.{key}=SIZE"`, or give a `station=` in which [rig.{name}] has '
                f"{sizes}."
            )


def checked_run(
    values: Values, columns: RunColumns, work_out: Callable[[Values], RunResult]
) -> RunResult:
    """Work out a run, and hold it against whatever the source gives a second time."""
    run = work_out(values)
    if values.keys() >= {"net_head", "pressure"}:
        gauged = work_out({role: value for role, value in values.items() if role != "net_head"})
        head, stated = gauged.value("net_head_m"), columns.used["net_head"]
        if _differ(head, values["net_head"]) and stated.evidence != "stated":
            # A plain "head" beside a gauge is as likely to be the gross head.
            # A gauge that is only numbered may stand anywhere, as on a venturi.
            numbered = columns.used["pressure"].column.key.endswith("1")
            is_net = numbered or re.search("net|effective", stated.column.key)
            text = (
                f'"{stated.column.heading}" gives {values["net_head"]:.4g} m, but the gauge gives '
                f"{head:.4g} m. The {'column' if is_net else 'gauge'} was used."
            )
            run = with_finding(run if is_net else gauged, HEADS_DISAGREE(text))
    for finding in _cross_checks(values, run):
        run = with_finding(run, finding)
    return run


def _cross_checks(values: Values, run: RunResult) -> Iterator[Finding]:
    head, power = run.value("net_head_m"), run.value("shaft_power_w")
    gross = values.get("gross_head", math.inf)
    if head > gross and _differ(head, gross) and math.isnan(run.value("gross_head_m")):
        yield HEADS_DISAGREE(f"The net head, {head:.4g} m, exceeds the gross, {gross:.4g} m.")
    if run.setup.source == "torque" and _differ(power, values.get("shaft_power", math.nan)):
        yield RESULT_DIFFERS(
            f"The source gives {values['shaft_power']:.4g} W, but its torque gives {power:.4g} W."
        )
    found = [run.value(key) for key in EFFICIENCIES if not math.isnan(run.value(key))]
    if found and (given := values.get("efficiency")):
        # It may be a share or a percentage, and is rounded to a point or so.
        readings = (given, given / 100)
        if all(_differ(own, read) and abs(own - read) > 0.01 for own in found for read in readings):
            yield RESULT_DIFFERS(
                f"The source gives an efficiency of {given * (100 if given <= 1 else 1):.3g} %, "
                f"but its readings give {found[0] * 100:.3g} %."
            )


def _differ(first: float, second: float) -> bool:
    return abs(first - second) > _AGREEMENT * max(abs(first), abs(second))


def check_instruments(columns: RunColumns, config: RigConfig) -> Iterator[Finding]:
    """Say which sizes had to be assumed, and set aside readings that lack their partner."""
    used = columns.used
    if not config.venturi and used.keys() & (FLOWS - {*VENTURI}):
        columns.release(*VENTURI)
    for role, partners in {
        "spring": {"force"},
        "venturi_inlet": {"venturi_throat"},
        "venturi_throat": {"venturi_inlet"},
        "outlet_pressure": {"pressure"},
        "vacuum": {"pressure"},
        "efficiency": {"torque", "force", "shaft_power", "voltage", "electrical_power"},
    }.items():
        if not used.keys() & partners:
            columns.release(role)
    if "outlet_pressure" in used:
        columns.release("vacuum")
    for role, match in used.items():
        # These are so seldom in N or Pa that a guess would be wrong tenfold or more.
        weighed = role in ("force", "spring") and "torque" not in used
        weighed = weighed and re.search("weight|mass|balance", match.column.key)
        bare = not match.column.unit and np.isfinite(columns.numbers(match.column, "")).any()
        if bare and (weighed or role in ("vacuum", *VENTURI)):
            heading, unit = match.column.heading, "kg" if weighed else "mmHg"
            raise InputError(
                f'Column "{heading}" states no unit. Add it in brackets, or give it as in '
                f'`column="{heading}={role},{unit}"`.'
            )
    if "notch_head" in used and not (config.notch or used.keys() & {"notch_angle", "flow"}):
        yield NOTCH_ASSUMED()
    if used.keys() & {"outlet_pressure", "vacuum"} and not config.outlet:
        yield OUTLET_ASSUMED()
