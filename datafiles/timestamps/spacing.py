"""How a file's rows are spaced, and what in their times suggests a wrong reading."""

import time as clock
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from datetime import tzinfo
from pathlib import Path

import numpy as np

from ...core.arrays import Ints
from ...core.errors import InputError
from ...core.times import DAY, HOUR, SECOND, duration, local
from ...core.words import counted
from ..dated.external_sort import ExternalSort
from ..diagnostics import Diagnostics, weighed
from ..findings import FUTURE_DATES, MIXED_INTERVALS, TIMES_REPEATED


@dataclass(frozen=True)
class Spacing:
    rows: int
    first: int
    last: int
    #: None if there is only one row.
    interval: int | None
    #: The number of values in each column.
    present: Ints


def _rounded(steps: Ints) -> Ints:
    """Round to two significant figures of the step's natural unit, which removes jitter."""
    unit = np.select(
        [steps >= 0.98 * size for size in (DAY, HOUR, 60 * SECOND)], [DAY, HOUR, 60 * SECOND], 1
    )
    grid = unit * 10.0 ** np.floor(np.log10(steps / unit * 1.02) - 1)
    return np.rint(np.rint(steps / grid) * grid).astype(np.int64)


def count_steps(time: Ints) -> Counter[int]:
    steps, counts = np.unique(np.diff(time), return_counts=True)
    return Counter(dict(zip(steps.tolist(), counts.tolist(), strict=True)))


def usual_step(steps: Counter[int]) -> int | None:
    """Return the commonest step or, where times jitter, the median made round."""
    if not steps:
        return None
    sizes = np.array(sorted(steps))
    counts = np.array([steps[size] for size in sizes.tolist()])
    if counts.max() > counts.sum() / 3:
        return int(sizes[counts.argmax()])
    return int(_rounded(sizes[counts.cumsum().searchsorted([counts.sum() / 2])])[0])


def measure_spacing(
    path: Path,
    sorter: ExternalSort,
    zone: tzinfo,
    diagnostics: Diagnostics,
    *,
    may_repeat: bool,
    explain: Callable[[], None],
) -> Spacing:
    """Look over the sorted rows, and stop if their times cannot be one station's.

    `explain` is called where times repeat, and may stop with a question.
    """
    steps, ends, present = Counter[int](), [], []
    repeats, conflicts, example = 0, 0, 0
    for part in sorter:
        steps += count_steps(np.concatenate([ends[-1:], part.time]).astype(np.int64))
        steps = Counter(dict(steps.most_common(1000)))
        ends = [ends[0] if ends else int(part.time[0]), int(part.time[-1])]
        present = [sum(present, np.isfinite(part.values).sum(axis=0))]
        if len(part.conflicts) and not conflicts:
            example = int(part.conflicts[0])
        repeats, conflicts = repeats + part.repeats, conflicts + len(part.conflicts)
    if conflicts > 3 and not may_repeat:
        explain()
    if conflicts > max(sorter.count / 4, 3) and not may_repeat:
        raise InputError(
            f"{path}: {conflicts:,} of {sorter.count:,} rows repeat an earlier time with other "
            f"values, first {local(example, zone)}. The file may mix several stations, or its "
            "times may have lost their seconds or AM/PM. Name each column of the time with "
            '`time_column=`, or choose rows with `only="HEADING=CELL"`.',
            place=path,
        )
    if conflicts:
        text = (
            f"{counted(conflicts, 'row')} skipped: an earlier row has the same time and other "
            f"values (first at {local(example, zone)})."
        )
        if may_repeat:
            diagnostics.note(text)
        else:
            diagnostics.add(weighed(TIMES_REPEATED(text), conflicts, sorter.count))
    if repeats > conflicts:
        diagnostics.note(
            f"{counted(repeats - conflicts, 'row')} skipped: the same time and values again."
        )
    if ends[1] > clock.time() * SECOND + 400 * DAY:
        diagnostics.add(FUTURE_DATES(f"The last row is dated {local(ends[1], zone)}."))
    interval = usual_step(steps)
    days = (ends[1] - ends[0]) / DAY + 1
    for step, count in steps.most_common(3):
        if interval and interval < step < DAY and count <= days:
            continue  # A gap of each night is no change of the logger's step.
        if interval and not 0.4 < step / interval < 2.5 and count > max(steps.total() / 20, 10):
            diagnostics.add(
                MIXED_INTERVALS(
                    f"Most rows are {duration(interval)} apart, but {count:,} are {duration(step)} "
                    "apart. Each row counts the same."
                )
            )
    return Spacing(sorter.count - repeats, ends[0], ends[1], interval, present[0])
