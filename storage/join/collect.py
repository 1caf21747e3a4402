"""Adding to a log, in place, whatever other copies have and it lacks."""

from collections.abc import Sequence
from contextlib import ExitStack
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

from ...core.errors import InputError
from ..db.continuation import current_log
from ..db.errors import damage_error, require_log
from ..db.lock import lock_log
from ..rescue.salvage import Salvage
from ..write.carry_on import open_for_logging
from .identity import require_one_station
from .join import join_logs
from .result import Joined
from .sources import Progress, Source, disk_errors, distinct_logs, open_sources

#: The share of the time that goes on checking the sources.
_READING = 0.1


def collect_logs(
    paths: Sequence[Path],
    into: Path,
    progress: Progress = lambda done: None,
    *,
    same_station: bool = False,
) -> Joined:
    """Join logs into `into`, which is made if need be. It is one transaction: all or nothing.

    `same_station` vouches that logs whose ids differ are from one station.
    """
    # A pattern such as *.db may match the destination too.
    if not (paths := [path for path in distinct_logs(paths) if path.resolve() != into.resolve()]):
        raise InputError(f"{into} cannot be collected into itself. Name the logs to add to it.")
    require_log(into, may_be_new=True)
    if current_log(into) != into:
        raise damage_error(into)
    with disk_errors(into), ExitStack() as stack:

        @cache
        def scratch() -> Path:
            # A Raspberry Pi may keep its temporary folder in memory.
            folder = TemporaryDirectory(prefix=".collect-", dir=into.parent)
            return Path(stack.enter_context(folder))

        sources = stack.enter_context(
            open_sources(paths, scratch, lambda done: progress(_READING * done), salvage_all=False)
        )
        if not (same_station or into.exists()):
            # A refusal leaves no empty log behind.
            require_one_station(sources)
        stack.enter_context(lock_log(into, "a collect"))
        log = stack.enter_context(open_for_logging(into))
        with log.database.write() as connection:
            return join_logs(
                Source(Salvage(into, connection)),
                sources,
                lambda done: progress(_READING + (1 - _READING) * done),
                same_station=same_station,
            )
