"""What every device with a state has, and what it adds to a model."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple, Self

import numpy as np

from ...arrays import Mask, Series
from ...fields import Fields
from ..bids import BidCurve

if TYPE_CHECKING:
    from pulp import LpAffineExpression, LpVariable

    from ..builder import Linear, Model
    from ..variables import PowerBalance


@dataclass(frozen=True, eq=False)
class Site:
    """The facts about a home that a device's rows may depend on."""

    # The home's number and the device's own, for names.
    index: str
    slot_hours: float
    # The home's net draw with every device off.
    idle_kw: Series
    # The slots in which the objective might gain from wasting energy.
    waste_may_pay: Mask


@dataclass(frozen=True, eq=False, kw_only=True)
class Storage(ABC):
    """A device whose power changes a state, such as a charge or a temperature.

    Its power is positive when it draws. The MILP needs the abstract methods, and `unmet` and
    `reduced_to` if the state has hard bounds. The others let the heuristics do better.
    """

    name: str
    # Its power in the last plan, which is kept unless another gains.
    previous_kw: Series | None = None

    @classmethod
    @abstractmethod
    def read(cls, fields: Fields, name: str) -> Self:
        """Read the keys of this kind."""

    @abstractmethod
    def formulate(self, model: Model, site: Site) -> StorageVariables:
        """Add its variables and rows."""

    def unmet(self, kw: Series, slot_hours: float) -> Iterator[str]:
        """Yield a message for each hard bound on its state that this power breaks."""
        return iter(())

    def reduced_to(self, kw: Series, slot_hours: float) -> Self:
        """Return the device with its hard bounds widened to what this power achieves."""
        return self

    def wear(self, kw: Series, slot_hours: float) -> float:
        """Return what this power costs beside its energy."""
        return 0.0

    def end_value(self, kw: Series, slot_hours: float) -> float:
        """Return by how much this power raises the worth of what it holds at the horizon."""
        return 0.0

    def discomfort(self, kw: Series, slot_hours: float) -> float:
        return 0.0

    def grid_range(self, kw: Series) -> tuple[Series, Series]:
        """Return the range in which the home's net draw must stay while it has this power."""
        return np.full(kw.shape, -np.inf), np.full(kw.shape, np.inf)

    def can_follow(self, kw: Series, slot_hours: float) -> bool:
        """Return whether it is known to be able to take this power."""
        return False

    def cheapest(self, slot_hours: float, cost_of: Callable[[Series], Series]) -> Series | None:
        """Return its best power, if it can tell. `cost_of` prices rows of powers, by slot."""
        return None


class VariableBounds(NamedTuple):
    """Some columns, and the range to hold each in."""

    columns: list[int]
    least: Series
    most: Series


class StorageVariables:
    """A device's variables in one model."""

    def __init__(self, model: Model, slots: int) -> None:
        self.power: list[Linear] = [[] for _ in range(slots)]
        self.least_kw: Series = np.zeros(slots)
        self.most_kw: Series = np.zeros(slots)
        self.wear: LpAffineExpression = model.total([])
        self.end_value: LpAffineExpression = model.total([])
        self.discomfort: LpAffineExpression = model.total([])
        # In an elastic model, by how much its state falls short.
        self.lacking: LpAffineExpression = model.total([])
        # Bounded variables that should stay at 0 where raising them gains nothing.
        self.idle_at_zero: list[LpVariable] = []
        # Devices with the same name here take turns.
        self.compressor: str | None = None

    def lowest_grid_kw(self, without_kw: Series) -> Series:
        """Return the home's lowest net draw, given the lowest without this device."""
        return without_kw + self.least_kw

    def connect(self, model: Model, grid: PowerBalance) -> None:
        """Add the rows that tie it to the home's net draw."""

    def rounded(self, values: Series, *, last: bool) -> VariableBounds | None:
        """Return bounds near an LP's solution, for a rule that only an exact model has rows for.

        It is asked again with each new solution, until it returns None or the rule holds.
        """
        return None

    def bid_curve(self, duals: Series, cost_weight: float) -> BidCurve | None:
        """Return how it would respond to a price, given each row's multiplier, if it can tell."""
        return None

    def values_at(self, kw: Series) -> list[tuple[LpVariable, float]]:
        """Return the variables that make up this power, if its device has `cheapest`."""
        return []

    def read(self, values: Series) -> Series:
        """Return its power in a solution."""
        return np.array([sum(values[x.id] * kw for x, kw in terms) for terms in self.power], float)
