"""A scenario as a MILP, and the way from its solutions to schedules."""

from functools import cached_property

import numpy as np

from ..arrays import Indices, Series
from ..scenario import Scenario
from ..schedule import Schedule
from .builder import Model
from .variables import ModelVariables

# In absolute gaps for each kW and slot. It keeps a battery idle where cycling would gain nothing.
_IDLE_TIE_BREAK = 1e-5


class Formulation:
    """The variables and rows of a scenario."""

    def __init__(self, scenario: Scenario, *, elastic: bool = False, exact: bool = False) -> None:
        self.scenario = scenario
        self.model = Model(elastic=elastic, exact=exact)
        self.variables = ModelVariables(self.model, scenario)

    def minimise_objective(self) -> float:
        """Add the scenario's objective. Return by how much its tie-break could overstate it."""
        model, scenario = self.model, self.scenario
        each = {x.name: x.expression(model, self.variables) for x in scenario.modelled_terms}
        for names, most in scenario.caps:
            capped = model.sum(each[name] for name in names)
            model.add_constraint(capped <= most, f"cap({','.join(names)})")
        terms = model.sum(term * scenario.weights[name] for name, term in each.items())
        idle = [x for device in self.variables.storage for x in device.idle_at_zero]
        tie_break = _IDLE_TIE_BREAK * scenario.abs_gap
        model.minimise(terms + model.total(idle) * tie_break)
        return tie_break * sum(x.upBound or 0 for x in idle)

    def read(self, values: Series) -> Schedule:
        """Return the schedule of an integer solution."""
        return self._schedule(np.array([x.read(values) for x in self.variables.loads]), values)

    def choices(self, schedule: Schedule) -> Series:
        """Return the loads' integers behind a schedule, and NaN for the model's other integers."""
        values = np.full(len(self.model.columns), np.nan)
        for load, (_, kw) in zip(self.variables.loads, schedule.each_load(), strict=True):
            values[[x.id for x in load.integers]] = load.choices(kw)
        return values[self.model.integer_columns]

    def read_relaxed(self, values: Series) -> Schedule:
        """Return the powers in an LP's solution, in which loads may run in part."""
        cells, columns, kw = self._power_terms
        size = len(self.variables.loads) * self.scenario.slots
        return self._schedule(np.bincount(cells, values[columns] * kw, size).astype(float), values)

    def _schedule(self, loads_kw: Series, values: Series) -> Schedule:
        storage_kw = tuple(home.storage_kw(values) for home in self.variables.homes)
        rows = loads_kw.reshape(-1, self.scenario.slots)
        return Schedule.of_rows(self.scenario, rows, storage_kw)

    @cached_property
    def _power_terms(self) -> tuple[Indices, Indices, Series]:
        every_slot = (terms for load in self.variables.loads for terms in load.power)
        entries = [(cell, x.id, kw) for cell, terms in enumerate(every_slot) for x, kw in terms]
        table = np.array(entries, float).reshape(-1, 3)
        return table[:, 0].astype(np.intp), table[:, 1].astype(np.intp), table[:, 2]
