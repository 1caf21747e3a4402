"""A log as DataFrames, for notebooks and scripts. This is public API."""

import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack
from datetime import date, datetime
from os import PathLike
from pathlib import Path
from typing import Any, Self, TypeVar

import numpy as np
import pandas as pd

from ..core.channels import Calibration, Exclusion
from ..core.flags import UNUSABLE, flag_text
from ..core.times import EARLIEST, LATEST, find_zone, to_ms
from .join.parts import pass_on_changes
from .read.correction_list import preview
from .read.following import follow
from .read.log import Log
from .read.session_list import SessionListing, list_sessions
from .read.source import Flagged
from .station_log import as_one_log, named_parts
from .tables.sessions import Session
from .write.editor import Editor

#: A time or its ISO 8601 text. One without an offset is in the station's time zone.
When = datetime | date | str | None
Names = str | Sequence[str] | None

_Timed = TypeVar("_Timed", pd.DataFrame, pd.DatetimeIndex)
_STATISTICS = ("count", "mean", "std", "min", "max", "gust")


def utc(times: Any) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(np.asarray(times, np.int64).astype("datetime64[ms]"), tz="UTC")


def open_log(path: str | PathLike[str], *, local_time: bool = False) -> "Logbook":
    """Open a log, even one that is being recorded. Use it in a `with` block, or close it.

    A station file stands for all parts of its log. Several are read as they were at this call.
    With `local_time`, tables are in the station's time zone, so days and months are its own.
    """
    return Logbook(path, local_time=local_time)


