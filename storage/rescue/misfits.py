"""Finding the readable rows that no checksum covers, and that the other tables contradict."""

import sqlalchemy as sa

from ...core.words import counted
from ..db import schema
from ..db.checksums import one_bit_from
from ..tables.sessions import update_session
from ..tables.spans import wrong_bounds
from .salvage import Salvage

#: For each kind of sample that is out of place, the tables that must be whole to show it.
_STRAYS = {
    "session NOT IN (SELECT id FROM sessions)": "sessions",
    "channel NOT IN (SELECT id FROM channels)": "channels",
}
#: A lone sample outside its session is more likely to be wrong than the session is.
_LONE = """
(time, session, channel) IN (
    SELECT time, session, channel FROM samples JOIN sessions ON id = session
    WHERE time < started OR time >= ended GROUP BY session HAVING count(*) = 1
)
"""
_CARRIED = sa.text("""
SELECT DISTINCT slope, offset FROM records AS own
WHERE channel = :channel AND start >= :since AND count IS NOT 0
AND NOT EXISTS (SELECT 1 FROM calibrations WHERE channel = :channel AND since <= start
    AND (since, origin) > (:since, :origin))
AND NOT EXISTS (SELECT 1 FROM stale WHERE session = own.session
    AND since <= start AND start < until)
""")


def drop_strays(salvage: Salvage) -> None:
    """Drop the recent samples whose time, session or channel cannot be right."""
    conditions = [_LONE]
    for condition, table in _STRAYS.items():
        query = f"SELECT count(*) FROM samples WHERE {condition}"
        # Where there are several, it is the other table's row that is wrong.
        if table not in salvage.damaged and salvage.connection.scalar(sa.text(query)) == 1:
            conditions.append(condition)
    delete = f"DELETE FROM samples WHERE {' OR '.join(conditions)}"
    if count := salvage.connection.exec_driver_sql(delete).rowcount:
        salvage.damaged.add("samples")
        salvage.lost.append(
            f"The time, session or channel of {counted(count, 'recent sample')} is damaged."
        )


def fit_sessions(salvage: Salvage) -> None:
    """Make each session cover its samples."""
    trusted = "sessions" not in salvage.unchecked
    for session, column, value in list(wrong_bounds(salvage.connection, trusted=trusted)):
        update_session(salvage.connection, session, **{column: value})
        salvage.assumed.append(
            f"The time at which session {session} {column} is damaged, and was taken from its "
            "samples."
        )


def correct_calibrations(salvage: Salvage) -> None:
    """Believe the records where they all carry a calibration one bit from the stored one."""
    names = {row["id"]: row["name"] for row in salvage.rows(schema.channels)}
    for row in salvage.rows(schema.calibrations):
        key = {name: row[name] for name in ("channel", "since", "origin")}
        carried = salvage.connection.execute(_CARRIED, key).mappings().all()
        if len(carried) != 1:
            continue
        right = {name: value for name, value in carried[0].items() if value != row[name]}
        if len(right) == 1 and all(v in one_bit_from(row[name]) for name, v in right.items()):
            salvage.connection.execute(schema.calibrations.update().filter_by(**key).values(right))
            salvage.assumed.append(
                f"A calibration of {names.get(row['channel'], 'a channel')} is damaged, and was "
                "taken from its records. Check it with `gustflow calibrate`."
            )
