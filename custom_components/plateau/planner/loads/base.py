"""What every kind of load has, and what it adds to a model."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar, Self, TypedDict

from ..arrays import OFF_KW, Mask, Series, stretches
from ..fields import Fields

if TYPE_CHECKING:
    from pulp import LpAffineExpression, LpVariable

    from ..model import Model, Terms


class Common(TypedDict):
    """The fields that all kinds share."""

    name: str
    allowed: Mask
    heavy: bool
    not_with: tuple[str, ...]
    slot_hours: float


@dataclass(frozen=True, eq=False, kw_only=True)
class Load(ABC):
    """One need for power, to be met inside the allowed slots."""

    unit: ClassVar[str]

    name: str
    allowed: Mask
    heavy: bool
    not_with: tuple[str, ...]
    slot_hours: float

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
    def most_kw(self) -> float:
        """Return the most that it ever draws."""

    @abstractmethod
    def received(self, kw: Series) -> float:
        """Return how much of its need this power meets."""

    @abstractmethod
    def reduced_to(self, kw: Series) -> Self:
        """Return the load that needs only what this power gives it."""

    @abstractmethod
    def formulate(self, model: Model, *, needs_on: bool) -> Decision:
        """Add its variables and rules. With `needs_on`, the decision's `on` must be filled."""

    def discomfort(self, kw: Series) -> float:
        return 0.0

    def starts(self, kw: Series) -> int:
        return len(stretches(kw > OFF_KW))


class Decision(ABC):
    """A load's variables in one model."""

    def __init__(self, model: Model, slots: int) -> None:
        self.power: list[Terms] = [[] for _ in range(slots)]
        self.on: list[Terms] = [[] for _ in range(slots)]
        self.binaries: dict[int, LpVariable] = {}
        self.served: LpAffineExpression = model.total([])
        self.discomfort: LpAffineExpression = model.total([])
        self.starts: LpAffineExpression = model.total([])
        # From 0 to 1; it settles ties in favour of running early.
        self.lateness: Terms = []

    @abstractmethod
    def read(self, values: Series) -> Series:
        """Return the load's power in a solution."""

    @abstractmethod
    def chosen(self, kw: Series) -> Mask:
        """Return the slots whose entry in `binaries` is 1 when the load draws this power."""

    def require_served(self, model: Model, amount: LpAffineExpression, need: float) -> None:
        """Require the whole need, or at most that where the model lets loads fall short."""
        model.require(amount <= need if model.may_fall_short else amount == need)
        self.served = amount / need if need else model.total([]) + 1

    def count_starts(self, model: Model, on_before: int | None = None) -> dict[int, LpVariable]:
        """Add a variable for each slot, which is 1 at least where `binaries` goes from 0 to 1.

        The load is already on as slot `on_before` begins.
        """
        starts = {}
        for slot, on in self.binaries.items():
            if slot - 1 in self.binaries:
                starts[slot] = model.real(0, 1)
                model.require(starts[slot] >= on - self.binaries[slot - 1])
            elif slot != on_before:
                starts[slot] = on
        self.starts = model.total(starts.values())
        return starts