class Logbook:
    """An open log. Times come back with clock corrections applied, in UTC unless `local_time`.

    Without `session`, tables cover the real sessions, or the simulated where no real data exist.
    `end` is never included.
    """

    def __init__(self, path: str | PathLike[str], *, local_time: bool = False) -> None:
        with ExitStack() as stack:
            whole = stack.enter_context(as_one_log(parts := named_parts(Path(path))))
            self._log = stack.enter_context(Log(whole))
            self._cleanup = stack.pop_all()
        self._joined = len(parts) > 1
        self._local_time = local_time
        self.path = self._log.path

    def __fspath__(self) -> str:
        return str(self.path)

    def __repr__(self) -> str:
        return f"Logbook({str(self.path)!r})"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._cleanup.close()

    def sessions(self) -> pd.DataFrame:
        """Return a row for each run of the logger and each imported file."""
        rows = [vars(listing) for listing in list_sessions(self._log)]
        frame = pd.DataFrame(rows, columns=list(SessionListing.__annotations__))
        times = {key: self._in_zone(utc(frame[key])) for key in ("start", "end")}
        return frame.assign(**times).set_index("session")

    def channels(self) -> pd.DataFrame:
        columns = ["name", "quantity", "unit", "height_m", "bearing_deg"]
        rows = [vars(channel) for channel in self._log.channels().values()]
        return pd.DataFrame(rows, columns=columns).set_index("name").rename_axis("channel")

    def samples(
        self,
        channels: Names = None,
        *,
        start: When = None,
        end: When = None,
        session: int | None = None,
        flagged: bool = False,
    ) -> pd.DataFrame:
        """Return calibrated samples by time, as `channel`, `value` and `flag`.

        Those that statistics leave out come only with `flagged`.
        """
        chunks = self._log.samples(*self._selection(channels, start, end, session))
        return self._sample_table((chunk for _, chunk in chunks), flagged)

    def follow(
        self, channels: Names = None, *, flagged: bool = False, wait: float = 10.0
    ) -> Iterator[pd.DataFrame]:
        """Yield a running logger's new samples about once a second, in tables like `samples`.

        It carries on across a restart, and ends when no logger has run for `wait` seconds.
        """
        names = [channels] if isinstance(channels, str) else channels
        self._log.numbered(names)
        news = follow(self._log.recorded_in(), names, wait)
        return (table for new in news if len(table := self._sample_table(new, flagged)))

    def _sample_table(self, chunks: Iterable[dict[str, Flagged]], flagged: bool) -> pd.DataFrame:
        parts = (
            (name, samples.trace.time, {"value": samples.trace.value}, samples.flags)
            for chunk in chunks
            for name, samples in chunk.items()
        )
        return self._in_zone(_long_table(parts, ["value"], flagged))

    def records(
        self,
        channels: Names = None,
        *,
        start: When = None,
        end: When = None,
        session: int | None = None,
        flagged: bool = False,
    ) -> pd.DataFrame:
        """Return ten-minute records by their start: count, mean, std, min, max and gust."""
        found = self._log.records(*self._selection(channels, start, end, session))
        parts = (
            (name, rows["start"], {key: rows[key] for key in _STATISTICS}, rows["flag"])
            for name, rows in found.items()
        )
        return self._in_zone(_long_table(parts, _STATISTICS, flagged))

    def events(self, *, session: int | None = None) -> pd.DataFrame:
        found = self._log.events(None, None if session is None else self._log.session(session).id)
        columns = ["session", "kind", "source", "text", "data"]
        index = utc([event.time for event in found]).rename("time")
        frame = pd.DataFrame([vars(event) for event in found], index=index, columns=columns)
        return self._in_zone(frame.astype({"session": "Int64"}).sort_index(kind="stable"))

    def calibrate(
        self, channel: str, *, slope: float = 1.0, offset: float = 0.0, start: When = None
    ) -> None:
        """Store a calibration, which holds from `start` until the next. No reading is altered."""
        calibration = Calibration(self._time(start, EARLIEST), float(slope), float(offset))
        editor = Editor(self._log)
        proposed = editor.propose(lambda editor: editor.calibrate(channel, calibration))
        if warning := preview(self._log, proposed).warning:
            warnings.warn(warning, stacklevel=2)
        editor.calibrate(channel, calibration)
        self._pass_on()

    def flag(
        self, channels: Names = None, *, start: When = None, end: When = None, reason: str = ""
    ) -> None:
        """Leave a period out of records and assessments. Nothing is deleted."""
        names, since, until, _ = self._selection(channels, start, end, None)
        Editor(self._log).flag(names, Exclusion(since, until, reason))
        self._pass_on()

    def _pass_on(self) -> None:
        if self._joined:
            pass_on_changes(self.path)

    def _in_zone(self, timed: _Timed) -> _Timed:
        return timed.tz_convert(find_zone(self._log.site().timezone)) if self._local_time else timed

    def _time(self, when: When, default: int) -> int:
        return default if when is None else to_ms(when, find_zone(self._log.site().timezone))

    def _selection(
        self, channels: Names, start: When, end: When, session: int | None
    ) -> tuple[Sequence[str] | None, int, int, list[Session] | None]:
        return (
            [channels] if isinstance(channels, str) else channels,
            self._time(start, EARLIEST),
            self._time(end, LATEST),
            None if session is None else [self._log.session(session)],
        )


def _long_table(
    parts: Iterable[tuple[str, Any, dict[str, Any], Any]], columns: Sequence[str], flagged: bool
) -> pd.DataFrame:
    """Stack channels' times, columns and flags in order of time."""
    listed = list(parts)

    def joined(arrays: Iterable[Any], kind: type) -> np.ndarray:
        return np.concatenate([np.empty(0, kind), *arrays])

    names = list(dict.fromkeys(name for name, *_ in listed))
    time = joined((time for _, time, _, _ in listed), np.int64)
    flags = joined((flags for *_, flags in listed), np.int64)
    codes = joined((np.full(len(time), names.index(name)) for name, time, *_ in listed), np.int64)
    order = time.argsort(kind="stable")
    order = order if flagged else order[(flags[order] & UNUSABLE) == 0]
    kinds, kind = np.unique(flags[order], return_inverse=True)
    table = {
        "channel": pd.Categorical.from_codes(codes[order], pd.Index(names)),
        **{key: joined((part[2][key] for part in listed), float)[order] for key in columns},
        "flag": pd.Categorical.from_codes(kind, pd.Index(map(flag_text, kinds.tolist()))),
    }
    return pd.DataFrame(table, index=utc(time[order]).rename("time"))
