"""Changes to rig runs. Each is an entry of the journal that holds only what changed.

Readers, the central database among them, know a run by its events alone. So whenever the entries
say otherwise than the events, one more `run_change` event states the run as it now stands. Before
format 3 those events were the changes themselves, and they have no `id`.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import sqlalchemy as sa

from ...config.hand_readings import describe_reading
from ...config.rig import SETTING_WORDS, describe_setting
from ...core.times import SECOND
from ..db import schema
from .events import Event, add_events, stored_event
from .journal import Entry, content_id, not_undone

START, STOP, CHANGE = "run_start", "run_stop", "run_change"
#: The kind of entry. Its data are the `session`'s uid, the `run`'s id, the `number` that the run
#: had in that copy, the `changes`, in which None clears a value, and `added` if it makes the run.
RUN = "run"
#: A run's times count from its session's start, so that they follow a correction of the clock.
FIELDS = ("label", "dropped", "start_ms", "stop_ms", *SETTING_WORDS)
#: Before a role's name, this makes one more field: a list of readings typed by hand, in SI units.
READING = "reading."


@dataclass
class MarkedRun:
    """A run as its events give it. Its times are recorded times."""

    #: The same in every copy of the log, and unique in its session.
    id: str
    #: Its number in this copy, which it keeps when other runs are collected.
    number: int
    #: Its start mark, or the first event of a run that was added afterwards.
    first: Event
    #: The `FIELDS` that have a value. None if it was added, and that was undone.
    values: dict[str, Any] | None
    stopped: int | None = None

    @property
    def session(self) -> int:
        return self.first.session or 0

    @property
    def added(self) -> bool:
        return self.first.kind == CHANGE

    @property
    def as_marked(self) -> dict[str, Any]:
        return {} if self.added else _values(self.first.data)

    def span(self, values: Mapping[str, Any], started: int) -> tuple[int, int | None]:
        """Return its start and any stop with these values, in a session that began at `started`."""
        start = started + values["start_ms"] if "start_ms" in values else self.first.time
        stop = started + values["stop_ms"] if "stop_ms" in values else self.stopped
        # Two copies may each have moved one end, past the other.
        crossed = stop is not None and stop <= start
        return (self.first.time, self.stopped) if crossed else (start, stop)


def marked_runs(events: Sequence[Event]) -> list[MarkedRun]:
    """Return the runs of these events, which are in the order stored and in recorded time."""
    return _read_events(events)[0]


def _read_events(
    events: Sequence[Event],
) -> tuple[list[MarkedRun], list[tuple[MarkedRun, dict[str, Any]]]]:
    """Return the runs, and what each event from before format 3 changed."""
    runs: dict[tuple[int | None, str], MarkedRun] = {}
    by_stated_number: dict[tuple[int | None, int], MarkedRun] = {}
    numbers: set[int] = set()
    alike: Counter[tuple[int | None, str, int]] = Counter()
    stated, old_changes = {}, []

    def begin(event: Event) -> MarkedRun:
        wanted = event.data.get("run", 0)
        number = wanted if wanted and wanted not in numbers else max(numbers, default=0) + 1
        numbers.add(number)
        if (name := event.data.get("id")) is None:
            alike[mark := (event.session, event.kind, event.time)] += 1
            name = content_id(event.kind, event.time, alike[mark])
        run = runs[event.session, name] = MarkedRun(name, number, event, None)
        run.values = run.as_marked
        by_stated_number.setdefault((event.session, wanted), run)
        by_stated_number.setdefault((event.session, number), run)
        return run

    for event in events:
        if event.kind == START:
            begin(event)
        elif event.kind == CHANGE and "id" in event.data:
            key = event.session, event.data["id"]
            if event.data.get("added") and key not in runs:
                begin(event)
            stated[key] = None if event.data.get("removed") else _values(event.data)
        elif event.kind == CHANGE:
            run = by_stated_number.get((event.session, event.data["run"])) or begin(event)
            before = run.values or {}
            kept = {key: before[key] for key in before.keys() - {"label", "dropped"}}
            run.values = kept | _values(event.data)
            stated.pop((event.session, run.id), None)
            old_changes.append((run, differences(before, run.values)))
    for key in stated.keys() & runs.keys():
        runs[key].values = stated[key]
    _find_stops([run for run in runs.values() if not run.added], events)
    return sorted(runs.values(), key=lambda run: run.number), old_changes


def _find_stops(runs: Sequence[MarkedRun], events: Sequence[Event]) -> None:
    """A run ends at its own stop mark, or else at the next mark. They may arrive in any order."""
    marks = sorted((e for e in events if e.kind != CHANGE), key=lambda event: event.time)
    own = {(e.session, e.data.get("run")): e.time for e in reversed(marks) if e.kind == STOP}
    following: dict[int | None, int] = {}
    last: dict[int | None, Event] = {}
    for mark in marks:
        if before := last.get(mark.session):
            following[before.id] = mark.time
        last[mark.session] = mark
    for run in runs:
        number = run.first.data.get("run", run.number)
        run.stopped = own.get((run.session, number), following.get(run.first.id))


def _values(data: Mapping[str, Any]) -> dict[str, Any]:
    """Pick out the fields that have a value. A label that only repeats the number is none."""
    unset = {"label": f"run {data.get('run')}", "dropped": False}
    keys = _fields(data)
    return {key: data[key] for key in keys if data.get(key) not in (None, "", unset.get(key))}


def _fields(data: Mapping[str, Any]) -> list[str]:
    return [*FIELDS, *sorted(key for key in data if key.startswith(READING))]


def differences(before: Mapping[str, Any], after: Mapping[str, Any]) -> dict[str, Any]:
    keys = _fields({**before, **after})
    return {key: after.get(key) for key in keys if before.get(key) != after.get(key)}


def _stored_events(connection: sa.Connection) -> list[Event]:
    events = schema.events
    query = sa.select(events).where(events.c.kind.in_((START, STOP, CHANGE))).order_by(events.c.id)
    return [stored_event(row) for row in connection.execute(query)]


def stored_runs(connection: sa.Connection) -> list[MarkedRun]:
    return marked_runs(_stored_events(connection))


def entries_from_old_events(connection: sa.Connection, uids: Mapping[int, str]) -> list[Entry]:
    """Return the changes in a log from before format 3. `uids` are those of its sessions."""
    entries: list[Entry] = []
    last: dict[int, Entry] = {}
    for run, changes in _read_events(_stored_events(connection))[1]:
        if not changes or run.session not in uids:
            continue
        before = last.get(run.number)
        follows = (before.id,) if before else ()
        data = {"session": uids[run.session], "run": run.id, "changes": changes}
        if run.added and not before:
            data["added"] = True
        last[run.number] = Entry(
            id=content_id(RUN, data, follows),
            sequence=before.sequence + 1 if before else 1,
            kind=RUN,
            data=data | {"number": run.number},
            follows=follows,
            time=None,
            session=None,
        )
        entries.append(last[run.number])
    return entries


def apply_run_entries(connection: sa.Connection, entries: Sequence[Entry]) -> None:
    """Bring the runs into line with the whole journal, and number those that are new here."""
    events = _stored_events(connection)
    standing = [entry for entry in not_undone(entries) if entry.kind == RUN]
    if not (events or standing):
        return
    sessions = connection.execute(sa.select(*schema.sessions.c["id", "uid", "started"])).all()
    started, numbers = {s.id: s.started for s in sessions}, {s.uid: s.id for s in sessions}
    changes, added = _changes_in_force(standing, numbers)
    runs = marked_runs(events)
    known, taken = {(run.session, run.id) for run in runs}, {run.number for run in runs}
    for (session, name), wanted in added.items():
        if (session, name) not in known:
            taken.add(number := max(taken) + 1 if wanted in taken else wanted)
            runs.append(MarkedRun(name, number, Event(0, CHANGE, session=session), None))
    new = []
    for run in (run for run in runs if run.session in started):
        key = run.session, run.id
        values = None if run.added and key not in added else _values(run.as_marked | changes[key])
        if values != run.values:
            new.append(_statement(run, values, started[run.session]))
    add_events(connection, new)


def _changes_in_force(
    standing: Sequence[Entry], numbers: Mapping[str, int]
) -> tuple[dict[tuple[int, str], dict[str, Any]], dict[tuple[int, str], int]]:
    """Return each run's changes, and the number of each added run, by session and id."""
    changes: dict[tuple[int, str], dict[str, Any]] = defaultdict(dict)
    added: dict[tuple[int, str], int] = {}
    for data in (entry.data for entry in standing if entry.data["session"] in numbers):
        key = numbers[data["session"]], data["run"]
        changes[key] |= data["changes"]
        if data.get("added"):
            added[key] = data["number"]
    return changes, added


