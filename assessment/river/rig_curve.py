"""Reading a measured turbine: a table of flow and efficiency, or a rig's result, JSON or log."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ...analysis.river.measured import RigCurve
from ...analysis.river.penstock import GRAVITY
from ...analysis.river.plant import WATER_WEIGHT, Performance
from ...core.errors import InputError
from ...core.findings import Finding, FindingType
from ...core.formatting import flow_scale, rounded
from ...core.log_file import is_log
from ...core.options import files_named
from ...datafiles.columns.roles import Role, match_roles
from ...datafiles.sheets.sheet import Column, Sheet, read_table
from ..result import Result
from ..rig.columns import dimension_of
from ..rig.roles import ROLES
from ..saved import EarlierResult, read_result
from .best_runs import CURVE_READING, CurveSource, RigRun, make_curve
from .sheets import FLOW, assumed_unit, pick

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

_RELATIVE = ("relative_flow", "flow_fraction", "flow_ratio", "load", "q_qd", "q_qmax")
_EFFICIENCY = ("efficiency", "eta", "eff", "η")
_UNIT_ROLES = (
    Role("q11", r"^q ?(11|1 1)\b|\bq ?11$", ("flow",)),
    Role("q_ed", r"^q ?ed$|discharge factor"),
    Role("unit_flow", r"unit (discharge|flow)|^q ?u$", ("flow",)),
    Role("unit_speed", r"unit speed|^n ?(11|ed|u)$|speed factor", ("rotation",)),
    Role("unit_power", r"unit power|^p ?(11|u)$", ("power",)),
)
Columns = Mapping[str | None, Column]


def read_turbine_curve(source: Any) -> CurveSource:
    if isinstance(source, Result):
        return _from_result(read_result(source))
    if isinstance(source, str | Path) and is_log(source):
        return _from_readings(source)
    if isinstance(source, str | Path) and Path(source).suffix.lower() == ".json":
        return _from_result(read_result(Path(source)))
    table = read_table(source)
    columns: dict[str | None, Column] = {}
    for match in match_roles(table.columns, (*_UNIT_ROLES, *ROLES)):
        if match.evidence != "unit":
            columns.setdefault(match.role, match.column)
    if columns.keys() >= {"flow", "efficiency"} or table.find("shaft_power_source"):
        curve = _from_table(table, columns)
    elif columns.keys() & {"q11", "q_ed", "unit_flow"} and "flow" not in columns:
        curve = _from_unit_quantities(table, columns)
    elif columns.keys() & {"speed", "n_max"} and not table.find(*_RELATIVE):
        return _from_readings(source)
    else:
        curve = _from_table(table, columns)
    return replace(curve, inputs=tuple(files_named([source])))


def _from_readings(source: Any) -> CurveSource:
    from ..rig.assess import assess_rig

    try:
        return _from_result(read_result(assess_rig(source)))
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
        keys = ("flow_m3s", "efficiency", "net_head_m", "runner_diameter_m", "speed_rpm")
        keys += ("penstock_diameter_m", "opening" if "opening" in run else "nozzle_ratio")
        flow, efficiency, head, runner, speed, penstock, opening = (
            value if isinstance(value := run.get(key), int | float) else None for key in keys
        )
        setting = None if opening is None else (penstock, opening)
        assumed, usable = run.get("shaft_power_source") == "assumed", run.get("usable", True)
        return RigRun(
            f"run {number}", flow, efficiency, head, runner, speed, setting, assumed, usable
        )

    read_runs = [read(number, run) for number, run in enumerate(runs, 1)]
    source = make_curve(rig.name, read_runs, list(rig.findings))
    return replace(source, simulated=bool(rig.document.get("simulated")), inputs=rig.inputs)


def _from_table(table: Sheet, columns: Columns) -> CurveSource:
    flow = (
        table.find(*FLOW) or table.find(*_RELATIVE) or columns.get("flow") or pick(table, FLOW, 0)
    )
    efficiency = (
        table.find(*_EFFICIENCY) or columns.get("efficiency") or pick(table, _EFFICIENCY, 1)
    )
    relative = flow is table.find(*_RELATIVE) or _in_percent(table, flow)
    findings = [*table.findings, *([] if relative else assumed_unit(table, flow, "m³/s"))]
    if relative:
        flows = _fractions(table, flow, findings)
    else:
        flows = [row.number(flow, "m³/s") for row in table.rows]
    head = table.find("net_head", "head") or columns.get("net_head")
    if head and dimension_of(head) not in ("length", None):
        head = None
    runs = [
        replace(run, head_m=row.number(head, "m"))
        for run, row in zip(
            _rows(table, columns, flows, _fractions(table, efficiency, findings)),
            table.rows,
            strict=True,
        )
    ]
    source = make_curve(table.path.name, runs, findings, relative)
    return replace(
        source, simulated=any(r.text(table.find("simulated")) == "yes" for r in table.rows)
    )


def _from_unit_quantities(table: Sheet, columns: Columns) -> CurveSource:
    """Unit flow is the flow under a head of 1 m. Q11 and Q_ED are for a runner of 1 m, too."""
    role = next(role for role in ("q11", "q_ed", "unit_flow") if role in columns)
    column, findings = columns[role], list(table.findings)
    unit = "m³/s" if dimension_of(column) == "flow" else None
    flows = [row.number(column, unit) for row in table.rows]
    if role == "q_ed":
        flows = [flow and flow * math.sqrt(GRAVITY) for flow in flows]
    elif unit is None:
        findings += assumed_unit(table, replace(column, unit=""), "m³/s")
    if "efficiency" in columns or "unit_power" not in columns:
        efficiency = columns.get("efficiency") or table.need("efficiency")
        efficiencies = _fractions(table, efficiency, findings)
    else:
        findings += assumed_unit(table, columns["unit_power"], "kW")
        powers = (row.number(columns["unit_power"], "kW") for row in table.rows)
        efficiencies = [
            power / (WATER_WEIGHT * flow) if flow and power is not None else None
            for flow, power in zip(flows, powers, strict=True)
        ]
    runs = _rows(table, columns, flows, efficiencies)
    sized = role == "unit_flow" or all(run.runner_m for run in runs)
    if role != "unit_flow" and sized:
        runs = [replace(run, flow=run.flow and run.flow * (run.runner_m or 0) ** 2) for run in runs]
    source = make_curve(table.path.name, [replace(run, head_m=1.0) for run in runs], findings)
    curve = source.curve
    if not sized:
        # With no diameter only the shape is known, and it suits a turbine of any size.
        curve = RigCurve(curve.flow / curve.strongest_flow, curve.efficiency, relative=True)
    return replace(source, curve=curve, unit_quantities=True)


def _rows(
    table: Sheet, columns: Columns, flows: list[float | None], efficiencies: list[float | None]
) -> list[RigRun]:
    openings = [columns.get(role) for role in ("opening", "nozzle_ratio", "nozzle_diameter")]
    openings.append(table.find("opening"))
    runner, speed = table.find("runner_diameter"), columns.get("speed") or columns.get("unit_speed")
    if runner is None and (named := columns.get("runner_diameter")) and named.name != "d":
        runner = named
    origin, usable = table.find("shaft_power_source"), table.find("usable")
    runs = []
    for row, flow, efficiency in zip(table.rows, flows, efficiencies, strict=True):
        opening = next(filter(None, map(row.text, openings)), None)
        runs.append(
            RigRun(
                *(f"line {row.line}", flow, efficiency),
                runner_m=row.number(runner, "m"),
                speed=row.number(speed),
                setting=opening and (row.text(columns.get("penstock_diameter")), opening),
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
