"""The squared deviation of the load curve from its mean.

HiGHS takes no squares in a MILP, so each is replaced by the highest of its tangents. That never
overstates it, which keeps the solver's bound true. Each tangent is a column with that slope, and
more are added where a solution shows that they are needed.
"""

from __future__ import annotations

from bisect import bisect
from typing import TYPE_CHECKING

import numpy as np

from ..arrays import Series
from ..schedule import Schedule

if TYPE_CHECKING:
    from pulp import LpAffineExpression

    from ..curve import Curve
    from ..model import Model, Terms
    from ..parts import Parts
    from ..solver import Solver

# Where the first tangents touch, as shares of the largest possible deviation.
_FIRST_POINTS = (-0.5, -0.25, -0.12, -0.05, 0.0, 0.05, 0.12, 0.25, 0.5)


def measure(schedule: Schedule) -> float:
    """Return the flatness in kW² h; among other homes, what these add to the flatness of all."""
    scenario, deviation = schedule.scenario, schedule.level_kw - schedule.level_kw.mean()
    return float(deviation @ (deviation + 2 * scenario.crowding_kw) * scenario.slot_hours)


def formulate(model: Model, parts: Parts) -> LpAffineExpression:
    """Return a lower bound on the flatness, and register the means to tighten it."""
    scenario = parts.scenario
    squares = _Squares(model, parts.level, scenario.weights["flatness"] * scenario.slot_hours)
    model.refiners.append(squares.refine)
    crowding = zip(parts.level.kw, (2 * scenario.crowding_kw).tolist(), strict=True)
    return model.weighted([*squares.terms, *crowding]) * scenario.slot_hours


def _stretch(points: list[float], i: int) -> tuple[float, float]:
    """Return the bounds of the column for the stretch over which a tangent is the highest."""
    low = (points[i - 1] + points[i]) / 2 if i else -np.inf
    high = (points[i] + points[i + 1]) / 2 if i + 1 < len(points) else np.inf
    if points[i] == 0:
        return low, high
    return (0, high - low) if points[i] > 0 else (low - high, 0)


class _Squares:
    def __init__(self, model: Model, level: Curve, weight: float) -> None:
        self._weight = weight
        self._level = [kw.id for kw in level.kw]
        widest = max(float(level.most.max() - level.least.min()), 1e-3)
        points = [widest * share for share in _FIRST_POINTS]
        bounds = [_stretch(points, i) for i in range(len(points))]
        mean = model.real(-np.inf)
        model.require(model.total(level.kw) == len(level.kw) * mean)
        self.terms: Terms = []
        self._points = [list(points) for _ in level.kw]
        self._columns: list[list[int]] = []
        self._rows: list[int] = []
        for kw in level.kw:
            pieces = [model.real(*bound) for bound in bounds]
            self._rows.append(model.require(model.total([*pieces, mean]) - kw == 0))
            self._columns.append([piece.id for piece in pieces])
            self.terms += [(piece, 2 * point) for piece, point in zip(pieces, points, strict=True)]

    def refine(self, solver: Solver, values: Series, tolerance: float) -> bool:
        """Add tangents at this solution, if the squares are understated by more than allowed."""
        level = values[self._level]
        deviations = (level - level.mean()).tolist()
        errors = [
            self._weight * min((deviation - point) ** 2 for point in points)
            for deviation, points in zip(deviations, self._points, strict=True)
        ]
        if sum(errors) <= tolerance:
            return False
        slots = [slot for slot, error in enumerate(errors) if error > tolerance / len(errors) / 2]
        added = solver.add_columns(
            [2 * self._weight * deviations[slot] for slot in slots],
            [self._rows[slot] for slot in slots],
        )
        bounds: dict[int, tuple[float, float]] = {}
        for slot, column in zip(slots, added, strict=True):
            points, columns = self._points[slot], self._columns[slot]
            place = bisect(points, deviations[slot])
            points.insert(place, deviations[slot])
            columns.insert(place, column)
            for i in range(max(place - 1, 0), min(place + 2, len(points))):
                bounds[columns[i]] = _stretch(points, i)
        solver.set_bounds(list(bounds), *np.array(list(bounds.values())).T)
        return True
