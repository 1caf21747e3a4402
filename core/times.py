"""Time is an integer count of milliseconds since 1970, UTC, everywhere inside gustflow."""

from datetime import UTC, date, datetime, timedelta, timezone, tzinfo
from re import fullmatch
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError, available_timezones

from .errors import InputError, suggest

SECOND = 1000
MINUTE = 60 * SECOND
HOUR = 60 * MINUTE
DAY = 24 * HOUR
#: The year to which every yearly figure refers.
HOURS_IN_YEAR, DAYS_IN_YEAR = 8760, 365
#: The length of a record.
TEN_MINUTES = 10 * MINUTE
#: Bounds that stand for "since always" and "for ever".
EARLIEST, LATEST = -(2**53), 2**53

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def find_zone(name: str) -> tzinfo:
    """Return the zone for `Asia/Kathmandu`, `UTC`, `+05:45` or `UTC-5`."""
    if zone := known_zone(name):
        return zone
    hint = suggest(name, sorted(available_timezones()))
    if not hint.startswith("Did"):
        hint = 'Write a name such as "Asia/Kathmandu" or an offset such as "+05:45".'
    raise InputError(f'"{name}" is not a time zone. {hint}')


def known_zone(name: str) -> tzinfo | None:
    """Like `find_zone`, for text that may be no zone. It spares the slow search for a hint."""
    if offset := fullmatch(r"(?:UTC|GMT)?\s*([-+])(\d\d?)(?::?([0-5]\d))?", name.strip()):
        span = timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
        if span <= timedelta(hours=14):
            return timezone(span if offset[1] == "+" else -span)
    if name.strip().upper() in ("UTC", "Z", "GMT"):
        return UTC
    try:
        return ZoneInfo(name.strip())
    except (ZoneInfoNotFoundError, ValueError, OSError):
        return None


def to_ms(moment: datetime | date | str, zone: tzinfo = UTC) -> int:
    """Convert a date, a time or its ISO 8601 text. One without an offset is in `zone`."""
    if isinstance(moment, str):
        try:
            moment = datetime.fromisoformat(moment.strip())
        except ValueError:
            raise InputError(
                f'"{moment}" is not a time. Write it as 2026-03-01 or 2026-03-01T14:30.'
            ) from None
    if not isinstance(moment, datetime):
        moment = datetime(moment.year, moment.month, moment.day)
    if moment.tzinfo is None:
        moment = moment.replace(tzinfo=zone)
    return (moment - _EPOCH) // timedelta(milliseconds=1)


def to_datetime(time: int, zone: tzinfo = UTC) -> datetime:
    return (_EPOCH + timedelta(milliseconds=int(time))).astimezone(zone)


def iso(time: int) -> str:
    """Format as `2026-03-01T14:30:00.000Z`."""
    return to_datetime(time).isoformat(timespec="milliseconds").replace("+00:00", "Z")


def local(time: int, zone: tzinfo = UTC) -> str:
    """Format as `2026-03-01 20:15:00`, for people."""
    return to_datetime(time, zone).replace(tzinfo=None).isoformat(" ", timespec="seconds")


def duration(span: float) -> str:
    """Format milliseconds in the largest unit that suits them, such as `10 min`."""
    for size, symbol in ((DAY, "d"), (HOUR, "h"), (MINUTE, "min"), (SECOND, "s")):
        if abs(span) >= 2 * size or abs(span) == size:
            return f"{round(span / size, 1):g} {symbol}"
    return f"{span:.0f} ms"


def find_period(start: date | str | None, end: date | str | None, timezone: str) -> tuple[int, int]:
    """Read the ends of a period, which are in `timezone` unless they state an offset."""
    zone = find_zone(timezone)
    period = to_ms(start, zone) if start else EARLIEST, to_ms(end, zone) if end else LATEST
    if period[0] >= period[1]:
        raise InputError(f"`end=` {end} must be later than `start=` {start}.")
    return period
