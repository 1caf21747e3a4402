"""Standing in for the rows that a log has lost, from what its other tables imply.

Each stand-in is put in the scratch database and named among the assumptions.
"""

import tomllib
from collections.abc import Sequence
from itertools import groupby
from typing import Any

import sqlalchemy as sa

from ...core.errors import InputError
from ...core.flags import Flag
from ...core.times import EARLIEST, SECOND, TEN_MINUTES, find_zone
from ...core.units import parse_amount
from ..db import schema
from ..tables.clocks import given_offsets, read_clocks
from ..tables.entry_kinds import describe_offset
from ..tables.journal import not_undone, read_journal
from ..tables.record_rows import floor_period
from ..tables.sessions import add_session, read_sessions, update_session
from ..tables.spans import sample_spans
from .misfits import correct_calibrations, drop_strays, fit_sessions
from .salvage import Salvage

_RECORD_SPANS = "SELECT session, min(start), max(start) FROM records GROUP BY session"
_EVENT_SPANS = "SELECT session, min(time), max(time) + 1 FROM events WHERE session GROUP BY session"
_SHORTEST_STEP = """
SELECT min(step) FROM (
    SELECT start - lag(start) OVER (PARTITION BY channel ORDER BY start) AS step
    FROM records WHERE session = ?
)
"""
_MEASURED = " UNION ".join(
    f"SELECT session, channel FROM {table}" for table in ("samples", "blocks", "records")
)
# Pages that had been freed may be among those that were searched.
_DELETED_ROWS = (
    "samples WHERE time < (SELECT samples_from FROM sessions WHERE id = session)",
    "blocks WHERE last < (SELECT samples_from FROM sessions WHERE id = session)",
    "records WHERE revision < (SELECT rebuilt FROM sessions WHERE id = session)",
)


def _spans(salvage: Salvage, query: str) -> dict[int, tuple[int, int]]:
    rows = salvage.connection.exec_driver_sql(query)
    return {session: (first, last) for session, first, last in rows}


def repair_sessions(salvage: Salvage) -> None:
    """Give every sample, record and event a session that covers it, at its true time."""
    connection = salvage.connection
    drop_strays(salvage)
    fit_sessions(salvage)
    for rows in _DELETED_ROWS:
        connection.exec_driver_sql(f"DELETE FROM {rows}")
    sampled, recorded = sample_spans(connection), _spans(salvage, _RECORD_SPANS)
    noted = _spans(salvage, _EVENT_SPANS)
    if "clock_offsets" in salvage.damaged:
        _repeat_clock_steps(salvage)
        _repeat_given_offsets(salvage)
    offsets = {row["session"]: row["offset_ms"] for row in salvage.rows(schema.clock_offsets)}
    known = {row["id"]: row for row in salvage.rows(schema.sessions)}
    for number in sorted({*sampled, *recorded, *noted} - set(known)):
        columns: dict[str, Any] = {"ending": "interrupted", "simulated": False}
        first, last = (time - offsets.get(number, 0) for time in recorded.get(number, (0, 0)))
        if number in sampled:
            started, ended = sampled[number]
            # A logger starts a moment before its first sample.
            started -= started % SECOND
            if number in recorded and first + TEN_MINUTES <= started:
                started, columns["samples_from"] = first, started
            if number in recorded:
                ended = max(ended, last + 1)
        elif number in recorded:
            step = connection.exec_driver_sql(_SHORTEST_STEP, (number,)).scalar() or TEN_MINUTES
            started, ended, columns["interval"] = first, last + step, step
        else:
            started, ended = noted[number]
        add_session(connection, started, id=number, ended=ended, **columns)
        salvage.inferred_sessions.add(number)
    for number, row in known.items():
        if row["ended"] is None:
            # The newest samples may be lost while their records and events are not.
            ends = [spans[number][1] for spans in (sampled, noted) if number in spans]
            if number in recorded and "clock_offsets" not in salvage.damaged:
                ends.append(recorded[number][1] + 1 - offsets.get(number, 0))
            ended = max([row["started"], *ends])
            update_session(connection, number, ended=ended, ending="interrupted")
    if "sessions" in salvage.damaged:
        _mark_unsure_clocks(salvage)
    if "clock_offsets" in salvage.damaged:
        _estimate_clocks(salvage, recorded)


