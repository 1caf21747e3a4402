"""The kinds of assessment, and where the parts of each are. A part is loaded on first use."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ..core.lazy import load_name


@dataclass(frozen=True, kw_only=True)
class Topic:
    """Each place is a module of this package and a name in it, as `module:name`."""

    assess_place: str
    to_json_place: str
    options_place: str

    @property
    def assess(self) -> Callable[..., Any]:
        return load_name(__package__, self.assess_place)

    @property
    def to_json(self) -> Callable[[Any], dict[str, Any]]:
        return load_name(__package__, self.to_json_place)

    @property
    def options(self) -> type:
        return load_name(__package__, self.options_place)


#: By each result's `TOPIC`. `reports/output.py` has the table of their reports.
TOPICS = {
    "wind": Topic(
        assess_place="wind.assess:assess_wind",
        to_json_place="wind.to_json:to_json",
        options_place="wind.options:WindOptions",
    ),
    "river": Topic(
        assess_place="river.assess:assess_river",
        to_json_place="river.to_json:to_json",
        options_place="river.options:RiverOptions",
    ),
    "rig": Topic(
        assess_place="rig.assess:assess_rig",
        to_json_place="rig.to_json:to_json",
        options_place="rig.options:RigOptions",
    ),
    "project": Topic(
        assess_place="project.assess:assess_project",
        to_json_place="project.to_json:to_json",
        options_place="project.options:ProjectOptions",
    ),
    "study": Topic(
        assess_place="study.assess:assess_study",
        to_json_place="study.to_json:to_json",
        options_place="study.options:StudyOptions",
    ),
}
