"""A measured turbine's curve, from the best runs in a table or a rig's result, JSON or log."""

import math
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from ...analysis.river.measured import RigCurve
from ...analysis.river.penstock import GRAVITY
from ...analysis.river.plant import WATER_WEIGHT, Performance
from ...core.displayed_path import as_path
from ...core.errors import InputError
from ...core.findings import Finding, FindingType
from ...core.formatting import flow_scale, rounded
from ...core.log_file import is_log
from ...core.options import files_named
from ...datafiles.columns.roles import Role
from ...datafiles.options import SheetOptions
from ...datafiles.sheets.matching import Candidates, best_columns
from ...datafiles.sheets.sheet import Column, Sheet, read_table
from ..other_files import reading_other_file
from ..result import Result
from ..rig.columns import dimension_of
from ..rig.roles import ROLES
from ..saved import EarlierResult, read_result
from .sheets import FLOW, assumed_unit

CURVE_READING = FindingType(
    "turbine_curve_reading", "note", "part of the turbine's curve was set aside", "Check the table."
)
CURVE_SIMULATED = FindingType(
    "turbine_simulated", "caution", "the turbine's runs are simulated", "Test a real turbine."
)
ONE_FLOW = FindingType(
    "turbine_one_flow", "caution", "the turbine was tested at one flow", "Test it at part flow too."
)
CURVE_SCALED = FindingType(
    "turbine_curve_scaled",
    "caution",
    "the turbine was not tested at this head and flow",
    "Test it at the site's net head and rated flow.",
)

#: Flows, or speeds, within this share of one another count as the same.
_NEAR = 0.1
_UNIT_ROLES = (
    Role("q11", r"^q ?(11|1 1)\b|\bq ?11$", ("flow",)),
    Role("q_ed", r"^q ?ed$|discharge factor"),
    Role("unit_flow", r"unit (discharge|flow)|^q ?u$", ("flow",)),
    Role("unit_speed", r"unit speed|^n ?(11|ed|u)$|speed factor", ("rotation",)),
    Role("unit_power", r"unit power|^p ?(11|u)$", ("power",)),
)
#: What a curve's table has beyond the roles of a run sheet.
_CURVE_ROLES = (
    Role(
        "relative_flow",
        "",
        names=("relative_flow", "flow_fraction", "flow_ratio", "load", "q_qd", "q_qmax"),
    ),
    Role("shaft_power_source", "", names=("shaft_power_source",)),
    Role("usable", "", names=("usable",)),
    Role("simulated", "", names=("simulated",)),
)
_CHANGES: dict[str, dict[str, Any]] = {
    "flow": {"names": FLOW.names, "dimensions": ("flow", "fraction"), "quantity": "flow"},
    "efficiency": {"names": ("efficiency", "eta", "eff", "η")},
    "net_head": {"names": ("net_head", "head")},
    "runner_diameter": {"names": ("runner_diameter",), "symbols": "D"},
    "opening": {"names": ("opening",)},
    "speed": {"repeats": True},
}
_ROLES = (
    *_UNIT_ROLES,
    *(replace(role, **_CHANGES.get(role.name, {})) for role in ROLES),
    *_CURVE_ROLES,
)
_OPENINGS = ("opening", "nozzle_ratio", "nozzle_diameter")
#: The roles that say how each run was made.
_SETTINGS = (
    *_OPENINGS,
    "runner_diameter",
    "penstock_diameter",
    "speed",
    "unit_speed",
    "shaft_power_source",
    "usable",
)


@dataclass(frozen=True)
class CurveSource:
    """A measured efficiency curve, and where it came from."""

    name: str
    curve: RigCurve
    findings: tuple[Finding, ...] = ()
    simulated: bool = False
    inputs: tuple[Path, ...] = ()
    #: Its flows are for a head of 1 m, and it does not say at what head it was tested.
    unit_quantities: bool = False


@dataclass(frozen=True)
class RigRun:
    place: str
    flow: float | None
    efficiency: float | None
    head_m: float | None = None
    runner_m: float | None = None
    speed: float | None = None
    #: The penstock and the opening, where the opening is known.
    setting: Hashable = None
    assumed: bool = False
    usable: bool = True
    runner_name: str = ""


