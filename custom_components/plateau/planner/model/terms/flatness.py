"""The squared deviation of the load curve from its mean.

HiGHS takes no squares in a MILP, so each is replaced by the highest of its tangents. That never
overstates it, which keeps the solver's bound true. Each tangent is a column with that slope, and
more are added where a solution shows that they are needed.
"""

from __future__ import annotations

from bisect import bisect
from typing import TYPE_CHECKING, override

import numpy as np

from ...arrays import Series
from .base import Insertion, Term

if TYPE_CHECKING:
    from pulp import LpAffineExpression

    from ...scenario import Scenario
    from ...schedule import Schedule
    from ..builder import Linear, Model
    from ..highs import Solver
    from ..variables import ModelVariables, PowerBalance

# Where the first tangents touch, as shares of the largest possible deviation.
_FIRST_POINTS = (-0.5, -0.25, -0.12, -0.05, 0.0, 0.05, 0.12, 0.25, 0.5)


class Flatness(Term):
    """The squared deviation in kW² h; among other homes, what these add to that of all."""

    name = "flatness"
    # Its weight is a matter of taste.
    relative_gap = 0.007

    @override
    def expression(self, model: Model, variables: ModelVariables) -> LpAffineExpression:
        """Return a lower bound, and register the means to tighten it."""
        scenario, level = variables.scenario, variables.level
        weight = scenario.weights[self.name] * scenario.slot_hours
        squares = _OuterApproximation(model, level, weight)
        model.refiners.append(squares.refine)
        crowding = zip(level.kw, (2 * scenario.crowding_kw).tolist(), strict=True)
        return model.dot([*squares.terms, *crowding]) * scenario.slot_hours

    @override
    def value(self, schedule: Schedule) -> float:
        scenario, deviation = schedule.scenario, schedule.level_kw - schedule.level_kw.mean()
        return float(deviation @ (deviation + 2 * scenario.crowding_kw) * scenario.slot_hours)

    @override
    def marginal_cost(self, insertion: Insertion, kw: Series) -> Series:
        scenario = insertion.scenario
        return kw * (kw + 2 * (insertion.deviation_kw + scenario.crowding_kw)) * scenario.slot_hours

    @override
    def is_of_consumption(self, scenario: Scenario) -> bool:
        return scenario.flatten_consumption

    @override
    def may_reward_waste(self, scenario: Scenario) -> bool:
        return not scenario.flatten_consumption


TERM = Flatness()


def _segment_bounds(points: list[float], i: int) -> tuple[float, float]:
    """Return the bounds of the column for the stretch over which a tangent is the highest."""
    low = (points[i - 1] + points[i]) / 2 if i else -np.inf
    high = (points[i] + points[i + 1]) / 2 if i + 1 < len(points) else np.inf
    if points[i] == 0:
        return low, high
    return (0, high - low) if points[i] > 0 else (low - high, 0)


def _distance(points: list[float], value: float) -> float:
    """Return how far the nearest of some sorted points is."""
    place = bisect(points, value, 1, len(points) - 1)
    return min(abs(value - points[place - 1]), abs(value - points[place]))


class _OuterApproximation:
    """The tangents of the square in each slot."""

    def __init__(self, model: Model, level: PowerBalance, weight: float) -> None:
        self._weight = weight
        self._level = [kw.id for kw in level.kw]
        widest = max(float(level.most.max() - level.least.min()), 1e-3)
        points = [widest * share for share in _FIRST_POINTS]
        bounds = [(i, _segment_bounds(points, i)) for i in range(len(points))]
        mean = model.add_continuous(-np.inf, name="mean")
        model.add_constraint(model.total(level.kw) == len(level.kw) * mean, "mean_level")
        slots = len(level.kw)
        tangents = [model.add_series(slots, *x, name=f"segment(%s,{k})") for k, x in bounds]
        at_points = zip(tangents, points, strict=True)
        self.terms: Linear = [(x, 2 * point) for segments, point in at_points for x in segments]
        self._points = [list(points) for _ in range(slots)]
        self._columns: list[list[int]] = []
        self._rows: list[int] = []
        for slot, (kw, *segments) in enumerate(zip(level.kw, *tangents, strict=True)):
            parts: Linear = [(x, 1) for x in (*segments, mean)]
            self._rows.append(model.add_row([*parts, (kw, -1)], "==", 0, f"deviation({slot})"))
            self._columns.append([segment.id for segment in segments])

    def refine(self, solver: Solver, values: Series, tolerance: float) -> bool:
        """Add tangents at this solution, if the squares are understated by more than allowed."""
        level = values[self._level]
        deviations = (level - level.mean()).tolist()
        distances = map(_distance, self._points, deviations)
        errors = [self._weight * distance**2 for distance in distances]
        if sum(errors) <= tolerance:
            return False
        slots = [slot for slot, error in enumerate(errors) if error > tolerance / len(errors) / 2]
        slopes = [2 * self._weight * deviations[slot] for slot in slots]
        added = solver.add_columns(slopes, [self._rows[slot] for slot in slots])
        bounds: dict[int, tuple[float, float]] = {}
        for slot, column in zip(slots, added, strict=True):
            points, columns = self._points[slot], self._columns[slot]
            place = bisect(points, deviations[slot])
            points.insert(place, deviations[slot])
            columns.insert(place, column)
            for i in range(max(place - 1, 0), min(place + 2, len(points))):
                bounds[columns[i]] = _segment_bounds(points, i)
        solver.set_bounds(list(bounds), *np.array(list(bounds.values())).T)
        return True
