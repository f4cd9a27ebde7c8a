"""The hours that heavy loads run beside another heavy load of the same home."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..arrays import OFF_KW
from ..schedule import Schedule

if TYPE_CHECKING:
    from pulp import LpAffineExpression

    from ..model import Model
    from ..parts import Parts


def measure(schedule: Schedule) -> float:
    """Return the coincidence in hours."""
    extra = 0
    for home, loads in zip(schedule.scenario.homes, schedule.loads_kw, strict=True):
        heavy = np.array([load.heavy for load in home.loads], bool)
        extra += int(np.maximum((loads[heavy] > OFF_KW).sum(axis=0) - 1, 0).sum())
    return extra * schedule.scenario.slot_hours


def formulate(model: Model, parts: Parts) -> LpAffineExpression:
    """Return the coincidence in hours."""
    extras = []
    for home in parts.homes:
        heavy = [d for d, load in zip(home.decisions, home.home.loads, strict=True) if load.heavy]
        for slot in range(parts.scenario.slots):
            candidates = [decision.on[slot] for decision in heavy if decision.on[slot]]
            if len(candidates) > 1:
                extras.append(model.real(0, len(candidates) - 1))
                running = model.weighted(term for on in candidates for term in on)
                model.require(running - extras[-1] <= 1)
    return model.total(extras) * parts.scenario.slot_hours
