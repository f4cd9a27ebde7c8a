"""What it costs a household to depart from its habits."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..schedule import Schedule

if TYPE_CHECKING:
    from pulp import LpAffineExpression

    from ..model import Model
    from ..parts import Parts


def measure(schedule: Schedule) -> float:
    """Return the discomfort of all loads."""
    return sum(
        load.discomfort(kw)
        for home, loads in zip(schedule.scenario.homes, schedule.loads_kw, strict=True)
        for load, kw in zip(home.loads, loads, strict=True)
    )


def formulate(model: Model, parts: Parts) -> LpAffineExpression:
    """Return the discomfort of all loads."""
    return model.sum(decision.discomfort for decision in parts.decisions)
