"""What every term of the objective gives."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar, NamedTuple

import numpy as np

from ...arrays import Mask, Series
from ...fields import Fields

if TYPE_CHECKING:
    from pulp import LpAffineExpression

    from ...scenario import Scenario
    from ...schedule import Schedule
    from ..builder import Model
    from ..loads import Load
    from ..variables import ModelVariables


@dataclass(eq=False, kw_only=True, slots=True)
class Insertion:
    """The curves of a schedule from which some of one home's power was removed."""

    scenario: Scenario
    # What the home's meter sees; a shared meter sees the total.
    meter_kw: Series
    total_kw: Series
    # How far the curve that is flattened is above the mean that it has with everything in it.
    deviation_kw: Series
    # The curve whose peak the search is holding down, and the level up to which it is paid for.
    peak_kw: Series
    ceiling_kw: float


class PeakCharge(NamedTuple):
    """A price per kW on the highest import above `paid_kw`, in the slots where it is not 0."""

    price: Series
    paid_kw: float
    # It is on the homes' total, not on each home's own import.
    joint: bool


class Coupling(NamedTuple):
    """A convex charge on `rows @ total - free`, where that is positive.

    Its price is at most `each` for a row, and at most `most` for all rows together.
    """

    rows: Series
    free: Series | float
    each: Series | float = np.inf
    most: float = np.inf


class Term(ABC):
    """One term of the objective, before its weight.

    `expression` and `value` define it. The other methods guide the search, which judges every
    move by `value`: a wrong guide costs time or quality, but never gives a wrong figure.
    """

    # Its key among the scenario's weights, and in the plan.
    name: ClassVar[str]
    default_weight: ClassVar[float] = 0.0
    # A gap of this share of the objective is not worth closing.
    relative_gap: ClassVar[float] = 0.004
    # It is the sum of the devices' discomforts, which each load prices for itself.
    is_discomfort: ClassVar[bool] = False

    @abstractmethod
    def expression(self, model: Model, variables: ModelVariables) -> LpAffineExpression:
        """Add what it needs to the MILP, and return it as a linear expression."""

    @abstractmethod
    def value(self, schedule: Schedule) -> float:
        """Return it exactly."""

    def marginal_cost(self, insertion: Insertion, kw: Series) -> Series | float:
        """Return what drawing `kw` more adds to it in each slot. The last axis is the slot."""
        return 0.0

    def read(self, fields: Fields) -> object:
        """Read its own keys of the scenario, for `scenario.parameters[name]`."""
        return None

    def breakpoints(self, insertion: Insertion) -> list[Series]:
        """Return the powers at which its marginal cost bends or jumps, apart from the ceiling."""
        return []

    def is_priced_by_slot(self, scenario: Scenario) -> bool:
        """Return whether its marginal costs tell the whole of it. If not, the LP gets more work."""
        return True

    def is_of_consumption(self, scenario: Scenario) -> bool:
        """Return whether it depends on what the loads take, and not on the net draw."""
        return False

    def needs_on(self, load: Load) -> bool:
        """Return whether it depends on when this load is on, whatever its power."""
        return False

    def running_cost(self, scenario: Scenario, running: Series) -> Series:
        """Return what one more load of those that it `needs_on` adds, given their powers."""
        return np.zeros(scenario.slots)

    def may_reward_waste(self, scenario: Scenario) -> Mask | bool:
        """Return the slots in which more import could lower it."""
        return True

    def peak_charges(self, scenario: Scenario) -> list[PeakCharge]:
        """Return what it charges on peaks, which takes moving several loads at once to lower."""
        return []

    def couplings(self, scenario: Scenario) -> list[Coupling]:
        """Return what it charges on the homes' total, for multipliers to stand in for."""
        return []

    def decoupled(self, scenario: Scenario) -> Scenario:
        """Return the scenario without its couplings."""
        return scenario
