"""Flags, calibrations and the clock, and the list of all corrections."""

import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from ....core.channels import Calibration, Exclusion
from ....core.errors import InputError
from ....core.options import error_context
from ....core.times import EARLIEST, LATEST, iso
from ....core.units import parse_amount, parse_difference
from ....storage.read.correction_list import list_corrections, preview
from ....storage.read.log import Log
from ....storage.tables.clocks import read_clocks
from ....storage.tables.flags import flagged_periods
from ....storage.tables.old_corrections import journal_of
from ....storage.write.editor import Editor
from ..jobs.jobs import Jobs
from ..queries import Body, Query

LONGEST_REASON = 200
#: Records that take longer than this to rewrite are left to a job.
_QUICK_SECONDS = 0.5
#: A second try at setting the clock brings a later time, so it is known by its effect. This
#: allows for the request's time on its way.
_SAME_TIME_MS = 5000

Change = Callable[[Editor, Body], list[str]]


class _TooLongError(Exception):
    pass


class _QuickEditor(Editor):
    """Leaves the rewriting of records unfinished if it takes long. Readers are right meanwhile."""

    unfinished = False

    def __init__(self, log: Log) -> None:
        deadline = time.monotonic() + _QUICK_SECONDS

        def check(_: float) -> None:
            if time.monotonic() > deadline:
                raise _TooLongError

        super().__init__(log, check)

    def refresh(self) -> None:
        try:
            super().refresh()
        except _TooLongError:
            self.unfinished = True


def correcting(change: Change, jobs: Jobs) -> Callable[[Body], dict[str, Any]]:
    """Make a route's handler, whose answer says what was done, and names any job that goes on.

    With `preview`, it says what would be done, and changes nothing.
    """

    def handle(body: Body) -> dict[str, Any]:
        if not isinstance(only_preview := body.given.get("preview", False), bool):
            raise InputError("preview: give true or false.")
        body = replace(body, given={k: v for k, v in body.given.items() if k != "preview"})
        editor, job, foreseen = _QuickEditor(body.log), None, None
        if only_preview or change is calibrate:
            foreseen = preview(body.log, editor.propose(lambda editor: change(editor, body)))
        done = [] if only_preview else change(editor, body)
        if editor.unfinished and not jobs.busy:
            job = jobs.start({"task": "refresh", "log": str(body.log.path.resolve())})
        warnings = [
            foreseen and foreseen.warning,
            change in (flag, calibrate) and _outside_the_data(body),
        ]
        return {
            "done": done,
            "id": editor.entry and editor.entry.id,
            "warning": " ".join(filter(None, warnings)) or None,
            "job": job and job.as_json(),
            "preview": foreseen.as_json() if foreseen and only_preview else None,
        }

    return handle


def corrections(query: Query) -> dict[str, Any]:
    query.allow(())
    return list_corrections(query.log).as_json()


def undo(editor: Editor, body: Body) -> list[str]:
    body.allow(("id",))
    if (entry := body.text("id")) is None:
        raise InputError("id: give the id of the correction to undo.")
    return editor.undo(entry)


def flags(query: Query) -> dict[str, Any]:
    """List each flag's periods, with all the channels that they apply to."""
    query.allow(())
    with query.log.database.read() as connection:
        parts = list(flagged_periods(journal_of(connection).entries, read_clocks(connection)))
    found = [(period, entry.id, names) for entry, names, own in parts for period in own]
    return {
        "flags": [
            {"channel": names, "from": _iso(period.since), "until": _iso(period.until)}
            | {"reason": period.reason, "id": entry, "session": period.session}
            for period, entry, names in sorted(found, key=lambda row: row[0].since)
        ]
    }


def flag(editor: Editor, body: Body) -> list[str]:
    body.allow(("channel", "from", "until", "reason"))
    if body.time("from") is None and body.time("until") is None:
        raise InputError("Give the period to flag: its start, its end or both.")
    reason = body.text("reason", LONGEST_REASON) or ""
    if reason.isspace():
        raise InputError("reason: say what was wrong, such as icing.", field="reason")
    return editor.flag(body.texts("channel"), Exclusion(*_period(body), reason.strip()))


def undo_flag(editor: Editor, body: Body) -> list[str]:
    body.allow(("channel", "from", "until"))
    return editor.unflag(body.texts("channel"), *_period(body), exact=True)


def calibrations(query: Query) -> dict[str, Any]:
    query.allow(())
    return {
        "calibrations": [
            {"channel": channel.name, "from": _iso(calibration.since)}
            | {"slope": calibration.slope, "offset": calibration.offset, "unit": channel.unit}
            for channel in query.log.channels().values()
            for calibration in channel.calibrations
        ]
    }


def calibrate(editor: Editor, body: Body) -> list[str]:
    body.allow(("channel", "slope", "offset", "from"))
    (channel,) = body.log.numbered([_channel(body)]).values()
    slope, offset = body.amount("slope"), body.amount("offset")
    if slope is None and offset is None:
        raise InputError("Give a slope, an offset or both.")
    with error_context("slope"):
        factor = parse_amount(slope or "1", "")
    with error_context("offset"):
        shift = parse_difference(offset or "0", channel.unit)
    return editor.calibrate(channel.name, Calibration(_period(body)[0], factor, shift))


def undo_calibration(editor: Editor, body: Body) -> list[str]:
    body.allow(("channel", "from"))
    return editor.uncalibrate(_channel(body), _period(body)[0])


def set_clock(editor: Editor, body: Body) -> list[str]:
    body.allow(("time",))
    if (now := body.time("time")) is None:
        raise InputError("time: give the true time now.")
    session = body.log.running()
    if session and session.vouched == "user" and abs(now - body.log.now(session)) < _SAME_TIME_MS:
        return ["The clock has been set to this time already, so nothing has changed."]
    return editor.set_time_now(now)


def _outside_the_data(body: Body) -> str | None:
    """A correction may be meant for data that are still to come, but a wrong year is likelier."""
    since, until = _period(body)
    if any(session.start < until and session.end > since for session in body.log.sessions()):
        return None
    return "The log holds no data from that time. Check the date, unless they are still to come."


def _channel(body: Body) -> str:
    if (name := body.text("channel")) is None:
        raise InputError("channel: name the channel.")
    return name


def _period(body: Body) -> tuple[int, int]:
    since, until = body.time("from"), body.time("until")
    return EARLIEST if since is None else since, LATEST if until is None else until


def _iso(moment: int) -> str | None:
    return None if moment in (EARLIEST, LATEST) else iso(moment)
