"""The same scheme at other sizes and heads, which keep its pipe, and with other pipes."""

from dataclasses import replace

from .duration import DurationCurve
from .penstock import standard_pipes
from .plant import Performance, Plant, Turbine, leaders, perform

#: The exceedances of the rated flows that are tried.
SIZES = (1.0, 0.95, 0.9, 0.8, 0.7, 0.6, 0.5, 0.4, 0.3, 0.2, 0.1, 0.05)
#: The multiples of the site's gross head that are tried, unless heads are given.
HEAD_FACTORS = (0.5, 0.75, 1.0, 1.25, 1.5, 2.0)
#: No pipe is tried beyond the first that loses less than this share of the head.
_SLIGHT_LOSS = 0.02


def _performances(
    plants: list[Plant], design: Performance, available: DurationCurve
) -> list[Performance]:
    """Put the design's kind of turbine in each plant that has a flow and a net head."""
    possible = (plant for plant in plants if plant.rated_flow_m3s > 0 and plant.net_head_m > 0)
    return [perform(plant, design.turbine, available) for plant in possible]


def potential_kw(design: Performance, available: DurationCurve, rated_flow_m3s: float) -> float:
    """Return the rated output at another flow: zero for no flow, or more than the pipe passes."""
    plant = replace(design.plant, rated_flow_m3s=rated_flow_m3s)
    return sum((size.rated_kw for size in _performances([plant], design, available)), 0.0)


def sweep_rated_flow(design: Performance, available: DurationCurve) -> list[Performance]:
    """Return plants from the smallest to the largest, with the design among them."""
    flows = {available.flow_at(share) for share in SIZES} - {design.plant.rated_flow_m3s}
    plants = [replace(design.plant, rated_flow_m3s=flow) for flow in flows]
    sizes = [design, *_performances(plants, design, available)]
    return sorted(sizes, key=lambda size: size.plant.rated_flow_m3s)


def sweep_pipes(design: Performance, available: DurationCurve) -> list[Performance]:
    """Return the design among standard pipes, from the narrowest that passes its rated flow."""
    plant, plants = design.plant, []
    if plant.pipe is None:
        return []
    for pipe in standard_pipes(plant.pipe, plant.gross_head_m, plant.rated_flow_m3s):
        other = replace(plant, pipe=pipe)
        if abs(pipe.bore_m - plant.pipe.bore_m) > 5e-4:
            plants.append(other)
        if other.conduit_loss < _SLIGHT_LOSS:
            break
    pipes = [design, *_performances(plants, design, available)]
    return sorted(pipes, key=lambda tried: -tried.plant.conduit_loss)


def sweep_heads(
    plant: Plant, turbines: list[Turbine], available: DurationCurve, heads_m: tuple[float, ...] = ()
) -> list[Performance]:
    """Return the leading turbine at each gross head that leaves a net head."""
    heads = heads_m or [factor * plant.gross_head_m for factor in HEAD_FACTORS]
    plants = [replace(plant, gross_head_m=head) for head in sorted(set(heads))]
    return [
        leaders([perform(scheme, turbine, available) for turbine in turbines])[0]
        for scheme in plants
        if scheme.net_head_m > 0
    ]
