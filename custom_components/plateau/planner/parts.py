"""The variables of each home and of all together, and the rules that tie them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from pulp import LpVariable

from .arrays import Series
from .loads import Decision
from .loads.cycle import CycleDecision
from .model import Model, Terms
from .scenario import Home, Scenario


@dataclass(frozen=True, eq=False)
class Curve:
    """A power for each slot, with the range that it can take."""

    kw: list[LpVariable]
    least: Series
    most: Series

    @classmethod
    def of(cls, model: Model, fixed: Series, terms: Sequence[Terms], span: Span) -> Curve:
        """Return the curve `fixed + terms`, held within the span."""
        least, most = span
        kw = [model.real(low, high) for low, high in zip(least, most, strict=True)]
        for total, constant, parts in zip(kw, fixed.tolist(), terms, strict=True):
            model.require(model.weighted([*parts, (total, -1)]) == -constant)
        return cls(kw, least, most)


type Span = tuple[Series, Series]


class HomeParts:
    """One home's variables."""

    def __init__(self, model: Model, scenario: Scenario, home: Home) -> None:
        self.home = home
        counts_heavy = scenario.weights["coincidence"] > 0 and not model.may_fall_short
        apart = {i for pair in home.kept_apart for i in pair}
        self.decisions: list[Decision] = [
            load.formulate(model, needs_on=i in apart or (load.heavy and counts_heavy))
            for i, load in enumerate(home.loads)
        ]
        self._keep_order(model)
        self._keep_apart(model)
        self.load_terms: list[Terms] = [
            [term for decision in self.decisions for term in decision.power[slot]]
            for slot in range(scenario.slots)
        ]
        self.most_load_kw = sum(
            (load.most_kw * load.allowed for load in home.loads), np.zeros(scenario.slots)
        )
        idle = home.idle_kw
        # Where the base load alone is over the limit, nothing is added to it.
        most = np.clip(home.import_limit_kw, idle, idle + self.most_load_kw)
        self.grid = Curve.of(model, idle, self.load_terms, (idle, most))

    def _keep_apart(self, model: Model) -> None:
        for i, j in self.home.kept_apart:
            for one, other in zip(self.decisions[i].on, self.decisions[j].on, strict=True):
                if one and other:
                    model.require(model.weighted(one + other) <= 1)

    def _keep_order(self, model: Model) -> None:
        cycles = {d.load.name: d for d in self.decisions if isinstance(d, CycleDecision)}
        for cycle in cycles.values():
            if cycle.load.after is not None:
                cycle.follow(model, cycles[cycle.load.after])


class Parts:
    """All variables of a scenario."""

    def __init__(self, model: Model, scenario: Scenario) -> None:
        self._model = model
        self.scenario = scenario
        self.homes = [HomeParts(model, scenario, home) for home in scenario.homes]
        self.decisions = [decision for home in self.homes for decision in home.decisions]

    @cached_property
    def total(self) -> Curve:
        """Return the net import of all homes together."""
        (home,) = self.homes
        return home.grid

    @cached_property
    def level(self) -> Curve:
        """Return the curve that is to be flattened."""
        if not self.scenario.flatten_consumption:
            return self.total
        base = np.sum([home.base_kw for home in self.scenario.homes], axis=0)
        most = base + np.sum([home.most_load_kw for home in self.homes], axis=0)
        terms = [
            [term for home in self.homes for term in home.load_terms[slot]]
            for slot in range(self.scenario.slots)
        ]
        return Curve.of(self._model, base, terms, (base, most))
