"""The scheme for a river: its rated flow, its pipe, and the turbines to try."""

from dataclasses import dataclass, replace
from typing import Any

from ...analysis.river.duration import DurationCurve
from ...analysis.river.measured import RigCurve
from ...analysis.river.penstock import Pipe, standard_pipes, with_strong_wall
from ...analysis.river.plant import Plant, Turbine
from ...analysis.river.turbines import KINDS, textbook_turbines
from ...core.errors import InputError
from ...core.formatting import flow_scale, rounded
from .flows import ChosenFlow, River, rated_flow
from .options import RiverOptions

#: The share of the gross head that a chosen pipe may lose, unless the user says otherwise.
USUAL_PIPE_LOSS = 0.10


@dataclass(frozen=True)
class Scheme:
    plant: Plant
    rated: ChosenFlow
    turbines: list[Turbine]
    #: The measured turbine's curve at the site's net head.
    tested: RigCurve | None


def design_scheme(
    river: River, available: DurationCurve, curve: RigCurve | None, options: RiverOptions
) -> Scheme:
    head, losses = options.gross_head, options.losses
    tested = curve.at_head(losses.net_head(head, options.tailwater)) if curve else None
    rated = rated_flow(available, options.rated_flow, tested)
    pipe = _pipe(options, rated.m3s)
    plant = Plant(head, rated.m3s, river.curve.max_m3s, options.tailwater, losses, pipe)
    plant = replace(plant, frequency_hz=options.frequency)
    if pipe and curve:
        # The turbine's flow depends on the head that the pipe leaves, and that on the flow.
        low, high = 0.0, head - options.tailwater
        for _ in range(40):
            tested = curve.at_head(middle := (low + high) / 2)
            rated = rated_flow(available, options.rated_flow, tested)
            plant = replace(plant, rated_flow_m3s=rated.m3s)
            low, high = (middle, high) if plant.net_head_m > middle else (low, middle)
    if pipe and plant.net_head_m <= 0:
        raise InputError(_too_narrow(plant, pipe))
    # A measured efficiency may include the generator's, so none is assumed for it.
    plant = replace(plant, typical_generator=not curve and options.generator_efficiency is None)
    turbines: list[Turbine] = [tested.rated_at(rated.m3s)] if tested else []
    turbines += textbook_turbines(options.turbine or KINDS, options.jets or (1, 2))
    return Scheme(plant, rated, turbines, tested)


def _pipe(options: RiverOptions, flow_m3s: float) -> Pipe | None:
    if options.penstock_length is None:
        return None
    fittings = sum(options.penstock_fittings) if options.penstock_fittings else None
    given = {"roughness_m": options.penstock_roughness, "fittings": fittings}
    stated: dict[str, Any] = {name: value for name, value in given.items() if value is not None}
    pipe = Pipe(options.penstock_length, options.penstock_diameter or 1.0, **stated)
    if options.penstock_diameter:
        return with_strong_wall(pipe, options.gross_head, flow_m3s)
    allowed = USUAL_PIPE_LOSS if options.conduit_loss is None else options.conduit_loss
    if chosen := narrowest_pipe(pipe, options.gross_head, flow_m3s, allowed):
        return chosen
    raise InputError(
        f"No standard polyethylene pipe carries {flow_scale(flow_m3s).text(flow_m3s)} with a loss "
        f"of {100 * allowed:g} %. Give the bore of another with `penstock_diameter=`, or lower "
        "`rated_flow=`, where a bare number is in m³/s."
    )


def narrowest_pipe(like: Pipe, head_m: float, flow_m3s: float, loss: float) -> Pipe | None:
    """Return the narrowest standard pipe that loses no more than a share of the head."""
    pipes = standard_pipes(like, head_m, flow_m3s)
    return next((pipe for pipe in pipes if pipe.loss_m(flow_m3s) <= loss * head_m), None)


def wider_pipe_advice(plant: Plant, pipe: Pipe) -> str:
    head, flow = plant.gross_head_m, plant.rated_flow_m3s
    if (wider := narrowest_pipe(pipe, head, flow, USUAL_PIPE_LOSS)) is None:
        return "Use a wider pipe, or lower `rated_flow=`."
    return (
        f"A {wider.outside_mm} mm pipe, with a bore of {1000 * wider.bore_m:.0f} mm, would lose "
        f"{100 * wider.loss_m(flow) / head:.0f} % of the head."
    )


def _too_narrow(plant: Plant, pipe: Pipe) -> str:
    flow = plant.rated_flow_m3s
    return (
        f"`penstock_diameter=`: a bore of {1000 * pipe.bore_m:g} mm cannot pass "
        f"{flow_scale(flow).text(flow)}. It would lose {rounded(float(pipe.loss_m(flow)))} m, and "
        f"there are only {plant.gross_head_m - plant.tailwater_m:g} m. "
        + wider_pipe_advice(plant, pipe)
    )
