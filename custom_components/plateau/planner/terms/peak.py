"""The highest net import of all homes together."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..schedule import Schedule

if TYPE_CHECKING:
    from pulp import LpAffineExpression

    from ..model import Model
    from ..parts import Parts


def measure(schedule: Schedule) -> float:
    """Return the peak in kW."""
    return float(schedule.total_kw.max(initial=0))


def formulate(model: Model, parts: Parts) -> LpAffineExpression:
    """Return the peak in kW."""
    return model.total([parts.total.highest(model, 0, np.eye(parts.scenario.slots))])
