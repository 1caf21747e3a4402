"""The runs in a log: those that were marked, and those found in unmarked sessions."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import count
from typing import Any

from ...analysis.corrections import correct
from ...analysis.rig.from_config import make_setup, make_signals
from ...analysis.rig.observe import Signals
from ...analysis.rig.runs import RunResult, logged_run
from ...analysis.rig.setup import Setup
from ...analysis.rig.steady import Span, within
from ...analysis.rig.uncertainty import UNKNOWN
from ...config.hand_readings import describe_readings
from ...config.rig import RigConfig, RunSettings
from ...config.rig_parts import TANK_SIZES
from ...config.toml import Problem, report, validate
from ...core.arrays import Floats
from ...core.channels import Channel
from ...core.errors import InputError, suggest
from ...core.flags import Flag
from ...core.options import error_context
from ...core.samples import Batch, Trace
from ...core.times import SECOND
from ...core.units import convert
from ...core.words import counted
from ...datafiles.columns.headings import split_unit
from ...datafiles.columns.rules import apply_rules
from ...datafiles.layouts import Layout
from ...datafiles.tables.header import Column
from ...storage.read.findings import session_numbers
from ...storage.read.source import Flagged, LogReader
from ...storage.tables.runs import Run, overlaps, read_runs, rig_config
from ...storage.tables.sessions import Session, campaign
from .checks import IN_PROGRESS, NO_RUNS, RUNS_OVERLAP, UNMARKED, UNMARKED_LEFT_OUT
from .columns import assign_roles, reading_unit
from .hand_runs import marked_run, means
from .options import RigOptions
from .readings import check_instruments
from .result import AssessedRun, RigInputs
from .series import OtherLogger, Traces, measured_roles
from .zeroing import TORQUE_ROLES, with_zero_errors

#: How far before a run's start to look for the torque's reading at rest.
_BEFORE_START = 60 * SECOND
#: By a run's number, what its result rests on, and that result.
KeptRuns = dict[int, tuple[object, AssessedRun]]


def read_log(log: LogReader, options: RigOptions, kept: KeptRuns | None = None) -> RigInputs:
    """Work out every finished run. There may be none yet.

    `kept` holds the runs from an earlier call with the same options, and is brought up to date.
    """
    sessions, marks = rig_sessions(log, options), read_runs(log)
    marks = [run for run in marks if run.session in {session.id for session in sessions}]
    runs: list[AssessedRun] = []
    findings = log.missing_parts()
    if overlapping := overlaps(marks):
        findings.append(RUNS_OVERLAP(" ".join(overlapping)))
    numbers, notes, instruments, left_out = count(1), [], {}, []
    for session, rig in sessions.items():
        if marked := [run for run in marks if run.session == session.id]:
            finished = [run for run in marked if run.stop and not run.dropped]
            found = list(_marked_runs(rig, finished, {} if kept is None else kept))
            findings += [
                IN_PROGRESS(f'"{run.label}" is still in progress, and is left out.')
                for run in marked
                if run.stop is None
            ]
        elif marks:
            left_out.append(session.id)
            continue
        elif len(found := list(rig.found(numbers))) > 1:
            text = (
                f"Session {session.id} has no marks. Its steady stretches were taken as runs, "
                "with the station's runner and nozzle."
            )
            findings.append(UNMARKED(text))
        elif not found:
            findings.append(NO_RUNS(f"Session {session.id} has no marks and no steady run."))
        found = with_zero_errors(found, rig.recalibrations)
        runs += _with_notes(found, log, session, [run.start for run in marked])
        instruments |= rig.config.channels
        if isinstance(rig, OtherLogger):
            findings += check_instruments(rig.columns, rig.config)
            about_columns, read = rig.columns.describe()
            findings, notes = findings + about_columns, notes + read
            instruments |= rig.columns.headings()
    if left_out:
        text = f"Nothing is marked in {session_numbers(left_out)}, so no run is taken from there."
        findings.append(UNMARKED_LEFT_OUT(text))
    for role, typed in Counter(role for run in runs for role in run.typed).items():
        notes.append(f"{role} was typed by hand in {typed} of {counted(len(runs), 'run')}.")
        instruments[role] = " or ".join(filter(None, [instruments.get(role), "typed by hand"]))
    site, simulated = log.site(), any(session.simulated for session in sessions)
    name, notes = site.name or log.path.stem, list(dict.fromkeys(notes))
    return RigInputs(
        name=name,
        runs=runs,
        findings=findings,
        path=log.path,
        notes=notes,
        instruments=instruments,
        simulated=simulated,
        timezone=site.timezone,
    )


def _marked_runs(rig: Traces, runs: Sequence[Run], kept: KeptRuns) -> Iterator[AssessedRun]:
    """Work a run out again only if something that it rests on has changed."""
    config = repr(rig.config)
    for run in runs:
        span = max(run.start, rig.span[0]), min(run.stop or run.start, rig.span[1])
        channels = [
            replace(own, calibrations=tuple(c for c in own.calibrations if c.since <= span[1]))
            for own in rig.channels
        ]
        basis = run, span, config, channels
        if run.number not in kept or kept[run.number][0] != basis:
            kept[run.number] = basis, _marked(rig, run, (span[0], max(span)))
        yield kept[run.number][1]


def _marked(rig: Traces, run: Run, span: Span) -> AssessedRun:
    earlier = rig.signals((max(span[0] - _BEFORE_START, rig.span[0]), span[1]))
    signals = within(earlier, span)
    result = marked_run(rig, signals, span, run)
    typed_torque = run.readings.keys() & TORQUE_ROLES
    return AssessedRun(
        label=run.label,
        origin="marked",
        result=result,
        number=run.number,
        session=rig.session,
        span=span,
        signals=signals,
        notes=(f"Typed by hand: {describe_readings(run.readings)}.",) if run.readings else (),
        values=means(run.readings),
        at_rest=UNKNOWN if typed_torque else rig.at_rest(earlier, result),
        typed=run.readings,
    )


def _with_notes(
    runs: Sequence[AssessedRun], log: LogReader, session: Session, starts: Sequence[int]
) -> list[AssessedRun]:
    """A note belongs to the last run begun before it, even a dropped one, or else to the first."""
    begun = [run.span[0] if run.span else 0 for run in runs]
    starts = sorted(max(start, session.start) for start in starts) or begun
    notes: dict[int, list[str]] = {}
    for note in log.events(("note",), session.id) if runs else ():
        start = max((start for start in starts if start <= note.time), default=starts[0])
        notes.setdefault(start, []).append(note.text)
    return [
        replace(run, notes=(*run.notes, *notes.get(start, ())))
        for run, start in zip(runs, begun, strict=True)
    ]


@dataclass(frozen=True)
class LoggedRig(Traces):
    """A session whose `[rig]` table names its channels."""

    log: LogReader
    stored: Session

    def setup(self, settings: RunSettings | None = None) -> Setup:
        return make_setup(self.config, settings or RunSettings(), self.channels)

    def signals(self, span: Span) -> Signals:
        traces = _read(self.log, self.stored, self.channels, self.config.channel_names, span)
        return make_signals(self.config, self.setup(), traces)

    def run(
        self, signals: Signals, span: Span, settings: RunSettings, stretch: Span | None = None
    ) -> RunResult:
        return logged_run(signals, span, self.setup(settings), stretch)


def _read(
    log: LogReader, session: Session, channels: Sequence[Channel], names: Iterable[str], span: Span
) -> Batch:
    """Return the good samples, calibrated and in true time."""
    known = {channel.name: channel.for_session(session.id) for channel in channels}
    parts: dict[str, list[Trace]] = {name: [] for name in names}
    start, end = (time - session.offset for time in span)
    rules = log.rules(session.id)
    for _, batch in log.readings(session, list(parts), start, end):
        for name, readings in batch.items():
            time = readings.time + session.offset
            values, flags = correct(known[name], Trace(time, readings.value))
            flags[log.spikes(session, rules, name, time)] |= int(Flag.SPIKE)
            parts[name].append(Flagged(Trace(time, values), flags).good)
    return {name: Trace.join(some) for name, some in parts.items()}


def rig_sessions(log: LogReader, options: RigOptions) -> Mapping[Session, Traces]:
    """Return the chosen sessions that hold a rig's samples."""
    chosen, station = options.session, options.station
    sessions = campaign(log.sessions()) if chosen is None else [log.session(chosen)]
    known = log.channels()
    for stated in station.channels if station else ():
        if stated.name in known and stated.calibrations:
            known[stated.name] = replace(known[stated.name], calibrations=stated.calibrations)
    for name in (
        station.rig.channel_names if station and station.rig and not station.devices else ()
    ):
        if name not in known:
            raise InputError(
                f'`station=`: {log.path} has no channel "{name}". {suggest(name, known)}'
            )
    channels = list(known.values())
    configs = {s: _config(log, s, options) for s in sessions if s.interval is None}
    # Coefficients in different bases cannot share a table, so the newest session's holds for all.
    newest = [config for config in configs.values() if config][-1:] or [RigConfig()]
    common = {"speed_basis": newest[0].speed_basis}
    rigs: dict[Session, Traces] = {}
    for session, config in configs.items():
        span, recorded = (session.start, session.end), log.rates(session.id).keys()
        own = options.applied_to((config or RigConfig()).model_copy(update=common))
        imported = session.ending == "imported" and not (station and station.devices)
        logged = recorded & own.channel_names or (config and not (own.channel_names or imported))
        if logged and (rig_config(log, session.id) or (own.channel_names and not imported)):
            rigs[session] = LoggedRig(own, span, session.id, channels, log=log, stored=session)
        elif session.ending == "imported" or station:
            present = [channel for channel in channels if channel.name in recorded]
            if other := _other_logger(log, session, own, present, options):
                rigs[session] = other
    if not rigs:
        raise InputError(
            f"{log.path} holds no session of a rig: none has samples of a shaft's speed. Record "
            "one with a station file that has a [rig] table (`gustflow init rig`), or name that "
            'channel with `column="CHANNEL=speed"`.'
        )
    return rigs


