"""What a log knows against its own data: unsure times, changed sensors and missing parts."""

from collections.abc import Iterable, Sequence
from itertools import groupby
from pathlib import Path

import numpy as np

from ...core.arrays import Ints
from ...core.dataset import Dataset
from ...core.findings import Finding, FindingType, Severity
from ...core.times import HOUR, TEN_MINUTES, find_zone, local
from ...core.words import counted, listed
from ..db.continuation import rescue_advice
from ..tables.events import Event
from ..tables.sessions import Session

TIME_UNSURE = FindingType(
    "time_unsure",
    "caution",
    "nothing vouches for the logger's clock",
    "Give the sessions their true times with `gustflow clock`, and fit a clock module.",
)
TIME_ESTIMATED = FindingType(
    "time_estimated",
    "note",
    "the times of some sessions are estimates",
    "Do not rely on their exact hours.",
)
CHANNEL_CHANGED = FindingType(
    "channel_changed",
    "caution",
    "a sensor's height or unit was changed part of the way through",
    "Assess one side of the change with `start=` or `end=`. If it corrected a mistake, calibrate "
    "any readings that are wrong, or confirm it with `gustflow calibrate LOG --station FILE`.",
)
LOG_CONTINUED = FindingType(
    "log_continued",
    "caution",
    "part of the station's data is in another file",
    "Join the files with `gustflow rescue`, and use the new log.",
)

#: A reboot with no clock hides an unknown pause. For the severity, each is taken to be a night.
_HIDDEN_PAUSE = 12 * HOUR


def session_numbers(numbers: Iterable[int], most: int = 4) -> str:
    """Write as `session 2`, or as `sessions 2-9 and 12`."""
    numbers = sorted(numbers)
    runs = [[n for _, n in run] for _, run in groupby(enumerate(numbers), lambda p: p[1] - p[0])]
    spans = [f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs]
    if len(spans) > most:
        spans[most:] = ["others"]
    noun = "sessions" if len(numbers) > 1 else "session"
    return f"{noun} {listed(spans)}"


def clock_remedy(unsure: Sequence[Session]) -> str:
    logged = [session for session in unsure if session.source is None] or unsure
    first, last = logged[0].id, logged[-1].id
    if first == last:
        return f"`gustflow clock LOG --session {first} --start TIME` gives it its true time."
    return (
        f"If the logger woke at about 08:00 each day, say, `gustflow clock LOG --session "
        f"{first}-{last} --daily 08:00` places them. A clock module prevents this."
    )


def time_findings(sessions: Sequence[Session], owners: Ints | None = None) -> list[Finding]:
    """Judge the sessions' times. `owners` has the session of each record that is to be used."""
    if owners is None:
        weight = {session.id: session.ended - session.started for session in sessions}
    else:
        weight = dict(
            zip(*(part.tolist() for part in np.unique(owners, return_counts=True)), strict=True)
        )
    used = [session for session in sessions if weight.get(session.id)]
    findings = []
    if unsure := [session for session in used if session.time_unsure]:
        share = sum(weight[session.id] for session in unsure) / sum(weight.values())
        text = (
            f"Nothing vouches for the clock in {session_numbers(s.id for s in unsure)}, "
            f"{max(share, 0.01):.0%} of the data. The logger may have been off for any time before "
            f"{'each' if len(unsure) > 1 else 'it'}, so coverage, dates and hours are unsure."
        )
        severity = _severity(unsure, used, share)
        if severity == "blocker":
            text += " If it was off at the same hours each day, means are biased too."
        findings.append(TIME_UNSURE(text, remedy=clock_remedy(unsure), severity=severity))
    if estimated := [session.id for session in used if session.time_estimated]:
        findings.append(TIME_ESTIMATED(f"The times of {session_numbers(estimated)} are estimates."))
    return findings


def _severity(unsure: Sequence[Session], used: Sequence[Session], share: float) -> Severity:
    """Block where repeated pauses could hide over a tenth of the time, as nightly ones do."""
    pauses = sum(session.ended - session.started >= TEN_MINUTES for session in unsure)
    logged = sum(session.ended - session.started for session in used)
    if pauses >= 3 and pauses * _HIDDEN_PAUSE > logged / 10:
        return "blocker"
    return "caution" if share >= 0.01 else "note"


def continued(path: Path, others: Sequence[Path]) -> list[Finding]:
    """Name the other files, if damage has split the station's log."""
    if not others:
        return []
    text = (
        f"Damage has split this station's log. Only {path.name} was read, and not "
        f"{listed(part.name for part in others)}."
    )
    return [LOG_CONTINUED(text, remedy=rescue_advice(path))]


def open_changes(calibrations: Iterable[Event]) -> list[Event]:
    """Return the changes of height or unit that the user has neither undone nor dealt with."""
    pending: dict[tuple[str, str], list[Event]] = {}
    for event in calibrations:
        key = event.data.get("changed") or _changed_in_format_1(event)
        if event.session is None:
            settled = ("height", "unit") if event.data.get("confirmed") else ("unit",)
            for key in settled:
                pending.pop((event.source, key), None)
        elif key in ("height", "unit"):
            earlier = pending.setdefault((event.source, key), [])
            earlier.append(event)
            # A height describes the whole past, so putting the old one back undoes the change.
            if key == "height" and earlier[0].data.get("was", "?") == event.data.get("now"):
                earlier.clear()
    return [event for events in pending.values() for event in events]


def _changed_in_format_1(event: Event) -> str:
    """Format 1 stored only a text, so its opening words are part of that format."""
    return event.text.partition(" is now ")[0]


def _describe_change(event: Event) -> str:
    data = event.data
    if "settings" in data:
        parts = (f"{word} is now {now}, not {was}" for word, was, now in data["settings"])
        return f"{' and '.join(parts)}, for new readings only."
    if "was" in data:
        now = "unknown" if data["now"] is None else f"{data['now']:g}"
        return f"{data['changed']} is now {now}, not {data['was']:g}, for stored readings too."
    # Formats 1 and 2 stored only a text, so its first sentence is part of those formats.
    return f"{event.text.partition('. ')[0].rstrip('.')}."


def changed_channels(calibrations: Iterable[Event], dataset: Dataset) -> list[Finding]:
    """Tell of the open changes that fall within the data, given the "calibration" events."""
    changes, zone = [], find_zone(dataset.timezone)
    measured = {s.channel.name: dataset.time[np.isfinite(s.mean)] for s in dataset.series}
    for event in open_changes(calibrations):
        times = measured.get(event.source, dataset.time[:0])
        before, after = (times < event.time).any(), (times + dataset.interval > event.time).any()
        if before and (after or event.data.get("changed") != "unit"):
            changes.append(
                f"{event.source}, on {local(event.time, zone)[:10]}: {_describe_change(event)}"
            )
    if len(changes) > 3:
        changes[3:] = [f"`gustflow events` lists {counted(len(changes) - 3, 'more change')}."]
    return [CHANNEL_CHANGED(" ".join(changes))] if changes else []
