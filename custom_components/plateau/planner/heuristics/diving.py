"""Diving: makes an LP solution integer by fixing a few variables at a time and re-solving."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from pulp import LpVariable

from ..arrays import Indices, Mask, Series
from ..model.builder import Model
from ..model.highs import Solution, Solver

_INTEGRALITY = 1e-6
# Variables this near to the next whole number are rounded up together.
_NEARLY = 0.8


class Bounds(NamedTuple):
    """The range of each integer variable."""

    low: Series
    high: Series


class Diver:
    """A depth-first search on the LP. Its arrays have an entry for each integer variable."""

    def __init__(self, model: Model, solver: Solver, min_gain: float) -> None:
        self._solver = solver
        self._min_gain = min_gain
        self.columns = model.integer_columns
        highest = np.array([x.upBound for x in model.integers], float)
        self.free = self._loaded = Bounds(np.zeros(len(highest)), highest)
        indicators = model.indicators
        self._indicators = self.positions(x.binary for x in indicators)
        self._amounts = np.array([x.amount.id for x in indicators], np.intp)
        self._least = np.array([max(x.lb, _INTEGRALITY) for x in indicators])
        opposites = [x.opposite for x in indicators]
        self._has_opposite = np.array([x is not None for x in opposites], bool)
        self._opposites = np.array([0 if x is None else x.id for x in opposites], np.intp)

    def positions(self, integers: Iterable[LpVariable]) -> Indices:
        return np.searchsorted(self.columns, [x.id for x in integers])

    def load(self, bounds: Bounds) -> None:
        changed = (bounds.low != self._loaded.low) | (bounds.high != self._loaded.high)
        self._solver.set_bounds(self.columns[changed], bounds.low[changed], bounds.high[changed])
        self._loaded = bounds

    def relax(self, bounds: Bounds, cutoff: float = np.inf) -> Solution:
        self.load(bounds)
        return self._solver.relax(cutoff)

    def implied(self, values: Series) -> Series:
        """Return each integer's value, and for an indicator the value that its flows call for."""
        implied, flows = values[self.columns], values * (values > _INTEGRALITY)
        amount, opposite = flows[self._amounts], flows[self._opposites] * self._has_opposite
        implied[self._indicators] = amount / np.maximum(amount + opposite, self._least)
        return implied

    def is_integer(self, values: Series) -> bool:
        return not _fractional(values[self.columns]).any()

    def fractional_indicators(self, values: Series) -> int:
        """Return how many indicators' rules a solution breaks."""
        return int(_fractional(self.implied(values)[self._indicators]).sum())

    def dive(self, bounds: Bounds, rank: Series, cutoff: float, backtracks: int) -> Series | None:
        """Return an integer solution under the cutoff, if one turns up. Low ranks go first."""
        stack, best = [bounds], None
        while stack and backtracks >= 0:
            bounds = stack.pop()
            relaxed = self.relax(bounds, cutoff)
            if relaxed.values is None:
                backtracks -= 1
                continue
            values = relaxed.values[self.columns].clip(*bounds)
            if not _fractional(values).any():
                return relaxed.values
            implied = self.implied(relaxed.values).clip(*bounds)
            if _fractional(implied).any():
                stack += _branches(bounds, implied, rank)
                continue
            whole = self.relax(Bounds(implied.round(), implied.round()), cutoff)
            if whole.objective < relaxed.objective + self._min_gain:
                return whole.values
            if whole.values is not None:
                best, cutoff = whole.values, whole.objective - self._min_gain
            stack += _branches(bounds, values, rank)
        return best


def _fractional(values: Series) -> Mask:
    return np.abs(values - values.round()) > _INTEGRALITY


def _branches(bounds: Bounds, values: Series, rank: Series) -> list[Bounds]:
    """Return narrower bounds to try, the most promising last."""
    candidates = _fractional(values)
    shares = np.where(candidates & (rank == rank[candidates].min()), values % 1, -1)
    pick = np.arange(len(values)) == shares.argmax()
    raised = [pick, shares > _NEARLY] if (shares > _NEARLY).sum() > 1 else [pick]
    return [
        Bounds(bounds.low, np.where(pick, np.floor(values), bounds.high)),
        *(Bounds(np.where(which, np.ceil(values), bounds.low), bounds.high) for which in raised),
    ]