def _mark_unsure_clocks(salvage: Salvage) -> None:
    """A logger whose clock is unsure says so in an event, and in another once it is vouched for."""
    lost = {row["id"] for row in salvage.rows(schema.sessions, vouched=None)}
    for event in salvage.rows(schema.events, kind="clock"):
        unsure = "Nothing has vouched" in event["text"]
        vouched = (event["data"] or {}).get("vouched", "nothing" if unsure else None)
        if vouched and event["session"] in lost:
            update_session(salvage.connection, event["session"], rebooted=True, vouched=vouched)


def _repeat_clock_steps(salvage: Salvage) -> None:
    known = {row["session"] for row in salvage.rows(schema.clock_offsets)}
    steps = {
        event["session"]: event["data"]["offset_ms"]
        for event in salvage.rows(schema.events, kind="clock")
        if "offset_ms" in (event["data"] or {}) and event["session"] not in {None, *known}
    }
    for session, offset in steps.items():
        row = {"session": session, "offset_ms": offset, "origin": "step"}
        salvage.connection.execute(schema.clock_offsets.insert().values(row))
    if salvage.rows(schema.events, kind="clock"):
        salvage.assumed.append(
            "Steps of the clock were taken from the events. Check the times, and repeat any "
            "`gustflow clock` that `gustflow events` lists and `gustflow history` does not."
        )


def _repeat_given_offsets(salvage: Salvage) -> None:
    """The records lie where the journal's offsets put them."""
    connection = salvage.connection
    clocks = read_clocks(connection)
    wanted = given_offsets(not_undone(read_journal(connection).entries), clocks)
    for clock in clocks:
        if clock.uid in wanted and not clock.given:
            offset, origin = wanted[clock.uid][0]
            row = {"session": clock.session.id, "offset_ms": offset, "origin": origin}
            connection.execute(schema.clock_offsets.insert().values(row))


def _estimate_clocks(salvage: Salvage, recorded: dict[int, tuple[int, int]]) -> None:
    """Records are in true time, so those that lie outside their session show a lost offset."""
    for session in read_sessions(salvage.connection):
        if session.id not in recorded or session.id in salvage.inferred_sessions:
            continue
        first, last = recorded[session.id]
        early, late = first - floor_period(session.start), last - floor_period(session.end)
        if shift := late if late > 0 else min(early, 0):
            offset = session.offset + shift
            row = {"session": session.id, "offset_ms": offset, "origin": "estimate"}
            salvage.connection.execute(schema.clock_offsets.insert().values(row))
            salvage.estimated_clocks.add(session.id)
            salvage.assumed.append(
                f"Session {session.id} is taken to be {describe_offset(offset)}, as its records "
                "show to the nearest ten minutes."
            )


def repair_channels(salvage: Salvage, others: Sequence[Salvage]) -> None:
    """Describe every channel that has data, and put back its calibrations and flags."""
    connection = salvage.connection
    connection.exec_driver_sql(
        f"INSERT OR IGNORE INTO session_channels (session, channel) {_MEASURED}"
    )
    described = _channels_in_settings(salvage)
    used = {row["channel"] for row in salvage.rows(schema.session_channels)}
    for number in sorted(used - {row["id"] for row in salvage.rows(schema.channels)}):
        lent = (row for other in others for row in other.rows(schema.channels, id=number))
        taken = {row["name"] for row in salvage.rows(schema.channels)}
        found, origin = described.get(number), "as its session's settings describe it"
        if found is None:
            found, origin = next(lent, None), "as in another of the logs"
        if found is None or found["name"] in taken:
            found = {"name": f"channel {number}", "quantity": "other", "unit": ""}
            origin = "as nothing says what it measured"
        row = {name: found.get(name) for name in schema.channels.c.keys()}  # noqa: SIM118
        connection.execute(schema.channels.insert().values(row | {"id": number}))
        salvage.assumed.append(f'Channel {number} is taken to be "{found["name"]}", {origin}.')
    _repair_rates(salvage)
    if "calibrations" in salvage.unchecked:
        correct_calibrations(salvage)
    if _has_whole_journal(salvage):
        return
    for channel in salvage.rows(schema.channels):
        settings = described.get(channel["id"], {})
        if "calibrations" in salvage.damaged:
            _repair_calibrations(salvage, channel, settings.get("calibrations", []))
        if "exclusions" in salvage.damaged:
            _repair_exclusions(salvage, channel, settings.get("exclusions", []))


def _has_whole_journal(salvage: Salvage) -> bool:
    """Tell whether the journal says all that the tables of corrections did."""
    if "journal" in salvage.damaged:
        return False
    is_old = salvage.unchecked & {"station", "sessions", "channels"}
    return not is_old or bool(salvage.rows(schema.journal))


