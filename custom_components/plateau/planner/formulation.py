"""A scenario as a MILP, and the way from its solutions to schedules."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from .arrays import Indices, Series
from .model import Model
from .parts import Parts
from .scenario import Scenario
from .schedule import Schedule
from .terms import TERMS

# In cents for each kW and slot. It keeps a battery idle where cycling it would gain nothing.
_BATTERY_RELUCTANCE = 1e-5


class Formulation:
    """The variables and rules of a scenario."""

    def __init__(self, scenario: Scenario, *, may_fall_short: bool = False) -> None:
        self.scenario = scenario
        self.model = Model(may_fall_short=may_fall_short)
        self.parts = Parts(self.model, scenario)

    def minimise_objective(self) -> float:
        """Add the scenario's objective. Return by how much its tie-break could overstate it."""
        model, scenario = self.model, self.scenario
        wanted = {name for names, _ in scenario.caps for name in names}
        wanted |= {name for name, weight in scenario.weights.items() if weight}
        each = {name: TERMS[name].formulate(model, self.parts) for name in TERMS if name in wanted}
        for names, most in scenario.caps:
            model.require(model.sum(each[name] for name in names) <= most)
        terms = model.sum(term * scenario.weights[name] for name, term in each.items())
        discharges = [
            x for home in self.parts.homes if home.battery for x in home.battery.discharge
        ]
        reluctance = _BATTERY_RELUCTANCE * scenario.cent
        model.problem.setObjective(terms + model.total(discharges) * reluctance)
        return reluctance * sum(x.upBound or 0 for x in discharges)

    def read(self, values: Series) -> Schedule:
        """Return the schedule of a whole solution."""
        return self._schedule(np.array([x.read(values) for x in self.parts.decisions]), values)

    def read_relaxed(self, values: Series) -> Schedule:
        """Return the powers in an LP's solution, in which loads may run in part."""
        cells, columns, kw = self._power_terms
        size = len(self.parts.decisions) * self.scenario.slots
        return self._schedule(np.bincount(cells, values[columns] * kw, size).astype(float), values)

    def _schedule(self, loads_kw: Series, values: Series) -> Schedule:
        battery_kw = np.array([home.battery_kw(values) for home in self.parts.homes])
        return Schedule.of_rows(
            self.scenario, loads_kw.reshape(-1, self.scenario.slots), battery_kw
        )

    @cached_property
    def _power_terms(self) -> tuple[Indices, Indices, Series]:
        every_slot = (terms for decision in self.parts.decisions for terms in decision.power)
        table = np.array(
            [(cell, x.id, kw) for cell, terms in enumerate(every_slot) for x, kw in terms], float
        ).reshape(-1, 3)
        return table[:, 0].astype(np.intp), table[:, 1].astype(np.intp), table[:, 2]
