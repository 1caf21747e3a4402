"""Traces that are split into steady runs: a logged session's, or another logger's."""

import re
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import count
from typing import TYPE_CHECKING

import numpy as np

from ...analysis.rig.from_config import as_signals
from ...analysis.rig.observe import Signals
from ...analysis.rig.runs import RunResult, logged_run
from ...analysis.rig.sampling import without_strays
from ...analysis.rig.setup import Setup
from ...analysis.rig.steady import Span, best_stretch, find_runs, within
from ...analysis.rig.uncertainty import Measured
from ...analysis.rig.zero_error import torque_at_rest
from ...config.rig import RigConfig, RunSettings
from ...core.arrays import Floats
from ...core.channels import Channel
from ...core.errors import InputError
from ...core.findings import Finding
from ...core.samples import Batch, Trace
from ...core.times import DAY, SECOND
from ...core.words import counted
from ...datafiles.columns.roles import RoleMatch
from ...datafiles.findings import CELLS_UNREADABLE, UNIT_ASSUMED
from ...datafiles.sheets.sheet import Column, Sheet
from .checks import TIME_SERIES
from .columns import RunColumns
from .readings import Values, checked_run, run_setup, with_runner_name
from .result import AssessedRun
from .roles import VENTURI
from .zeroing import with_zero_errors

if TYPE_CHECKING:
    from ...config.station import Station

#: How long before a found stretch its spin-up may have begun.
_LEAD_IN = 180 * SECOND
#: How much time around a found stretch its trace shows.
_MARGIN = 20 * SECOND
#: Nobody reads a rig by eye this often, in seconds, for this many rows.
_FASTEST_BY_EYE, _FEWEST_ROWS = 10, 10
#: Nor keeps the very same interval for this many.
_MANY_ROWS = 60
_TIME_OF_DAY = re.compile(r"(?<![\d:+-])(\d\d?):(\d\d):(\d\d(?:[.,]\d+)?)")
#: Roles that belong to a run read by eye.
_TIMED = {"volume", "level_start", "level_end", "sump_start", "sump_end", "rise", "n_max", "n_min"}
#: Roles that are set and not measured, so that their middle value is taken and not their mean.
_SET = {"runner_diameter", "penstock_diameter", "nozzle_ratio", "nozzle_diameter", "opening"}


@dataclass(frozen=True)
class Traces(ABC):
    """A rig's traces over a span of time, and how to work out a run from them."""

    config: RigConfig
    span: Span
    session: int | None
    channels: Sequence[Channel]

    @abstractmethod
    def setup(self) -> Setup: ...

    @abstractmethod
    def signals(self, span: Span) -> Signals: ...

    @abstractmethod
    def run(
        self, signals: Signals, span: Span, settings: RunSettings, stretch: Span | None = None
    ) -> RunResult: ...

    def values(self, span: Span) -> Values:
        """Return the readings that describe the rig, where its station file does not."""
        return {}

    def found(self, numbers: Iterator[int]) -> Iterator[AssessedRun]:
        """Yield a run for each steady stretch."""
        whole, setup = self.span, self.setup()
        signals, earliest = self.signals(whole), whole[0]
        for stretch in find_runs(signals, whole, setup):
            lead_in = _LEAD_IN if setup.source == "inertia" else 0
            span = max(earliest, stretch[0] - lead_in), stretch[1]
            result = self.run(signals, span, RunSettings(), stretch)
            at_rest = self.at_rest(within(signals, (earliest, stretch[0])), result)
            earliest = stretch[1]
            used = result.stretch or stretch
            shown = max(whole[0], used[0] - _MARGIN), min(whole[1], used[1] + _MARGIN)
            label = f"stretch {next(numbers)}"
            yield AssessedRun(
                label=label,
                origin="found",
                result=result,
                number=None,
                session=self.session,
                span=shown,
                signals=within(signals, shown),
                at_rest=at_rest,
            )

    def at_rest(self, signals: Signals, run: RunResult) -> Measured:
        """Return the torque at the last rest before a run, since its latest calibration."""
        start = (run.stretch or self.span)[0]
        since = max((time for time in self.recalibrations if time <= start), default=self.span[0])
        return torque_at_rest(within(signals, (since, start)), run)

    @property
    def recalibrations(self) -> list[int]:
        """The times from which an instrument of torque or force has a new calibration."""
        return [
            calibration.since
            for channel in self.channels
            if channel.quantity in ("torque", "force")
            for calibration in channel.calibrations
        ]


@dataclass(frozen=True)
class OtherLogger(Traces):
    """Traces whose roles were found from their names, as a sheet's columns are."""

    columns: RunColumns
    #: By role, in that role's unit.
    readings: Batch

    def setup(self) -> Setup:
        return self._setup(_means(self.readings), None)

    def signals(self, span: Span) -> Signals:
        readings = dict(within(self.readings, span))
        if (vacuum := readings.pop("vacuum", None)) is not None:
            readings["outlet_pressure"] = Trace(vacuum.time, -abs(vacuum.value))
        if "torque" in readings:
            readings.pop("force", None)
        return as_signals(readings, self.setup())

    def run(
        self, signals: Signals, span: Span, settings: RunSettings, stretch: Span | None = None
    ) -> RunResult:
        used = stretch or best_stretch(signals, span, self.setup()) or span
        return checked_run(
            _means(without_strays(within(self.readings, used)).signals),
            self.columns,
            lambda values: logged_run(signals, span, self._setup(values, settings), stretch),
        )

    def values(self, span: Span) -> Values:
        return _means(within(self.readings, span))

    def _setup(self, values: Values, settings: RunSettings | None) -> Setup:
        return run_setup(values, self.columns, self.config, settings, self.channels)


