"""Rolling results of one channel. They depend on the samples alone, not on how those arrive.

A window slides over equal steps, in constant time for each step. The steps are laid out in a grid,
in rows of one window each, so that every window is the tail of one row and the head of the next
(van Herk 1992). Rows are counted from 1970, not from the first step given. Each result is therefore
the same to the last bit however the steps were divided between calls, and a wild value leaves no
rounding error behind once it is out of the window.
"""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats, Ints, Mask
from ..core.quantities import find_quantity
from ..core.samples import NO_SAMPLES, Trace
from ..core.times import SECOND, TEN_MINUTES
from .records import GUST_SPAN, direction_statistics, running_gust
from .wind.weibull import weibull_from_std

#: One array for each statistic, with a value for each step. NaN stands where there is none.
Results = dict[str, Floats]

#: An hour. Fewer ten-minute means than this get no fit.
FEWEST_RECORDS = 6

# What each step's summary holds when the step has no sample.
_EMPTY = {"count": 0.0, "mean": 0.0, "squares": 0.0, "min": np.inf, "max": -np.inf}


class RollingWindow:
    """Count, mean, σ, extremes and the wind's own statistics over the last `window` ms."""

    def __init__(
        self, quantity: str, start: int, window: int, step: int, has_cup: bool = False
    ) -> None:
        self._quantity, self._step, self._width = quantity, step, window // step
        self._next = start // step
        self._circular = find_quantity(quantity).circular
        self._empty = dict(_EMPTY)
        if self._circular:
            self._empty |= {"sine": 0.0, "cosine": 0.0}
        if has_cup:
            self._empty |= {"windy_count": 0.0, "windy_sine": 0.0, "windy_cosine": 0.0}
        if quantity == "wind_speed":
            self._empty["gust"] = -np.inf
        self._blank = np.array(list(self._empty.values()))[:, None]
        self._history = self._blank.repeat(self._width + self._next % self._width, axis=1)
        self._recent = NO_SAMPLES
        self._last = np.nan

    def advance(self, trace: Trace, end: int, calm: Mask | None = None) -> Results:
        """Close the steps up to `end`, given all their good samples and which of them are calm."""
        first, steps = self._history.shape[1], end // self._step - self._next
        rows = -(-(first + steps) // self._width)
        table = self._blank.repeat(rows * self._width, axis=1)
        table[:, :first] = self._history
        new = dict(zip(self._empty, table[:, first : first + steps], strict=True))
        grids = dict(zip(self._empty, table.reshape(len(table), rows, -1), strict=True))
        wanted = slice(first - self._width, first - self._width + steps)
        with np.errstate(all="ignore"):
            if len(trace):
                self._summarise(trace, new, calm)
            results = self._slide(grids, wanted)
        last = np.concatenate(([self._last], trace.value))[new["count"].astype(np.intp).cumsum()]
        results["last"] = np.where(results["count"] > 0, last, np.nan)
        self._last, self._next = last[-1], self._next + steps
        kept = first + steps - self._width - self._next % self._width
        self._history = table[:, kept : first + steps].copy()
        return results

    def _summarise(self, trace: Trace, steps: Results, calm: Mask | None) -> None:
        value, slot = trace.value, trace.time // self._step - self._next
        first = np.flatnonzero(np.concatenate(([True], slot[1:] != slot[:-1])))
        count = np.concatenate((first[1:], [len(slot)])) - first
        filled: Ints | slice = slot[first]
        if slot[-1] - slot[0] + 1 == len(first):
            filled = slice(slot[0], slot[-1] + 1)

        def by_step(operation: np.ufunc, values: Floats) -> Floats:
            return values if len(first) == len(values) else operation.reduceat(values, first)

        steps["count"][filled] = count
        steps["mean"][filled] = mean = by_step(np.add, value) / count
        if len(first) < len(value):
            steps["squares"][filled] = by_step(np.add, (value - mean.repeat(count)) ** 2)
        steps["min"][filled] = by_step(np.minimum, value)
        steps["max"][filled] = by_step(np.maximum, value)
        if "gust" in steps:
            joined = Trace.join([self._recent, trace])
            gust = np.fmax(running_gust(joined)[len(self._recent) :], -np.inf)
            steps["gust"][filled] = by_step(np.maximum, gust)
            self._recent = joined[joined.time > joined.time[-1] - GUST_SPAN - SECOND]
        if self._circular:
            angle = np.radians(value)
            steps["sine"][filled] = by_step(np.add, np.sin(angle))
            steps["cosine"][filled] = by_step(np.add, np.cos(angle))
            if calm is not None:
                for name, values in (
                    ("count", 1.0),
                    ("sine", np.sin(angle)),
                    ("cosine", np.cos(angle)),
                ):
                    steps[f"windy_{name}"][filled] = by_step(np.add, np.where(calm, 0.0, values))

    def _slide(self, grids: Results, wanted: slice) -> Results:
        def over(operation: np.ufunc, name: str) -> Floats:
            slid = _sliding(operation, grids[name], self._empty[name])[wanted]
            slid[np.isinf(slid)] = np.nan
            return slid

        low, high = over(np.minimum, "min"), over(np.maximum, "max")
        if self._circular:
            sums = np.array([over(np.add, name) for name in ("count", "sine", "cosine")])
            count = sums[0]
            if "windy_count" in grids:
                windy = np.array([over(np.add, f"windy_{n}") for n in ("count", "sine", "cosine")])
                sums = np.where(windy[0] > 0, windy, sums)
            mean, std = direction_statistics(sums[1] / sums[0], sums[2] / sums[0])
        else:
            moments = _sliding_moments(grids["count"], grids["mean"], grids["squares"])
            count, mean, squares = (moment[wanted] for moment in moments)
            mean = np.minimum(np.maximum(mean, low), high)
            std = np.sqrt(np.where(low == high, 0, np.maximum(squares, 0)) / (count - 1))
        std[(count < 2) | np.isinf(std)] = np.nan
        results = {"count": count, "mean": mean, "std": std, "min": low, "max": high}
        if self._quantity == "wind_speed":
            results["weibull_k"], results["weibull_c"] = weibull_from_std(mean, std)
            results["turbulence_intensity"] = np.where(mean > 0, std / mean, np.nan)
            results["gust"] = over(np.maximum, "gust")
        return results


def _sliding(operation: np.ufunc, grid: Floats, nothing: float) -> Floats:
    """Reduce by `operation` the window that ends at each step after the grid's first row.

    `nothing` is the value of an empty step.
    """
    heads, tails = _outward(grid, nothing)
    tails = operation.accumulate(tails, axis=1)[:, ::-1]
    return operation(operation.accumulate(heads, axis=1), tails).ravel()


def _sliding_moments(count: Floats, mean: Floats, squares: Floats) -> tuple[Floats, Floats, Floats]:
    """Merge the steps' counts, means and sums of squared deviations (Chan et al. 1979)."""
    if (count == 1).all():
        # One sample in every step is the usual case, and one row of counts then serves for all.
        count, squares = count[:2], squares[:2]
    heads, tails = zip(*(_outward(grid, 0.0) for grid in (count, mean, squares)), strict=True)
    head_origin, head_count, head_mean, head_squares = _running_moments(*heads)
    tail_origin, tail_count, tail_mean, tail_squares = (
        moment[:, ::-1] for moment in _running_moments(*tails)
    )
    total = head_count + tail_count
    share = 1 / np.maximum(total, 1)
    apart = (head_origin - tail_origin) + (head_mean - tail_mean)
    between = apart**2 * (head_count * tail_count * share)
    merged = head_count * (head_origin + head_mean) + tail_count * (tail_origin + tail_mean)
    total = np.broadcast_to(total, merged.shape).copy()
    return total.ravel(), (merged * share).ravel(), (head_squares + tail_squares + between).ravel()


def _outward(grid: Floats, nothing: float) -> tuple[Floats, Floats]:
    """Return the steps after each boundary between rows, and those before it, nearest first."""
    tails = np.empty((len(grid) - 1, grid.shape[1]))
    tails[:, 0], tails[:, 1:] = nothing, grid[:-1, :0:-1]
    return grid[1:], tails


def _running_moments(count: Floats, mean: Floats, squares: Floats) -> tuple[Floats, ...]:
    """Return each row's origin, and its running count, mean above that origin, and squares."""
    # Deviations from a value inside the window keep the digits of a small σ on a large mean.
    origin = mean[np.arange(len(mean)), (count > 0).argmax(axis=1), None]
    deviation = mean - origin
    weighted = count * deviation
    total, first = count.cumsum(axis=1), weighted.cumsum(axis=1)
    shift = first / np.maximum(total, 1)
    return origin, total, shift, (squares + weighted * deviation).cumsum(axis=1) - first * shift


@dataclass(frozen=True)
class SpeedSums:
    """The number of ten-minute means so far, their sum, and the sum of their squares."""

    count: float = 0.0
    total: float = 0.0
    squares: float = 0.0

    def __add__(self, other: "SpeedSums") -> "SpeedSums":
        return SpeedSums(
            self.count + other.count, self.total + other.total, self.squares + other.squares
        )

    def plus(self, means: Floats) -> "SpeedSums":
        return self + SpeedSums(len(means), float(means.sum()), float((means**2).sum()))


class CampaignFit:
    """Weibull k and c of every ten-minute mean so far: the climate, where a window shows gusts."""

    def __init__(self, earlier: SpeedSums) -> None:
        self._sums = np.array([[earlier.count], [earlier.total], [earlier.squares]])
        self._fit = _fit(self._sums)
        self._open: list[Trace] = []

    def advance(self, trace: Trace, ends: Ints) -> Results:
        """Return the fit as it stood at each step's end, given all those steps' good samples."""
        if len(trace):
            self._open.append(trace)
        closed = int(ends[-1]) // TEN_MINUTES * TEN_MINUTES
        if not self._open or self._open[0].time[0] >= closed:
            return {name: values[-1:].repeat(len(ends)) for name, values in self._fit.items()}
        joined = Trace.join(self._open)
        cut = int(joined.time.searchsorted(closed))
        self._open = [joined[cut:]] if cut < len(joined) else []
        bounds = np.arange(joined.time[0] // TEN_MINUTES * TEN_MINUTES, closed + 1, TEN_MINUTES)
        places = joined.time.searchsorted(bounds)
        counts = places[1:] - places[:-1]
        filled = counts > 0
        means = np.add.reduceat(joined.value[:cut], places[:-1][filled]) / counts[filled]
        added = np.array([np.ones(len(means)), means, means**2])
        self._sums = np.concatenate([self._sums[:, -1:], added], axis=1).cumsum(axis=1)
        self._fit = _fit(self._sums)
        since = ends.searchsorted(bounds[1:][filled])
        lasts = np.diff(since, prepend=0, append=len(ends))
        return {name: values.repeat(lasts) for name, values in self._fit.items()}


def _fit(sums: Floats) -> Results:
    count, total, squares = sums
    enough = np.where(count >= FEWEST_RECORDS, count, np.nan)
    mean = total / enough
    variance = (squares - total * mean) / (enough - 1)
    k, c = weibull_from_std(mean, np.sqrt(np.where(variance > 1e-10, variance, 0)))
    return {"campaign_count": count, "campaign_weibull_k": k, "campaign_weibull_c": c}
