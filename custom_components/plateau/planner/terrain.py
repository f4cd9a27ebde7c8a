"""What one load faces while everything else stays put."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .arrays import OFF_KW, Mask, Series
from .tariff import Tariff

_TRIALS = np.linspace(0, 1, 16)


@dataclass(frozen=True, eq=False, kw_only=True)
class Steepness:
    """The objective's weights, per kW and slot. `barrier` is the price of breaking a rule."""

    cost: float
    flatness: float
    coincidence: float
    peak: Series
    barrier: float


class Corridor(NamedTuple):
    """How much a load may have drawn by each slot, for a battery to make up the difference."""

    least_kwh: Series
    most_kwh: Series
    price: float


@dataclass(frozen=True, eq=False, kw_only=True)
class Bias:
    """Bends a load's choice, so that a search does not keep making the same one.

    A peak up to `ceiling_kw` counts as free. `trust` scales the true costs; `prices` add to them.
    """

    ceiling_kw: float = 0.0
    trust: float = 1.0
    prices: Series | float = 0.0
    corridor: Corridor | None = None


@dataclass(eq=False, kw_only=True)
class Terrain:
    """The curves without the load. The true objective is a sum over slots, but for the peak."""

    tariff: Tariff
    steepness: Steepness
    bias: Bias
    start_cost: float
    comfort_weight: float
    meter_kw: Series
    peak_kw: Series
    deviation_kw: Series
    headroom_kw: Series
    on_cost: Series | None

    def __post_init__(self) -> None:
        self._charged = self.steepness.peak > 0
        self._ceiling = float(self.peak_kw[self._charged].max(initial=self.bias.ceiling_kw))

    def extra(self, kw: Series) -> Series:
        steep, hourly = self.steepness, self.tariff.hourly
        cost = steep.cost * (hourly(self.meter_kw + kw) - hourly(self.meter_kw))
        if steep.flatness:
            cost += steep.flatness * kw * (kw + 2 * self.deviation_kw)
        if self._charged.any():
            cost += steep.peak * np.maximum(kw + self.peak_kw - self._ceiling, 0)
        cost = self.bias.trust * cost + kw * self.bias.prices
        cost += self.bias.trust * steep.barrier * np.maximum(kw - self.headroom_kw, 0)
        return cost if self.on_cost is None else cost + self.on_cost * (kw > OFF_KW)

    def drift(self, drawn_kwh: Series) -> Series | None:
        if self.bias.corridor is None:
            return None
        least, most, price = self.bias.corridor
        outside: Series = np.maximum(least - drawn_kwh, drawn_kwh - most).clip(0)
        return price * outside

    def room(
        self, allowed: Mask, least: float, most: float, whole_kw: float, step: float
    ) -> Series:
        def stepped(kw: Series) -> Series:
            return np.floor(kw / step + 1e-6) * step if step else kw

        top = stepped(np.minimum(self.headroom_kw, most) * allowed)
        if not self._charged.any():
            return top

        def under(ceiling: Series | float) -> Series:
            room = stepped(np.where(self._charged, np.minimum(top, ceiling - self.peak_kw), top))
            return room * (room >= least - 1e-9)

        # Raise the ceiling just enough for the energy to fit.
        low = high = self._ceiling
        if under(low).sum() < whole_kw - 1e-9:
            high += most
            for _ in range(3):
                trials = low + (high - low) * _TRIALS
                too_low = int((under(trials[:-1, None]).sum(axis=1) < whole_kw - 1e-9).sum())
                low, high = trials[max(too_low - 1, 0)], trials[too_low]
        self._ceiling = high
        return under(high)
