"""A run's figures against what water and machines can do."""

import math
from collections.abc import Iterator

from ...core.findings import Finding
from .findings import FLOW_EXCEEDS_NOZZLE, RIM_TOO_FAST
from .point import Point
from .setup import Setup

#: A nozzle's bore is seldom known well enough to give its area closer than this.
_NOZZLE_MARGIN = 1.05
#: The rim's greatest speed over √(2gH). A stated diameter may be over the buckets' tips, and a
#: propeller at runaway is several times faster than the water.
_IMPULSE_RIM, _REACTION_RIM = 1.2, 6.0


def check_physics(point: Point, setup: Setup) -> Iterator[Finding]:
    """Hold the flow against Q ≤ A √(2gH), and the rim's speed against √(2gH)."""
    flow, head, speed = (point.measured(key) for key in ("flow_m3s", "net_head_m", "speed_rpm"))
    if not head.value > 0:
        return
    jet = math.sqrt(2 * setup.gravity * head.value)
    doubt = math.sqrt(1 + head.uncertainty / head.value)
    greatest = math.pi / 4 * setup.nozzle_diameter**2 * jet
    if flow.value - flow.uncertainty > _NOZZLE_MARGIN * greatest * doubt:
        yield FLOW_EXCEEDS_NOZZLE(
            f"The flow is {flow.value * 1000:.2f} L/s, but a nozzle of "
            f"{setup.nozzle_diameter * 1000:.3g} mm can pass only {greatest * 1000:.2f} L/s under "
            f"{head.value:.3g} m."
        )
    has_nozzle = setup.nozzle_ratio > 0 or setup.nozzle_diameter > 0
    rim = math.pi * setup.runner_diameter * speed.value / 60
    if rim > (_IMPULSE_RIM if has_nozzle else _REACTION_RIM) * jet * doubt:
        yield RIM_TOO_FAST(
            f"The runner's rim moves at {rim:.1f} m/s, but {head.value:.3g} m of head gives the "
            f"water only {jet:.1f} m/s."
        )


def least_pumping_power(point: Point, setup: Setup) -> float:
    """ρ g Q × the lift. The pump must also make up the head that the penstock lost."""
    heads = (point.figures["gross_head_m"], setup.gross_head, point.figures["net_head_m"])
    lift = max((head for head in heads if head > 0), default=math.nan)
    return setup.density * setup.gravity * point.figures["flow_m3s"] * lift
