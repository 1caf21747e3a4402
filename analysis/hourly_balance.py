"""A village's supply against its demand, hour by hour, for many designs at once."""

from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import Floats

#: A shortfall smaller than this, in kW, is rounding.
_ROUNDING_KW = 1e-9
#: The last hours of the year, which are run from an empty battery to find its first charge.
_RUN_UP_HOURS = 28 * 24


@dataclass(frozen=True)
class BatteryLimits:
    """Shares of the battery's capacity, but for `loss`."""

    #: The most that goes in or out in an hour.
    rate: float = 0.5
    #: The share of the energy that is lost each way.
    loss: float = 0.05
    least_charge: float = 0.2
    #: None for the charge that the end of the same year leaves.
    initial_charge: float | None = None


@dataclass(frozen=True)
class Operation:
    """One value for each design."""

    shed_kwh: Floats
    spilled_kwh: Floats
    #: Hours in which some of the demand is not served.
    short_hours: Floats
    #: Full charges and discharges of the battery.
    cycles: Floats
    last_charge_kwh: Floats
    #: If asked for, a row for each hour: the demand that is shed, and the charge at its end.
    shed_kw: Floats | None = None
    charge_kwh: Floats | None = None


def operate(
    demand_kw: Floats,
    output_kw: Floats,
    sizes: Floats,
    capacity_kwh: Floats,
    limits: BatteryLimits,
    *,
    keep_hours: bool = False,
) -> Operation:
    """Let the battery take each surplus and meet each shortfall, as far as it can.

    `output_kw` has a row for each hour and a column for each plant. `sizes` has a row for each
    plant, and its columns multiply those outputs to make a design. With p the net load held to
    the battery's rate, E' = clip(E − p − loss |p|, Emin, Emax). The rest is shed or spilled.
    """
    most, least = limits.rate * capacity_kwh, limits.least_charge * capacity_kwh
    shed, spilled, short, moved = np.zeros((4, capacity_kwh.size))
    if limits.initial_charge is None:
        end, empty = np.s_[-_RUN_UP_HOURS:], replace(limits, initial_charge=limits.least_charge)
        charge = operate(demand_kw[end], output_kw[end], sizes, capacity_kwh, empty).last_charge_kwh
    else:
        charge = limits.initial_charge * capacity_kwh
    hourly_shed, hourly_charge = [], []
    # A day at a time keeps the arrays in the processor's cache.
    for start in range(0, demand_kw.size, 24):
        net = demand_kw[start : start + 24, None] - output_kw[start : start + 24] @ sizes
        asked = np.minimum(np.maximum(net, -most), most)
        levels = np.vstack([charge, -asked - limits.loss * np.abs(asked)])
        for level in levels[1:]:
            level += charge
            charge = np.minimum(np.maximum(level, least, out=level), capacity_kwh, out=level)
        fall = levels[:-1] - levels[1:]
        given = fall / (1 + np.copysign(limits.loss, fall))
        left = net - given
        lacking = np.maximum(left, 0.0)
        shed += lacking.sum(axis=0)
        spilled += (lacking - left).sum(axis=0)
        short += (lacking > _ROUNDING_KW).sum(axis=0)
        moved += np.abs(given).sum(axis=0)
        if keep_hours:
            hourly_shed.append(lacking)
            hourly_charge.append(levels[1:])
    cycles = moved / np.where(capacity_kwh > 0, 2 * capacity_kwh, np.inf)
    return Operation(
        shed_kwh=shed,
        spilled_kwh=spilled,
        short_hours=short,
        cycles=cycles,
        last_charge_kwh=charge,
        shed_kw=np.vstack(hourly_shed) if hourly_shed else None,
        charge_kwh=np.vstack(hourly_charge) if hourly_charge else None,
    )


def annuity(years: int, rate: float) -> float:
    """Return the present value of one unit of money at the end of each year."""
    return float(np.sum((1 + rate) ** -np.arange(1.0, years + 1)))


def salvage(life_years: Floats, years: int, rate: float) -> Floats:
    """Return the present value of the life left at the project's end, as a share of the price."""
    return (np.ceil(years / life_years) - years / life_years) * (1 + rate) ** -years


def purchases(life_years: Floats, years: int, rate: float) -> Floats:
    """Return the present cost of buying a part now and whenever it wears out, over its price."""
    count, discount = np.ceil(years / life_years), (1 + rate) ** -life_years
    return (1 - discount**count) / (1 - discount) if rate else count


def worst_week(demand_kw: Floats, shed_kw: Floats) -> tuple[int, float]:
    """Return the first day, from 0, of the seven with the least share served, and that share."""
    demand, shed = (
        np.convolve(hours.reshape(-1, 24).sum(axis=1), np.ones(7), "valid")
        for hours in (demand_kw, shed_kw)
    )
    served = 1 - shed / np.where(demand > 0, demand, np.inf)
    first = int(np.argmin(served.round(9)))
    return first, float(served[first])
