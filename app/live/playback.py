"""Showing a replay at a chosen speed."""

import math
import time
from collections.abc import Iterable, Iterator, Sequence
from urllib.parse import urlencode

from ...core.times import SECOND, find_zone, iso
from ...daq.replay_period import Part
from ...daq.steps import Steps
from .layout import LiveLayout
from .view import open_view

#: No eye needs more than 20 pictures a second.
_FRAME_SECONDS = 0.05


def paced(results: Iterable[Steps], start: int, factor: float) -> Iterator[Steps]:
    """Hold each step back until its time has come, at `factor` times real time."""
    began = time.monotonic()
    for steps in results:
        due = began + (steps.time - start) / (1000 * factor)
        shown = 0
        while shown < len(steps):
            if (wait := due[shown] - time.monotonic()) > 0:
                time.sleep(min(max(wait, _FRAME_SECONDS), 60))
            if (ready := int(due.searchsorted(time.monotonic(), "right"))) > shown:
                yield steps[shown:ready]
                shown = ready


def play(part: Part, factor: float = math.inf, as_json: bool = False) -> int:
    """Show a replay, and return the number of steps."""
    replay = part.replay
    zone = find_zone(replay.log.site().timezone)
    count = 0
    with open_view(
        LiveLayout(replay.settings, zone, replay.session.simulated), as_json=as_json
    ) as view:
        for steps in paced(part.steps(), part.start, factor):
            view.show(steps)
            count += len(steps)
    return count


def page_address(parts: Sequence[Part], factor: float, window: int | None, step: int | None) -> str:
    """Return the end of the link at which the dashboard plays these parts."""

    def true_time(part: Part, time: int) -> int:
        return time - part.replay.own_time(0)

    sessions = {part.replay.session.id for part in parts}
    ends = (true_time(p, p.replay.end if p.until is None else p.until) for p in parts)
    given = {
        "session": sessions.pop() if len(sessions) == 1 else None,
        "from": iso(true_time(parts[0], parts[0].start)),
        "until": iso(max(ends)),
        "window": window and f"{window / SECOND:.12g}",
        "step": step and f"{step / SECOND:.12g}",
        "speed": f"{factor:g}" if math.isfinite(factor) else None,
    }
    return "#replay?" + urlencode({key: value for key, value in given.items() if value}, safe=":")