def _other_logger(
    log: LogReader,
    session: Session,
    config: RigConfig,
    channels: list[Channel],
    options: RigOptions,
) -> OtherLogger | None:
    named = [
        Column(index, channel.name, split_unit(channel.name)[0], channel.unit)
        for index, channel in enumerate(channels)
    ]
    span, traces = (session.start, session.end), {}

    def trace(column: Column, role: str) -> Trace:
        if column.heading not in traces:
            traces.update(_read(log, session, channels, [column.heading], span))
        held, (unit, factor) = traces[column.heading], reading_unit(column, role or "result")
        if unit is None and column.unit == "%" and role != "opening":
            factor /= 100
        with error_context(f'{log.path}, channel "{column.heading}"'):
            values = convert(held.value, column.unit, unit) if column.unit and unit else held.value
        return Trace(held.time, values * factor)

    def numbers(column: Column, role: str) -> Floats:
        # Channels have their own times, so only their means can be held against one another.
        values = trace(column, role).value
        return values.mean(keepdims=True) if len(values) else values.sum(keepdims=True)

    columns = assign_roles(apply_rules(named, Layout(), options.column), numbers, config)
    if "speed" not in columns.used:
        return None
    readings = {role: trace(column, role) for role, column in measured_roles(columns).items()}
    return OtherLogger(config, span, session.id, channels, columns=columns, readings=readings)


