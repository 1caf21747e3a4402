"""The WAsP `.tab` file: how often the wind blows, by sector and speed."""

import math
from pathlib import Path

import numpy as np

from ...assessment.wind.result import WindResult
from ...core.errors import InputError
from .formatting import extent


def write_tab(result: WindResult, path: Path) -> None:
    """Write the file for the primary height, weighted as the energy is.

    After three lines of heading, with 0, 0 for an unknown position, come the sectors' shares in per
    cent. Each further line has a 1 m/s bin's upper edge and its share of each sector, per mille.
    """
    wind, resource = result.wind_by_direction, result.primary
    if not wind:
        raise InputError(
            "`tab=` needs records of speed and direction. Name a vane with `direction=`."
        )
    if not resource.height_m:
        raise InputError("`tab=` needs the anemometer's height. Give it with `height=`.")
    sectors, edges = result.options.sectors, range(math.floor(min(wind.speed.max(), 75)) + 1)
    rose = wind.rose(sectors, edges)
    per_mille = 1000 * rose.table.T / np.where(rose.frequency, rose.frequency, 1)
    title = f"{result.name}{' (simulated)' if result.simulated else ''}: {extent(result)}"
    if result.corrected:
        title += ", corrected to the long term"
    position = result.position or (0, 0)
    lines = [
        " ".join(title.split()),
        f"{position[0]:.5f} {position[1]:.5f} {resource.height_m:.2f}",
        f"{sectors} 1.00 0.00",
        " " * 5 + "".join(f"{100 * share:8.2f}" for share in rose.frequency),
    ]
    for edge, shares in zip(edges, per_mille, strict=True):
        lines.append(f"{edge + 1:5.1f}" + "".join(f"{share:8.2f}" for share in shares))
    # WAsP is a Windows program, and older versions read neither UTF-8 nor bare line feeds.
    path.write_text("\n".join(lines) + "\n", encoding="cp1252", errors="replace", newline="\r\n")
