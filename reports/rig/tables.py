"""The assessment's tables, for the terminal, the report and a spreadsheet."""

import math
from collections.abc import Sequence
from dataclasses import replace
from statistics import median

from ...analysis.rig.curves import (
    FACTORS,
    Factor,
    Runner,
    grouped,
    is_matrix,
    mean,
    runner_of,
    setting,
    usable,
    varying,
)
from ...analysis.rig.runs import RunResult
from ...analysis.rig.uncertainty import Measured
from ...assessment.rig.result import AssessedRun, RigResult
from ...core.formatting import number
from ..document import Table
from .formatting import (
    MANY_RUNS,
    NAMES,
    SOURCES,
    basis_text,
    format_column,
    heading,
    setting_name,
)

_MOST_ROWS = 5
_LATER_COLUMNS = ("electrical_power_w", "water_to_wire", "pumping_power_w", "net_power_w")
_RAISED = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")

#: A heading and its cells.
_Column = tuple[str, list[str]]


def _figures(runs: Sequence[AssessedRun], *keys: str) -> list[_Column]:
    """Return a column for each of these figures that any run has."""
    columns = []
    for key in keys:
        figures = [entry.result.point.measured(key) for entry in runs]
        if any(abs(measured.value) > 0 for measured in figures):
            columns.append((heading(*NAMES[key]), format_column(figures, NAMES[key][2])))
    return columns


def _settings(result: RigResult, runs: Sequence[RunResult], *factors: Factor) -> list[_Column]:
    columns = []
    if "runner" in factors and any(run.setup.runner_name for run in runs):
        columns.append(
            ("Runner", [str((r and result.runner_label(r)) or "-") for r in map(runner_of, runs)])
        )
        factors = tuple(factor for factor in factors if factor != "runner")
    for factor in factors:
        values, name = [setting(run, factor) for run in runs], setting_name(result, factor)
        if any(value is not None for value in values):
            cells = [number(value and value * name[2], "g") for value in values]
            columns.append((heading(*name), cells))
    return columns


def _main_settings(result: RigResult, runs: Sequence[AssessedRun]) -> list[_Column]:
    """The penstock has a column only where it was changed."""
    factors = FACTORS if "penstock" in varying(result.run_results) else ("runner", "nozzle")
    return _settings(result, [entry.result for entry in runs], *factors)


def _table(
    title: str, runs: Sequence[AssessedRun], columns: Sequence[_Column], note: str = ""
) -> Table:
    headings, cells = zip(("Run", [entry.label for entry in runs]), *columns, strict=True)
    return Table(title, headings, list(zip(*cells, strict=True)), note)


def power_note(result: RigResult) -> str:
    sources = dict.fromkeys(SOURCES[s] for run in result.run_results if (s := run.setup.source))
    return f"Shaft power is from {', or from '.join(sources)}." if sources else ""


def _main_keys(result: RigResult) -> tuple[str, ...]:
    water = ("speed_rpm", "flow_m3s", "net_head_m")
    if usable(result.run_results, "efficiency"):
        return (*water, "shaft_power_w", "efficiency")
    if usable(result.run_results, "water_to_wire_efficiency"):
        return (*water, "electrical_power_w", "water_to_wire_efficiency")
    if all(run.setup.assumed_efficiency == 1 for run in result.run_results):
        return (*water, "hydraulic_power_w")
    return (*water, "hydraulic_power_w", "shaft_power_w")


def runs_table(result: RigResult) -> Table:
    runs = result.runs
    columns = _main_settings(result, runs) + _figures(runs, *_main_keys(result))
    if any(run.setup.load >= 0 for run in result.run_results):
        columns.insert(0, ("Load", [number(run.setup.load, "g") for run in result.run_results]))
    if len(set(sources := [run.setup.source or "-" for run in result.run_results])) > 1:
        columns.append(("Power from", sources))
    note = f"± is the uncertainty at 95 %. {power_note(result)}".strip()
    return replace(
        _table("Every run", runs, columns, note), highlight=result.best and result.best.index
    )


