"""`gustflow status`."""

from collections.abc import Iterator
from contextlib import ExitStack
from datetime import tzinfo
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ...core.errors import GustflowError, StorageError
from ...core.formatting import number
from ...core.json_values import jsonable
from ...core.times import DAY, duration, find_zone, iso, local
from ...core.words import counted
from .. import console
from ..options import Json, find_log, one_log

if TYPE_CHECKING:
    from ...storage.read.status import DeviceStatus, Status

_SOURCES = {"network": "the network", "module": "a clock module", "user": "the user"}


def status(
    source: Annotated[
        str, typer.Argument(metavar="LOG", help="A log, a station file or a postgresql:// URL.")
    ],
    json: Json = False,
) -> None:
    """Show how each device is doing, with the alarms, the disk and the clock.

    For a central database, list its stations with their last contact.

    Example: gustflow status mast.db
    """
    from ...core.urls import is_url

    if is_url(source):
        from ..uplinks import show_stations

        show_stations(source, json)
        return

    from ...storage.db.continuation import current_log, log_parts
    from ...storage.db.lock import write_failure
    from ...storage.read.log import Log
    from ...storage.read.status import read_status

    path = current_log(find_log(Path(source)))
    try:
        with ExitStack() as stack:
            try:
                whole = stack.enter_context(one_log(log_parts(path) or [path]))
            except StorageError as error:
                # How the logger is doing matters most when the disk is full.
                whole = path
                console.warn(f"These figures are of {path.name} alone. {error}")
            log = stack.enter_context(Log(whole))
            now, zone = read_status(log), find_zone(log.site().timezone)
    except GustflowError:
        if failure := write_failure(path):
            text = f"The logger cannot write to {failure} Samples wait in memory."
            raise StorageError(text) from None
        raise
    if json:
        shown = jsonable(now)
        for part, key in [(shown, "reported"), *((d, "last_reading") for d in shown["devices"])]:
            part[key] = part[key] and iso(part[key])
        console.say_json(shown)
    else:
        _show(now, zone)
        for warning in now.warnings:
            console.warn(warning)


def _show(now: "Status", zone: tzinfo) -> None:
    def when(time: int | None) -> str:
        return "never" if time is None else local(time, zone)

    state = "logging" if now.running else "not logging"
    if now.write_failure:
        state = "polling, but NOT STORING"
    if now.session is not None:
        state += f"; session {now.session}{' (simulated)' if now.simulated else ''}"
    if now.reported is not None:
        state += f", as of {when(now.reported)} {zone}"
    console.say(f"{now.station}: {state}\n")
    if now.devices:
        rows = [
            [
                device.name,
                device.state,
                when(device.last_reading),
                number(device.coverage, ".1%"),
                _campaign_coverage(device),
                ", ".join(f"{count:,} {kind}" for kind, count in device.errors.items()) or "none",
            ]
            for device in now.devices
        ]
        headings = ["Device", "State", "Last reading", "Coverage", "Campaign", "Errors"]
        console.say_table("", headings, rows)
    if now.alarms:
        raised = ", ".join(alarm.name for alarm in now.alarms if alarm.active)
        console.say(f"Alarms: {raised or 'none'} raised, of {len(now.alarms)}")
    disk = (
        f"{now.log} takes {now.log_bytes / 1e6:,.1f} MB; {now.disk_free_bytes / 1e6:,.0f} MB free"
    )
    if (days := now.disk_days_left) is not None:
        disk += f", enough for {'over ten years' if days > 3653 else duration(days * DAY)}"
    console.say(f"Disk: {disk}")
    console.say(f"Clock: {'; '.join(_clock(now))}")


def _campaign_coverage(device: "DeviceStatus") -> str:
    if device.campaign_coverage is None and device.campaign_coverage_at_most is not None:
        return "unsure"
    return number(device.campaign_coverage, ".1%")


def _clock(now: "Status") -> Iterator[str]:
    from ...storage.read.findings import session_numbers

    if now.vouched:
        yield f"vouched for by {_SOURCES.get(now.vouched, now.vouched)}"
    if now.unsure_sessions:
        yield f"time unsure in {session_numbers(now.unsure_sessions)}"
    if now.estimated_sessions:
        yield f"time estimated in {session_numbers(now.estimated_sessions)}"
    yield f"{counted(now.clock_steps, 'step')} seen"
