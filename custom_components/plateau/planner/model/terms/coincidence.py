"""The time that heavy loads run beside another heavy load of the same home."""

from __future__ import annotations

from typing import TYPE_CHECKING, override

import numpy as np

from ...arrays import OFF_KW, Series
from .base import Term

if TYPE_CHECKING:
    from pulp import LpAffineExpression

    from ...scenario import Scenario
    from ...schedule import Schedule
    from ..builder import Model
    from ..loads import Load
    from ..variables import ModelVariables


class Coincidence(Term):
    """The hours of heavy loads beyond the first."""

    name = "coincidence"

    @override
    def expression(self, model: Model, variables: ModelVariables) -> LpAffineExpression:
        extras = []
        for number, home in enumerate(variables.homes):
            heavy = [x for x, load in zip(home.loads, home.home.loads, strict=True) if load.heavy]
            for slot in range(variables.scenario.slots):
                if len(candidates := [load.on[slot] for load in heavy if load.on[slot]]) > 1:
                    at = f"({number},{slot})"
                    extras.append(model.add_continuous(0, len(candidates) - 1, name=f"extra{at}"))
                    running = [term for on in candidates for term in on]
                    model.add_row([*running, (extras[-1], -1)], "<=", 1, f"coincidence{at}")
        return model.total(extras) * variables.scenario.slot_hours

    @override
    def value(self, schedule: Schedule) -> float:
        extra = 0
        for home, loads_kw in zip(schedule.scenario.homes, schedule.loads_kw, strict=True):
            on = loads_kw[[load.heavy for load in home.loads]] > OFF_KW
            extra += int(np.count_nonzero(on) - np.count_nonzero(on.any(axis=0)))
        return extra * schedule.scenario.slot_hours

    @override
    def needs_on(self, load: Load) -> bool:
        return load.heavy

    @override
    def running_cost(self, scenario: Scenario, running: Series) -> Series:
        return np.where((running > OFF_KW).any(axis=0), scenario.slot_hours, 0)

    @override
    def may_reward_waste(self, scenario: Scenario) -> bool:
        return False


TERM = Coincidence()
