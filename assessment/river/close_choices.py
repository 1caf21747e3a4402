"""Whether slightly more or less flow or head would lead to another turbine or pipe."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

from ...analysis.river.duration import DurationCurve
from ...analysis.river.measured import RigCurve
from ...analysis.river.plant import Performance, leaders, perform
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
    """Design the scheme again with a little less and more of each, and keep those that differ."""
    found = {}
    for name in ("flow", "head"):
        for change in (-NEARBY, NEARBY):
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
                if _choice(other) != _choice(design):
                    found.setdefault(_choice(other), CloseChoice(name, change, other))
    return list(found.values())


def describe_close_choice(design: Performance, close: CloseChoice) -> str:
    other, pipe, parts = close.design, close.design.plant.pipe, []
    when = f"With {100 * NEARBY:g} % {'more' if close.change > 0 else 'less'} {close.input}"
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
    return f"{when}, {' and '.join(parts)}{gives}."


def check_close_choices(design: Performance, choices: list[CloseChoice]) -> Iterator[Finding]:
    return (CLOSE_CHOICE(describe_close_choice(design, close)) for close in choices)
