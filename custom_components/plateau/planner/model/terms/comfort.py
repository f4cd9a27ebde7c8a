"""What it costs a household to depart from its habits."""

from __future__ import annotations

from typing import TYPE_CHECKING, override

from .base import Term

if TYPE_CHECKING:
    from pulp import LpAffineExpression

    from ...scenario import Scenario
    from ...schedule import Schedule
    from ..builder import Model
    from ..variables import ModelVariables


class Comfort(Term):
    """The discomfort of all devices, in money."""

    name = "comfort"
    default_weight = 1.0
    is_discomfort = True

    @override
    def expression(self, model: Model, variables: ModelVariables) -> LpAffineExpression:
        of_loads = model.sum(load.discomfort for load in variables.loads)
        return of_loads + model.sum(device.discomfort for device in variables.storage)

    @override
    def value(self, schedule: Schedule) -> float:
        hours = schedule.scenario.slot_hours
        of_loads = sum(load.discomfort(kw) for load, kw in schedule.each_load())
        return of_loads + sum(x.discomfort(kw, hours) for x, kw in schedule.each_storage())

    @override
    def may_reward_waste(self, scenario: Scenario) -> bool:
        return False


TERM = Comfort()
