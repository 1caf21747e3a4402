"""A table of readings: one row for each run, or another logger's time series."""

import math
import re
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ...analysis.rig.findings import NO_FLOW
from ...analysis.rig.runs import ManualReadings, RunResult, typed_run
from ...analysis.rig.setup import Setup
from ...analysis.rig.shaft import fit_tare
from ...analysis.rig.uncertainty import Measured
from ...analysis.rig.venturi import MERCURY
from ...analysis.rig.zero_error import reads_zero_at_rest
from ...config.rig import RigConfig, TareConfig
from ...core.arrays import Floats
from ...core.errors import InputError
from ...datafiles.columns.headings import read_unit
from ...datafiles.columns.roles import find_role
from ...datafiles.sheets.sheet import Column, Row, Sheet, quoted, read_table
from ...datafiles.tables.cells import parse_number
from ..other_files import reading_other_file
from .checks import BAD_ROW, UNUSED_COLUMN
from .columns import RunColumns, assign_roles, dimension_of, reading_unit
from .readings import Values, check_instruments, checked_run, run_setup, with_runner_name
from .result import AssessedRun, RigInputs
from .roles import ROLES, VENTURI
from .series import find_clock, read_series
from .zeroing import with_zero_errors

if TYPE_CHECKING:
    from ...config.station import Station

_TEXT = ("label", "notes", "time", "runner_name")
_POSITIVE = ("duration", "volume", "gross_head", "generator_efficiency", "brake_arm", "pump_power")
_SIGNED = (
    "torque",
    "force",
    "spring",
    "shaft_power",
    "pressure",
    "outlet_pressure",
    "vacuum",
    "opening",
    "efficiency",
    "result",
    *VENTURI,
)
_STOPWATCH = re.compile(r"(?:0?0:)?(\d+):([0-5]\d(?:\.\d+)?)")
#: In "Speed (N)" and "Dead weight (W)", the letter is a symbol and not a unit.
_SYMBOLS = {
    "N": "speed",
    "W": "weight",
    "S": "spring",
    "T": "torque",
    "Q": "flow|discharge",
    "H": "head",
    "h": "head",
    "Hs": "head",
    "P": "pressure",
}
#: Each of these readings is taken off another.
_PARTNERS = {"spring": "force", "outlet_pressure": "pressure", "vacuum": "pressure"}
_SHARES = {"full": 1.0, "half": 0.5, "1/2": 0.5, "1/4": 0.25, "3/4": 0.75}


def read_sheet(table: Sheet, config: RigConfig, station: "Station | None") -> RigInputs:
    """Work out each row. One that cannot be read is reported, and the others go on."""
    if any(column.key == "shaft_power_source" for column in table.columns):
        raise InputError(
            f"{table.path} holds exported results, not readings. "
            "Give the log or the sheet that it was made from."
        )
    columns = sheet_columns(table, config)
    if "speed" not in columns.used and not columns.used.keys() >= {"n_max", "n_min"}:
        raise InputError(
            f"{table.path} needs a speed column, or both n_max and n_min, and has "
            f'{quoted(table.columns, 20)}. Name it with `column="HEADING=speed,rpm"`. '
            "`gustflow init runs` writes a blank sheet."
        )
    findings = [*table.findings, *check_instruments(columns, config)]
    if clock := find_clock(table, columns):
        runs, problems = read_series(table, clock, columns, config, station)
    else:
        columns.release("reservoir", "sump")
        runs, refused = _read_rows(table, columns, config)
        problems = [BAD_ROW(f"{text} The row is left out.") for text in refused]
    about_columns, notes = columns.describe()
    return RigInputs(
        name=table.path.stem,
        runs=runs,
        findings=[*problems, *about_columns, *findings],
        path=table.path,
        notes=[*notes, *table.notes],
        instruments=columns.headings(),
    )


def sheet_columns(table: Sheet, config: RigConfig) -> RunColumns:
    filled = [column for column in table.columns if any(row.text(column) for row in table.rows)]
    named = [_as_in_a_lab(column) for column in filled or table.columns]
    named = [_as_runner_names(table, column) for column in named]
    columns = assign_roles(named, partial(_numbers, table), config)
    for column in table.columns:
        role = None if column in filled or column.role else find_role(column.name, "", ROLES)[0]
        if role not in columns.used and _PARTNERS.get(role or "") in columns.used:
            text = f'Column "{column.heading}" is empty, so it was taken as zero.'
            columns.findings.append(UNUSED_COLUMN(text, remedy="Fill it in, or delete it."))
    return columns


