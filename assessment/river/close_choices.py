"""Whether slightly more or less flow or head would lead to another turbine or pipe."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import product

from ...analysis.river.duration import DurationCurve
from ...analysis.river.measured import RigCurve
from ...analysis.river.plant import Performance, leaders, perform, rank
from ...core.errors import InputError
from ...core.findings import Finding, FindingType
from ...core.formatting import energy_scale
from .design import design_scheme
from .flows import River
from .options import RiverOptions

CLOSE_CHOICE = FindingType(
    "close_choice",
    "note",
    "slightly different flow or head would change the turbine or the pipe",
    "Get a price for both designs.",
)

#: The change of flow and of head that is tried. Neither is usually measured better than this.
NEARBY = 0.02
#: Larger reductions, which matter only if they lead to a design with more energy.
_FURTHER = (-0.04, -0.06, -0.08)


@dataclass(frozen=True)
class CloseChoice:
    #: "flow" or "head", and the share by which it was changed.
    input: str
    change: float
    design: Performance


def _scaled(curve: DurationCurve, factor: float) -> DurationCurve:
    return replace(curve, flow_m3s=factor * curve.flow_m3s, mean_m3s=factor * curve.mean_m3s)


def _choice(design: Performance) -> tuple[object, ...]:
    return design.turbine.name, design.suitability.suitable, design.plant.pipe


def find_close_choices(
    design: Performance,
    river: River,
    available: DurationCurve,
    curve: RigCurve | None,
    options: RiverOptions,
) -> list[CloseChoice]:
    """Design the scheme again with a little less and more of each, and keep those that differ.

    Just past a change of pipe or turbine, the design for a poorer site may give more energy. It can
    be built here too, so it is kept as well.
    """
    found = {}
    for change, name in product((-NEARBY, *_FURTHER, NEARBY), ("flow", "head")):
        flow, head = (1 + change, 1.0) if name == "flow" else (1.0, 1 + change)
        left = _scaled(available, flow)
        # A site at the very limit of what can be built has no design beyond it.
        with suppress(InputError):
            scheme = design_scheme(
                replace(river, curve=_scaled(river.curve, flow)),
                left,
                curve,
                replace(options, gross_head=head * options.gross_head),
            )
            other = leaders([perform(scheme.plant, it, left) for it in scheme.turbines])[0]
            better = rank(other) > rank(design)
            if _choice(other) != _choice(design) and (better or change not in _FURTHER):
                found.setdefault(_choice(other), CloseChoice(name, change, other))
    return list(found.values())


def describe_close_choice(design: Performance, close: CloseChoice) -> str:
    other, pipe, parts = close.design, close.design.plant.pipe, []
    when = (
        f"With {100 * abs(close.change):g} % {'more' if close.change > 0 else 'less'} {close.input}"
    )
    if not other.suitability.suitable:
        return f"{when}, no turbine would suit the site."
    if _choice(other)[:2] != _choice(design)[:2]:
        parts.append(f"the turbine would be a {other.turbine.name}")
    if pipe and pipe != design.plant.pipe:
        size = f"{pipe.outside_mm} mm, " if pipe.outside_mm else ""
        parts.append(f"the pipe would be {size}SDR {pipe.sdr:g}")
    change = other.annual_energy_kwh / (design.annual_energy_kwh or 1.0) - 1
    # A design that cannot be built has no energy to compare with.
    energy = energy_scale(design.annual_energy_kwh).text(other.annual_energy_kwh)
    gives = f", for {energy} a year ({100 * change:+z.0f} %)" if design.suitability.suitable else ""
    if gives and close.change < 0 < change:
        gives += ". That design can be built here too, and would give at least as much"
    return f"{when}, {' and '.join(parts)}{gives}."


def check_close_choices(design: Performance, choices: list[CloseChoice]) -> Iterator[Finding]:
    return (CLOSE_CHOICE(describe_close_choice(design, close)) for close in choices)