def main_table(result: RigResult) -> Table:
    """Show the runs narrowly. Of many, show the best; or the first, if none may be called best."""
    runs, title, by = result.runs, "", result.best.by if result.best else None
    if len(runs) > _MOST_ROWS:
        title = f"The first {_MOST_ROWS} of {len(runs)} runs"
        if by and result.grade != "insufficient":
            ranked = [entry for entry in runs if usable([entry.result], by)]
            runs = sorted(ranked, key=lambda entry: -entry.result.value(by))
            title = f"The best {len(runs[:_MOST_ROWS])} of {len(result.runs)} runs"
            title += f", by {NAMES[by][0].lower()}"
    runs = runs[:_MOST_ROWS]
    columns = [
        (_two_lines(name), [cell if "%" in name else cell.partition(" ±")[0] for cell in cells])
        for name, cells in _main_settings(result, runs) + _figures(runs, *_main_keys(result))
    ]
    return _table(title, runs, columns)


def _two_lines(name: str) -> str:
    long = len(name) > len("Shaft power (W)")
    return name.replace(" ", "\n", 1) if long else name.replace(" (", "\n(")


def coefficient_tables(result: RigResult) -> list[Table]:
    """Lay out the coefficients as the paper does, in one block for each runner.

    A large matrix gets a row for each runner and nozzle, and other large campaigns get none.
    """
    results, matrix = result.run_results, is_matrix(result.run_results)
    keys = [key for key in ("k_h", "k_q", "k_p", "k_s") if usable(results, key)]
    if not keys or (len(results) > MANY_RUNS and not matrix):
        return []
    title, names = (
        f"Coefficients, {basis_text(result)}",
        {id(e.result): e.label for e in result.runs},
    )
    if not (means := len(results) > MANY_RUNS):
        sets, note = [[run] for run in results], ""
        factors = [
            factor for factor in FACTORS if factor != "penstock" or factor in varying(results)
        ]
    else:
        factors: list[Factor] = ["runner", "nozzle"]
        sets = list(grouped(usable(results, keys[0]), *factors).values())
        note = "Each row is the mean of its runs, over the penstocks and any repeats."
    blocks: dict[Runner | None, list[list[RunResult]]] = {}
    for some in sets:
        blocks.setdefault(runner_of(some[0]), []).append(some)
    sets = [some for block in blocks.values() for some in block]
    columns = [
        *([] if means else [("Run", [names[id(some[0])] for some in sets])]),
        *_settings(result, [some[0] for some in sets], *factors),
        *(_coefficient(key, sets, means=means) for key in keys),
    ]
    headings, cells = zip(*columns, strict=True)
    lines, rows = iter(zip(*cells, strict=True)), []
    for block in blocks.values():
        rows += [next(lines) for _ in block]
        reliable = usable([run for some in block for run in some], "k_s")
        if matrix and len(reliable) > 1:
            rows.append(("mean", *[""] * (len(headings) - 2), f"{mean(reliable, 'k_s'):#.4g}"))
    return [Table(title, headings, rows, note)]


def _coefficient(key: str, sets: Sequence[Sequence[RunResult]], *, means: bool) -> _Column:
    """Small coefficients are multiplied by a power of ten, which the heading names."""
    figures = [
        Measured(mean(usable(some, key), key)) if means else some[0].point.measured(key)
        for some in sets
    ]
    usual = median([figure.value for figure in figures if figure.value > 0] or [1])
    power = -math.floor(math.log10(usual)) if usual < 0.01 and key != "k_s" else 0
    name = NAMES[key][0] + (f" × 10{str(power).translate(_RAISED)}" if power else "")
    return name, format_column(figures, 10**power)


def repeat_tables(result: RigResult) -> list[Table]:
    """List the runs that were left out."""
    rows = [
        [
            entry.label,
            " ".join(f.text for f in entry.result.findings if f.severity != "note"),
            entry.next_step,
        ]
        for entry in result.runs
        if not entry.result.reliable
    ]
    return (
        [Table("Runs left out of the curves", ["Run", "Why", "What to do"], rows)] if rows else []
    )