def _as_in_a_lab(column: Column) -> Column:
    """Mend what a lab's heading means otherwise than other files' do."""
    if column.name == "t (min)":
        # In a weather file this would be the least temperature.
        return replace(column, name="t", unit="min")
    if (named := _SYMBOLS.get(column.unit)) and re.search(named, column.key):
        return replace(column, unit="")
    return column


def _as_runner_names(table: Sheet, column: Column) -> Column:
    """A column headed only "Runner" holds names, such as V-blade or 2, unless most are lengths."""
    if column.key not in ("runner", "wheel", "rotor") or column.unit or column.role:
        return column

    def is_length(text: str) -> bool:
        value, own = parse_number(text.replace(",", ".")) or (0.0, "")
        unit = read_unit(own) if own else None
        return unit.dimension == "length" if unit else not own and value % 1 != 0

    cells = [text for row in table.rows if (text := row.text(column))]
    if 2 * sum(map(is_length, cells)) > len(cells):
        return column
    return replace(column, name="runner_name")


@reading_other_file()
def read_tare(path: Path) -> TareConfig:
    """Fit the tare line to a table of dry readings of speed and torque."""
    table = read_table(path)
    columns = sheet_columns(table, RigConfig())
    speed = columns.column("speed") or table.need("speed")
    torque = columns.column("torque") or table.need("torque", "tare_torque", "tare")
    unit, factor = reading_unit(speed, "speed")
    tare = fit_tare(table.numbers(speed, unit) * factor, table.numbers(torque, "N·m"))
    return TareConfig(**vars(tare))


def _read_rows(
    table: Sheet, columns: RunColumns, config: RigConfig
) -> tuple[list[AssessedRun], list[str]]:
    numeric = {role: match.column for role, match in columns.used.items() if role not in _TEXT}
    runs, refused = [], []
    for number, row in enumerate(table.rows, 1):
        try:
            cells = {role: read_cell(row, column, role) for role, column in numeric.items()}
            values = {role: value for role, value in cells.items() if not math.isnan(value)}
            result = checked_run(values, columns, partial(_work_out, columns, config))
        except InputError as error:
            refused.append(error if error.place else error.at(table.path, row.line))
        else:
            label = row.text(columns.column("label")) or f"run {number}"
            notes = tuple(filter(None, [row.text(columns.column("notes"))]))
            result = with_runner_name(result, row.text(columns.column("runner_name")))
            entry = AssessedRun(label, "typed", result, number, notes=notes, values=values)
            runs.append(_with_rest(entry))
    if not runs:
        # The same reason on every line is given once.
        reasons = {error.reason: str(error) for error in reversed(refused[:5])}
        why = "\n".join(sorted(reasons.values())) or "Fill in one row for each run."
        raise InputError(f"{table.path} has no usable run. {why}")
    return with_zero_errors(runs), [str(error) for error in refused]


def _with_rest(entry: AssessedRun) -> AssessedRun:
    """A row with no speed and no flow is a reading of the torque's zero, and no fault."""
    run, seen = entry.result, entry.result.observation
    idle = run.value("speed_rpm") == 0 and entry.values.get("flow") == 0
    if not (idle and reads_zero_at_rest(run.setup)):
        return entry
    findings = tuple(found for found in seen.findings if found.name != NO_FLOW.name)
    run = replace(run, observation=replace(seen, findings=findings))
    return replace(entry, result=run, at_rest=Measured(seen.readings.torque.value))


def _numbers(table: Sheet, column: Column, role: str) -> Floats:
    """With no role, give only the numbers that have no unit of their own."""

    def read(row: Row) -> float:
        if not role:
            parsed = parse_number(row.text(column))
            return parsed[0] if parsed and not parsed[1] else math.nan
        try:
            return read_cell(row, column, role)
        except InputError:
            return math.nan

    return np.array([read(row) for row in table.rows])


