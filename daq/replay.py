"""Feeding a stored session through the logger's own pipeline. It never writes to the log."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

from ..analysis.records import GUST_SPAN
from ..analysis.rules import Rules
from ..config.rig import RigConfig
from ..config.station import Station
from ..core.errors import InputError
from ..core.samples import Batch, Trace
from ..core.times import DAY, EARLIEST, LATEST, SECOND, TEN_MINUTES, duration, iso
from ..storage.read.log import Log
from ..storage.tables.originals import uncorrected
from ..storage.tables.record_building import rebuild
from ..storage.tables.sessions import Session
from .marks import run_changes
from .pipeline import Pipeline
from .settings import Settings, campaign_sums
from .settings_json import settings_from_json
from .steps import Steps

_FEWEST_STEPS = 30
_RECORDS_AT_ONCE = 5000
_SAMPLES_AT_ONCE = 100_000


@dataclass(frozen=True)
class Replay:
    """A session, and how to analyse it."""

    log: Log
    session: Session
    settings: Settings
    #: Added to recorded times: nothing for a plain replay, the clock offset for a corrected one.
    shift: int = 0
    notes: list[str] = field(default_factory=list)

    @property
    def start(self) -> int:
        trimmed = None if _only_records(self.session) else self.session.samples_from
        return (self.session.started if trimmed is None else trimmed) + self.shift

    @property
    def end(self) -> int:
        return self.session.ended + self.shift

    def steps(self, since: int = EARLIEST, until: int = LATEST) -> Iterator[Steps]:
        """Yield the results of the steps that end after `since`, and by `until`."""
        settings = self.settings
        reach = max(settings.window, round(settings.rig.window * 1000) if settings.rig else 0)
        reach += settings.rules.look_back
        start = max(self.start, since - reach - settings.step - GUST_SPAN - SECOND)
        pipeline = Pipeline(settings, start, since + 1)
        read = self._record_means if _only_records(self.session) else self._readings
        for reached, batch in read(start, min(until, self.end)):
            yield from pipeline.advance(pipeline.good(batch), reached)

    def _readings(self, start: int, end: int) -> Iterator[tuple[int, Batch]]:
        shift = self.shift
        span = start - shift, end - shift
        for reached, batch in self.log.readings(self.session, None, *span, _SAMPLES_AT_ONCE):
            yield reached + shift, {n: Trace(t.time + shift, t.value) for n, t in batch.items()}

    def _record_means(self, start: int, end: int) -> Iterator[tuple[int, Batch]]:
        """Give each record's mean as one reading, without the calibration that it carries."""
        step = self.settings.step
        channels = {n: uncorrected(channel) for n, channel in self.log.numbered(None).items()}
        start, end = start - start % step, end + -end % step
        while start < end:
            stop = min(start + _RECORDS_AT_ONCE * step, end)
            with self.log.database.read() as connection:
                found = rebuild(connection, self.session, channels, start, stop)
            batch = {}
            for number, rows in found.items():
                rows = rows[(rows["start"] >= start) & (rows["start"] < stop)]
                batch[channels[number].name] = Trace(rows["start"].copy(), rows["mean"].copy())
            yield stop, batch
            start = stop


def prepare(
    log: Log, session: Session, station: Station | None = None, *, corrected: bool = False
) -> Replay:
    """Set up a replay as the session ran, or `corrected`, which a `station` implies."""
    stored = log.settings(session.id) or {}
    if not (station or corrected) and "step_ms" in stored and not _only_records(session):
        replay = Replay(log, session, settings_from_json(stored))
    else:
        settings = _corrected(log, session, stored, station)
        replay = Replay(log, session, settings, session.offset)
    if _only_records(session):
        length, window = duration(replay.settings.step), duration(replay.settings.window)
        replay.notes.append(
            f"Session {session.id} holds records of {length}, and no samples. "
            f"Each mean is replayed as one sample, in a window of {window}."
        )
    elif session.samples_from is not None:
        replay.notes.append(
            f"Samples before {iso(replay.start)} were past keep_samples and are gone. The first "
            "window and the campaign figures therefore differ from the live run's."
        )
    return replay


def _only_records(session: Session) -> bool:
    return session.interval is not None or (session.samples_from or EARLIEST) >= session.ended


def _corrected(
    log: Log, session: Session, stored: dict[str, Any], station: Station | None
) -> Settings:
    rates, known = log.rates(session.id), log.channels()
    channels = {name: known[name].for_session(session.id) for name in known if name in rates}
    rig = stored.get("rig") and RigConfig.model_validate(stored["rig"])
    step = max(min((every for every in rates.values() if every), default=0) // SECOND, 1) * SECOND
    window = max(TEN_MINUTES // step, _FEWEST_STEPS) * step
    if "step_ms" in stored:
        window, step = stored["window_ms"], stored["step_ms"]
    rules = Rules.from_json(stored.get("rules"))
    if station is not None:
        own = Settings.of_station(station, log, [])
        if own.channels and not any(channel.name in channels for channel in own.channels):
            raise InputError(
                f"{station.path} names none of the channels of session {session.id}: "
                f"{', '.join(channels)}. Give the station file that it was logged with."
            )
        channels = {channel.name: channel for channel in own.channels} | {
            name: channel for name, channel in channels.items() if name not in own.names
        }
        rig, rules = own.rig or rig, own.rules if own.channels else rules
        if station.rolling.model_fields_set:
            window, step = own.window, own.step
    if _only_records(session):
        step = session.interval or TEN_MINUTES
        window, rig, rules = max(DAY // step, _FEWEST_STEPS) * step, None, Rules()
    earlier = [s for s in log.sessions() if s.id < session.id and s.simulated == session.simulated]
    listed = tuple(channels.values())
    campaign = campaign_sums(log, listed, earlier)
    runs = run_changes(log, session) if rig else []
    return Settings(
        window=window,
        step=step,
        channels=listed,
        rig=rig,
        campaign=campaign,
        runs=runs,
        rules=rules,
    )


def line_at(log: Log, session: Session, time: int) -> dict[str, Any] | None:
    """Return the JSON line of the last step that ends by the true time `time`, if one does.

    It is worked out from one window of samples, and so lacks the campaign's figures.
    """
    replay = prepare(log, session)
    end = min(time - session.offset + replay.shift, replay.end)
    end -= end % replay.settings.step
    for steps in replay.steps(end - 1, end):
        channels = {
            name: {
                key: values for key, values in results.items() if not key.startswith("campaign_")
            }
            for name, results in steps.channels.items()
        }
        return json.loads(next(replace(steps, channels=channels).json_lines(session.simulated)))
    return None
