"""The highest net import of all homes together."""

from __future__ import annotations

from typing import TYPE_CHECKING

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
    unavoidable = float(parts.total.least.max(initial=0))
    peak = model.real(unavoidable)
    for kw, most in zip(parts.total.kw, parts.total.most, strict=True):
        if most > unavoidable:
            model.require(kw <= peak)
    return model.total([peak])