def read_cell(row: Row, column: Column, role: str) -> float:
    text, (unit, factor) = row.text(column), reading_unit(column, role)
    percent = column.unit.strip() == "%"
    if role == "duration" and (clock := _STOPWATCH.fullmatch(text)):
        value = 60 * int(clock[1]) + float(clock[2])
    elif role in ("opening", "nozzle_ratio") and text.lower() in _SHARES:
        value = _SHARES[text.lower()]
    elif role == "efficiency" and parse_number(text) is None:
        # It is only a check, and a spreadsheet's #DIV/0! must not cost the run.
        return math.nan
    elif (value := row.number(column, unit)) is None:
        return math.nan
    elif percent and "%" not in text and unit is None:
        value /= 100
    if role == "opening" and percent:
        value = round(value * 100, 9)
    if (value <= 0 and role in _POSITIVE) or (value < 0 and role not in _SIGNED):
        raise InputError(f"{column.name} cannot be {text}.")
    if abs(value) > 1e9 or 0 < abs(value) < 1e-9:
        raise InputError(f"{column.name} cannot be {text}. Check it and its unit.")
    return value * factor


def _work_out(columns: RunColumns, config: RigConfig, values: Values) -> RunResult:
    _check_row(values, columns)
    setup = run_setup(values, columns, config)
    taps = {
        role: tap_pressure(values.get(role, math.nan), columns.column(role), config)
        for role in VENTURI
    }
    readings = manual_readings(values, setup, taps)
    if "force" in values and math.isnan(readings.torque) and "shaft_power" in values:
        # With no arm, the force gives no torque, and the stated power serves.
        return _work_out(columns, config, {r: v for r, v in values.items() if r != "force"})
    return typed_run(readings, setup)


def manual_readings(values: Values, setup: Setup, taps: Values) -> ManualReadings:
    """Put each role's value in its place. `taps` has a venturi's readings as pressures."""

    def read(role: str, otherwise: float = math.nan) -> float:
        return values.get(role, otherwise)

    force = read("force") + setup.hanger - read("spring", 0.0)
    return ManualReadings(
        speed=read("speed"),
        lowest_speed=read("n_min"),
        highest_speed=read("n_max"),
        flow=read("flow"),
        volume=read("volume"),
        seconds=read("duration"),
        reservoir=(read("level_start"), read("level_end")),
        sump=(read("sump_start", 0.0), read("sump_end", read("rise"))),
        notch_head=read("notch_head"),
        venturi=(taps["venturi_inlet"], taps["venturi_throat"])
        if "venturi_inlet" in values
        else (taps["venturi_drop"], 0.0),
        pressure=read("pressure"),
        outlet_pressure=read("outlet_pressure", -abs(read("vacuum"))),
        torque=read("torque", force * setup.brake_arm),
        shaft_power=read("shaft_power"),
        electrical_power=read("electrical_power", read("voltage") * read("current")),
    )


def tap_pressure(reading: float, column: Column | None, config: RigConfig) -> float:
    """Return a venturi's reading as a pressure. A U-tube's mercury has water standing on it."""
    if column is None or config.venturi is None:
        return math.nan
    if dimension_of(column) == "length":
        if config.venturi.manometer is None:
            raise InputError(
                f'"{column.heading}" is a height, so [rig.venturi] needs manometer = "mercury" '
                'or "water". State it there, or with `setting="venturi.manometer=LIQUID"`.'
            )
        return reading * (MERCURY - 1 if config.venturi.manometer == "mercury" else 1)
    unit = read_unit(column.unit)
    return reading * (1 - 1 / MERCURY if unit and "Hg" in unit.symbol else 1)


def _check_row(values: Values, columns: RunColumns) -> None:
    """Refuse a row that contradicts itself, or that has only part of a measurement."""
    if "speed" not in values and not values.keys() >= {"n_max", "n_min"}:
        raise InputError("it needs a speed, or both n_max and n_min.")
    if values.get("n_min", 0) > values.get("n_max", math.inf):
        raise InputError("n_min is above n_max.")
    for start, end in (("level_start", "level_end"), ("sump_start", "sump_end"), VENTURI[:2]):
        if (start in values) != (end in values):
            raise InputError(f"it needs both {start} and {end}.")
    for other, main in _PARTNERS.items():
        if main in values and other in columns.used and other not in values:
            raise InputError(f'"{columns.used[other].column.heading}" is empty. Write 0 for none.')
    if values.keys() & {"volume", "level_start", "sump_start", "rise"} and "duration" not in values:
        raise InputError("it needs a duration.")
