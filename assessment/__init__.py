"""A source and options in, a graded result out. The commands and the dashboard call these too."""

from typing import TYPE_CHECKING

from ..core.lazy import lazy_names
from .topics import TOPICS as _TOPICS

if TYPE_CHECKING:
    from .project.assess import assess_project
    from .rig.assess import assess_rig
    from .river.assess import assess_river
    from .study.assess import assess_study
    from .wind.assess import assess_wind

__all__ = ["assess_project", "assess_rig", "assess_river", "assess_study", "assess_wind"]
_PLACES = [topic.assess_place.split(":") for topic in _TOPICS.values()]
__getattr__ = lazy_names(__name__, {name: module for module, name in _PLACES})
