"""A DataFrame as a source: its cells as rows, and what `read_file` has recorded about it."""

import sys
from collections.abc import Iterator, Mapping, Sequence
from os import PathLike
from typing import TYPE_CHECKING, Any, TypeAlias, TypeGuard, Union

if TYPE_CHECKING:
    import pandas as pd

#: A file, or a DataFrame that is read as a file with the same headings would be.
TableSource: TypeAlias = Union[str, PathLike[str], "pd.DataFrame"]


def is_frame(source: object) -> TypeGuard["pd.DataFrame"]:
    """Tell a DataFrame or a Series, without loading pandas."""
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(source, pandas.DataFrame | pandas.Series)


def frame_attributes(frame: "pd.DataFrame") -> Mapping[str, Any]:
    """Return the frame's `attrs`, with the zone of its times where they name none."""
    zones = (getattr(kind, "tz", None) for kind in (frame.index.dtype, *_table(frame).dtypes))
    zone = next(filter(None, zones), None)
    own = {str(name): value for name, value in frame.attrs.items()}
    return ({"timezone": str(zone)} if zone else {}) | own


def frame_rows(frame: "pd.DataFrame") -> Iterator[Sequence[Any]]:
    """Yield the headings and then the rows. An index comes first, unless it only counts rows."""
    import pandas as pd

    frame = _table(frame)
    if isinstance(frame.index, pd.PeriodIndex):
        frame = frame.set_axis(frame.index.to_timestamp())
    if isinstance(frame.index, pd.DatetimeIndex):
        frame = frame.rename_axis("time")
    if any(frame.index.names) or not pd.api.types.is_integer_dtype(frame.index):
        frame = frame.reset_index(allow_duplicates=True)
    yield [
        " ".join(map(str, label)) if isinstance(label, tuple) else label for label in frame.columns
    ]
    for start in range(0, len(frame), 8192):
        part = frame.iloc[start : start + 8192]
        yield from part.astype(object).where(part.notna(), None).to_numpy().tolist()


def _table(frame: Any) -> "pd.DataFrame":
    return frame.to_frame(frame.name or "value") if frame.ndim == 1 else frame
