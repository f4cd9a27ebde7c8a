"""Turns relaxed solutions into whole ones, by fixing a few variables at a time and re-solving."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from pulp import LpVariable

from .arrays import Indices, Mask, Series
from .model import Model
from .solver import Result, Solver

_WHOLE = 1e-6
# Variables this near to the next whole number are rounded up together.
_NEARLY = 0.8


class Bounds(NamedTuple):
    """The range of each integer variable."""

    low: Series
    high: Series


class Diver:
    """Its arrays have an entry for each integer variable. It ignores gains under `trifle`."""

    def __init__(self, model: Model, solver: Solver, trifle: float) -> None:
        self._solver = solver
        self._trifle = trifle
        self.columns: Indices = np.array([x.id for x in model.integers], np.intp)
        highest = np.array([x.upBound for x in model.integers], float)
        self.free = self._loaded = Bounds(np.zeros(len(highest)), highest)
        gates = model.gates
        self._gates = self.places(gate.binary for gate in gates)
        self._amounts = np.array([gate.amount.id for gate in gates], np.intp)
        self._least = np.array([max(gate.least, _WHOLE) for gate in gates])
        self._has_opposite = np.array([gate.opposite is not None for gate in gates], bool)
        opposites = [0 if gate.opposite is None else gate.opposite.id for gate in gates]
        self._opposites = np.array(opposites, np.intp)

    def places(self, integers: Iterable[LpVariable]) -> Indices:
        return np.searchsorted(self.columns, [x.id for x in integers])

    def relax(self, bounds: Bounds, cutoff: float = np.inf) -> Result:
        changed = (bounds.low != self._loaded.low) | (bounds.high != self._loaded.high)
        self._solver.set_bounds(self.columns[changed], bounds.low[changed], bounds.high[changed])
        self._loaded = bounds
        return self._solver.relax(cutoff)

    def _leanings(self, values: Series) -> Series:
        """Return each integer's value, and for a gate the value that its flows call for."""
        leanings, flows = values[self.columns], values * (values > _WHOLE)
        amount, opposite = flows[self._amounts], flows[self._opposites] * self._has_opposite
        leanings[self._gates] = amount / np.maximum(amount + opposite, self._least)
        return leanings

    def dive(self, bounds: Bounds, rank: Series, cutoff: float, setbacks: int) -> Series | None:
        """Return a whole solution under the cutoff, if one turns up. Low ranks are fixed first."""
        stack, best = [bounds], None
        while stack and setbacks >= 0:
            bounds = stack.pop()
            relaxed = self.relax(bounds, cutoff)
            if relaxed.values is None:
                setbacks -= 1
                continue
            values = relaxed.values[self.columns].clip(*bounds)
            if not _fractional(values).any():
                return relaxed.values
            leanings = self._leanings(relaxed.values).clip(*bounds)
            if _fractional(leanings).any():
                stack += _branches(bounds, leanings, rank)
                continue
            whole = self.relax(Bounds(leanings.round(), leanings.round()), cutoff)
            if whole.objective < relaxed.objective + self._trifle:
                return whole.values
            if whole.values is not None:
                best, cutoff = whole.values, whole.objective - self._trifle
            stack += _branches(bounds, values, rank)
        return best


def _fractional(values: Series) -> Mask:
    return np.abs(values - values.round()) > _WHOLE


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
