"""Turning a record of levels into one of flows."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...analysis.river.gauging import Rating, Weir
from ...core.arrays import Floats
from ...core.channels import Channel
from ...core.dataset import Dataset, Series
from ...core.errors import InputError
from ...core.findings import Finding, FindingType
from ...datafiles.options import SheetOptions
from ..other_files import reading_other_file
from .options import LevelOptions
from .sheets import read_rating

OUTSIDE_RATING = FindingType(
    "level_outside_rating",
    "caution",
    "some levels are outside the rating table",
    "Gauge the flow at those levels, and add them to the table.",
)
OUTSIDE_WEIR = FindingType(
    "level_outside_weir",
    "caution",
    "some levels are outside the range of the weir's formula",
    "Check `crest=`, and that the weir's size suits the stream.",
)
CREST_ASSUMED = FindingType(
    "crest_assumed",
    "caution",
    "the levels were taken to be measured from the weir's crest",
    "Give `crest=`, even if it is 0.",
)
#: Levels that are out of range for less than this share of the rows are only noted.
_FEW = 0.05


def flows_from_levels(dataset: Dataset, options: LevelOptions) -> Dataset:
    """Return the dataset with flow in place of level."""
    if options.weir:
        angle, width = options.notch_angle or Weir.angle_deg, options.weir_width or 0.0
        control = Weir(options.weir, angle, width, options.weir_height or Weir.height_m)
        size = f"{width:g} m" if width else f"{angle:g}°"
        method = f"the formula for a {size} {options.weir} weir"
        findings = [CREST_ASSUMED()] if options.crest is None and not options.sensor_height else []
    else:
        reading = SheetOptions(layout=options.rating_layout)
        with reading_other_file("`rating_layout=`"):
            control, findings = read_rating(options.rating, reading)
        method = "the rating table"
    series = dataset.of("level")[0]
    name, height = series.channel.name, options.sensor_height
    if height:
        head, how = height - series.mean, f'{height:g} m less "{name}"'
    elif "distance" in name.lower():
        raise InputError(
            f'"{name}" is a distance down to the water. Add `sensor_height=`, above the crest.'
        )
    else:
        head = series.mean - (options.crest or 0.0)
        how = f'"{name}"' + (f" less {options.crest:g} m" if options.crest else "")
    return replace(
        dataset,
        series=(Series(Channel(name, "flow", "m³/s"), control.flow_m3s(head)),),
        notes=(*dataset.notes, f"Flow is from {how}, by {method}."),
        findings=(*dataset.findings, *findings, *_check_range(control, head[np.isfinite(head)])),
    )


def _check_range(control: Weir | Rating, head_m: Floats) -> Iterator[Finding]:
    if isinstance(control, Rating):
        kind, (low, high) = OUTSIDE_RATING, control.level_m[[0, -1]]
        below = (head_m < low) & (control.gauged_m3s[0] > 0)
        checks = [
            (below, f"below the rating table, which starts at {low:g} m. They count as no flow."),
            (head_m > high, f"above the rating table's {high:g} m. They count as its top flow."),
        ]
    else:
        kind, (low, high) = OUTSIDE_WEIR, control.valid_heads_m
        outside = "over the crest, which is outside the range of the weir's formula."
        checks = [
            (head_m < 0, "below the crest. They count as no flow."),
            ((head_m > 0) & (head_m < low), f"less than {low:g} m {outside}"),
            (head_m > high, f"more than {high:g} m {outside}"),
        ]
    for rows, text in checks:
        if count := np.count_nonzero(rows):
            severity = "note" if count < _FEW * rows.size else None
            yield kind(f"{count:,} of the {rows.size:,} levels are {text}", severity=severity)
