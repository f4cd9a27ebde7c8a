"""Keeps a local search's on/off choices, and lets the LP set all variable powers anew."""

from typing import NamedTuple

import numpy as np
from pulp import LpVariable

from ..arrays import Series
from ..model.storage import ThermalStore
from ..schedule import Schedule
from .diving import Bounds
from .incumbent import SearchState
from .local_search import LocalSearch
from .marginal_cost import Perturbation

# What a storage device's best response costs, in insertions.
_INSERTIONS_PER_RESPONSE = 20
# Up to this many fractional indicators, a dive settles them sooner than a best response.
_FEW_FRACTIONAL = 2

type _Powers = list[tuple[LpVariable, float]]


class Polished(NamedTuple):
    """A valid schedule, and the multipliers of the LP that set its variable powers."""

    schedule: Schedule
    duals: Series


class Polisher:
    """The step that turns local searches into integer solutions."""

    def __init__(self, state: SearchState) -> None:
        self.state = state
        self._variables = state.formulation.variables
        self._is_steps = state.diver.free.high > 1
        self._unranked = state.ranks(())
        self._incumbent: Polished | None = None

    def polish_incumbent(self) -> Polished | None:
        """Return the incumbent with its multipliers."""
        state, known = self.state, self._incumbent
        if state.incumbent and (known is None or known.schedule is not state.incumbent):
            polished = self.polish(LocalSearch(state.incumbent))
            self._incumbent = polished and Polished(state.incumbent, polished.duals)
        return self._incumbent

    def polish(self, local: LocalSearch, cutoff: float = np.inf) -> Polished | None:
        """Offer the best solution found with these on/off choices, and return it."""
        state, diver = self.state, self.state.diver
        held = state.holding(diver.free, local.kw, range(len(local.kw)))
        # Only binaries are fixed: with its power steps fixed too, a car's multiplier means nothing.
        loose = Bounds(*np.where(self._is_steps, diver.free, held))
        if (values := diver.relax(loose, cutoff).values) is None:
            return None
        duals = state.solver.duals()
        if not diver.is_integer(values):
            values = self._completion(local, held, values, cutoff)
        if (schedule := state.offer(values)) is None:
            return None
        if schedule is state.incumbent:
            self._incumbent = Polished(schedule, duals)
        return Polished(schedule, duals)

    def complete(self, values: Series) -> None:
        """Offer an integer solution near that of an LP which has no loads."""
        state = self.state
        local = LocalSearch(state.formulation.read_relaxed(values))
        state.offer(self._completion(local, state.diver.free, values, np.inf))

    def _completion(
        self, local: LocalSearch, held: Bounds, values: Series, cutoff: float
    ) -> Series | None:
        """Return an integer solution near the LP's, if one is found under the cutoff."""
        state, diver = self.state, self.state.diver
        options = [held]
        if self._variables.storage and self._is_steps.any():
            kw = np.concatenate(state.formulation.read_relaxed(values).loads_kw)
            options.insert(0, state.holding(held, kw, range(len(kw))))
        powers = self._powers_to_follow(local, values)
        backtracks = 10 if cutoff == np.inf else 2
        for bounds in options:
            if powers and (fixed := self._indicators_at(powers, bounds)):
                solution = diver.relax(fixed)
                if solution.values is not None:
                    return solution.values if solution.objective < cutoff else None
            if (found := diver.dive(bounds, self._unranked, cutoff, backtracks)) is not None:
                return found
        return None

    def _powers_to_follow(self, local: LocalSearch, values: Series) -> _Powers:
        """Return variable powers that heed the jumps in cost which the LP smooths over."""
        state, storage = self.state, self._variables.storage
        if not storage:
            if self._is_steps.any():
                return []
            loads = zip(self._variables.loads, local.kw, strict=True)
            return [x for load, kw in loads for x in load.values_at(kw)]
        if state.diver.fractional_indicators(values) <= _FEW_FRACTIONAL:
            return []
        state.count_insertions(_INSERTIONS_PER_RESPONSE * len(storage))
        if (schedule := best_response(state.formulation.read_relaxed(values))) is None:
            return []
        devices = zip(storage, schedule.each_storage(), strict=True)
        return [x for device, (_, kw) in devices for x in device.values_at(kw)]

    def _indicators_at(self, powers: _Powers, bounds: Bounds) -> Bounds | None:
        """Return the bounds with every indicator fixed as it is at these powers."""
        diver = self.state.diver
        with self.state.solver.fixing(powers):
            values = diver.relax(bounds).values
        if values is None:
            return None
        implied = diver.implied(values).clip(*bounds).round()
        return Bounds(implied, implied)


def best_response(schedule: Schedule) -> Schedule | None:
    """Return the schedule with each device's own cheapest power, or None if one cannot tell."""
    for home, devices in enumerate(x.storage for x in schedule.scenario.homes):
        # A thermal store has no binaries for a best response to settle.
        for row in (i for i, x in enumerate(devices) if not isinstance(x, ThermalStore)):
            if (kw := _best_response_of(schedule, home, row)) is None:
                return None
            schedule = schedule.with_storage(home, row, kw)
    return schedule


def _best_response_of(schedule: Schedule, home: int, row: int) -> Series | None:
    scenario = schedule.scenario
    device, without = scenario.homes[home].storage[row], np.zeros(scenario.slots)
    local = LocalSearch(schedule.with_storage(home, row, without), float(schedule.level_kw.mean()))
    cost = local.marginal_cost([], Perturbation(), home)
    cost.insertion.ceiling_kw = local.ceiling_of(schedule, home)
    cost.headroom_kw, cost.footroom_kw = local.headroom_kw(home), local.footroom_kw(home)

    def cost_of(kw: Series) -> Series:
        least, most = device.grid_range(kw)
        grid_kw, hours = local.grid_kw[home] + kw, scenario.slot_hours
        wear = [[scenario.weights["cost"] * device.wear(power, hours)] for power in kw]
        return np.where((grid_kw < least) | (grid_kw > most), np.inf, cost.of_net_draw(kw) + wear)

    return device.cheapest(scenario.slot_hours, cost_of)
