"""Quality flags. They are worked out when a reading is read, so none alters what is stored."""

import math
from enum import IntFlag

#: The readings that stand for "the device says it has no value" and "the meter shows over-range".
NO_READING = math.nan
OVER_RANGE = math.inf


class Flag(IntFlag):
    NO_READING = 1
    OVER_RANGE = 2
    OUT_OF_RANGE = 4
    EXCLUDED = 8
    #: The value is good, but the clock was behind the log when it was taken.
    TIME_UNSURE = 16
    #: A half-filled record, whose whole form an import has brought.
    REPLACED = 32
    #: A lone reading far from its neighbours, in a channel that has a `spike`.
    SPIKE = 64


#: Flags that keep a value out of statistics.
UNUSABLE = int(
    Flag.NO_READING
    | Flag.OVER_RANGE
    | Flag.OUT_OF_RANGE
    | Flag.EXCLUDED
    | Flag.REPLACED
    | Flag.SPIKE
)


def flag_text(bits: int) -> str:
    """Name the flags, as in `out_of_range|excluded`. A good value has no text."""
    return "|".join(str(flag.name).lower() for flag in Flag(bits))
