"""Solar power that is left unused."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Self, override

import numpy as np

from ...arrays import Series, slots_of
from ...fields import Fields
from ..bids import Bid, BidCurve
from .base import Site, Storage, StorageVariables

if TYPE_CHECKING:
    from ..builder import Model


@dataclass(frozen=True, eq=False, kw_only=True)
class Curtailment(Storage):
    """A sink for up to `max_kw` of solar power, at no cost. It holds nothing."""

    name: str = "curtailment"
    max_kw: Series

    @classmethod
    @override
    def read(cls, fields: Fields, name: str = "curtailment") -> Self:
        return cls(name=name, max_kw=fields.series("curtailable_kw", 0))

    @override
    def cheapest(self, slot_hours: float, cost_of: Callable[[Series], Series]) -> Series:
        levels = np.linspace(0, self.max_kw.max(), 20)[:, None]
        best: Series = levels[cost_of(levels).argmin(axis=0), 0]
        return np.minimum(best, self.max_kw)

    @override
    def formulate(self, model: Model, site: Site) -> StorageVariables:
        return _CurtailmentVariables(model, self, site)


class _CurtailmentVariables(StorageVariables):
    """A power for each slot in which anything can be curtailed.

    It has no `values_at`: the LP can follow the others more finely than a best response does.
    """

    def __init__(self, model: Model, device: Curtailment, site: Site) -> None:
        super().__init__(model, len(device.max_kw))
        self.most_kw = device.max_kw
        for slot in slots_of(device.max_kw > 0):
            name = f"curtailed({site.index},{slot})"
            self.idle_at_zero.append(kw := model.add_continuous(0, device.max_kw[slot], name=name))
            self.power[slot].append((kw, 1))

    @override
    def bid_curve(self, duals: Series, cost_weight: float) -> BidCurve:
        return BidCurve(self.least_kw, (Bid(self.most_kw, 0 * self.most_kw),))
