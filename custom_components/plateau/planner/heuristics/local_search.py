"""A schedule from which loads are removed and inserted again in microseconds, with no solver."""

from collections.abc import Iterable
from dataclasses import replace
from typing import cast

import numpy as np

from ..arrays import OFF_KW, Series
from ..model.loads.base import InsertionCost
from ..model.loads.cycle import Cycle
from ..model.loads.order import chains, cheapest_chain
from ..model.terms import TERMS
from ..model.terms.base import Insertion
from ..scenario import Home
from ..schedule import Schedule
from .marginal_cost import INFEASIBILITY_PENALTY, MarginalCost, Perturbation

# The rows of loads that move together: one load, or cycles that follow one another.
type LoadGroup = list[int]
type Snapshot = tuple[Series, Series]

_LEEWAY_KW = 1e-6
# In absolute gaps. They only settle ties: staying put outweighs a start, and that any lateness.
_STAYING_GAIN = 2e-3
START_COST = 1e-3
_LATENESS_COST = 1e-8


def _grid_range(home: Home, storage_kw: Series) -> tuple[Series, Series]:
    """Return the range in which a home's net draw must stay, given what its storage does."""
    most = np.maximum(home.import_limit_kw, home.idle_kw + storage_kw.clip(max=0).sum(axis=0))
    unloaded = home.idle_kw + storage_kw.sum(axis=0)
    # With no storage at work, as in a greedy plan, the inverter curtails by itself.
    least = np.minimum(-home.export_limit_kw, np.where(storage_kw.any(), np.inf, unloaded))
    for device, kw in zip(home.storage, storage_kw, strict=True):
        low, high = device.grid_range(kw)
        least, most = np.maximum(least, low), np.minimum(most, high)
    return least - _LEEWAY_KW, most + _LEEWAY_KW