def _means(readings: Signals) -> Values:
    return {
        role: float(np.sort(trace.value)[len(trace) // 2] if role in _SET else trace.value.mean())
        for role, trace in readings.items()
        if trace
    }


def measured_roles(columns: RunColumns) -> dict[str, Column]:
    """Return the columns that a time series can use, and set the others aside."""
    columns.release(*_TIMED, *VENTURI)
    text = ("label", "notes", "time", "duration", "runner_name")
    return {role: match.column for role, match in columns.used.items() if role not in text}


def find_clock(table: Sheet, columns: RunColumns) -> tuple[Column, Floats] | None:
    """Return the column that shows a table to be a time series, and each row's time in seconds."""
    stated = [role for role, match in columns.used.items() if match.evidence == "stated"]
    if "time" not in stated and ("duration" in stated or columns.used.keys() & _TIMED):
        return None
    named = [match.column for role, match in columns.used.items() if role in ("time", "duration")]
    for column in [columns.used["time"].column] if "time" in stated else table.columns:
        seconds = _seconds(table, column, columns if column in named else None)
        steps = np.diff(seconds[np.isfinite(seconds)])
        moving = abs(steps[steps != 0])
        if len(moving) < _FEWEST_ROWS or max((steps >= 0).mean(), (steps <= 0).mean()) < 0.9:
            continue
        usual = np.median(moving)
        regular = len(moving) >= _MANY_ROWS and np.isclose(moving, usual, 0.05).mean() > 0.9
        if usual <= _FASTEST_BY_EYE or regular or "time" in stated:
            return column, seconds - np.nanmin(seconds)
    return None


def _seconds(table: Sheet, column: Column, columns: RunColumns | None) -> Floats:
    """Read times of day, with or without dates; or, given `columns`, a count of time."""
    clocks = [_TIME_OF_DAY.search(row.text(column)) for row in table.rows]
    if any(clocks):
        parts = [clock.groups() if clock else ("nan",) * 3 for clock in clocks]
        seconds = np.array([[float(part.replace(",", ".")) for part in row] for row in parts])
        seconds = seconds @ (3600, 60, 1)
        known = np.flatnonzero(np.isfinite(seconds))
        steps = np.diff(seconds[known])
        # A long step against the run of the rows is a new day.
        direction = 1 if (steps >= 0).sum() >= (steps <= 0).sum() else -1
        seconds[known[1:]] += direction * DAY / SECOND * np.cumsum(direction * steps < -600)
        return seconds
    if columns is None:
        return np.full(len(table.rows), np.nan)
    if column.unit:
        return columns.numbers(column, "time")
    counts = columns.numbers(column, "")
    known = counts[np.isfinite(counts)]
    if len(known) and 10_000 < known.min() < 80_000 and np.ptp(known) < len(known) / 1000:
        # A spreadsheet's dates are counts of days.
        return counts * DAY / SECOND
    in_milliseconds = re.search("milli|_ms", column.key) or known.max(initial=0) > 3e11
    return counts / SECOND if in_milliseconds else counts


def read_series(
    table: Sheet,
    clock: tuple[Column, Floats],
    columns: RunColumns,
    config: RigConfig,
    station: "Station | None",
) -> tuple[list[AssessedRun], list[Finding]]:
    """Split a table into its steady runs. Their times count from its earliest row."""
    time_column, seconds = clock
    columns.used = {r: m for r, m in columns.used.items() if m.column != time_column}
    columns.used["time"] = RoleMatch(time_column, "time", "words")
    columns.spare = [column for column in columns.spare if column != time_column]
    order = np.argsort(seconds, kind="stable")[: np.isfinite(seconds).sum()]
    time = np.rint(seconds[order] * SECOND).astype(np.int64)
    readings, findings = {}, []
    for role, column in measured_roles(columns).items():
        values = columns.numbers(column, role)[order]
        readings[role] = Trace(time, values)[np.isfinite(values)]
        if lost := len(time) - len(readings[role]):
            text = f'"{column.heading}" has no usable number in {counted(lost, "row")}.'
            findings.append(CELLS_UNREADABLE(text))
    unit_known = time_column.unit or _TIME_OF_DAY.search(table.rows[order[0]].text(time_column))
    if readings.keys() & {"reservoir", "sump"} and not unit_known:
        text = f'"{time_column.heading}" states no unit, and a tank\'s flow depends on it.'
        findings.append(UNIT_ASSUMED(text, remedy="Add the unit in brackets."))
    span = 0, int(time[-1] + max(np.median(np.diff(time)), 1))
    channels = station.channels if station else ()
    source = OtherLogger(config, span, None, channels, columns=columns, readings=readings)
    lines = np.array([row.line for row in table.rows])[order]
    runs = []
    for run in with_zero_errors(list(source.found(count(1)))):
        first, after = time.searchsorted(run.result.stretch or span)
        used, middle = lines[first:after], table.rows[order[(first + after) // 2]]
        result = with_runner_name(run.result, middle.text(columns.column("runner_name")))
        notes = (f"From lines {used.min()} to {used.max()}.",)
        runs.append(replace(run, result=result, notes=notes))
    if not runs or span[1] < 10 * SECOND:
        raise InputError(
            f'{table.path} is a time series, by its column "{time_column.heading}", and has no '
            'steady stretch of 10 s. If each row is a run, add `column="HEADING=ignore"` for it.'
        )
    text = f"{table.path.name} is a time series, and has {counted(len(runs), 'steady run')}."
    return runs, [TIME_SERIES(text), *findings]
