"""A power in each slot, as variables."""

import math
from collections.abc import Sequence

from pulp import LpVariable

from ..arrays import Series, slots_of
from .builder import Linear, Model
from .loads import LoadVariables


class PowerBalance:
    """A power in each slot that equals `fixed + terms`, and lies between `least` and `most`.

    `loads` is given if the power is `least` plus those loads and nothing else. What each of them
    does alone then bounds its peak and its excess, which the plain LP badly understates by
    spreading slivers of every load over the day. `storage_flows` are the terms that are not loads.
    """

    def __init__(
        self,
        model: Model,
        fixed: Series,
        terms: Sequence[Linear],
        span: tuple[Series, Series],
        loads: Sequence[LoadVariables] = (),
        name: str = "power",
        storage_flows: Sequence[Linear] | None = None,
    ) -> None:
        self.name = name
        self.least, self.most = span
        self.kw = model.add_series(len(fixed), *span, name=f"{name}(%s)")
        slots = enumerate(zip(self.kw, fixed.tolist(), terms, strict=True))
        self.rows = [
            model.add_row([*parts, (kw, -1)], "==", -constant, f"{name}_balance({slot})")
            for slot, (kw, constant, parts) in slots
        ]
        self._loads = loads
        self._fixed = fixed
        self._storage_flows = storage_flows

    def highest(self, model: Model, floor: float, intervals: Series) -> LpVariable:
        """Return a variable that is at least the floor and the mean of each interval."""
        unavoidable, name = float((intervals @ self.least).max(initial=floor)), f"{self.name}_peak"
        highest = model.add_continuous(unavoidable, name=name)
        for number in slots_of(intervals @ self.most > unavoidable):
            shares = intervals[number]
            mean = [(self.kw[slot], shares[slot]) for slot in slots_of(shares > 0)]
            model.add_row([*mean, (highest, -1)], "<=", 0, f"{name}({number})")
        is_plain = len(intervals) == len(self.kw) and (intervals.max(axis=1) == 1).all()
        for load in self._loads if is_plain else ():
            if (lowest := load.lowest_peak(model, self.least, unavoidable)) is not None:
                model.add_valid_inequality(highest >= lowest, f"{name}({load.index})")
        return highest

    def above(self, model: Model, slot: int, threshold: float) -> LpVariable:
        """Return a variable that is at least 0 and the power above a threshold."""
        name = f"{self.name}_excess({slot})"
        excess = model.add_continuous(name=name)
        model.add_row([(excess, 1), (self.kw[slot], -1)], ">=", -threshold, f"min_{name}")
        room = threshold - float(self.least[slot])
        if room > 0 and (terms := [t for x in self._loads for t in x.above(model, slot, room)]):
            model.add_valid_inequality(model.dot([*terms, (excess, -1)]) <= 0, name)
        return excess

    def add_direction_cuts(
        self, model: Model, slot: int, exported: LpVariable, importing: LpVariable
    ) -> None:
        """Bound a slot's export by what is there to export, and its import by what can take it.

        The plain LP imports and exports at once from the same sliver of a slot's time.
        """
        if (flows := self._storage_flows) is None:
            return
        fixed, terms = float(self._fixed[slot]), flows[slot]
        if any(x.lowBound != 0 or x.upBound in (None, math.inf) for x, _ in terms):
            return
        supply = [(x, kw) for x, kw in terms if kw < 0]
        most_taken = sum(kw * (x.upBound or 0) for x, kw in terms if kw > 0)
        exports = model.dot([*supply, (exported, 1), (importing, -fixed)])
        model.add_valid_inequality(exports <= -fixed, f"{self.name}_export({slot})")
        # Import, which is the export and the net draw, less what the loads take.
        imports = model.dot([*terms, (exported, 1), (importing, -fixed - most_taken)])
        model.add_valid_inequality(imports <= -fixed, f"{self.name}_import({slot})")
