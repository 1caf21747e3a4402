"""From a count that only rises to a rate. It reads no clock: each time is passed in."""

import math
from collections import deque

from ...config.readings import ReadingConfig
from .scaling import convert, scale

#: A rate covers at least this share of `every`. Two readings that come close together, as after
#: a delay, would otherwise magnify one count into a spike.
_SHORTEST_SPAN = 0.75
#: Across a longer gap the counter may have wrapped or restarted unseen, so no rate is given.
_LONGEST_PERIODS, _LONGEST_SECONDS = 3.5, 10.0
#: A wrap is believed up to this many times the last rate, plus a few counts for a slow counter.
_RATE_RISE, _SPARE_COUNTS = 2.0, 5
#: A rise is a jump beyond this many times the last rate plus these counts a second. No gust is.
_JUMP_RISE, _JUMP_RATE = 4.0, 20.0
#: The most counts a second that are believed of a speed's first rise from 0.
_FIRST_SPEED = 500
#: Cups and shafts do not stop dead from this many counts, both in a second and in a poll.
_STALL_COUNTS = 3
#: The longest wait, in seconds, for a device that refreshes its count less often than it is read.
_LONGEST_STALL = 150.0


def longest_cover(every: float) -> float:
    """Return the most seconds that a rate covers. Those on either side of a gap are further."""
    return max(_LONGEST_PERIODS * every, _LONGEST_SECONDS) + _SHORTEST_SPAN * every


class CounterReset(Exception):
    """The count changed by more than a wrap can explain."""

    def __init__(self, previous: float, count: float) -> None:
        super().__init__(
            f"Its count {'fell' if count < previous else 'jumped'} from {previous:.12g} to "
            f"{count:.12g}, so one reading is left out. If this happens often, check its power "
            "supply and its rollover."
        )


class Counter:
    def __init__(self, reading: ReadingConfig, every: float, rollover: float | None = None) -> None:
        """`rollover` is None where the width is unknown, and infinite where nothing wraps."""
        self._reading, self._rollover = reading, reading.rollover or rollover
        self._shortest = _SHORTEST_SPAN * every
        self._longest = max(_LONGEST_PERIODS * every, _LONGEST_SECONDS)
        #: Recent times, each with the counts since the first of an unbroken run.
        self._totals: deque[tuple[float, float]] = deque()
        self._count: float = 0
        self._read_at = self._changed_at = -math.inf
        self._rate: float | None = None
        self._count_before_fall = math.inf
        #: Whether the last change was a jump, which the next has yet to bear out.
        self._jumped = False
        #: Seconds after which a count that has stopped dead is believed.
        self._stall_limit = self._longest
        self._scaling: tuple[str | None, int] = (None, 0)

    def update(
        self, count: float, now: float, unit: str | None = None, exponent: int = 0
    ) -> float | None:
        """Take a count, and return the channel's value, or None while there is no sure rate."""
        if not math.isfinite(count) or count in self._reading.invalid:
            return scale(count, self._reading)
        previous, self._count = self._count, count
        gap, self._read_at = now - self._read_at, now
        rescaled, self._scaling = self._scaling != (unit, exponent), (unit, exponent)
        if rescaled or gap > self._longest:
            self._rate, self._jumped, self._changed_at = None, False, now
            if count < previous and not rescaled:
                self._count_before_fall = previous
            return self._restart(now)
        then, total = self._totals[-1]
        if count == previous and self._is_stalled(now - then):
            return None
        counted = 0 if count == previous else self._counted(previous, now, gap)
        if counted is None:
            return self._restart(now)
        self._totals.append((now, total + counted))
        while now - self._totals[1][0] >= self._shortest:
            self._totals.popleft()
        start, first = self._totals[0]
        if now - start < self._shortest:
            return None
        self._rate = (total + counted - first) / (now - start)
        if now - then > gap + self._shortest:
            # A wait is counted once. The next line of a fast stream must not reach back over it.
            self._restart(now)
        # The clock is good for no more digits than these, and more would not pack.
        return convert(float(f"{self._rate:.4g}"), self._reading, unit, exponent)

    def _restart(self, now: float) -> None:
        self._totals = deque([(now, 0)])

    def _is_stalled(self, seconds: float) -> bool:
        """Whether a repeated count may be stale. If it is, the next rise covers the whole wait."""
        # The margin keeps the longest wait shorter than any gap, so that records can tell which.
        is_recent = seconds < self._stall_limit - self._shortest / 2
        return is_recent and (self._rate or 0) * min(seconds, 1) >= _STALL_COUNTS

    def _counted(self, previous: float, now: float, gap: float) -> float | None:
        """Return the counts since `previous`, or None if they cannot be known."""
        count, rate = self._count, self._rate
        seconds = max(now - self._totals[-1][0], self._shortest)
        unchanged_for, self._changed_at = now - self._changed_at, now
        before_fall, self._count_before_fall = self._count_before_fall, math.inf
        jumped, self._jumped = self._jumped, False
        if unchanged_for <= gap:
            self._stall_limit = self._longest
        rollover = self._rollover or (2**16 if -(2**15) <= previous < 2**16 else 2**32)
        counted = count - previous + (rollover if count < previous else 0)
        # A signed counter that is below zero rises when it is reset.
        if count < previous or (previous < 0 <= count and rate is not None):
            if jumped or not self._is_plausible(counted, seconds):
                self._rate, self._count_before_fall = None if jumped else rate, previous
                self._restart(now)
                raise CounterReset(previous, count)
        elif count >= before_fall and (
            (before_fall > 0 and unchanged_for <= self._longest)
            or not self._is_plausible(counted, seconds)
        ):
            # The fall was one false number, and this is the return from it.
            return None
        if rate is None:
            return None if previous == 0 and counted > self._first_rise(seconds) else counted
        if counted > (_JUMP_RISE * rate + _JUMP_RATE) * seconds + _SPARE_COUNTS:
            self._rate, self._jumped = counted / seconds, True
            self._stall_limit = max(self._longest, min(2 * unchanged_for, _LONGEST_STALL))
            return None
        may_have_lapped = seconds > 2 * self._shortest and _RATE_RISE * rate * seconds > rollover
        return None if may_have_lapped and not jumped else counted

    def _first_rise(self, seconds: float) -> float:
        """Return the most that is believed, since a meter may say 0 until it loads its total."""
        if self._reading.quantity == "power":
            return 0
        if self._reading.range or self._reading.quantity in ("wind_speed", "shaft_speed"):
            return _FIRST_SPEED * seconds
        return _JUMP_RATE * seconds + _SPARE_COUNTS

    def _is_plausible(self, counted: float, seconds: float) -> bool:
        if not 0 <= counted < math.inf:
            return False
        if self._rate is not None:
            return counted <= _RATE_RISE * self._rate * seconds + _SPARE_COUNTS
        highest = self._reading.limits[1]
        value = convert(counted / seconds, self._reading, *self._scaling)
        return highest is not None and value <= highest
