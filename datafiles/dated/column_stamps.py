"""Moving the columns whose stamps mark another end of their period than the others' do."""

from collections.abc import Iterable, Iterator

import numpy as np

from ...core.arrays import Floats, Ints


def move_columns(
    parts: Iterable[tuple[Ints, Floats]], shifts: Ints
) -> Iterator[tuple[Ints, Floats]]:
    """Take each column's shift from the times of its values, and yield the rows in order.

    A value that lands where the file has no row gets a row of its own.
    """
    if shifts.min() == shifts.max():
        yield from ((time - shifts[0], values) for time, values in parts)
        return
    held_time, held = np.empty(0, np.int64), np.empty((0, len(shifts)))
    distinct = np.unique(shifts)
    for time, values in parts:
        moved = np.unique(np.concatenate([held_time, *(time - shift for shift in distinct)]))
        rows = np.full((len(moved), len(shifts)), np.nan)
        rows[moved.searchsorted(held_time)] = held
        for shift in distinct:
            columns = np.flatnonzero(shifts == shift)
            rows[np.ix_(moved.searchsorted(time - shift), columns)] = values[:, columns]
        # Later parts can still add to the rows after this one.
        done = moved <= time[-1] - distinct[-1]
        held_time, held = moved[~done], rows[~done]
        yield moved[done], rows[done]
    yield held_time, held
