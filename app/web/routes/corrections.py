"""Flags, calibrations and the clock. The editor records each change as an event."""

import time
from collections.abc import Callable
from typing import Any

from ....core.channels import Calibration, Exclusion
from ....core.errors import InputError
from ....core.options import error_context
from ....core.times import EARLIEST, LATEST, iso
from ....core.units import parse_amount, parse_difference
from ....storage.read.log import Log
from ....storage.write.editor import Editor
from ..jobs.jobs import Jobs
from ..queries import Body, Query

LONGEST_REASON = 200
#: Records that take longer than this to rewrite are left to a job.
_QUICK_SECONDS = 0.5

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
    """Make a route's handler, whose answer says what was done, and names any job that goes on."""

    def handle(body: Body) -> dict[str, Any]:
        editor, job = _QuickEditor(body.log), None
        done = change(editor, body)
        if editor.unfinished and not jobs.busy:
            job = jobs.start({"task": "refresh", "log": str(body.log.path.resolve())})
        warning = _outside_the_data(body) if change in (flag, calibrate) else None
        return {"done": done, "warning": warning, "job": job and job.as_json()}

    return handle


def flags(query: Query) -> dict[str, Any]:
    """List each flagged period once, with all the channels that it applies to."""
    query.allow(())
    periods: dict[Exclusion, list[str]] = {}
    for channel in query.log.channels().values():
        for period in channel.exclusions:
            periods.setdefault(period, []).append(channel.name)
    return {
        "flags": [
            {"channel": names, "from": _iso(period.since), "until": _iso(period.until)}
            | {"reason": period.reason}
            for period, names in sorted(periods.items(), key=lambda pair: pair[0].since)
        ]
    }


def flag(editor: Editor, body: Body) -> list[str]:
    body.allow(("channel", "from", "until", "reason"))
    if body.time("from") is None and body.time("until") is None:
        raise InputError("Give the period to flag: its start, its end or both.")
    reason = body.text("reason", LONGEST_REASON) or ""
    return editor.flag(body.texts("channel"), Exclusion(*_period(body), reason))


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
