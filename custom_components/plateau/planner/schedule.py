"""The power of every device in every slot, and the curves that follow from it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, pairwise

import numpy as np

from .arrays import Series
from .model.loads import Load
from .model.storage import Battery, Storage
from .scenario import Scenario


def _with_row(homes: tuple[Series, ...], home: int, row: int, kw: Series) -> tuple[Series, ...]:
    rows = homes[home].copy()
    rows[row] = kw
    return (*homes[:home], rows, *homes[home + 1 :])


@dataclass(frozen=True, eq=False)
class Schedule:
    """The powers of a scenario's devices.

    `loads_kw[home]` has a row for each of that home's loads and a column for each slot.
    `storage_kw[home]` is the same for its storage, and is positive where that draws.
    """

    scenario: Scenario
    loads_kw: tuple[Series, ...]
    storage_kw: tuple[Series, ...]

    @classmethod
    def of_rows(
        cls, scenario: Scenario, loads_kw: Series, storage_kw: tuple[Series, ...]
    ) -> Schedule:
        """Return the schedule that has a row for each load of every home, in order."""
        edges = accumulate((len(home.loads) for home in scenario.homes), initial=0)
        return cls(scenario, tuple(loads_kw[a:b] for a, b in pairwise(edges)), storage_kw)

    @classmethod
    def idle(cls, scenario: Scenario) -> Schedule:
        """Return the schedule in which everything is off."""
        return cls(
            scenario,
            tuple(np.zeros((len(home.loads), scenario.slots)) for home in scenario.homes),
            tuple(np.zeros((len(home.storage), scenario.slots)) for home in scenario.homes),
        )

    def of(self, scenario: Scenario) -> Schedule:
        """Return the same powers, to be judged by another scenario with the same devices."""
        return Schedule(scenario, self.loads_kw, self.storage_kw)

    def with_load(self, home: int, row: int, kw: Series) -> Schedule:
        """Return the schedule with another power for one load."""
        return Schedule(self.scenario, _with_row(self.loads_kw, home, row, kw), self.storage_kw)

    def with_storage(self, home: int, row: int, kw: Series) -> Schedule:
        """Return the schedule with another power for one storage device."""
        return Schedule(self.scenario, self.loads_kw, _with_row(self.storage_kw, home, row, kw))

    def each_load(self) -> Iterator[tuple[Load, Series]]:
        for home, rows in zip(self.scenario.homes, self.loads_kw, strict=True):
            yield from zip(home.loads, rows, strict=True)

    def each_storage(self) -> Iterator[tuple[Storage, Series]]:
        for home, rows in zip(self.scenario.homes, self.storage_kw, strict=True):
            yield from zip(home.storage, rows, strict=True)

    @cached_property
    def objective(self) -> float:
        """Return the weighted sum of the terms."""
        return sum(weight * term.value(self) for term, weight in self.scenario.weighted_terms)

    @cached_property
    def battery_kw(self) -> Series:
        """Return what each home's batteries take together, a row a home."""
        masks = ([isinstance(x, Battery) for x in home.storage] for home in self.scenario.homes)
        homes = zip(self.storage_kw, masks, strict=True)
        return np.array([rows[is_battery].sum(axis=0) for rows, is_battery in homes])

    @cached_property
    def use_kw(self) -> Series:
        """Return each home's consumption, a row a home."""
        homes = zip(self.scenario.homes, self.loads_kw, strict=True)
        return np.array([home.base_kw + loads.sum(axis=0) for home, loads in homes])

    @cached_property
    def grid_kw(self) -> Series:
        """Return each home's net import, a row a home."""
        solar: Series = np.array([home.solar_kw for home in self.scenario.homes])
        storage: Series = np.array([rows.sum(axis=0) for rows in self.storage_kw])
        return self.use_kw - solar + storage

    @cached_property
    def total_kw(self) -> Series:
        """Return the net import of all homes together."""
        total: Series = self.grid_kw.sum(axis=0) - self.scenario.shared_solar_kw
        return total

    @cached_property
    def level_kw(self) -> Series:
        """Return the curve that is to be flattened."""
        return self.use_kw.sum(axis=0) if self.scenario.flatten_consumption else self.total_kw


@dataclass(frozen=True)
class Bounded:
    """A schedule, and an objective that no schedule of its scenario can beat."""

    schedule: Schedule
    bound: float

    @property
    def proven(self) -> bool:
        """Return whether the schedule's own objective is within the tolerance of the bound."""
        return self.schedule.objective - self.bound <= self.schedule.scenario.tolerance(self.bound)
