"""A request that is sent again with the same Idempotency-Key is carried out once."""

import hashlib
import json
from collections.abc import Callable
from typing import Any

from starlette.exceptions import HTTPException
from starlette.requests import Request

from ...storage.tables.requests import add_request, read_requests
from .queries import Body

#: How long an answer is kept, in seconds. After that only the log knows the request.
REMEMBERED = 600


def request_key(request: Request, given: dict[str, Any]) -> str | None:
    """A key that is used again for something else names another request, so nothing is lost."""
    if not (key := request.headers.get("idempotency-key")):
        return None
    content = json.dumps([key, request.url.path, given], sort_keys=True)
    return hashlib.sha256(content.encode()).hexdigest()[:24]


def act_once(act: Callable[[Body], Any], body: Body, key: str | None) -> Any:
    """The key is stored in the same transaction as the change, so no crash can part them."""
    if key is None or body.open_log is None:
        return act(body)
    database = body.log.database
    with database.read() as connection:
        if key in read_requests(connection):
            raise HTTPException(409, "This was saved already, and has not been saved again.")
    with database.also_writing(lambda connection: add_request(connection, key)):
        return act(body)