def _config(log: LogReader, session: Session, options: RigOptions) -> RigConfig | None:
    recorded, stated = rig_config(log, session.id), options.station and options.station.rig
    if stated and recorded and not stated.channel_names:
        return _with_channels(stated, recorded)
    return stated or recorded


def _with_channels(geometry: RigConfig, recorded: RigConfig) -> RigConfig:
    """Lay a file that names no channel over the recorded rig, key by key."""
    table = recorded.model_dump()
    stated = geometry.model_dump(exclude_unset=True)
    if stated.keys() & {"net_head", "gross_head"}:
        table |= dict.fromkeys(("net_head", "gross_head", "pressure"))
    for key, value in stated.items():
        kept: dict[str, Any] = table[key] if isinstance(table[key], dict) else {}
        if "arm" in kept and isinstance(value, dict) and value.keys() & {"arm", "drum_diameter"}:
            kept = {k: v for k, v in kept.items() if k in ("force", "spring")}
        if "shape" in kept:
            kept = {k: v for k, v in kept.items() if k not in ("shape", *TANK_SIZES)}
        table[key] = kept | value if isinstance(value, dict) else value
    problems: list[Problem] = []
    if (merged := validate(RigConfig, table, problems, "rig")) is None:
        raise report("`station=`, laid over the log's own rig,", problems)
    return merged
