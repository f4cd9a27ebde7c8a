"""The power of every load in every slot, and the curves that follow from it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, pairwise

import numpy as np

from .arrays import Series
from .scenario import Scenario


@dataclass(frozen=True, eq=False)
class Schedule:
    """`loads_kw[home]` has a row for each of that home's loads and a column for each slot."""

    scenario: Scenario
    loads_kw: tuple[Series, ...]
    # A row for each home, positive when charging.
    battery_kw: Series

    @classmethod
    def of_rows(cls, scenario: Scenario, loads_kw: Series, battery_kw: Series) -> Schedule:
        """Return the schedule that has a row for each load of every home, in order."""
        edges = accumulate((len(home.loads) for home in scenario.homes), initial=0)
        return cls(scenario, tuple(loads_kw[a:b] for a, b in pairwise(edges)), battery_kw)

    def of(self, scenario: Scenario) -> Schedule:
        """Return the same powers, to be judged by another scenario with the same loads."""
        return Schedule(scenario, self.loads_kw, self.battery_kw)

    def with_load(self, home: int, row: int, kw: Series) -> Schedule:
        """Return the schedule with another power for one load."""
        loads_kw = list(self.loads_kw)
        loads_kw[home] = loads_kw[home].copy()
        loads_kw[home][row] = kw
        return Schedule(self.scenario, tuple(loads_kw), self.battery_kw)

    @cached_property
    def use_kw(self) -> Series:
        """Return each home's consumption, a row a home."""
        homes = zip(self.scenario.homes, self.loads_kw, strict=True)
        return np.array([home.base_kw + loads.sum(axis=0) for home, loads in homes])

    @cached_property
    def grid_kw(self) -> Series:
        """Return each home's net import, a row a home."""
        solar: Series = np.array([home.solar_kw for home in self.scenario.homes])
        return self.use_kw - solar + self.battery_kw

    @cached_property
    def total_kw(self) -> Series:
        """Return the net import of all homes together."""
        total: Series = self.grid_kw.sum(axis=0) - self.scenario.shared_solar_kw
        return total

    @cached_property
    def level_kw(self) -> Series:
        """Return the curve that is to be flattened."""
        return self.use_kw.sum(axis=0) if self.scenario.flatten_consumption else self.total_kw
