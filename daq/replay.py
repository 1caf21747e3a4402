"""Feeding a stored session through the logger's own pipeline. It never writes to the log."""

import json
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

from ..analysis.records import GUST_SPAN
from ..analysis.rules import Rules
from ..config.rig import RigConfig
from ..config.sections import MOST_STEPS
from ..config.station import Station
from ..core.errors import InputError
from ..core.samples import Batch, Trace
from ..core.times import DAY, EARLIEST, SECOND, TEN_MINUTES, duration
from ..storage.read.log import Log
from ..storage.tables.originals import uncorrected
from ..storage.tables.record_building import rebuild
from ..storage.tables.record_rows import floor_period
from ..storage.tables.sessions import Session
from .marks import run_changes
from .pipeline import Pipeline
from .replay_campaign import campaign_before
from .settings import Settings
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
    #: Whether it uses the settings and the recorded times that the logger used.
    as_logged: bool
    #: Whether it reads the records, for want of samples.
    from_records: bool = False
    notes: list[str] = field(default_factory=list)
    #: Prepares another session in the same way. With it, a window reaches back across restarts.
    prepare_other: "Callable[[Session], Replay] | None" = None

    @property
    def shift(self) -> int:
        """What is added to recorded times."""
        return 0 if self.as_logged else self.session.offset

    @property
    def start(self) -> int:
        trimmed = None if self.from_records else self.session.samples_from
        return (self.session.started if trimmed is None else trimmed) + self.shift

    @property
    def end(self) -> int:
        return self.session.ended + self.shift

    def own_time(self, true_time: int) -> int:
        return true_time - self.session.offset + self.shift

    def steps(
        self, since: int | None = None, until: int | None = None, *, campaign: bool = True
    ) -> Iterator[Steps]:
        """Yield the results of the steps that end after `since`, and by `until`.

        It reads only as far back as the first of them needs. Without `campaign`, the campaign's
        figures are not to be used.
        """
        settings, until = self.settings, self.end if until is None else until
        reach = max(settings.window, round(settings.rig.window * 1000) if settings.rig else 0)
        reach += settings.rules.look_back + settings.step + GUST_SPAN + SECOND
        first = max(self.start, EARLIEST if since is None else since)
        # The campaign's fit takes over from the records at the start of one.
        start = floor_period(first - reach) if campaign else first - reach
        earlier = self._earlier(start)
        start = start if earlier else max(start, self.start)
        if self.from_records:
            start -= start % self._interval
        if campaign:
            fed = [self.session, *(replay.session for replay in earlier)]
            begun = None if since is None else start + self.session.offset - self.shift
            sums = campaign_before(self.log, fed, settings, self.as_logged, begun)
            settings = replace(settings, campaign=sums)
        pipeline = Pipeline(settings, start, first + 1)
        for reached, good in self._good_of_earlier(earlier, start):
            yield from pipeline.advance(good, reached)
        read = self._record_means if self.from_records else self._readings
        for reached, batch in read(start, min(until, self.end)):
            yield from pipeline.advance(pipeline.good(batch), reached)
        if until > self.end and not self.from_records:
            yield from pipeline.advance({}, min(until, self.end + -self.end % settings.step))

    @property
    def _interval(self) -> int:
        return self.session.interval or TEN_MINUTES

    def _earlier(self, start: int) -> "list[Replay]":
        """Return the sessions that ran one after another from `start` until this one began."""
        if self.prepare_other is None or self.from_records or start >= self.start:
            return []
        found, limit = [], self.session.start
        for other in sorted(self.log.sessions(), key=lambda other: other.end, reverse=True):
            is_alike = other.simulated == self.session.simulated and not only_records(other)
            if is_alike and other.start < other.end <= limit and self.own_time(other.end) > start:
                found.insert(0, self.prepare_other(other))
                limit = other.start
        return found

    def _good_of_earlier(self, earlier: "list[Replay]", start: int) -> Iterator[tuple[int, Batch]]:
        """Give other sessions' good samples, each under its own corrections, in this one's time."""
        for other in earlier:
            ahead = self.own_time(other.session.end) - other.end
            pipeline = Pipeline(other.settings, other.start)
            for reached, batch in other._readings(start - ahead, other.end):
                good = pipeline.good({n: t for n, t in batch.items() if n in self.settings.names})
                yield reached + ahead, {n: Trace(t.time + ahead, t.value) for n, t in good.items()}

    def _readings(self, start: int, end: int) -> Iterator[tuple[int, Batch]]:
        shift = self.shift
        span = start - shift, end - shift
        for reached, batch in self.log.readings(self.session, None, *span, _SAMPLES_AT_ONCE):
            yield reached + shift, {n: Trace(t.time + shift, t.value) for n, t in batch.items()}

    def _record_means(self, start: int, end: int) -> Iterator[tuple[int, Batch]]:
        """Give each record's mean as one reading, without the calibration that it carries."""
        step = self._interval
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
    log: Log,
    session: Session,
    station: Station | None = None,
    *,
    corrected: bool = False,
    window: int | None = None,
    step: int | None = None,
    from_records: bool = False,
) -> Replay:
    """Set up a replay as the session ran, or `corrected`, which a `station` implies.

    A `window` or a `step`, in milliseconds, takes the place of the session's own.
    """
    stored = log.settings(session.id) or {}
    from_records = from_records or only_records(session)
    as_logged = not (station or corrected or from_records) and "step_ms" in stored
    if as_logged:
        settings = settings_from_json(stored)
    else:
        settings = _corrected(log, session, stored, station)
    if from_records:
        length = session.interval or TEN_MINUTES
        usual = max(DAY // length, _FEWEST_STEPS) * length
        settings = replace(settings, window=usual, step=length, rig=None, rules=Rules())
        # A record cannot be divided.
        step = step and _round_up(step, length)
        window = window and _round_up(window, step or length)
    replay = Replay(log, session, _with_window(settings, window, step), as_logged, from_records)
    if from_records:
        when = "" if only_records(session) else " at that time"
        replay.notes.append(
            f"Session {session.id} holds records of {duration(settings.step)}, and no samples"
            f"{when}. Each mean is replayed as one sample, in a window of "
            f"{duration(replay.settings.window)}."
        )
    return replay


def only_records(session: Session) -> bool:
    return session.interval is not None or (session.samples_from or EARLIEST) >= session.ended


def _round_up(span: int, unit: int) -> int:
    return span + -span % unit


def _with_window(settings: Settings, window: int | None, step: int | None) -> Settings:
    if not (window or step):
        return settings
    step = step or settings.step
    window = window or _round_up(settings.window, step)
    if window % step:
        raise InputError(
            f"A window of {window / SECOND:g} s is not a whole number of steps of "
            f"{step / SECOND:g} s. Change `window=` or `step=`."
        )
    if window // step > MOST_STEPS:
        raise InputError(
            f"A window holds at most {MOST_STEPS:,} steps, and one of {duration(window)} has "
            f"{window // step:,}. Lengthen `step=`, or shorten `window=`."
        )
    return replace(settings, window=window, step=step)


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
    runs = run_changes(log, session) if rig else []
    return Settings(window, step, tuple(channels.values()), rig, runs=runs, rules=rules)


def line_at(replay: Replay, time: int) -> dict[str, Any] | None:
    """Return the JSON line of the last step that ends by the true time `time`, if one does.

    It is worked out from one window of samples, and so lacks the campaign's figures.
    """
    end = min(replay.own_time(time), replay.end)
    end -= end % replay.settings.step
    for steps in replay.steps(end - 1, end, campaign=False):
        channels = {
            name: {
                key: values for key, values in results.items() if not key.startswith("campaign_")
            }
            for name, results in steps.channels.items()
        }
        lines = replace(steps, channels=channels).json_lines(replay.session.simulated)
        return json.loads(next(lines))
    return None
