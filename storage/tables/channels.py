"""The log's channels, with the corrections that are in force for each."""

from collections import defaultdict
from dataclasses import replace

import sqlalchemy as sa

from ...core.channels import Calibration, Channel, Exclusion
from ...core.errors import InputError
from ..db.schema import calibrations, channels, exclusions, session_exclusions
from .journal import append_entry, read_journal

#: The kinds of entry for a user's calibration, and for all that a file gives to one channel.
CALIBRATION, FILE_CALIBRATIONS = "calibration", "file_calibrations"

_DESCRIPTION = [column.name for column in channels.c if column.name != "id"]
_CHANNELS = sa.select(channels).order_by(channels.c.id)
# "user" sorts last, so it overrules a station file's calibration of the same date.
_CALIBRATIONS = sa.select(calibrations).order_by(calibrations.c.since, calibrations.c.origin)
_EXCLUSIONS = sa.union_all(
    sa.select(*exclusions.c["channel", "since", "until", "reason"], sa.null()),
    sa.select(*session_exclusions.c["channel", "since", "until", "reason", "session"]),
)


def read_channels(connection: sa.Connection) -> dict[int, Channel]:
    """Return every channel by its number."""
    dated: dict[int, dict[int, Calibration]] = defaultdict(dict)
    for row in connection.execute(_CALIBRATIONS):
        dated[row.channel][row.since] = Calibration(row.since, row.slope, row.offset)
    flagged = defaultdict(list)
    for number, *period in connection.execute(_EXCLUSIONS):
        flagged[number].append(Exclusion(*period))
    return {
        number: Channel(
            **dict(zip(_DESCRIPTION, description, strict=True)),
            calibrations=tuple(dated[number].values()),
            exclusions=tuple(flagged[number]),
        )
        for number, *description in connection.execute(_CHANNELS)
    }


def put_channel(connection: sa.Connection, channel: Channel, origin: str | None) -> int:
    """Add or update a channel, replacing the calibrations that came from `origin`, if any."""
    description = {name: getattr(channel, name) for name in _DESCRIPTION}
    known = connection.execute(sa.select(channels).filter_by(name=channel.name)).one_or_none()
    if known is None:
        number = connection.execute(channels.insert().values(description)).lastrowid
    elif (known.quantity, known.unit) != (channel.quantity, channel.unit):
        raise InputError(
            f'The log holds "{channel.name}" as {known.quantity} in {known.unit or "no unit"}, '
            f"not {channel.quantity} in {channel.unit or 'no unit'}. "
            "Give the new sensor another name, or use another log."
        )
    else:
        number = known.id
        connection.execute(channels.update().filter_by(id=number).values(description))
    if origin is None:
        return number
    _note_calibrations(connection, channel, origin)
    connection.execute(calibrations.delete().filter_by(channel=number, origin=origin))
    for calibration in channel.calibrations:
        connection.execute(
            calibrations.insert().values(channel=number, origin=origin, **vars(calibration))
        )
    return number


def _note_calibrations(connection: sa.Connection, channel: Channel, origin: str) -> None:
    """Add a file's calibrations to the journal, if they differ from the last that it gave."""
    key, last = {"channel": channel.name, "origin": origin}, []
    for entry in read_journal(connection).entries:
        if entry.kind == FILE_CALIBRATIONS and key.items() <= entry.data.items():
            last = entry.data["calibrations"]
    dated = sorted([c.since, float(c.slope), float(c.offset)] for c in channel.calibrations)
    if dated != last:
        append_entry(connection, FILE_CALIBRATIONS, key | {"calibrations": dated})


def with_stored_corrections(connection: sa.Connection, channel: Channel) -> Channel:
    """Add to a station file's channel what the user has applied to the log itself."""
    number = sa.select(channels.c.id).filter_by(name=channel.name).scalar_subquery()
    dated = {calibration.since: calibration for calibration in channel.calibrations}
    for row in connection.execute(sa.select(calibrations).filter_by(channel=number, origin="user")):
        dated[row.since] = Calibration(row.since, row.slope, row.offset)
    flagged = connection.execute(sa.select(exclusions).filter_by(channel=number))
    return replace(
        channel,
        calibrations=tuple(dated[since] for since in sorted(dated)),
        exclusions=tuple(Exclusion(row.since, row.until, row.reason) for row in flagged),
    )
