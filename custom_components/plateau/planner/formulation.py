"""A scenario as a MILP, and the way between its solutions and schedules."""

from __future__ import annotations

import numpy as np
from pulp import LpAffineExpression

from .arrays import Series
from .model import Model, Purpose
from .parts import Parts
from .scenario import Scenario
from .schedule import Schedule
from .terms import TERMS


def cent(scenario: Scenario) -> float:
    """Return the least gain worth looking for: about a cent, whatever the currency.

    It is what 30 Wh cost at the mean price. If cost has no weight, another term stands in.
    """
    weights = scenario.weights
    price = float(np.abs(scenario.tariff.buy).mean()) * weights["cost"]
    others = max(weight for name, weight in weights.items() if name not in ("cost", "comfort"))
    return 0.03 * price or 0.01 * (others or weights["comfort"] or 1)


class Formulation:
    """The variables and rules of a scenario. The caller sets the objective."""

    def __init__(self, scenario: Scenario, purpose: Purpose) -> None:
        self.scenario = scenario
        self.model = Model(purpose)
        self.parts = Parts(self.model, scenario)

    def weighted_terms(self) -> LpAffineExpression:
        """Add the terms of the scenario's objective, and return their sum."""
        return self.model.sum(
            TERMS[name].formulate(self.model, self.parts) * weight
            for name, weight in self.scenario.weights.items()
            if weight
        )

    def untidiness(self) -> LpAffineExpression:
        """Return the number of starts, plus less than half a start for running late."""
        decisions = self.parts.decisions
        lateness = self.model.weighted(term for d in decisions for term in d.lateness)
        return self.model.sum(d.starts for d in decisions) + lateness / (2 * len(decisions) + 1)

    def read(self, values: Series) -> Schedule:
        slots = self.scenario.slots
        return Schedule(
            self.scenario,
            tuple(
                np.array([decision.read(values) for decision in home.decisions]).reshape(-1, slots)
                for home in self.parts.homes
            ),
        )

    def choices(self, schedule: Schedule) -> dict[int, float]:
        """Return the value of each load's binaries in a schedule, by column."""
        values: dict[int, float] = {}
        for home, loads in zip(self.parts.homes, schedule.loads_kw, strict=True):
            for decision, kw in zip(home.decisions, loads, strict=True):
                chosen = decision.chosen(kw)
                values |= {x.id: float(chosen[slot]) for slot, x in decision.binaries.items()}
        return values
