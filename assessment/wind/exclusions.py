"""The user's own periods of bad data."""

import re
from collections.abc import Iterator, Sequence
from datetime import tzinfo
from pathlib import Path

from ...core.channels import Exclusion
from ...core.dataset import Dataset
from ...core.errors import InputError, suggest
from ...core.findings import Finding, FindingType
from ...core.options import error_context
from ...core.times import EARLIEST, LATEST, find_zone, to_ms
from ...datafiles.columns.roles import Role
from ..other_files import reading_other_file

UNKNOWN_SENSOR = FindingType(
    "unknown_sensor", "note", "a period to leave out names no sensor", "Check its spelling."
)
EMPTY_EXCLUSION = FindingType(
    "empty_exclusion", "note", "a period to leave out covers no record", "Check its dates."
)
#: Text of this shape is never taken for the name of a file.
PERIOD = re.compile(r"(.*@)? *(\d{4}[\d T:+Z.-]*)?/ *(\d{4}[\d T:+Z.-]*)?")
_ROLES = (
    Role("start", "", names=("start", "from", "since", "date_from")),
    Role("stop", "", names=("stop", "end", "until", "to", "date_to")),
    Role("sensor", "", names=("sensor", "channel", "column")),
    Role("reason", "", names=("reason", "note")),
)


def _period(start: str, stop: str, zone: tzinfo, reason: str = "") -> Exclusion:
    since = to_ms(start, zone) if start.strip() else EARLIEST
    until = to_ms(stop, zone) if stop.strip() else LATEST
    if (since, until) == (EARLIEST, LATEST) or until <= since:
        raise InputError("a period needs a start, a later end, or both. The end is not included.")
    return Exclusion(since, until, reason)


def _from_file(path: Path, zone: tzinfo) -> Iterator[tuple[str, Exclusion]]:
    from ...datafiles.sheets.sheet import read_table

    with reading_other_file():
        table = read_table(path).assign(_ROLES, needed=("start", "stop"))
    start, stop = table.column("start"), table.column("stop")
    sensor, reason = table.column("sensor"), table.column("reason")
    for row in table.rows:
        with error_context(f"{path}, line {row.line}"):
            period = _period(row.text(start), row.text(stop), zone, row.text(reason))
        yield row.text(sensor), period


def _entries(text: str | Path, zone: tzinfo) -> list[tuple[str, Exclusion]]:
    if isinstance(text, Path):
        return list(_from_file(text, zone))
    table = Path(text).suffix.lower() in (".csv", ".txt", ".xlsx")
    if not PERIOD.fullmatch(text) and (table or Path(text).is_file()):
        return list(_from_file(Path(text), zone))
    sensor, _, span = text.rpartition("@")
    if span.count("/") != 1:
        raise InputError(
            f'"{text}" is neither a file nor a period. Write 2026-03-01/2026-03-05, '
            "or top.speed@2026-03-01T06:00/2026-03-01T10:30 for one sensor."
        )
    start, stop = span.split("/")
    return [(sensor, _period(start, stop, zone))]


def read_exclusions(
    texts: Sequence[str | Path], dataset: Dataset
) -> tuple[dict[str, list[Exclusion]], list[Finding]]:
    """Return the periods by channel, and findings. A sensor is `All`, a name, or a name's start."""
    names = [series.channel.name for series in dataset.series]
    periods: dict[str, list[Exclusion]] = {}
    findings = []
    for text in texts:
        with error_context("`exclude=`"):
            entries = _entries(text, find_zone(dataset.timezone))
        for sensor, period in entries:
            start = "" if sensor.lower() == "all" else sensor.lower()
            matches = [name for name in names if name.lower() == start]
            matches = matches or [name for name in names if name.lower().startswith(start)]
            for name in matches:
                periods.setdefault(name, []).append(period)
            if not matches:
                hint = suggest(sensor, names)
                findings.append(
                    UNKNOWN_SENSOR(f'`exclude=`: no sensor is called "{sensor}". {hint}')
                )
        inside = (
            (dataset.time >= period.since) & (dataset.time < period.until) for _, period in entries
        )
        if not any(rows.any() for rows in inside):
            findings.append(EMPTY_EXCLUSION(f"`exclude=` {text} covers no record."))
    return periods, findings
