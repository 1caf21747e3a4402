"""A rig with some of its sizes stated anew."""

from collections.abc import Mapping
from typing import Any

from ...config.rig import RigConfig
from ...config.rig_parts import TANK_SIZES
from ...config.settings import put_settings, refusal
from ...config.toml import Problem, validate

#: Each of these keys takes the place of others, which give the same quantity in another way.
_REPLACES = {
    "net_head": ("gross_head", "pressure"),
    "gross_head": ("net_head", "pressure"),
    "brake.arm": ("drum_diameter", "rope_diameter"),
    "brake.drum_diameter": ("arm",),
    "reservoir.shape": TANK_SIZES,
    "sump.shape": TANK_SIZES,
}


def with_settings(config: RigConfig, settings: Mapping[str, Any]) -> RigConfig:
    if not settings:
        return config
    tables = config.model_dump(exclude_none=True)
    for name in settings.keys() & _REPLACES.keys():
        table = tables.get(name.partition(".")[0], {}) if "." in name else tables
        for replaced in _REPLACES[name]:
            table.pop(replaced, None)
    put_settings(RigConfig, tables, settings)
    problems: list[Problem] = []
    if (changed := validate(RigConfig, tables, problems)) is None:
        raise refusal(problems, settings)
    return changed
