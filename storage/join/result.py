"""What a join reports."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class MissingPeriod:
    """A period that was recorded, but that none of the joined logs holds. Times are true."""

    start: int
    end: int
    sessions: tuple[int, ...]


@dataclass
class Joined:
    """What was added to a log, and sentences on how it differs from what was recorded."""

    sessions: int = 0
    samples: int = 0
    #: Those that came with no samples behind them. The rest are built from the samples.
    records: int = 0
    events: int = 0
    corrections: int = 0
    conflicts: list[str] = field(default_factory=list)
    missing: list[MissingPeriod] = field(default_factory=list)
    lost: list[str] = field(default_factory=list)
    assumed: list[str] = field(default_factory=list)
    #: By session, the samples that damage has taken although their records were saved.
    lost_samples: dict[int, int] = field(default_factory=dict)
    timezone: str = "UTC"