def energy_tables(result: RigResult) -> list[Table]:
    """Set each run's output against the pumping that lifts its water back."""
    runs = [entry for entry in result.runs if not math.isnan(entry.result.value("net_power_w"))]
    if not runs:
        return []
    keys = ("shaft_power_w", "electrical_power_w", "pumping_power_w", "net_power_w")
    columns = _figures(runs, *keys)
    energies = [entry.result.value("net_power_w") * entry.result.seconds / 3600 for entry in runs]
    note = "Net power is the electrical output, or else the shaft's, less the pumping."
    if timed := [energy for energy in energies if not math.isnan(energy)]:
        columns.append(("Net energy (Wh)", [number(energy, ".1f") for energy in energies]))
        note += f" Together, the runs' net energy is {math.fsum(timed):.1f} Wh."
    return [_table("Net energy, with the water pumped back", runs, columns, note)]


def detail_tables(result: RigResult) -> list[Table]:
    runs, results = result.runs, result.run_results
    if len(runs) > MANY_RUNS:
        return []
    readings = [
        ("Time used (s)", [number(run.seconds, ".0f") for run in results]),
        ("Lowest (rpm)", [number(run.observation.speed_range[0], ".1f") for run in results]),
        ("Highest (rpm)", [number(run.observation.speed_range[1], ".1f") for run in results]),
    ]
    if "corrected" in basis_text(result):
        readings += _figures(runs, "corrected_speed_rpm")
    readings += _figures(runs, "torque_nm", "hydraulic_power_w")
    if "electrical_power_w" not in _main_keys(result):
        readings += _figures(runs, "electrical_power_w", "water_to_wire_efficiency")
    if any(run.observation.check_flow.value > 0 for run in results):
        readings.append(
            (
                "Flow, checked (L/s)",
                format_column([r.observation.check_flow for r in results], 1000),
            )
        )
    if any(run.observation.strays for run in results):
        readings.append(("Strays", [str(run.observation.strays) for run in results]))
    tables = [
        _table("Readings", runs, [(name, cells) for name, cells in readings if {*cells} != {"-"}])
    ]
    if losses := _figures(runs, "friction_loss_m", "fitting_loss_m", "contraction_loss_m"):
        heads = [*_figures(runs, "gross_head_m"), *losses, *_figures(runs, "net_head_m")]
        tables.append(
            _table("Head and losses", runs, _settings(result, results, "penstock") + heads)
        )
    if factors := _figures(runs, "n_ed", "q_ed", "t_ed", "p_ed"):
        note = "These always take n in rev/s, without speed corrections."
        tables.append(_table("Speed, discharge, torque and power factors", runs, factors, note))
    return tables


def export_rows(result: RigResult) -> tuple[list[str], list[list[str | float | None]]]:
    """Return headings and rows: each run's JSON, with `<key>_u95` after each figure."""
    rows = []
    for run in result.to_dict()["runs"]:
        u95 = run.pop("uncertainty")
        del run["spin_up"], run["findings"], run["typed_readings"]
        run |= {"notes": " ".join(run["notes"]), "usable": "yes" if run["usable"] else "no"}
        run["warnings"] = " ".join(warning["name"] for warning in run["warnings"])
        row = {}
        for key, value in run.items():
            row |= {key: value} | ({f"{key}_u95": u95[key]} if key in u95 else {})
        # A spreadsheet may refer to a column by its place, so the first ones never move.
        keys = list(row)
        later = [key for key in keys if key.startswith(_LATER_COLUMNS)]
        later += keys[keys.index("warnings") + 1 :]
        first = {key: row[key] for key in keys if key not in later}
        rows.append(first | {"simulated": "yes" if result.simulated else "no"} | row)
    return list(rows[0]), [list(row.values()) for row in rows]
