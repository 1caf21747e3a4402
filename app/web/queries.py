"""Reading what a request asks for, and refusing what is wrong or too large."""

import json
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from datetime import UTC, tzinfo
from typing import Any, TypeVar

from starlette.datastructures import QueryParams
from starlette.exceptions import HTTPException
from starlette.requests import Request

from ...core.errors import InputError, suggest
from ...core.options import error_context
from ...core.times import DAY, find_zone, to_ms
from ...storage.read.log import Log
from ...storage.tables.sessions import Session, campaign

LARGEST_BODY = 16 * 1024
LONGEST_YEARS = 200

Part = TypeVar("Part")


@dataclass(frozen=True)
class _Parameters:
    """Times with no offset are in the station's zone."""

    open_log: Log | None
    given: Mapping[str, Any]

    @property
    def log(self) -> Log:
        return required(self.open_log)

    def allow(self, names: Collection[str]) -> None:
        """Refuse a misspelt parameter, which would otherwise change the answer in silence."""
        refuse_unknown(self.given, names)

    def text(self, name: str, longest: int = LARGEST_BODY) -> str | None:
        if not isinstance(text := self.given.get(name), str | None):
            raise InputError(f"{name}: give it as text.")
        if text and len(text) > longest:
            raise InputError(
                f"{name}: give at most {longest} characters, not {len(text)}.", field=name
            )
        return text

    def amount(self, name: str) -> str | None:
        """Return a number, or text that may hold one, as text. An empty field is not given."""
        if type(value := self.given.get(name)) in (int, float):
            return str(value)
        return (self.text(name) or "").strip() or None

    def integer(self, name: str, low: int, high: int) -> int | None:
        if self.given.get(name) is None:
            return None
        text = self.amount(name) or ""
        if not (text.isdecimal() and len(text) < 20 and low <= int(text) <= high):
            raise InputError(f'{name}: give a whole number from {low} to {high}, not "{text}".')
        return int(text)

    def choice(self, name: str, choices: Collection[str]) -> str | None:
        if (text := self.text(name)) is not None and text not in choices:
            raise InputError(f'{name}: "{text}" is not on offer. {suggest(text, choices)}')
        return text

    def time(self, name: str) -> int | None:
        if (text := self.text(name)) is None:
            return None
        with error_context(name):
            return read_time(text, find_zone(self.log.site().timezone))


@dataclass(frozen=True)
class Body(_Parameters):
    """The JSON object of a POST."""

    def texts(self, name: str) -> list[str] | None:
        """Return one text or several as a list."""
        if (given := self.given.get(name)) is None:
            return None
        texts = given if isinstance(given, list) else [given]
        if not texts or not all(isinstance(text, str) for text in texts):
            raise InputError(f"{name}: give at least one, as text.")
        return texts


@dataclass(frozen=True)
class Query(_Parameters):
    """The parameters in a request's address."""

    given: QueryParams

    def allow(self, names: Collection[str]) -> None:
        refuse_unknown([name for name in self.given if name != "token"], names)

    def session(self) -> Session | None:
        number = self.integer("session", 1, 2**31)
        return None if number is None else self.log.session(number)

    def sessions(self) -> list[Session]:
        """Return the session that was asked for, or else those of the campaign."""
        return [session] if (session := self.session()) else campaign(self.log.sessions())

    def period(self, sessions: Collection[Session]) -> tuple[int, int]:
        """Return `from` and `until`. By default they take in all of `sessions`."""
        start, end = self.time("from"), self.time("until")
        if start is None:
            start = min((session.start for session in sessions), default=0)
            start = start if end is None else min(start, end - 1)
        if end is None:
            end = max([start + 1, *(session.end for session in sessions)])
        if end <= start:
            raise InputError("until: the period must end after it starts.")
        if end - start > LONGEST_YEARS * 366 * DAY:
            raise InputError(f"The period is over {LONGEST_YEARS} years. Ask for a shorter one.")
        return start, end


def required(part: Part | None) -> Part:
    """Return something that only a dashboard with a log has."""
    if part is None:
        raise HTTPException(404, "This dashboard has no log open.")
    return part


def read_time(text: str, zone: tzinfo = UTC) -> int:
    if not to_ms("0002-01-01") < (time := to_ms(text, zone)) < to_ms("9999-01-01"):
        raise InputError(f'"{text}" is beyond the calendar.')
    return time


def media_type(request: Request) -> str:
    return request.headers.get("content-type", "").partition(";")[0].strip()


def refuse_unknown(given: Collection[str], known: Collection[str]) -> None:
    for name in given:
        if name not in known:
            hint = suggest(name, known) if known else "This route takes none."
            raise InputError(f'"{name}" is not a known parameter. {hint}')


async def read_object(request: Request) -> dict[str, Any]:
    """Return the JSON object in a request's body."""
    # A form on another site cannot send this type.
    if media_type(request) != "application/json":
        raise HTTPException(415, "Send JSON, with the header Content-Type: application/json.")
    body = b""
    async for part in request.stream():
        if len(body := body + part) > LARGEST_BODY:
            raise HTTPException(413, f"The request is over {LARGEST_BODY // 1024} KiB. Shorten it.")
    try:
        found = json.loads(body or b"{}")
        # Half of a surrogate pair is valid JSON, but cannot be stored.
        json.dumps(found, ensure_ascii=False, allow_nan=False).encode()
    except (ValueError, RecursionError):
        found = None
    if not isinstance(found, dict):
        raise InputError('The body must be a JSON object, such as {"text": "Guy wires checked"}.')
    return found
