"""A station file that leads other runs of gustflow to the simulators."""

import tomllib
from pathlib import Path

from ..config.catalogue import profile_names
from ..config.station import Station
from ..config.toml_writer import table_lines

HEADING = "# Written by `gustflow simulate`. Its ports last as long as that run does."
#: Where real readings are sent. Simulated ones must not arrive there.
_UPLINKS = ("sync", "mqtt")


def station_text(served: Station, path: Path) -> str:
    """Return a file, to be saved at `path`, with the simulators' ports and a log of its own."""
    tables = {
        key: table for key, table in tomllib.loads(served.text).items() if key not in _UPLINKS
    }
    database = path.with_suffix(".db")
    if database.resolve() == served.database.resolve():
        database = path.with_name(f"{path.stem}-simulated.db")
    tables.setdefault("station", {}).update(name=served.name, database=database.name)
    tables.setdefault("simulation", {})["served"] = True
    for name, bus in served.buses.items():
        tables["buses"][name].update(port=bus.port, parity=bus.parity)
        tables["buses"][name].pop("command", None)
    # A bus with no devices is not served, and must not keep a real port.
    tables["buses"] = {name: tables["buses"][name] for name in served.buses}
    for device in tables["devices"].values():
        if "profile" in device and device["profile"].lower() not in profile_names():
            own = served.path.parent / device["profile"].replace("\\", "/")
            device["profile"] = str(own.resolve())
    return "\n".join([HEADING, *table_lines(tables, ())]) + "\n"
