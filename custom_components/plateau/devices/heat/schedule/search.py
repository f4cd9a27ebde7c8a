"""Finds a thermostat's cheapest schedule by dynamic programming over its stored heat."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ....planner.arrays import Indices, Mask, Series
from ..state import STEP_HOURS

# Of the schedules with the same setting, one is kept for each of this many bins of stored heat.
_BINS = 24
# Within a bin, stored heat is valued at the mean price of these next steps.
_VALUED_OVER = 24


class Plant(ABC):
    """A device under its own thermostat. States have a column for each schedule.

    Their first row is the setting.
    """

    start: Series
    # A row for each step, with the settings that may be chosen as it begins.
    options: Series
    # The worth of a kWh that is stored at the end.
    end_value: float

    @abstractmethod
    def advance(self, step: int, states: Series) -> tuple[Series, Series]:
        """Move the states on by one step. Return its power, and its cost of discomfort."""

    @abstractmethod
    def stored_kwh(self, step: int, states: Series) -> Series:
        """Return the electric energy that the stored heat would take, from any zero."""

    def modes(self, states: Series) -> Series:
        """Return a number from 0 to 9 for any discrete state, such as a call for heat."""
        return np.zeros(states.shape[1])


@dataclass(frozen=True, eq=False, kw_only=True)
class Costs:
    """What a device's power costs in each step, beside the rest of the home's plan."""

    buy: Series
    # So much of its power costs only what exporting would earn.
    surplus_kw: Series
    sell: Series
    # Pairs of a headroom, and the price of each kWh beyond it.
    headrooms: Sequence[tuple[Series, float]]
    per_change: float

    def of(self, step: int, kw: Series) -> Series:
        cost: Series = self.buy[step] * kw
        if (surplus_kw := self.surplus_kw[step]) > 0:
            cost += (self.sell[step] - self.buy[step]) * np.minimum(kw, surplus_kw)
        for room_kw, price in self.headrooms:
            cost += price * np.maximum(kw - room_kw[step], 0)
        return cost * STEP_HOURS


class Outcome(NamedTuple):
    """A schedule, with its power in each step and a column of its states after each."""

    settings: Series
    kw: Series
    states: Series
    cost: float


def simulate(plant: Plant, costs: Costs | None, schedules: Sequence[Series]) -> list[Outcome]:
    """Return what each schedule leads to."""
    settings = np.array(schedules)
    states = plant.start[:, None].repeat(len(settings), axis=1)
    kw, after = np.empty(settings.shape), np.empty((len(settings), len(states), settings.shape[1]))
    changes = np.count_nonzero(np.diff(settings, prepend=states[:1].T), axis=1)
    total = changes * (costs.per_change if costs else 0.0)
    for step, setting in enumerate(settings.T):
        states[0] = setting
        kw[:, step], discomfort = plant.advance(step, states)
        after[:, :, step] = states.T
        total += discomfort + (costs.of(step, kw[:, step]) if costs else 0)
    total -= plant.end_value * plant.stored_kwh(settings.shape[1] - 1, states)
    return list(map(Outcome, settings, kw, after, total.tolist(), strict=True))


def best_schedule(plant: Plant, costs: Costs, may_change: Mask, rules: Sequence[Series]) -> Outcome:
    """Return the cheapest schedule that is found. It is never worse than any of the `rules`."""
    outcomes = simulate(plant, costs, [_search(plant, costs, may_change), *rules])
    return min(outcomes, key=lambda x: x.cost)


def _search(plant: Plant, costs: Costs, may_change: Mask) -> Series:
    states, total, steps = plant.start[:, None].copy(), np.zeros(1), len(may_change)
    choices: list[tuple[int, Indices, Series]] = []
    for step in range(steps):
        if may_change[step] or not step:
            value = float(costs.buy[step : step + _VALUED_OVER].mean())
            kept = _survivors(plant, step, states, total, value)
            options = np.unique(plant.options[step])
            parents, settings = kept.repeat(len(options)), np.tile(options, len(kept))
            total = total[parents] + costs.per_change * (settings != states[0, parents])
            states = states[:, parents]
            states[0] = settings
            choices.append((step, parents, settings))
        kw, discomfort = plant.advance(step, states)
        total += discomfort + costs.of(step, kw)
    best = int((total - plant.end_value * plant.stored_kwh(steps - 1, states)).argmin())
    schedule, end = np.empty(steps), steps
    for first, parents, settings in reversed(choices):
        schedule[first:end], best, end = settings[best], parents[best], first
    return schedule


def _survivors(plant: Plant, step: int, states: Series, total: Series, value: float) -> Indices:
    """Return the cheapest schedule for each setting, mode and bin.

    The fullest has a bin to itself.
    """
    stored_kwh = plant.stored_kwh(step, states)
    above_kwh = stored_kwh - stored_kwh.min()
    bins = (above_kwh * (_BINS / (above_kwh.max() or 1))).astype(np.intp)
    groups = (10 * (100 * states[0]).round() + plant.modes(states)).astype(np.intp)
    keys = groups * (_BINS + 1) + bins
    order: Indices = np.lexsort((total - value * stored_kwh, keys))
    keys = keys[order]
    return order[np.flatnonzero(np.append(True, keys[1:] != keys[:-1]))]