def unexplained_changes(
    connection: sa.Connection, entries: Sequence[Entry], uids: Mapping[int, str]
) -> Iterator[dict[str, Any]]:
    """Yield the data of an entry for each run whose events say more than a damaged journal does."""
    standing = [entry for entry in not_undone(entries) if entry.kind == RUN]
    changes, added = _changes_in_force(standing, {uid: number for number, uid in uids.items()})
    for run in marked_runs(_stored_events(connection)):
        if run.values is None or run.session not in uids:
            continue
        key = run.session, run.id
        lost = differences(_values(run.as_marked | changes[key]), run.values)
        lost_addition = run.added and key not in added
        if lost or lost_addition:
            data = {"session": uids[run.session], "run": run.id, "number": run.number}
            yield data | {"changes": lost} | ({"added": True} if lost_addition else {})


def _statement(run: MarkedRun, values: dict[str, Any] | None, started: int) -> Event:
    data = {"run": run.number, "id": run.id, "label": f"run {run.number}", "dropped": False}
    data |= {"removed": True} if values is None else values
    if run.added:
        data["added"] = True
    time = started + values["start_ms"] if values and "start_ms" in values else run.first.time
    return Event(time, CHANGE, text=str(data["label"]), data=data, session=run.session)


def what_it_sets(entry: Entry) -> dict[tuple[str, ...], Any]:
    """Return each thing that a run's entry sets, with its value. Rivals set the same thing."""
    run = RUN, entry.data["session"], entry.data["run"]
    return {(*run, key): value for key, value in entry.data["changes"].items()}


