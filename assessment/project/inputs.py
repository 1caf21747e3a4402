"""The plant whose worth is to be found: as stated, or as an earlier result recommends."""

from dataclasses import replace

from ...core.errors import InputError
from ..result import Result
from .options import ProjectOptions

_LEAP_YEAR_HOURS = 8784


def for_one_turbine(source: Result, options: ProjectOptions) -> Result:
    """Settle which of a wind result's turbines the costs are for."""
    from ..wind.checks import graded_for
    from ..wind.result import WindResult
    from ..wind.turbine_checks import first_turbine_taken

    if not isinstance(source, WindResult) or len(source.yields) < 2:
        return source
    source, first = graded_for(source), source.yields[0].turbine
    taken = first_turbine_taken(
        first.name,
        first.rated_kw,
        one_sum=not (options.capex and options.capex.per_kw),
        remedy="Assess the wind with only the turbine that the costs are for.",
    )
    return replace(source, all_findings=(*source.all_findings, taken))


def plant_size(source: Result | None, options: ProjectOptions) -> tuple[float, float | None]:
    """Return the yearly energy in kWh, and the rated power in kW if it is known."""
    energy, rated = options.energy, options.rated_power
    if source is not None:
        if not isinstance(source, Result):
            raise InputError("Give a wind or river result, or the yearly energy as `energy=`.")
        plant = source.best_plant()
        energy, rated = energy or max(plant.annual_energy_kwh, 0), rated or plant.rated_kw
    if energy is None:
        raise InputError("`energy=` is needed: the kWh that are sold in a year.")
    if rated and energy > _LEAP_YEAR_HOURS * rated:
        raise InputError(
            f"`energy=`: {rated:g} kW cannot give {energy:,.0f} kWh in a year. "
            "Check the units of `energy=` and `rated_power=`."
        )
    return energy, rated
