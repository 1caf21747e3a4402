"""What the commands that talk to servers share."""

import os
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from typing import TYPE_CHECKING

from ..core.errors import InputError
from ..core.extras import missing_extra
from ..core.times import duration, iso, local
from . import console
from .live.signals import calling_on_signals

if TYPE_CHECKING:
    from ..config.station import Station

#: Seconds that an uplink has, once told to stop, to send what is left.
_STOP_TIMEOUT_SECONDS = 4.0


def uplink_commands(station: "Station") -> list[list[str]]:
    """Return the commands that run beside the logger, each in a process of its own."""
    path = str(station.path.absolute())
    wanted = [(station.sync, ["sync", path, "--follow"]), (station.mqtt, ["publish", path])]
    return [arguments for table, arguments in wanted if table]


def uplink_warnings(station: "Station") -> list[str]:
    """Return what would keep the station's uplinks from starting."""
    found = []
    for key, table, module, extra in (
        ("sync", station.sync, "psycopg", "postgres"),
        ("mqtt", station.mqtt, "paho", "mqtt"),
    ):
        if table is None:
            continue
        if find_spec(module) is None:
            found.append(str(missing_extra(extra, f"[{key}]")))
        try:
            table.password(station.path.parent)
        except InputError as error:
            found.append(f"[{key}]: {error}")
    return found


@contextmanager
def stop_signal() -> Iterator[threading.Event]:
    """Yield an event that Ctrl-C or SIGTERM sets. The process ends soon after, come what may."""
    stop = threading.Event()
    # A dead link can block for minutes, and an uplink may be cut off anywhere without loss.
    deadline = threading.Timer(_STOP_TIMEOUT_SECONDS, os._exit, [0])

    def on_signal() -> None:
        if not stop.is_set():
            deadline.start()
            stop.set()

    try:
        with calling_on_signals([signal.SIGINT, signal.SIGTERM], on_signal):
            yield stop
    finally:
        deadline.cancel()


def show_stations(url: str, as_json: bool) -> None:
    """Print every station in a central database, with its last contact."""
    from ..uplink.postgres.stations import list_stations

    stations = list_stations(url)
    if as_json:
        listed = [
            {
                "name": station.name,
                "uid": station.uid,
                "last_contact": iso(station.last_contact),
                "silent_s": station.silent / 1000,
                "newest_record": None
                if station.newest_record is None
                else iso(station.newest_record),
                "sessions": station.sessions,
                "simulated": station.simulated,
                "unfinished": station.unfinished,
            }
            for station in stations
        ]
        console.say_json({"stations": listed})
    elif not stations:
        console.say("No station has been sent here yet. `gustflow sync` sends one.")
    else:
        rows = []
        for station in stations:
            remarks = []
            if station.simulated:
                remarks.append("simulated")
            if station.unfinished:
                remarks.append("sync unfinished")
            row = [
                station.name,
                station.uid[:8],
                local(station.last_contact),
                duration(round(station.silent, -3)) if station.silent >= 2000 else "just now",
                "-" if station.newest_record is None else local(station.newest_record),
                ", ".join(remarks),
            ]
            rows.append(row)
        headings = ["Station", "Uid", "Last contact, UTC", "Ago", "Newest record, UTC", "Note"]
        console.say_table("", headings, rows)