class LocalSearch:
    """The state of a local search, in which storage keeps the power that it has.

    `kw` has a row for each load of every home.
    """

    def __init__(self, schedule: Schedule, mean_level_kw: float | None = None) -> None:
        scenario = self.scenario = schedule.scenario
        homes, terms = scenario.homes, scenario.weighted_terms
        self.loads = [load for home in homes for load in home.loads]
        self.kw: Series = np.concatenate(schedule.loads_kw)
        self.insertions = 0
        self._storage_kw = schedule.storage_kw
        self.grid_kw = schedule.grid_kw.copy()
        mean_kw = schedule.level_kw.mean() if mean_level_kw is None else mean_level_kw
        self._deviation_offset = schedule.level_kw - schedule.total_kw - mean_kw
        self._caps = scenario.caps
        ranges = list(map(_grid_range, homes, self._storage_kw))
        self._least, self.most_kw = np.swapaxes(ranges, 0, 1)
        drawn = self.kw.sum(axis=0) + np.concatenate(self._storage_kw).clip(0).sum(axis=0)
        unavoidable_kw = schedule.total_kw - drawn
        self._most_total = np.maximum(scenario.import_limit_kw, unavoidable_kw) + _LEEWAY_KW
        self._lateness = np.arange(scenario.slots) * _LATENESS_COST
        self._comfort_weight = sum(weight for term, weight in terms if term.is_discomfort)
        charges = [charge for term, _ in terms for charge in term.peak_charges(scenario)]
        charged = np.any([np.zeros(scenario.slots), *(x.price for x in charges)], axis=0)
        self._charged = charged if charged.any() else None
        self._joint_peak = any(charge.joint for charge in charges)
        self.paid_kw = min((x.paid_kw for x in charges if x.paid_kw or not x.joint), default=0.0)
        self._index(homes)

    def _index(self, homes: Iterable[Home]) -> None:
        self.home_of: list[int] = []
        self.groups: list[LoadGroup] = []
        self._exclusive: dict[int, list[int]] = {}
        self._rows: list[range] = []
        for number, home in enumerate(homes):
            first = len(self.home_of)
            self.home_of += [number] * len(home.loads)
            self._rows.append(range(first, len(self.home_of)))
            self.groups += [[first + i for i in chain] for chain in chains(home.loads)]
            for i, j in home.exclusive_pairs:
                self._exclusive.setdefault(first + i, []).append(first + j)
                self._exclusive.setdefault(first + j, []).append(first + i)

    def schedule(self) -> Schedule:
        return Schedule.of_rows(self.scenario, self.kw.copy(), self._storage_kw)

    def snapshot(self) -> Snapshot:
        return self.kw.copy(), self.grid_kw.copy()

    def restore(self, snapshot: Snapshot) -> None:
        self.kw, self.grid_kw = (part.copy() for part in snapshot)

    def _total(self) -> Series:
        total: Series = self.grid_kw.sum(axis=0) - self.scenario.shared_solar_kw
        return total

    def _charged_kw(self, home_kw: Series, total_kw: Series) -> Series:
        if self._charged is None:
            return np.zeros(self.scenario.slots)
        return np.where(self._charged, total_kw if self._joint_peak else home_kw, 0)

    def peak_curve(self, group: LoadGroup) -> Series:
        """Return the curve whose peak this group pays for, and 0 where it does not count."""
        return self._charged_kw(self.grid_kw[self.home_of[group[0]]], self._total())

    def ceiling(self, group: LoadGroup) -> float:
        """Return the peak up to which this group adds nothing to the objective."""
        return max(float(self.peak_curve(group).max()), self.paid_kw)

    def ceiling_of(self, schedule: Schedule, home: int) -> float:
        """Return the same for a home of another schedule."""
        charged_kw = self._charged_kw(schedule.grid_kw[home], schedule.total_kw)
        return max(float(charged_kw.max()), self.paid_kw)

    def value(self) -> float:
        """Return the objective, plus a large penalty for broken constraints."""
        schedule = self.schedule()
        violation = self._violation(schedule)
        penalty = INFEASIBILITY_PENALTY * self.scenario.abs_gap
        return schedule.objective + penalty * (violation + (violation > 0))

    def violation(self) -> float:
        """Return by how much the rules that tie loads together are broken."""
        return self._violation(self.schedule())

    def _violation(self, schedule: Schedule) -> float:
        grid = self.grid_kw
        violation = np.abs(grid - grid.clip(self._least, self.most_kw)).sum()
        violation += np.maximum(self._total() - self._most_total, 0).sum()
        for row, others in self._exclusive.items():
            violation += ((self.kw[others] > OFF_KW) & (self.kw[row] > OFF_KW)).sum()
        for home, kw in zip(self.scenario.homes, grid, strict=True):
            if home.ramp_kw is not None:
                violation += (np.abs(np.diff(kw)) - home.ramp_kw[1:] - _LEEWAY_KW).clip(0).sum()
        for names, most in self._caps:
            violation += max(0, sum(TERMS[x].value(schedule) for x in names) - most - _LEEWAY_KW)
        return float(violation)

    def _tie_prices(self, group: LoadGroup) -> Series:
        prices: Series = self._lateness
        for load in (self.loads[row] for row in group):
            if load.previous_kw is not None:
                gain_per_kw = _STAYING_GAIN / (load.peak_kw or 1)
                prices = prices - (load.previous_kw > OFF_KW) * gain_per_kw
        return prices * self.scenario.abs_gap

    def tie_break(self, rows: Iterable[int]) -> float:
        """Return what some loads' moves, starts and lateness count for in a tie."""
        start_cost = START_COST * self.scenario.abs_gap
        return sum(
            start_cost * self.loads[i].starts(self.kw[i])
            + float(self.kw[i] @ self._tie_prices([i]))
            for i in rows
        )

    def _put(self, row: int, kw: Series) -> None:
        self.grid_kw[self.home_of[row]] += kw - self.kw[row]
        self.kw[row] = kw

    def remove(self, group: LoadGroup) -> None:
        for row in group:
            self._put(row, np.zeros(self.scenario.slots))

    def insert(
        self, group: LoadGroup, perturbation: Perturbation, before: Series | None = None
    ) -> bool:
        """Put a removed group where it is cheapest, and return whether that worked.

        Given the power that all loads had `before`, it looks for one as good with fewer starts.
        """
        return self.insert_by(group, self.insertion_cost(group, perturbation), before)

    def insert_by(
        self, group: LoadGroup, cost: InsertionCost, before: Series | None = None
    ) -> bool:
        """Do the same for any cost."""
        self.insertions += len(group)
        loads = [self.loads[row] for row in group]
        if len(group) > 1:
            placed = cheapest_chain(cast("list[Cycle]", loads), cost)
        elif before is None:
            placed = None if (kw := loads[0].cheapest(cost)) is None else [kw]
        else:
            kw = loads[0].with_fewer_starts(before[group[0]], cost)
            placed = None if kw is None else [kw]
        for row, power in zip(group, placed or (), strict=False):
            self._put(row, power)
        return placed is not None

    def running_cost(self, group: LoadGroup) -> Series | None:
        """Return what a group pays for being on in each slot, if it pays anything."""
        costs = []
        for term, weight in self.scenario.weighted_terms:
            if any(term.needs_on(self.loads[row]) for row in group):
                home = self._rows[self.home_of[group[0]]]
                running = self.kw[[row for row in home if term.needs_on(self.loads[row])]]
                costs.append(weight * term.running_cost(self.scenario, running))
        return sum(costs[1:], costs[0]) if costs else None

    def headroom_kw(self, home: int) -> Series:
        """Return how much more a home may draw; it is negative above a limit."""
        own_kw = self.most_kw[home] - self.grid_kw[home]
        headroom: Series = np.minimum(own_kw, self._most_total - self._total()) - _LEEWAY_KW / 2
        return headroom

    def footroom_kw(self, home: int) -> Series | None:
        """Return how much less a home may draw under its export limit, if it has one."""
        limit_kw = self.scenario.homes[home].export_limit_kw
        return self.grid_kw[home] + limit_kw + _LEEWAY_KW if np.isfinite(limit_kw).any() else None

    def insertion_cost(self, group: LoadGroup, perturbation: Perturbation) -> InsertionCost:
        return self.marginal_cost(group, perturbation)

    def marginal_cost(
        self, group: LoadGroup, perturbation: Perturbation, home: int | None = None
    ) -> MarginalCost:
        """Return the cost of a removed group, or of any change to a home's draw."""
        scenario, total = self.scenario, self._total()
        home = self.home_of[group[0]] if home is None else home
        peak_kw = self._charged_kw(self.grid_kw[home], total)
        others = [other for row in group for other in self._exclusive.get(row, ())]
        insertion = Insertion(
            scenario=scenario,
            meter_kw=total if scenario.shared_meter else self.grid_kw[home].copy(),
            total_kw=total,
            deviation_kw=total + self._deviation_offset,
            peak_kw=peak_kw,
            ceiling_kw=max(float(peak_kw.max()), perturbation.ceiling_kw),
        )
        prices = perturbation.prices + self._tie_prices(group)
        return MarginalCost(
            insertion=insertion,
            perturbation=replace(perturbation, prices=prices),
            start_cost=START_COST * scenario.abs_gap,
            comfort_weight=self._comfort_weight,
            charged=self._charged,
            headroom_kw=np.maximum(self.headroom_kw(home), 0),
            blocked=np.any(self.kw[others] > OFF_KW, axis=0) if others else None,
            running_cost=self.running_cost(group),
        )

    def reinsert_each(self, groups: Iterable[LoadGroup]) -> bool:
        """Move groups one at a time to their cheapest place. Return whether all found one."""
        for group in groups:
            perturbation = Perturbation(ceiling_kw=self.ceiling(group))
            self.remove(group)
            if not self.insert(group, perturbation):
                return False
        return True
