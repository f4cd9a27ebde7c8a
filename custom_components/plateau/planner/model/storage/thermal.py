"""A tank or a building that holds heat, or cold."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Self, override

import numpy as np

from ...arrays import OFF_KW, Mask, Series, slots_of
from ...fields import LARGEST, Fields
from ..bids import Bid, BidCurve
from .base import Site, Storage, StorageVariables, VariableBounds

if TYPE_CHECKING:
    from pulp import LpVariable

    from ..builder import Linear, Model

MAX_STATES = 3
_COLDEST_C, _HOTTEST_C = -1000, 1000


@dataclass(frozen=True, eq=False, kw_only=True)
class ThermalState:
    """A part of the temperature: dx/dt = (ambient - x) / time constant + gain * kW + drift."""

    start_c: float
    time_constant_hours: float
    ambient_c: Series
    kelvin_per_kwh: Series
    drift_k_per_hour: Series
    end_value_per_k: float

    @classmethod
    def read(cls, fields: Fields) -> Self:
        return cls(
            start_c=fields.number("start_c", least=_COLDEST_C, most=_HOTTEST_C),
            time_constant_hours=fields.number("time_constant_hours", least=0.01),
            ambient_c=fields.series("ambient_c", 0, least=_COLDEST_C),
            kelvin_per_kwh=fields.series("kelvin_per_kwh", least=-LARGEST),
            drift_k_per_hour=fields.series("drift_k_per_hour", 0, least=-LARGEST),
            end_value_per_k=fields.number("end_value_per_k", 0, least=-LARGEST),
        )

    def step(self, slot_hours: float) -> tuple[float, Series, Series]:
        """Return the share that a slot keeps, what it adds for each kW, and what it adds anyway."""
        lost = -math.expm1(-slot_hours / self.time_constant_hours)
        hours = lost * self.time_constant_hours
        anyway = lost * self.ambient_c + hours * self.drift_k_per_hour
        return 1 - lost, hours * self.kelvin_per_kwh, anyway

    def after_each_slot(self, kw: Series, slot_hours: float) -> Series:
        kept, per_kw, anyway = self.step(slot_hours)
        value = self.start_c
        return np.array([value := kept * value + x for x in (per_kw * kw + anyway).tolist()])


@dataclass(frozen=True, eq=False, kw_only=True)
class ThermalStore(Storage):
    """A temperature that is the sum of some states. Leaving its band costs money, by K and hour."""

    max_kw: Series
    min_kw: float
    states: tuple[ThermalState, ...]
    min_c: Series
    max_c: Series
    below_cost: float
    above_cost: float
    # It should reach this on average from the start to each check; or stay under it, if it cools.
    mean_c: Series | None
    mean_checks: list[int]
    mean_cost: float
    compressor: str | None

    @classmethod
    @override
    def read(cls, fields: Fields, name: str) -> Self:
        max_kw = fields.series("max_kw")
        if not (states := tuple(map(ThermalState.read, fields.children("states", MAX_STATES)))):
            raise fields.error("states", "needs at least one state")
        min_c = fields.series("min_c", _COLDEST_C, least=_COLDEST_C)
        max_c = fields.series("max_c", _HOTTEST_C, least=_COLDEST_C)
        if (min_c > max_c).any():
            raise fields.error("min_c", f"is above max_c in slot {slots_of(min_c > max_c)[0]}")
        checks = slots_of(fields.slot_set("mean_checks")) if fields.has("mean_checks") else []
        return cls(
            name=name,
            max_kw=max_kw,
            min_kw=fields.number("min_kw", 0, most=float(max_kw.max())),
            states=states,
            min_c=min_c,
            max_c=max_c,
            below_cost=fields.number("below_cost", 1),
            above_cost=fields.number("above_cost", 1),
            mean_c=fields.series("mean_c", least=_COLDEST_C) if fields.has("mean_c") else None,
            mean_checks=sorted({*checks, fields.slots - 1}),
            mean_cost=fields.number("mean_cost", 0.1),
            compressor=fields.text("compressor") if fields.has("compressor") else None,
        )

    @property
    def direction(self) -> int:
        """Return 1 if it heats, and -1 if it cools."""
        return -1 if sum(float(x.kelvin_per_kwh.sum()) for x in self.states) < 0 else 1

    def temperature_c(self, kw: Series, slot_hours: float) -> Series:
        """Return its temperature after each slot."""
        return sum((x.after_each_slot(kw, slot_hours) for x in self.states), np.zeros(len(kw)))

    @override
    def wear(self, kw: Series, slot_hours: float) -> float:
        """Return what leaving its band costs. As discomfort, a weight of 0 would stop all heat."""
        actual = self.temperature_c(kw, slot_hours)
        below, above = (self.min_c - actual).clip(0).sum(), (actual - self.max_c).clip(0).sum()
        behind = (0 * actual if self.mean_c is None else self.mean_c - actual).cumsum()
        short = (self.direction * behind[self.mean_checks]).clip(0).sum()
        cost = self.below_cost * below + self.above_cost * above + self.mean_cost * short
        return float(cost) * slot_hours

    @override
    def end_value(self, kw: Series, slot_hours: float) -> float:
        valued = (x for x in self.states if x.end_value_per_k)
        ends = ((x, float(x.after_each_slot(kw, slot_hours)[-1])) for x in valued)
        return sum(x.end_value_per_k * (end_c - x.start_c) for x, end_c in ends)

    @override
    def formulate(self, model: Model, site: Site) -> StorageVariables:
        return _ThermalVariables(model, self, site)


class _ThermalVariables(StorageVariables):
    """A store's power and states in each slot, and how far it leaves its band."""

    def __init__(self, model: Model, store: ThermalStore, site: Site) -> None:
        super().__init__(model, len(store.max_kw))
        self._store, self._site, self.most_kw = store, site, store.max_kw
        self._at = [f"({site.index},{slot})" for slot in range(len(store.max_kw))]
        self._kw = model.add_series(len(self._at), 0, store.max_kw, name=f"heat({site.index},%s)")
        self.power = [[(kw, 1)] for kw in self._kw]
        self.compressor = store.compressor
        self._rows: list[tuple[list[int], Series]] = []
        states = [self._add_state(model, x, number) for number, x in enumerate(store.states)]
        self._add_band(model, [[(x, 1.0) for x in slot] for slot in zip(*states, strict=True)])
        for slot in slots_of(store.max_kw > 0) if store.min_kw and model.exact else ():
            most = float(store.max_kw[slot])
            name = f"heating{self._at[slot]}"
            model.add_indicator(self._kw[slot], min(store.min_kw, most), most, name=name)

    def _add_state(self, model: Model, state: ThermalState, number: int) -> list[LpVariable]:
        kept, per_kw, anyway = state.step(self._site.slot_hours)
        anyway[0] += kept * state.start_c
        at = f"({self._site.index},{number},%s)"
        values = model.add_series(len(self._kw), -math.inf, math.inf, name=f"thermal_state{at}")
        rows = []
        for slot, kw in enumerate(self._kw):
            before = [(values[slot - 1], kept)] if slot else []
            flows = [*before, (kw, float(per_kw[slot])), (values[slot], -1.0)]
            name = f"heat_balance{at % slot}"
            rows.append(model.add_row(flows, "==", -float(anyway[slot]), name))
        self._rows.append((rows, per_kw))
        self.end_value += (values[-1] - state.start_c) * state.end_value_per_k
        return values

    def _add_band(self, model: Model, temperatures: list[Linear]) -> None:
        store, hours, costs = self._store, self._site.slot_hours, []
        for slot, (terms, at) in enumerate(zip(temperatures, self._at, strict=True)):
            below = model.add_continuous(name=f"too_cold{at}")
            above = model.add_continuous(name=f"too_warm{at}")
            band = store.min_c[slot], store.max_c[slot]
            within = model.add_continuous(*band, name=f"within_band{at}")
            parts = [*terms, (below, 1), (above, -1), (within, -1)]
            model.add_row(parts, "==", 0, f"temperature_band{at}")
            costs += [(below, store.below_cost * hours), (above, store.above_cost * hours)]
        for last in store.mean_checks if store.mean_c is not None else ():
            assert store.mean_c is not None
            at, sign = self._at[last], store.direction
            short = model.add_continuous(name=f"short_of_mean{at}")
            so_far = [(x, sign) for terms in temperatures[: last + 1] for x, _ in terms]
            wanted = sign * float(store.mean_c[: last + 1].sum())
            model.add_row([*so_far, (short, 1)], ">=", wanted, f"mean_temperature{at}")
            costs.append((short, store.mean_cost * hours))
        self.wear = model.dot(costs)

    @override
    def rounded(self, values: Series, *, last: bool) -> VariableBounds | None:
        """Decide the slots in use. The others stay open to make up for that, until the last."""
        kw, least = self.read(values), np.minimum(self._store.min_kw, self.most_kw)
        if ((self.least_kw == least) | (self.most_kw == 0)).all():
            return None
        on = _sum_up_rounding(kw, least, self.most_kw) | (self.least_kw > 0)
        settled = last or not ((kw > OFF_KW) & (kw < least - OFF_KW)).any()
        self.least_kw = least * on
        self.most_kw = self.most_kw * (on | ((kw <= OFF_KW) & (not settled)))
        return VariableBounds([x.id for x in self._kw], self.least_kw, self.most_kw)

    @override
    def bid_curve(self, duals: Series, cost_weight: float) -> BidCurve:
        price = sum((duals[rows] * per_kw for rows, per_kw in self._rows), 0 * self.most_kw)
        return BidCurve(self.least_kw, (Bid(self.most_kw - self.least_kw, price),))

    @override
    def read(self, values: Series) -> Series:
        return values[[x.id for x in self._kw]]


def _sum_up_rounding(kw: Series, least: Series, most: Series) -> Mask:
    """Return the slots to be on in, so that the energy so far keeps up with a relaxed power's.

    It goes backward, so that what is too little for a slot of its own comes earlier, not later.
    """
    on, owed = np.zeros(len(kw), bool), 0.0
    for slot in reversed(range(len(kw))):
        owed += kw[slot]
        if kw[slot] > OFF_KW and (owed >= least[slot] / 2 or kw[slot] >= least[slot] - OFF_KW):
            on[slot] = True
            owed -= min(max(owed, least[slot]), most[slot])
    return on
