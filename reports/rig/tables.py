"""The assessment's tables, for the terminal, the report and a spreadsheet."""

import math
from collections.abc import Sequence
from dataclasses import replace

from ...analysis.rig.curves import Factor, grouped, mean, setting, usable
from ...analysis.rig.fits import CurveFit
from ...assessment.rig.result import AssessedRun, RigResult
from ...core.formatting import number
from ..document import Table
from .formatting import NAMES, SOURCES, format_column, heading, setting_name, settings_text

_MOST_ROWS = 5
_LATER_COLUMNS = ("electrical_power_w", "water_to_wire", "pumping_power_w", "net_power_w")
_SYMBOLS = {"flow_m3s": "Q", "net_head_m": "H"}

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


def _settings(result: RigResult, runs: Sequence[AssessedRun], *factors: Factor) -> list[_Column]:
    columns = []
    for factor in factors:
        values, name = (
            [setting(entry.result, factor) for entry in runs],
            setting_name(result, factor),
        )
        if any(value is not None for value in values):
            cells = [number(value and value * name[2], "g") for value in values]
            columns.append((heading(*name), cells))
    return columns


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
    return (*water, "hydraulic_power_w", "shaft_power_w")


def runs_table(result: RigResult) -> Table:
    runs = result.runs
    columns = _settings(result, runs, "runner", "nozzle") + _figures(runs, *_main_keys(result))
    if any(run.setup.load >= 0 for run in result.run_results):
        columns.insert(0, ("Load", [number(run.setup.load, "g") for run in result.run_results]))
    if len(set(sources := [run.setup.source or "-" for run in result.run_results])) > 1:
        columns.append(("Power from", sources))
    note = f"± is the uncertainty at 95 %. {power_note(result)}".strip()
    return replace(_table("", runs, columns, note), highlight=result.best and result.best.index)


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
        for name, cells in _settings(result, runs, "runner", "nozzle")
        + _figures(runs, *_main_keys(result))
    ]
    return _table(title, runs, columns)


def _two_lines(name: str) -> str:
    long = len(name) > len("Shaft power (W)")
    return name.replace(" ", "\n", 1) if long else name.replace(" (", "\n(")


def coefficient_tables(result: RigResult) -> list[Table]:
    """Lay out the coefficients as the paper does: by penstock, in one block for each runner."""
    results, keys = result.run_results, ("k_h", "k_q", "k_p", "k_s")
    keys = [key for key in keys if usable(results, key)]
    columns = {key: format_column([run.point.measured(key) for run in results], 1) for key in keys}
    places = {id(run): place for place, run in enumerate(results)}
    headings = ["Run", "Runner (m)", heading(*setting_name(result, "nozzle"))]
    tables = []
    for (penstock,), members in grouped(results, "penstock").items() if keys else ():
        rows = []
        for (runner,), block in grouped(members, "runner").items():
            for run in block:
                place = places[id(run)]
                stated = str(runner or "-").removesuffix(" m"), number(setting(run, "nozzle"), "g")
                rows.append(
                    [result.runs[place].label, *stated, *(c[place] for c in columns.values())]
                )
            if "k_s" in keys and len(reliable := usable(block, "k_s")) > 1:
                average = f"{mean(reliable, 'k_s'):#.4g}"
                rows.append(
                    ["mean", str(runner or "-").removesuffix(" m"), *[""] * len(keys), average]
                )
        pipe = f", {settings_text(result, {'penstock': penstock})}" if penstock else ""
        title = f"Coefficients, {basis_text(result)}{pipe}"
        tables.append(Table(title, [*headings, *(NAMES[key][0] for key in keys)], rows))
    return tables


def basis_text(result: RigResult) -> str:
    setup = result.run_results[0].setup
    corrected = "corrected " if setup.delivery_height or setup.delivery_diameter else ""
    return f"with {corrected}N in {setup.speed_basis}"


def equation(fit: CurveFit) -> str:
    x, y = (_SYMBOLS.get(key) or NAMES[key][0] for key in (fit.x, fit.y))
    scale = NAMES[fit.x][2]
    a, b, c = fit.curve.a / scale**2, fit.curve.b / scale, fit.curve.c
    if a == b == 0:
        return f"{y} = {c:.5g}"
    return f"{y} = {a:.5g} {x}² + {b:.5g} {x} + {c:.5g}".replace("+ -", "− ")


def fits_table(result: RigResult) -> Table:
    fits = [shown for fit in result.fits for shown in (fit, *fit.parts)]

    def through(fit: CurveFit) -> str:
        means = f"the means by {fit.means_by}" if fit.means_by else ""
        text = ", ".join(filter(None, (settings_text(result, fit.settings), means))) or "all runs"
        return text if fit.on_one_curve else f"{text} (not one curve)"

    rows = [
        [
            through(fit),
            equation(fit),
            str(fit.runs),
            number(fit.r_squared_runs if fit.runs > 3 else None, ".3f"),
            number(fit.scatter if fit.runs > 3 else None, ".1%"),
        ]
        for fit in fits
    ]
    note = (
        "H is in m and Q in L/s. R² and the scatter are those of the runs about the curve, even "
        "where it was fitted to their means. A fit holds only over the range of its points."
    )
    if any(fit.runs == 3 for fit in fits):
        note += " A parabola passes through any three runs, so they have no R²."
    headings = ["Through", "Fit", "Runs", "R²", "Scatter"]
    return Table(f"Fits, {basis_text(result)}", headings, rows, note)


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
        tables.append(_table("Head and losses", runs, _settings(result, runs, "penstock") + heads))
    if factors := _figures(runs, "n_ed", "q_ed", "t_ed", "p_ed"):
        note = "These always take n in rev/s, without speed corrections."
        tables.append(_table("Speed, discharge, torque and power factors", runs, factors, note))
    return tables


def export_rows(result: RigResult) -> tuple[list[str], list[list[str | float | None]]]:
    """Return headings and rows: each run's JSON, with `<key>_u95` after each figure."""
    rows = []
    for run in result.to_dict()["runs"]:
        u95 = run.pop("uncertainty")
        del run["spin_up"], run["findings"]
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