def run_numbers(connection: sa.Connection) -> dict[tuple[str, str], int]:
    """Return each run's number in this log, by its session's uid and its own id."""
    uids = {
        row.id: row.uid for row in connection.execute(sa.select(*schema.sessions.c["id", "uid"]))
    }
    runs = stored_runs(connection)
    return {(uids[run.session], run.id): run.number for run in runs if run.session in uids}


def describe_overlaps(spans: Iterable[tuple[int, int, int, int]]) -> list[str]:
    """Name the runs that share samples. Each is given as its session, number, start and stop."""
    return [
        f"Runs {one[1]} and {other[1]} overlap by {shared / SECOND:.0f} s, so those samples count "
        "twice. Shorten or drop one of them."
        for one, other in combinations(sorted(spans), 2)
        if one[0] == other[0]
        and (shared := min(one[3], other[3]) - max(one[2], other[2])) >= SECOND
    ]


def stored_overlaps(connection: sa.Connection) -> list[str]:
    """An edit that makes an overlap is refused, but an undo or a join may leave one."""
    rows = connection.execute(sa.select(*schema.sessions.c["id", "started", "ended"]))
    sessions = {row.id: row for row in rows}
    return describe_overlaps(
        (run.session, run.number, start, session.ended if stop is None else stop)
        for run in stored_runs(connection)
        if run.values is not None and not run.values.get("dropped")
        if (session := sessions.get(run.session))
        for start, stop in [run.span(run.values, session.started)]
    )


def describe_change(entry: Entry) -> str:
    """Say what a run's entry did, as in `nozzle 0.4, head cleared`."""
    changes = entry.data["changes"]
    words = [_describe_value(key, changes[key]) for key in _fields(changes) if key in changes]
    return ", ".join(["added", *words] if entry.data.get("added") else words)


def _describe_value(key: str, value: Any) -> str:
    if key == "dropped":
        return "dropped" if value else "restored"
    if (role := key.removeprefix(READING)) != key:
        return f"{role} cleared" if value is None else describe_reading(role, value)
    if key in SETTING_WORDS:
        return f"{SETTING_WORDS[key][0]} cleared" if value is None else describe_setting(key, value)
    if key == "label":
        return "label cleared" if value is None else f'label "{value}"'
    end = key.removesuffix("_ms")
    return f"{end} as marked" if value is None else f"{end} {value / SECOND:.1f} s into its session"