@reading_other_file("`turbine_curve_layout=`")
def read_turbine_curve(source: Any, options: SheetOptions | None = None) -> CurveSource:
    if isinstance(source, Result):
        return _from_result(read_result(source))
    if isinstance(source, str | Path) and is_log(source):
        return _from_readings(source, None)
    if isinstance(source, str | Path) and as_path(source).suffix.lower() == ".json":
        return _from_result(read_result(as_path(source)))
    table = read_table(source, options)
    found = best_columns(table.columns, _ROLES)
    if found.keys() >= {"flow", "efficiency"} or "shaft_power_source" in found:
        curve = _from_table(table, found)
    elif found.keys() & {"q11", "q_ed", "unit_flow"} and "flow" not in found:
        curve = _from_unit_quantities(table, found)
    elif found.keys() & {"speed", "n_max"} and "relative_flow" not in found:
        return _from_readings(source, options)
    else:
        curve = _from_table(table, found)
    return replace(curve, inputs=tuple(files_named([source])))


def _from_readings(source: Any, options: SheetOptions | None) -> CurveSource:
    from ..rig.assess import assess_rig

    stated = {field.name: getattr(options, field.name) for field in fields(SheetOptions) if options}
    try:
        return _from_result(read_result(assess_rig(source, **stated)))
    except InputError as error:
        raise InputError(
            f"{error} If the readings need a station file or options, give what `gustflow rig` "
            "makes of them with those: its JSON or its exported table."
        ) from None


def _from_result(rig: EarlierResult) -> CurveSource:
    runs = rig.document.get("runs")
    if not isinstance(runs, list) or not all(isinstance(run, dict) for run in runs):
        raise InputError(f"{rig.name} is not what `gustflow rig --json` prints.")

    def read(number: int, run: Mapping[str, Any]) -> RigRun:
        def figure(key: str) -> float | None:
            value = run.get(key)
            return value if isinstance(value, int | float) else None

        opening = figure("opening" if "opening" in run else "nozzle_ratio")
        return RigRun(
            place=f"run {number}",
            flow=figure("flow_m3s"),
            efficiency=figure("efficiency"),
            head_m=figure("net_head_m"),
            runner_m=figure("runner_diameter_m"),
            speed=figure("speed_rpm"),
            setting=None if opening is None else (figure("penstock_diameter_m"), opening),
            assumed=run.get("shaft_power_source") == "assumed",
            usable=run.get("usable", True),
            runner_name=str(run.get("runner") or ""),
        )

    read_runs = [read(number, run) for number, run in enumerate(runs, 1)]
    source = _make_curve(rig.name, read_runs, list(rig.findings))
    return replace(source, simulated=bool(rig.document.get("simulated")), inputs=rig.inputs)


def _from_table(table: Sheet, found: Mapping[str, Candidates]) -> CurveSource:
    flows_found = [role for role in ("flow", "relative_flow") if role in found]
    role = min(flows_found, key=lambda role: found[role].fit, default="flow")
    needed = (role, "efficiency")
    table = table.assign(_ROLES, needed, only=(*needed, "net_head", "simulated", *_SETTINGS))
    (flow,), (efficiency,) = table.used[role], table.used["efficiency"]
    relative = role == "relative_flow" or _in_percent(table, flow)
    findings = list(table.findings)
    if relative:
        flows = _fractions(table, flow, findings)
    else:
        findings += assumed_unit(table, flow, "m³/s")
        flows = [row.number(flow, "m³/s") for row in table.rows]
    head = table.column("net_head")
    if head and dimension_of(head) not in ("length", None):
        head = None
    runs = [
        replace(run, head_m=row.number(head, "m"))
        for run, row in zip(
            _rows(table, flows, _fractions(table, efficiency, findings)),
            table.rows,
            strict=True,
        )
    ]
    source = _make_curve(table.path.name, runs, findings, relative)
    return replace(
        source, simulated=any(r.text(table.column("simulated")) == "yes" for r in table.rows)
    )


