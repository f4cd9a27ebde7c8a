"""The terms of the objective, a file each: `measure` is exact, `formulate` is for the solver."""

from __future__ import annotations

from typing import TYPE_CHECKING, Protocol

from ..schedule import Schedule
from . import coincidence, comfort, cost, flatness, peak

if TYPE_CHECKING:
    from pulp import LpAffineExpression

    from ..model import Model
    from ..parts import Parts


class Term(Protocol):
    """What each module here provides."""

    def measure(self, schedule: Schedule) -> float: ...

    def formulate(self, model: Model, parts: Parts) -> LpAffineExpression: ...


TERMS: dict[str, Term] = {
    "cost": cost,
    "peak": peak,
    "flatness": flatness,
    "coincidence": coincidence,
    "comfort": comfort,
}


def objective(schedule: Schedule) -> float:
    """Return the weighted sum of the terms."""
    weights = schedule.scenario.weights
    return sum(weight * TERMS[name].measure(schedule) for name, weight in weights.items() if weight)
