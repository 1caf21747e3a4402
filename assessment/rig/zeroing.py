"""Applying what the torque read at rest to the runs that follow."""

import math
from bisect import bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import groupby

from ...analysis.rig.zero_error import with_zero_error, zero_error
from .result import AssessedRun

#: Zero errors within this share of one another are the same one.
_SAME = 0.25
#: A run with one of these typed by hand does not share the logged instrument's zero.
TORQUE_ROLES = frozenset({"torque", "force", "spring", "shaft_power"})


def with_zero_errors(runs: Sequence[AssessedRun], changes: Iterable[int] = ()) -> list[AssessedRun]:
    """Give each run the zero error of the last rest before it, or else of the first.

    `changes` are the times of new calibrations, across which no rest counts.
    """
    times, checked = sorted(changes), []

    def period(entry: AssessedRun) -> int:
        return bisect_right(times, entry.result.stretch[0]) if entry.result.stretch else 0

    for _, group in groupby(runs, period):
        entries = list(group)
        errors = [
            math.nan if math.isnan(e.at_rest.value) else zero_error(e.at_rest, e.result.setup)
            for e in entries
        ]
        seen = [error for error in errors if not math.isnan(error)] or [0.0]
        constant, latest = max(seen) - min(seen) <= _SAME * abs(seen[0]), seen[0]
        for entry, error in zip(entries, errors, strict=True):
            latest = latest if math.isnan(error) else error
            error = latest if TORQUE_ROLES.isdisjoint(entry.typed) else 0.0
            result = with_zero_error(entry.result, error, constant=constant)
            checked.append(replace(entry, result=result))
    return checked