def _from_unit_quantities(table: Sheet, found: Mapping[str, Candidates]) -> CurveSource:
    """Unit flow is the flow under a head of 1 m. Q11 and Q_ED are for a runner of 1 m, too."""
    role = next(role for role in ("q11", "q_ed", "unit_flow") if role in found)
    output = "unit_power" if "unit_power" in found and "efficiency" not in found else "efficiency"
    table = table.assign(_ROLES, (role, output), only=(role, output, *_SETTINGS))
    (column,), (outputs,) = table.used[role], table.used[output]
    findings = list(table.findings)
    unit = "m³/s" if dimension_of(column) == "flow" else None
    flows = [row.number(column, unit) for row in table.rows]
    if role == "q_ed":
        flows = [flow and flow * math.sqrt(GRAVITY) for flow in flows]
    elif unit is None:
        findings += assumed_unit(table, replace(column, unit=""), "m³/s")
    if output == "efficiency":
        efficiencies = _fractions(table, outputs, findings)
    else:
        findings += assumed_unit(table, outputs, "kW")
        powers = (row.number(outputs, "kW") for row in table.rows)
        efficiencies = [
            power / (WATER_WEIGHT * flow) if flow and power is not None else None
            for flow, power in zip(flows, powers, strict=True)
        ]
    runs = _rows(table, flows, efficiencies)
    sized = role == "unit_flow" or all(run.runner_m for run in runs)
    if role != "unit_flow" and sized:
        runs = [replace(run, flow=run.flow and run.flow * (run.runner_m or 0) ** 2) for run in runs]
    source = _make_curve(table.path.name, [replace(run, head_m=1.0) for run in runs], findings)
    curve = source.curve
    if not sized:
        # With no diameter only the shape is known, and it suits a turbine of any size.
        curve = RigCurve(curve.flow / curve.strongest_flow, curve.efficiency, relative=True)
    return replace(source, curve=curve, unit_quantities=True)


def _rows(
    table: Sheet, flows: list[float | None], efficiencies: list[float | None]
) -> list[RigRun]:
    openings = [table.column(role) for role in _OPENINGS]
    runner, speed = (
        table.column("runner_diameter"),
        table.column("speed") or table.column("unit_speed"),
    )
    origin, usable = table.column("shaft_power_source"), table.column("usable")
    runs = []
    for row, flow, efficiency in zip(table.rows, flows, efficiencies, strict=True):
        opening = next(filter(None, map(row.text, openings)), None)
        runs.append(
            RigRun(
                place=f"line {row.line}",
                flow=flow,
                efficiency=efficiency,
                runner_m=row.number(runner, "m"),
                speed=row.number(speed),
                setting=opening and (row.text(table.column("penstock_diameter")), opening),
                assumed=row.text(origin) == "assumed",
                usable=row.text(usable) != "no",
            )
        )
    return runs


def _in_percent(table: Sheet, column: Column) -> bool:
    return "%" in column.heading + column.unit or any("%" in row.text(column) for row in table.rows)


def _fractions(table: Sheet, column: Column, findings: list[Finding]) -> list[float | None]:
    values = [row.number(column) for row in table.rows]
    known = [value for value in values if value]
    if known and np.median(known) > 2:
        if not _in_percent(table, column):
            text = f'"{column.heading}" in {table.path.name} was read in per cent.'
            findings.append(CURVE_READING(text))
        return [value and value / 100 for value in values]
    return values


def _at_best_speeds(runs: list[RigRun]) -> list[RigRun]:
    """Keep the best run at each opening, since a plant is run at its best speed.

    Where no opening is stated, a run is left out if one at another speed, with about the same
    flow for its head, is more efficient.
    """

    def beaten(run: RigRun, other: RigRun) -> bool:
        if run.setting is not None:
            return run.setting == other.setting
        flows = [(one.flow or 0) / math.sqrt(one.head_m or 1) for one in (run, other)]
        speeds = [(one.speed or 0) / math.sqrt(one.head_m or 1) for one in (run, other)]
        return math.isclose(*flows, rel_tol=_NEAR) and not math.isclose(*speeds, rel_tol=_NEAR)

    kept: list[RigRun] = []
    for run in sorted(runs, key=lambda run: -(run.efficiency or 0)):
        if not any(beaten(run, other) for other in kept):
            kept.append(run)
    return kept


