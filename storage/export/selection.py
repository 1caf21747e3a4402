"""The part of a station's data that is to be exported."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

from ...core.channels import Channel, suggest_channel
from ...core.errors import InputError
from ...core.times import EARLIEST, LATEST
from ...core.words import counted
from ..read.source import Flagged, LogReader, Site, find_sessions
from ..tables.sessions import Session, campaign


@dataclass
class Selection:
    station: LogReader
    site: Site
    sessions: Sequence[Session]
    channels: dict[str, Channel]
    start: int = EARLIEST
    end: int = LATEST
    progress: Callable[[float], None] = lambda _: None
    #: What was left out, and the rows written so far.
    notes: list[str] = field(default_factory=list)
    rows: int = 0

    def samples(self) -> Iterator[tuple[Session, dict[str, Flagged]]]:
        return self.station.samples(self.channels, self.start, self.end, self.sessions)

    def reached(self, time: int, rows: int) -> None:
        self.rows += rows
        spans = [
            (max(session.start, self.start), min(session.end, self.end))
            for session in self.sessions
        ]
        done = sum(max(min(end, time) - start, 0) for start, end in spans)
        self.progress(done / max(sum(max(end - start, 0) for start, end in spans), 1))


def select(
    station: LogReader,
    numbers: Sequence[int] = (),
    names: Sequence[str] = (),
    period: tuple[int, int] = (EARLIEST, LATEST),
    raw: bool = False,
) -> Selection:
    """Choose sessions and channels: by default the campaign, and all that it measured."""
    every, known, notes = station.sessions(), station.channels(), []
    sessions = find_sessions(station, numbers) or campaign(every)
    if not numbers and (skipped := len(every) - len(sessions)):
        notes.append(f"{counted(skipped, 'simulated session')} left out; `session=` exports one.")
    if raw:
        if (ready := [session for session in sessions if session.interval]) == sessions and ready:
            raise InputError(
                "These data were imported as records and have no samples. Drop `raw=True`."
            )
        if ready:
            notes.append(f"{counted(len(ready), 'session')} with records but no samples left out.")
        if any(session.samples_from is not None for session in sessions):
            notes.append("Retention has removed the oldest samples. Their records remain.")
        sessions = [session for session in sessions if not session.interval]
    for name in names:
        if name not in known:
            hint = suggest_channel(name, known)
            raise InputError(f'`channel=`: there is no channel "{name}". {hint}')
    if not names:
        used = {name for session in sessions for name in station.rates(session.id)}
        names = [name for name in known if name in used] or list(known)
    channels = {name: known[name] for name in names}
    start, end = period
    return Selection(station, station.site(), sessions, channels, start=start, end=end, notes=notes)
