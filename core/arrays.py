"""Names for the array types in signatures."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]


def is_in(values: Ints, others: Ints) -> Mask:
    """Like `np.isin`, which loads `numpy.ma`: a megabyte that a logger cannot spare."""
    others = np.sort(others)
    return others.searchsorted(values, side="right") > others.searchsorted(values)


def distinct(values: Ints) -> Ints:
    """Like `np.unique`, which loads it too."""
    values = np.sort(values)
    return values[np.diff(values, prepend=values[:1] - 1) != 0]