def _make_curve(
    name: str, runs: list[RigRun], findings: list[Finding], relative: bool = False
) -> CurveSource:
    for run in runs:
        if (run.flow or 0) < 0 or not 0 <= (run.efficiency or 0) <= 1:
            raise InputError(
                f"{name}, {run.place}: flow cannot be negative, and efficiency must be from 0 to "
                "1, or in per cent throughout. Correct or remove it."
            )
    usable = [run for run in runs if run.flow and run.efficiency is not None and not run.assumed]
    usable = [run for run in usable if run.usable]
    if not any(run.efficiency for run in usable):
        remedy = (
            "Its efficiency was assumed: measure shaft power with a brake or a generator."
            if any(run.assumed for run in runs)
            else "It needs a flow and a shaft efficiency above zero in at least one row."
        )
        raise InputError(f"{name} holds no measured efficiency. {remedy}")
    if skipped := sum(run.flow != 0 for run in runs) - len(usable):
        text = f"{skipped} of the runs in {name} had no measured efficiency or flow."
        findings.append(CURVE_READING(text))
    top = max(usable, key=lambda run: run.efficiency or 0)
    runner = top.runner_m
    same = [
        run
        for run in usable
        if run.runner_m == runner and run.runner_name.casefold() == top.runner_name.casefold()
    ]
    if (runner or top.runner_name) and len(same) < len(usable):
        usable, called = same, top.runner_name or f"{runner:g} m"
        text = f"{name} tests several runners. Only the most efficient, {called}, is used."
        findings.append(CURVE_READING(text))
    if len(best := _at_best_speeds(usable)) < len(usable):
        text = f"Of the {len(usable)} runs in {name}, the best at each opening was used."
        findings.append(CURVE_READING(text, remedy="The plant must run at those runs' speeds."))
    flows, efficiencies, heads = np.array(
        [(run.flow, run.efficiency, run.head_m or 0) for run in best], dtype=float
    ).T
    curve = RigCurve(flows, efficiencies, heads if np.all(heads > 0) else None, relative)
    return CurveSource(name, curve, tuple(findings))


def check_curve(source: CurveSource, tested: RigCurve, design: Performance) -> Iterator[Finding]:
    """Pass on the rig's findings, and say how its curve was carried to the site."""
    yield from source.findings
    if source.simulated:
        yield CURVE_SIMULATED(f"The runs in {source.name} are simulated, not measured.")
    plant, heads = design.plant, source.curve.head_m
    show = flow_scale(plant.rated_flow_m3s).text
    if tested.flow.size == 1:
        yield ONE_FLOW(
            f"{source.name} tests one flow only, so the turbine is taken to stop whenever it "
            "cannot have that flow."
        )
    if tested.relative:
        return
    if heads is None:
        text = f"{source.name} gives no net head, so it is taken to be measured at the site's."
        yield CURVE_SCALED(text, severity="note", remedy="Add a column of net head.")
    elif source.unit_quantities:
        text = f"{source.name} gives unit quantities, which were scaled to the site's net head."
        yield CURVE_SCALED(text, severity="note")
    elif np.any(np.abs(plant.net_head_m - heads) > 0.1 * heads):
        span = " to ".join(dict.fromkeys(map(rounded, (heads.min(), heads.max()))))
        yield CURVE_SCALED(
            f"The turbine was tested at a net head of {span} m, and the site has "
            f"{rounded(plant.net_head_m)} m. Its flows were scaled by the square root of head, "
            "which holds only if its speed is scaled likewise and it can bear the load."
        )
    if not tested.covers(plant.rated_flow_m3s):
        yield CURVE_SCALED(
            f"The rated flow, {show(plant.rated_flow_m3s)}, is outside the flows of the measured "
            f"curve, {show(tested.flow[0])} to {show(tested.flow[-1])}. The curve was scaled to a "
            "turbine of the same shape and another size, which has not been tested."
        )
