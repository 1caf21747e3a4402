"""What a study can be told besides its file."""

from dataclasses import dataclass
from typing import Any

from ...core.options import option


@dataclass(frozen=True, kw_only=True)
class StudyOptions:
    setting: tuple[Any, ...] = option(
        "KEY=VALUE",
        'A key of the study file, such as demand.daily=300kWh or "wind.capex=9000 to 12000". '
        "It overrules the file, or takes its place. Repeatable.",
        tuple,
        repeatable=True,
    )