def _channels_in_settings(salvage: Salvage) -> dict[int, dict[str, Any]]:
    """Return the newest description of each channel that a session's settings hold.

    Settings have no numbers, but a log numbers its channels in the order in which it meets them.
    """
    numbers = {row["name"]: row["id"] for row in salvage.rows(schema.channels)}
    described, seen = {}, set(numbers.values())
    for session in salvage.rows(schema.sessions):
        channels = (session["settings"] or {}).get("channels", [])
        own = {
            row["channel"] for row in salvage.rows(schema.session_channels, session=session["id"])
        }
        names = [channel["name"] for channel in channels if channel["name"] not in numbers]
        if len(names) == len(own - seen):
            numbers |= dict(zip(names, sorted(own - seen), strict=True))
        seen |= own
        for channel in channels:
            number = numbers.get(channel["name"])
            # A rehearsal changes nothing about a real channel.
            if number and not (session["simulated"] and number in described):
                described[number] = channel
    return described


def _repair_rates(salvage: Salvage) -> None:
    """Take the time between a channel's samples from its fullest record."""
    if "session_channels" in salvage.damaged:
        salvage.connection.exec_driver_sql(
            "UPDATE session_channels AS own SET every = coalesce("
            "(SELECT interval FROM sessions WHERE id = own.session), "
            f"(SELECT {TEN_MINUTES} / max(count) FROM records "
            "WHERE session = own.session AND channel = own.channel)) WHERE every IS NULL"
        )
        salvage.assumed.append("The time between samples was taken from the records' counts.")


def _records(salvage: Salvage, channel: int) -> Sequence[Any]:
    columns = schema.records.c
    query = sa.select(columns.start, columns.slope, columns.offset, columns.flag)
    query = query.where(columns.channel == channel, columns.count.is_distinct_from(0))
    return salvage.connection.execute(query.order_by(columns.start)).all()


def _repair_calibrations(
    salvage: Salvage, channel: dict[str, Any], in_settings: list[dict[str, Any]]
) -> None:
    """Each record carries its calibration, which shows any change since the settings were kept."""
    dated = {row["since"]: (row["slope"], row["offset"]) for row in in_settings}
    for place, record in enumerate(_records(salvage, channel["id"])):
        since = max((since for since in dated if since <= record.start), default=EARLIEST)
        if (carried := (record.slope, record.offset)) != dated.get(since, (1, 0)):
            dated[record.start if place else since] = carried
    for since, (slope, offset) in dated.items():
        row = {"channel": channel["id"], "since": since, "slope": slope, "offset": offset}
        insert = schema.calibrations.insert().prefix_with("OR IGNORE")
        salvage.connection.execute(insert.values(origin="import", **row))
    if dated:
        salvage.assumed.append(
            f"The calibration of {channel['name']} was taken from the sessions' settings and the "
            "records. Check it with `gustflow calibrate`."
        )


def _repair_exclusions(
    salvage: Salvage, channel: dict[str, Any], in_settings: list[dict[str, Any]]
) -> None:
    periods = list(in_settings)
    records = _records(salvage, channel["id"])
    for is_flagged, group in groupby(records, lambda record: record.flag & Flag.EXCLUDED):
        starts = [record.start for record in group]
        if is_flagged and not any(
            p["since"] <= starts[0] <= starts[-1] < p["until"] for p in periods
        ):
            since, until = starts[0], starts[-1] + TEN_MINUTES
            periods.append({"since": since, "until": until, "reason": "flagged in the records"})
    for period in periods:
        insert = schema.exclusions.insert().prefix_with("OR IGNORE")
        salvage.connection.execute(insert.values(channel=channel["id"], **period))
    if periods or salvage.rows(schema.events, kind="flag", source=channel["name"]):
        salvage.assumed.append(
            f"The flags of {channel['name']} were taken from the sessions' settings and the "
            "records. Compare `gustflow flag` with what `gustflow events` lists."
        )


def site_in_station_file(salvage: Salvage) -> dict[str, Any]:
    """Return the name, time zone and elevation in the newest station file that a log holds."""
    for session in reversed(salvage.rows(schema.sessions)):
        try:
            table = tomllib.loads(session["station_text"] or "")["station"]
            find_zone(timezone := table.get("timezone", "UTC"))
            elevation = parse_amount(table["elevation"], "m") if "elevation" in table else None
        except (tomllib.TOMLDecodeError, KeyError, InputError):
            continue
        name = table.get("name", salvage.path.stem)
        return {"name": name, "timezone": timezone, "elevation_m": elevation}
    return {}
