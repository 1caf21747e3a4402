"""`gustflow publish`."""

from pathlib import Path
from typing import Annotated

import typer

from ...core.errors import InputError
from .. import console
from ..options import StationPath


def publish(
    station_file: StationPath,
    once: Annotated[
        bool, typer.Option("--once", help="Publish what is waiting, and stop.")
    ] = False,
) -> None:
    """Publish a station's live values, records and alarms to its MQTT broker, until Ctrl-C.

    `gustflow log` runs this by itself when the station file has an mqtt table.

    Example: gustflow publish tila.toml --once
    """
    from ...config.station import load_station
    from ...core.log_file import is_log
    from ...storage.db.continuation import current_log, rescue_advice
    from ...storage.db.lock import lock_log
    from ...storage.read.log import Log
    from ..uplinks import stop_signal

    if is_log(station_file):
        raise InputError(f"{station_file} is a log. Give the station file that names the broker.")
    station = load_station(station_file)
    if station.mqtt is None:
        raise InputError(
            f'{station_file} has no [mqtt] table. Add one, with broker = "mqtt://HOST".'
        )
    from ...uplink.mqtt.publisher import Publisher

    with Log(current_log(station.database)) as log:
        if log.other_parts():
            console.warn(
                "Damage has split the log. Its earlier parts' records are published as far as they "
                f"can be read, without later corrections. {rescue_advice(log.path)}"
            )
        publisher = Publisher(log, station, station.mqtt)
        place = f"{station.mqtt.broker}, under {publisher.topics.root}/"
        # Two would share one client identifier, and the broker would drop each in turn.
        with lock_log(Path(f"{station.database.resolve()}.mqtt"), "gustflow publish"):
            if once:
                done = publisher.once()
                console.say(
                    f"Published {done.records:,} records and {done.alarms:,} alarms to {place}"
                )
                return
            console.note(f"Publishing to {place}")
            with stop_signal() as stop:
                publisher.follow(stop, console.note)
