"""A small plot of each logged run, which shows the stretch that its figures rest on."""

import re
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from ...analysis.rig.curves import usable
from ...assessment.rig.result import AssessedRun, RigResult
from ...core.formatting import printable
from ...core.samples import Trace
from ...core.times import SECOND
from ..document import Plot
from ..style import BLUE, GREEN, INK, ORANGE, PURPLE, RED
from .formatting import MANY_RUNS

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_ACROSS, _DOWN = 5, 6
_ROW_INCHES = 1.1
_LABEL_INCHES = 0.2
_OCHRE = "#a36f00"
_POINTS = 100
_LONGEST_TITLE = 18
#: What shows the flow, in order of choice: its name, and the factor to its unit.
_WATER: dict[str, tuple[str, float]] = {
    "flow": ("flow in L/s", 1000),
    "notch_head": ("the head over the notch in mm", 1000),
    "reservoir": ("the reservoir's level in m", 1),
    "sump": ("the sump's level in m", 1),
}


def trace_plots(result: RigResult) -> list[Plot]:
    logged = [entry for entry in result.runs if entry.span and entry.signals]
    plots, which = [], ""
    if len(logged) > MANY_RUNS:
        # The runs to look at come first, and one page of the others shows what is usual.
        doubtful = [
            entry for entry in logged if not entry.result.usable or entry.result.observation.strays
        ]
        others = [entry for entry in logged if not any(entry is other for other in doubtful)]
        logged = doubtful + others[: max(_ACROSS * _DOWN - len(doubtful), 0)]
        which = f" Of {len(result.runs)} runs, all that are unusable or have strays come first."
    for first in range(0, len(logged), _ACROSS * _DOWN):
        some = logged[first : first + _ACROSS * _DOWN]
        names = dict.fromkeys(_WATER[role][0] for entry in some if (role := _water(entry)))
        second = f" and {' or '.join(names)} (orange, right)" if names else ""
        braked = any(entry.signals.get("torque") for entry in some)
        torque = " Torque is purple, and its greatest value is written above it." if braked else ""
        dashed = "" if all(e.signals.get("speed") for e in some) else ", dashed if typed"
        caption = (
            f"Speed in rpm (blue, left{dashed}){second}, against seconds.{torque} The shaded "
            f"stretch was used.{which}"
        )
        rows = -(-len(some) // _ACROSS)
        height = (_ROW_INCHES * rows if rows > 1 else 1.9) + _LABEL_INCHES
        plots.append(
            Plot(
                f"rig-traces-{len(plots) + 1}",
                caption,
                partial(_grid, some, " or ".join(names)),
                height,
            )
        )
    return plots


def _water(entry: AssessedRun) -> str | None:
    return next((role for role in _WATER if role in entry.signals), None)


def _grid(entries: Sequence[AssessedRun], water: str, figure: "Figure") -> None:
    # Fixed places: an automatic layout of this many axes takes seconds.
    figure.set_layout_engine("none")
    across, down = min(_ACROSS, len(entries)), -(-len(entries) // _ACROSS)
    width, height = figure.get_size_inches()
    cell = (width - 2 * _LABEL_INCHES) / across, (height - _LABEL_INCHES) / down
    for index, entry in enumerate(entries):
        row, column = divmod(index, across)
        left, bottom = _LABEL_INCHES + column * cell[0] + 0.26, height - (row + 1) * cell[1] + 0.22
        size = (cell[0] - 0.52) / width, (cell[1] - 0.42) / height
        _trace(figure.add_axes((left / width, bottom / height, *size)), entry)
    figure.text(0.5, 0.06 / height, "Time (s)", ha="center")
    figure.text(0.005, 0.5, "Speed (rpm)", color=BLUE, rotation=90, va="center")
    name = re.sub(r" in (\S+)", r" (\1)", water.replace("the ", ""))
    figure.text(
        0.995, 0.5, name[:1].upper() + name[1:], c=_OCHRE, rotation=90, va="center", ha="right"
    )


def _trace(axes: "Axes", entry: AssessedRun) -> None:
    start, end = entry.span or (0, 0)
    title = printable(entry.label)
    title = title if len(title) <= _LONGEST_TITLE else f"{title[: _LONGEST_TITLE - 1]}…"
    reliable = usable([entry.result], "k_h", "k_q")
    axes.set_title(title, fontsize=7, pad=2, y=1, color=INK if reliable else RED)
    seconds = max(end - start, SECOND) / SECOND
    axes.set_xlim(-0.03 * seconds, 1.03 * seconds)
    if used := entry.result.stretch:
        axes.axvspan(*((time - start) / SECOND for time in used), color=GREEN, alpha=0.13, lw=0)
    if speed := entry.signals.get("speed"):
        _line(axes, speed, start, BLUE)
        axes.set_ylim(0, max(speed.value.max(), 1) * 1.12)
    elif (typed := entry.result.value("speed_rpm")) > 0:
        axes.axhline(typed, c=BLUE, lw=0.9, ls="--")
        axes.set_ylim(0, typed * 1.12)
    else:
        axes.set(ylim=(0, 1), yticks=[])
    if (role := _water(entry)) and (water := entry.signals[role]):
        twin = axes.twinx()
        _line(twin, Trace(water.time, water.value * _WATER[role][1]), start, ORANGE)
        if role == "flow":
            # Scaled to its own noise, a steady flow would cover the other two lines.
            twin.set_ylim(0, max(water.value.max() * _WATER[role][1], 0.01) * 1.4)
        _shrink(twin, _OCHRE)
    if (torque := entry.signals.get("torque")) and (top := float(abs(torque.value).max())):
        # It has no axis of its own, and keeps to the lower half of the speed's.
        _line(axes, Trace(torque.time, torque.value / top * axes.get_ylim()[1] / 2), start, PURPLE)
        axes.text(
            0.97, 0.53, f"{top:.3g} N·m", c=PURPLE, size=6, ha="right", transform=axes.transAxes
        )
    _shrink(axes, BLUE)


def _line(axes: "Axes", trace: Trace, start: int, colour: str) -> None:
    """Draw a trace with its gaps open. A long one is thinned to its extremes, so spikes stay."""
    seconds, values = (trace.time - start) / SECOND, trace.value
    if (size := 2 * len(values) // _POINTS) > 2:
        blocks = values[: len(values) // size * size].reshape(-1, size)
        extremes = np.column_stack([blocks.argmin(axis=1), blocks.argmax(axis=1)])
        kept = np.unique(extremes + size * np.arange(len(blocks))[:, None])
        seconds, values = seconds[kept], values[kept]
    steps = np.diff(seconds)
    gaps = np.flatnonzero(steps > max(3, 8 * np.median(steps))) + 1 if len(steps) else []
    axes.plot(np.insert(seconds, gaps, np.nan), np.insert(values, gaps, np.nan), c=colour, lw=0.9)


def _shrink(axes: "Axes", colour: str) -> None:
    axes.grid(False)
    axes.locator_params("both" if len(axes.get_yticks()) else "x", nbins=3)
    axes.tick_params(labelsize=6, length=2, pad=1)
    axes.tick_params(axis="y", labelcolor=colour)
