"""What every kind of load has, and what it adds to a model."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar, Protocol, Self, TypedDict

import numpy as np
from numpy.random import Generator

from ...arrays import OFF_KW, Mask, Series, stretches
from ...fields import Fields
from ..bids import BidCurve

if TYPE_CHECKING:
    from pulp import LpAffineExpression, LpVariable

    from ..builder import Linear, Model


class InsertionCost(Protocol):
    """What a load's power adds to the objective while everything else stays as it is."""

    start_cost: float
    comfort_weight: float

    def marginal(self, kw: Series) -> Series:
        """Return what drawing this power adds to the objective, for rows of slots."""

    def breakpoints(self) -> list[Series]:
        """Return the powers at which that is known to bend or jump."""

    def room(
        self, allowed: Mask, least: float, most: float, whole_kw: float, step: float
    ) -> Series:
        """Return the most that a load should draw in each slot to get `whole_kw` in all."""


class Common(TypedDict):
    """The fields that all kinds of load share."""

    name: str
    allowed: Mask
    heavy: bool
    not_with: tuple[str, ...]
    priority: int
    habit: Series | None
    slot_hours: float
    previous_kw: Series | None


@dataclass(frozen=True, eq=False, kw_only=True)
class Load(ABC):
    """One need for power, to be met inside the allowed slots."""

    unit: ClassVar[str]
    # Its power is fixed once it is on, so the LP cannot adapt it to the other loads.
    discrete: ClassVar[bool] = False

    name: str
    allowed: Mask
    heavy: bool
    not_with: tuple[str, ...]
    priority: int
    habit: Series | None
    slot_hours: float
    # Its power in the last plan, from which the search starts.
    previous_kw: Series | None = None

    @classmethod
    @abstractmethod
    def read(cls, fields: Fields, common: Common) -> Self:
        """Read the keys of this kind."""

    @property
    @abstractmethod
    def need(self) -> float:
        """Return how much it must get, in `unit`."""

    @property
    @abstractmethod
    def peak_kw(self) -> float:
        """Return the most that it ever draws."""

    @abstractmethod
    def received(self, kw: Series) -> float:
        """Return how much of its need this power meets."""

    @abstractmethod
    def reduced_to(self, kw: Series) -> Self:
        """Return the load that needs only what this power gives it."""

    @abstractmethod
    def formulate(self, model: Model, *, needs_on: bool, index: str = "") -> LoadVariables:
        """Add its variables and rows. With `needs_on`, their `on` must be filled."""

    @abstractmethod
    def baseline(self, rng: Generator, draws: int) -> Series:
        """Return its power without a plan, a row for each random draw."""

    @property
    def slots_lacking(self) -> int:
        """Return by how many slots its windows are too short, even with the home to itself."""
        return 0

    def cheapest(self, cost: InsertionCost) -> Series | None:
        """Return its best response for the local search, or None to leave it to the MILP."""
        return None

    def with_unit_discomfort(self) -> Self:
        """Return the load for which an hour, or a kWh, away from its habit costs 1."""
        return self

    def with_fewer_starts(self, kw: Series, cost: InsertionCost) -> Series | None:
        """Return a power that is about as good and starts less often, if it knows one."""
        return self.cheapest(cost)

    def may_regroup_as(self, kw: Series) -> bool:
        """Return whether it may draw this power, in which some of its stretches were joined."""
        return False

    def in_habitual_slots(self, rng: Generator, draws: int, whole_slots: float) -> Series:
        """Return the share of each slot that it is on: in hours drawn by `habit`, or at once."""
        slots = len(self.allowed)
        if self.habit is None or not self.habit.any():
            order = np.tile(np.argsort(~self.allowed, kind="stable"), (draws, 1))
        else:
            hour = (np.arange(slots) * self.slot_hours + 1e-9).astype(int)
            # Sorting by these keys draws hours in proportion to their weights, without repeats.
            keys = rng.exponential(size=(draws, hour[-1] + 1))[:, hour]
            order = np.argsort(keys / np.maximum(self.habit, 1e-12), axis=1, kind="stable")
        shares = np.zeros((draws, slots))
        np.put_along_axis(shares, order, np.clip(whole_slots - np.arange(slots), 0, 1), axis=1)
        return shares

    def discomfort(self, kw: Series) -> float:
        return 0.0

    def has_moved(self, kw: Series) -> bool:
        """Return whether it is on in other slots than in the last plan, or had none."""
        previous = self.previous_kw
        return previous is None or bool(((kw > OFF_KW) != (previous > OFF_KW)).any())

    def starts(self, kw: Series) -> int:
        return len(stretches(kw > OFF_KW))


class LoadVariables(ABC):
    """A load's variables in one model. `index` is its home's number and its own, for names."""

    def __init__(self, model: Model, slots: int, index: str = "") -> None:
        self.index = index
        self.power: list[Linear] = [[] for _ in range(slots)]
        self.on: list[Linear] = [[] for _ in range(slots)]
        self.binaries: dict[int, LpVariable] = {}
        self.served: LpAffineExpression = model.total([])
        self.discomfort: LpAffineExpression = model.total([])

    @abstractmethod
    def read(self, values: Series) -> Series:
        """Return the load's power in an integer solution."""

    @property
    def integers(self) -> list[LpVariable]:
        return list(self.binaries.values())

    def choices(self, kw: Series) -> Series:
        """Return the values of `integers` with which the load draws this power."""
        return (kw[list(self.binaries)] > OFF_KW).astype(float)

    def values_at(self, kw: Series) -> list[tuple[LpVariable, float]]:
        """Return its continuous variables, with the values that make up this power."""
        return []

    def bid_curve(self, duals: Series, comfort_weight: float) -> BidCurve | None:
        """Return how it would respond to a price while it is on, if its power is variable."""
        return None

    def above(self, model: Model, slot: int, threshold: float) -> Linear:
        """Return terms that come to no more than the power above a threshold, or 0."""
        return []

    def lowest_peak(
        self, model: Model, other_kw: Series, floor: float
    ) -> LpAffineExpression | None:
        """Return a lower bound on the peak of this load on top of a curve, if it has a good one."""
        return None

    def add_need(self, model: Model, amount: LpAffineExpression, need: float) -> None:
        """Require the whole need, or at most that in an elastic model."""
        served = amount <= need if model.elastic else amount == need
        self.need_row = model.add_constraint(served, f"need({self.index})")
        self.served = amount / need if need else model.total([]) + 1
