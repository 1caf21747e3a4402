"""Joining what several logs say of their station and its channels."""

from collections.abc import Sequence

import sqlalchemy as sa

from ...core.times import EARLIEST, LATEST
from ..db import schema
from ..rescue.repair import site_in_station_file
from ..tables.corrections import mark_outdated
from .sources import Source

_SITE = ("name", "timezone", "elevation_m")


def adopt_station(connection: sa.Connection, sources: Sequence[Source]) -> list[str]:
    """Make an empty log the sources' station. Return what had to be assumed."""
    assumed = []
    if stations := [source.station for source in sources if source.station]:
        # The oldest identity is the one that a central database is most likely to know.
        site = stations[-1] | {"uid": stations[0]["uid"]}
        site["revision"] = max(row["revision"] for row in stations)
        if not sources[0].station:
            assumed.append(
                "The station's identity was taken from a later log, so a sync may take it for new."
            )
    else:
        stored = (site_in_station_file(source.salvage) for source in reversed(sources))
        if site := next(filter(None, stored), {}):
            assumed.append("The name and time zone were taken from the stored station file.")
        else:
            site = {"name": sources[0].path.stem}
            assumed.append("The station's time zone is lost, and is taken to be UTC.")
        assumed.append("The station has a new identity, so a sync will take it for new.")
    connection.execute(schema.station.update().values(site))
    return assumed


def follow_site(connection: sa.Connection, source: Source) -> None:
    if source.station:
        connection.execute(schema.station.update().values({n: source.station[n] for n in _SITE}))


def join_channels(
    connection: sa.Connection, source: Source, *, prevails: bool
) -> tuple[dict[int, int], list[str]]:
    """Return the log's number for each of a source's channels, and what had to be assumed.

    A source `prevails` if it was logged with a later station file. Any other only fills blanks.
    """
    table, numbers, assumed = schema.channels, {}, []
    known = {row["name"]: dict(row) for row in connection.execute(sa.select(table)).mappings()}
    for row in source.salvage.rows(table):
        own, old = row.pop("id"), known.get(name := row["name"])
        if old and (old["quantity"], old["unit"]) != (row["quantity"], row["unit"]):
            row["name"] = f"{name} ({row['unit'] or row['quantity']})"
            old = known.get(row["name"])
            assumed.append(f'{source.path}: "{name}" has another unit, so it is "{row["name"]}".')
        if old is None:
            numbers[own] = connection.execute(table.insert(), row).lastrowid
            continue
        numbers[own] = old["id"]
        new = old | row if prevails else dict(old)
        for key in ("height_m", "bearing_deg"):
            new[key] = next((n for n in (new[key], old[key], row[key]) if n is not None), None)
        if len({old["height_m"], row["height_m"]} - {None}) > 1:
            assumed.append(
                f"The logs differ on the height of {row['name']}. It is {new['height_m']:g} m."
            )
        if new != old:
            connection.execute(table.update().filter_by(id=old["id"]).values(new))
        if (new["low"], new["high"]) != (old["low"], old["high"]):
            mark_outdated(connection, [(old["id"], EARLIEST, LATEST)])
    return numbers, assumed
