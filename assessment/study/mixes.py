"""Mixes of plants and a battery, run hour by hour and priced, and the search for the cheapest."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from ...analysis.compare import Range
from ...analysis.hourly_balance import (
    BatteryLimits,
    Operation,
    annuity,
    operate,
    purchases,
    salvage,
    worst_week,
)
from ...config.study import Search, Study
from ...core.arrays import Floats
from ...core.progress import progress
from .plants import PlantResult

#: Designs that are run together.
_BATCH = 1500
#: Mixes whose shares served are as close as this count as serving the same.
_SAME_SHARE = 0.005
#: A choice is close if this much less or more output from every plant would change it.
_NEARBY = (0.98, 1.02)
#: The designs nearest the target that are run again to see whether it would.
_MOST_RETRIED = 200


@dataclass(frozen=True)
class Mix:
    #: The size of each plant that it has.
    rated_kw: dict[str, float]
    battery_kwh: float
    served_kwh: float
    served_share: float
    shed_kwh: float
    spilled_kwh: float
    hours_without_power: int
    #: Its first day, from 0, and the share that is served in it.
    worst_week: tuple[int, float]
    battery_life_years: float | None
    #: What it costs to build, at the low and the high prices.
    capital_cost: Range
    #: Discounted over the project's life, at the low and the high prices.
    cost: Range
    #: For each kWh served. None if there is none.
    lcoe: Range | None
    #: Hour by hour.
    output_kw: dict[str, Floats]
    shed_kw: Floats
    charge_kwh: Floats


def _leading(mixes: list[Mix], shares: list[float]) -> int:
    close = (at for at, share in enumerate(shares) if share >= max(shares) - _SAME_SHARE)
    return min(close, key=lambda at: sum(mixes[at].cost))


def leading_mix(mixes: list[Mix]) -> Mix:
    """Return the cheapest of those that serve the most."""
    return mixes[_leading(mixes, [mix.served_share for mix in mixes])]


def _cheapest(share: Floats, cost: Floats, target: float) -> int:
    return int(np.argmin(np.where(share >= min(target, share.max()) - 1e-9, cost, np.inf)))


@dataclass(frozen=True)
class SearchResult:
    target: float
    designs: int
    #: The cheapest that reaches the target or, if none does, the one that serves most.
    best: Mix
    reached: bool
    #: The parts whose size in it is at an end of their range, beyond which others were not tried.
    at_edge: tuple[str, ...]
    close_rivals: list[Mix]


@dataclass(frozen=True)
class Village:
    """A design is a column of multiples of each plant, and a battery's capacity in kWh."""

    study: Study
    plants: list[PlantResult]
    demand_kw: Floats

    def operate(self, sizes: Floats, capacity: Floats, *, keep_hours: bool = False) -> Operation:
        limits = BatteryLimits()
        if battery := self.study.battery:
            first = battery.initial_charge
            limits = BatteryLimits(battery.rate, battery.loss, battery.least_charge, first)
        output = np.column_stack([plant.output_kw for plant in self.plants])
        return operate(self.demand_kw, output, sizes, capacity, limits, keep_hours=keep_hours)

    def battery_life(self, operation: Operation) -> Floats:
        assert self.study.battery
        by_use = self.study.battery.cycles / np.maximum(operation.cycles, 1e-9)
        return np.minimum(self.study.battery.life_years, by_use)

    def capital_cost(self, sizes: Floats, capacity: Floats) -> Floats:
        """Return what each design costs to build, in the same two rows as `cost`."""
        prices = [(plant.supply.better.capex, plant.supply.worse.capex) for plant in self.plants]
        per_kwh = self.study.battery.cost_per_kwh if self.study.battery else (0.0, 0.0)
        return np.transpose(prices) @ sizes + np.outer(per_kwh, capacity)

    def cost(self, sizes: Floats, capacity: Floats, operation: Operation) -> Floats:
        """Return each design's present cost: one row at the low prices, and one at the high."""
        terms = self.study.economics
        yearly = annuity(terms.years, terms.rate)
        served = self.demand_kw.sum() - operation.shed_kwh
        plants = np.transpose([plant.present_cost for plant in self.plants]) @ sizes
        total = plants + yearly * terms.om * terms.tariff * served
        if battery := self.study.battery:
            life = (self.battery_life(operation), terms.years, terms.rate)
            bought = np.outer(battery.cost_per_kwh, purchases(*life) - salvage(*life))
            total += capacity * (bought + yearly * battery.yearly_cost_per_kwh)
        return total

    def mixes(self, sizes: Floats, capacity: Floats) -> list[Mix]:
        run, terms = self.operate(sizes, capacity, keep_hours=True), self.study.economics
        assert run.shed_kw is not None and run.charge_kwh is not None
        costs, demand, mixes = self.cost(sizes, capacity, run), float(self.demand_kw.sum()), []
        capital = self.capital_cost(sizes, capacity)
        for at, (low, high) in enumerate(costs.T.tolist()):
            parts = [(plant, size) for plant, size in zip(self.plants, sizes[:, at], strict=True)]
            parts = [(plant, float(size)) for plant, size in parts if size]
            served = max(0.0, demand - float(run.shed_kwh[at]))
            energy = annuity(terms.years, terms.rate) * served
            mixes.append(
                Mix(
                    rated_kw={plant.name: size * plant.supply.rated_kw for plant, size in parts},
                    battery_kwh=float(capacity[at]),
                    served_kwh=served,
                    served_share=served / demand,
                    shed_kwh=float(run.shed_kwh[at]),
                    spilled_kwh=float(run.spilled_kwh[at]),
                    hours_without_power=int(run.short_hours[at]),
                    worst_week=worst_week(self.demand_kw, run.shed_kw[:, at]),
                    battery_life_years=float(self.battery_life(run)[at]) if capacity[at] else None,
                    capital_cost=(float(capital[0, at]), float(capital[1, at])),
                    cost=(low, high),
                    lcoe=(low / energy, high / energy) if served > 1e-9 * demand else None,
                    output_kw={plant.name: size * plant.output_kw for plant, size in parts},
                    shed_kw=run.shed_kw[:, at],
                    charge_kwh=run.charge_kwh[:, at],
                )
            )
        return mixes

    def stated_mixes(self) -> list[Mix]:
        """Each plant alone, then each pair, then all: first without the battery, then with it."""
        count, battery = len(self.plants), self.study.battery
        groups = [it for size in range(count) for it in combinations(range(count), size + 1)]
        sizes = np.array([[plant in group for group in groups] for plant in range(count)], float)
        capacities = [0.0, battery.capacity] if battery and battery.capacity else [0.0]
        return self.mixes(np.tile(sizes, len(capacities)), np.repeat(capacities, len(groups)))

    def _nearby_shares(self, sizes: Floats, capacity: Floats) -> Floats:
        """Return the share that each design serves with a little less output, and a little more."""
        run = self.operate(np.hstack([factor * sizes for factor in _NEARBY]), np.tile(capacity, 2))
        return 1 - run.shed_kwh.reshape(2, -1) / self.demand_kw.sum()

    def close_rivals(self, mixes: list[Mix]) -> list[Mix]:
        """Return the stated mixes that would lead with a little less or more output."""
        sizes = np.array([[it.name in mix.rated_kw for mix in mixes] for it in self.plants], float)
        nearby = self._nearby_shares(sizes, np.array([mix.battery_kwh for mix in mixes]))
        leaders = {_leading(mixes, shares.tolist()) for shares in nearby}
        return [mixes[at] for at in sorted(leaders) if mixes[at] is not leading_mix(mixes)]

    def search(self, search: Search) -> SearchResult:
        """Try every combination of sizes. Prices that are ranges count at their middle."""
        axes = self._sizes_to_try(search)
        grid = np.array(np.meshgrid(*axes.values(), indexing="ij")).reshape(len(axes), -1)
        grid = grid[:, grid[:-1].any(axis=0)]
        costs, served = [], []
        with progress(f"Trying {grid.shape[1]:,} designs") as advance:
            for start in range(0, grid.shape[1], _BATCH):
                sizes, capacity = (
                    grid[:-1, start : start + _BATCH],
                    grid[-1, start : start + _BATCH],
                )
                run = self.operate(sizes, capacity)
                costs.append(self.cost(sizes, capacity, run).mean(axis=0))
                served.append(1 - run.shed_kwh / self.demand_kw.sum())
                advance(min(1.0, (start + _BATCH) / grid.shape[1]))
        share, cost = np.concatenate(served), np.concatenate(costs)
        chosen = _cheapest(share, cost, search.served)
        best, goal = grid[:, chosen], min(search.served, share.max())
        retried = np.argsort(np.abs(share - goal), kind="stable")[:_MOST_RETRIED]
        rivals = set()
        for nearby in self._nearby_shares(grid[:-1, retried], grid[-1, retried]):
            shares = share.copy()
            shares[retried] = nearby
            rivals.add(_cheapest(shares, cost, search.served))
        kept = [chosen, *sorted(rivals - {chosen})]
        at_edge = tuple(
            name
            for (name, tried), size in zip(axes.items(), best, strict=True)
            if getattr(search, name, None)
            and size > 0
            and tried.size > 1
            and size in tried[[0, -1]]
        )
        mix, *close = self.mixes(grid[:-1, kept], grid[-1, kept])
        reached = mix.served_share >= search.served - 1e-9
        return SearchResult(search.served, grid.shape[1], mix, reached, at_edge, close)

    def _sizes_to_try(self, search: Search) -> dict[str, Floats]:
        """A part with no range is tried at its own size and left out. So is hydro, always."""
        axes = {}
        for plant in self.plants:
            axes[plant.name] = np.array([0.0, 1.0])
            if plant.name == "solar" and search.solar:
                axes["solar"] = np.linspace(*search.solar, search.steps) / plant.supply.rated_kw
            elif plant.name == "wind" and search.wind:
                axes["wind"] = np.linspace(*search.wind, search.steps).round() / plant.plant.count
        stated = [0.0, (self.study.battery and self.study.battery.capacity) or 0.0]
        axes["battery"] = np.linspace(*search.battery, search.steps) if search.battery else stated
        return {name: np.unique(sizes) for name, sizes in axes.items()}
