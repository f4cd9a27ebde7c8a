"""A power in each slot, as variables."""

from __future__ import annotations

from collections.abc import Sequence

from pulp import LpVariable

from .arrays import Series, slots_of
from .loads import Decision
from .model import Model, Terms


class Curve:
    """`fixed + terms`, held between `least` and `most`.

    `loads` is given if the curve is `least` plus those loads and nothing else. What each of them
    does alone then bounds the curve's peak and its excess, which the plain LP badly understates
    by spreading slivers of every load over the day.
    """

    def __init__(
        self,
        model: Model,
        fixed: Series,
        terms: Sequence[Terms],
        span: tuple[Series, Series],
        loads: Sequence[Decision] = (),
    ) -> None:
        self.least, self.most = span
        self.kw = [model.real(low, high) for low, high in zip(*span, strict=True)]
        self.rows = [
            model.require(model.weighted([*parts, (kw, -1)]) == -constant)
            for kw, constant, parts in zip(self.kw, fixed.tolist(), terms, strict=True)
        ]
        self._loads = loads

    def highest(self, model: Model, floor: float, intervals: Series) -> LpVariable:
        """Return a variable that is at least the floor and the mean of each interval."""
        unavoidable = float((intervals @ self.least).max(initial=floor))
        highest = model.real(unavoidable)
        for shares in intervals[intervals @ self.most > unavoidable]:
            mean = [(self.kw[slot], shares[slot]) for slot in slots_of(shares > 0)]
            model.require(model.weighted([*mean, (highest, -1)]) <= 0)
        for load in self._loads if len(intervals) == len(self.kw) else ():
            if (lowest := load.lowest_peak(model, self.least, unavoidable)) is not None:
                model.require(highest >= lowest)
        return highest

    def above(self, model: Model, slot: int, threshold: float) -> LpVariable:
        """Return a variable that is at least 0 and the power above a threshold."""
        excess = model.real()
        model.require(model.weighted(((excess, 1), (self.kw[slot], -1))) >= -threshold)
        room = threshold - float(self.least[slot])
        if room > 0 and (terms := [t for x in self._loads for t in x.above(model, slot, room)]):
            model.require(model.weighted([*terms, (excess, -1)]) <= 0)
        return excess
