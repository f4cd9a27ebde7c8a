"""What a meter pays."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from .arrays import Series
from .fields import LARGEST, Fields

MAX_DEMANDS = 30
MAX_TIERS = 450
MAX_INTERVAL_SLOTS = 60


@dataclass(frozen=True)
class Block:
    """A surcharge per kWh once a slot's import passes a threshold."""

    above_kw: float
    surcharge: float
    whole_slot: bool

    def hourly(self, grid_kw: Series) -> Series:
        if self.whole_slot:
            return self.surcharge * grid_kw * (grid_kw > self.above_kw + 1e-5)
        excess: Series = np.maximum(grid_kw - self.above_kw, 0)
        return self.surcharge * excess


@dataclass(frozen=True, eq=False)
class Demand:
    """A charge on the highest mean import of an interval, above what is already paid for.

    `intervals` has a row for each, with the weight of every slot in its mean. `fee` is due once,
    as soon as the paid power is passed.
    """

    price_per_kw: float
    fee: float
    paid_kw: float
    intervals: Series

    @classmethod
    def read(cls, fields: Fields) -> Self:
        counted = fields.windows("windows")
        length = fields.whole("interval_slots", 1, least=1, most=MAX_INTERVAL_SLOTS)
        offset = fields.whole("interval_offset", 0, most=length)
        numbers = (np.arange(fields.slots) + offset) // length
        members = (np.unique(numbers[counted])[:, None] == numbers) & counted
        price, fee = fields.number("price_per_kw"), fields.number("fee", 0)
        shares = members / members.sum(axis=1, keepdims=True)
        return cls(price, fee, fields.number("paid_kw", 0), shares * fields.series("weights", 1))

    @cached_property
    def slot_price(self) -> Series:
        """Return about what a kW in each slot costs, where it raises the peak."""
        price: Series = (self.price_per_kw + self.fee) * self.intervals.sum(axis=0)
        return price

    def charge(self, grid_kw: Series) -> Series:
        highest = (grid_kw @ self.intervals.T).max(axis=-1, initial=self.paid_kw)
        excess = highest - self.paid_kw
        charge: Series = self.price_per_kw * excess + self.fee * (excess > 1e-5)
        return charge


@dataclass(frozen=True, eq=False)
class Tier:
    """A surcharge per kWh on what some slots import in all above an amount, and a fee for that."""

    above_kwh: float
    surcharge: float
    fee: float
    hours: Series

    @classmethod
    def read(cls, fields: Fields, slot_hours: float) -> Self:
        hours = fields.windows("windows") * slot_hours
        above_kwh, surcharge = fields.number("above_kwh"), fields.number("surcharge")
        return cls(above_kwh, surcharge, fields.number("fee", 0), hours)

    def charge(self, grid_kw: Series) -> Series:
        excess = np.maximum(np.maximum(grid_kw, 0) @ self.hours - self.above_kwh, 0)
        charge: Series = self.surcharge * excess + self.fee * (excess > 1e-5)
        return charge


@dataclass(frozen=True, eq=False)
class Tariff:
    """Prices per kWh, and charges. Its methods take one curve, or a row for each of several."""

    buy: Series
    sell: Series
    block: Block | None = None
    demands: tuple[Demand, ...] = ()
    tiers: tuple[Tier, ...] = ()

    @classmethod
    def read(cls, fields: Fields, slot_hours: float) -> Self:
        block = None
        if fields.has("block"):
            with fields.child("block") as keys:
                above_kw, surcharge = keys.number("above_kw"), keys.number("surcharge")
                block = Block(above_kw, surcharge, keys.flag("whole_slot", False))
        demands = tuple(map(Demand.read, fields.one_or_more("demand", MAX_DEMANDS)))
        tiers = tuple(Tier.read(x, slot_hours) for x in fields.one_or_more("tiers", MAX_TIERS))
        buy = fields.series("import", least=-LARGEST)
        return cls(buy, fields.series("export", 0, least=-LARGEST), block, demands, tiers)

    def hourly(self, grid_kw: Series) -> Series:
        """Return what an hour at each slot's power costs."""
        cost = np.where(grid_kw > 0, self.buy, self.sell) * grid_kw
        return cost + self.block.hourly(grid_kw) if self.block else cost

    def bill(self, grid_kw: Series, slot_hours: float) -> Series:
        energy: Series = self.hourly(grid_kw).sum(axis=-1) * slot_hours
        return sum((x.charge(grid_kw) for x in self.demands + self.tiers), energy)
