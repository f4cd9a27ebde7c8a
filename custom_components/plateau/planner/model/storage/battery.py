"""A home battery."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import TYPE_CHECKING, Self, override

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...arrays import OFF_KW, Series, describe_slots
from ...fields import LARGEST, Fields
from ..bids import Bid, BidCurve
from .base import Site, Storage, StorageVariables

if TYPE_CHECKING:
    from pulp import LpVariable

    from ..builder import Model
    from ..variables import PowerBalance

_ROUNDING = 1e-6
# The state of charge moves in steps: this many in a slot at full power, or as many as fit.
_STEPS_PER_SLOT = 16
_MOST_STATES = 400


@dataclass(frozen=True, kw_only=True)
class Battery(Storage):
    """A store of electricity. Its powers are on the house's side of the losses."""

    name: str = "battery"
    capacity_kwh: float
    start_kwh: float
    min_kwh: float
    end_kwh: float
    charge_kw: float
    discharge_kw: float
    min_charge_kw: float
    min_discharge_kw: float
    charge_efficiency: float
    discharge_efficiency: float
    wear_per_kwh: float
    grid_charging: bool
    export: bool
    end_value_per_kwh: float = 0.0
    # Where an inverter that it shares with the panels leaves less than `discharge_kw`.
    discharge_limit_kw: Series | float = np.inf

    @classmethod
    @override
    def read(cls, fields: Fields, name: str = "battery") -> Self:
        capacity = fields.positive("capacity_kwh")
        start = fields.number("start_kwh", most=capacity)
        charge, discharge = fields.number("charge_kw"), fields.number("discharge_kw")
        has_previous, is_limited = fields.has("previous_kw"), fields.has("discharge_limit_kw")
        return cls(
            name=name,
            previous_kw=fields.series("previous_kw", least=-LARGEST) if has_previous else None,
            capacity_kwh=capacity,
            start_kwh=start,
            min_kwh=fields.number("min_kwh", 0, most=capacity),
            end_kwh=fields.number("end_kwh", start, most=capacity),
            charge_kw=charge,
            discharge_kw=discharge,
            min_charge_kw=fields.number("min_charge_kw", 0, most=charge),
            min_discharge_kw=fields.number("min_discharge_kw", 0, most=discharge),
            charge_efficiency=fields.number("charge_efficiency", 1, least=0.01, most=1),
            discharge_efficiency=fields.number("discharge_efficiency", 1, least=0.01, most=1),
            wear_per_kwh=fields.number("wear_per_kwh", 0),
            grid_charging=fields.flag("grid_charging", True),
            export=fields.flag("export", True),
            end_value_per_kwh=fields.number("end_value_per_kwh", 0),
            discharge_limit_kw=fields.series("discharge_limit_kw") if is_limited else np.inf,
        )

    def stored_kwh(self, kw: Series, slot_hours: float) -> Series:
        """Return what it holds after each slot."""
        gain = kw * np.where(kw > 0, self.charge_efficiency, 1 / self.discharge_efficiency)
        return self.start_kwh + np.cumsum(gain) * slot_hours

    @override
    def can_follow(self, kw: Series, slot_hours: float) -> bool:
        """Return whether this is within its powers and its charge."""
        stored, size = self.stored_kwh(kw, slot_hours), np.abs(kw)
        least = np.where(kw > 0, self.min_charge_kw, self.min_discharge_kw) * (size > _ROUNDING)
        margins = (
            np.where(kw > 0, self.charge_kw, self.discharge_kw) - size,
            size - least,
            kw + self.discharge_limit_kw,
            self.capacity_kwh - stored,
            stored - self.min_kwh,
            stored[-1:] - self.end_kwh,
        )
        return all(margin.min() >= -_ROUNDING for margin in margins)

    @override
    def wear(self, kw: Series, slot_hours: float) -> float:
        return self.wear_per_kwh * slot_hours * float(np.maximum(-kw, 0).sum())

    @override
    def end_value(self, kw: Series, slot_hours: float) -> float:
        return self.end_value_per_kwh * float(self.stored_kwh(kw, slot_hours)[-1] - self.start_kwh)

    @override
    def grid_range(self, kw: Series) -> tuple[Series, Series]:
        least = np.where((kw < -OFF_KW) & (not self.export), 0, -np.inf)
        return least, np.where((kw > OFF_KW) & (not self.grid_charging), 0, np.inf)

    @override
    def unmet(self, kw: Series, slot_hours: float) -> Iterator[str]:
        stored = self.stored_kwh(kw, slot_hours)
        if (lacking := self.end_kwh - stored[-1]) > 10 * OFF_KW:
            yield f"ends {lacking:.3g} kWh under end_kwh"
        if (low := stored < self.min_kwh - 10 * OFF_KW).any():
            yield f"is under min_kwh in {describe_slots(low)}"

    @override
    def reduced_to(self, kw: Series, slot_hours: float) -> Self:
        stored = self.stored_kwh(kw, slot_hours)
        end_kwh = min(self.end_kwh, float(stored[-1]) - OFF_KW / 100)
        return replace(self, min_kwh=min(self.min_kwh, float(stored.min())), end_kwh=end_kwh)

    @override
    def cheapest(self, slot_hours: float, cost_of: Callable[[Series], Series]) -> Series | None:
        return cheapest_dispatch(self, slot_hours, cost_of)

    @override
    def formulate(self, model: Model, site: Site) -> StorageVariables:
        return BatteryVariables(model, self, site)


class BatteryVariables(StorageVariables):
    """A battery's charging power, discharging power and state of charge in each slot.

    Charging and discharging at once only wastes energy, so binaries forbid it just in the slots
    where wasting could pay.
    """

    def __init__(self, model: Model, battery: Battery, site: Site) -> None:
        slots = len(site.idle_kw)
        super().__init__(model, slots)
        self.battery = battery
        self._slot_hours = site.slot_hours
        self._soc_rows: list[int] = []
        self._at = [f"({site.index},{slot})" for slot in range(slots)]
        surplus = np.inf if battery.grid_charging else np.maximum(-site.idle_kw, 0)
        most_out = np.full(slots, battery.discharge_kw)
        self.least_kw = -np.minimum(most_out, battery.discharge_limit_kw)
        self.most_kw = np.minimum(np.full(slots, battery.charge_kw), surplus)
        self.charge = model.add_series(slots, 0, self.most_kw, name=f"charge({site.index},%s)")
        name = f"discharge({site.index},%s)"
        self.discharge = self.idle_at_zero = model.add_series(slots, 0, -self.least_kw, name=name)
        self.power = [[(x, 1), (y, -1)] for x, y in zip(self.charge, self.discharge, strict=True)]
        self.wear = model.total(self.discharge) * (battery.wear_per_kwh * site.slot_hours)
        self._add_soc_balance(model, site)
        always = battery.min_charge_kw or battery.min_discharge_kw
        for slot, most in enumerate(self.most_kw):
            if always or (most and (site.waste_may_pay[slot] or not battery.export)):
                self._add_charge_exclusivity(model, slot)

    def _add_soc_balance(self, model: Model, site: Site) -> None:
        battery, index = self.battery, site.index
        gain = site.slot_hours * battery.charge_efficiency
        loss = site.slot_hours / battery.discharge_efficiency
        lacking = model.add_continuous(0, np.inf if model.elastic else 0, name=f"lacking({index})")
        start_kwh = battery.start_kwh
        first = model.add_continuous(start_kwh, start_kwh, name=f"first_soc({index})")
        # One that starts under its reserve must reach it at once, unless that is impossible.
        floor = min(battery.min_kwh, start_kwh) if model.elastic else battery.min_kwh
        socs = model.add_series(len(self._at), floor, battery.capacity_kwh, name=f"soc({index},%s)")
        for slot, (before, after) in enumerate(pairwise([first, *socs])):
            charge, discharge, at = self.charge[slot], self.discharge[slot], self._at[slot]
            flows = [(before, 1.0), (charge, gain), (discharge, -loss), (after, -1.0)]
            self._soc_rows.append(model.add_row(flows, "==", 0, f"soc_balance{at}"))
        model.add_constraint(socs[-1] + lacking >= battery.end_kwh, f"final_soc({index})")
        self.lacking = model.total([lacking])
        self.end_value = (socs[-1] - start_kwh) * battery.end_value_per_kwh

    def _add_charge_exclusivity(self, model: Model, slot: int) -> None:
        battery, charge, discharge = self.battery, self.charge[slot], self.discharge[slot]
        most, at = float(self.most_kw[slot]), self._at[slot]
        least, least_out = battery.min_charge_kw, battery.min_discharge_kw
        charging = model.add_indicator(charge, least, most, discharge, name=f"charging{at}")
        name, most_out = f"charge_exclusivity{at}", battery.discharge_kw
        if least_out:
            giving = model.add_indicator(discharge, least_out, most_out, name=f"discharging{at}")
            model.add_row([(charging, 1), (giving, 1)], "<=", 1, name)
        else:
            model.add_row([(discharge, 1), (charging, most_out)], "<=", most_out, name)

    @override
    def lowest_grid_kw(self, without_kw: Series) -> Series:
        lowest = super().lowest_grid_kw(without_kw)
        return lowest if self.battery.export else np.maximum(lowest, np.minimum(without_kw, 0))

    @override
    def connect(self, model: Model, grid: PowerBalance) -> None:
        """Forbid importing while it charges, or exporting while it discharges, as it is set."""
        battery = self.battery
        for slot, (kw, at) in enumerate(zip(grid.kw, self._at, strict=True)):
            least, most = float(grid.least[slot]), float(grid.most[slot])
            most_in, most_out = float(self.most_kw[slot]), battery.discharge_kw
            if not battery.grid_charging and most_in and most > 0:
                on = model.add_indicator(self.charge[slot], 0, most_in, name=f"sun_charging{at}")
                model.add_row([(kw, 1), (on, most)], "<=", most, f"no_grid_charging{at}")
            if not battery.export and least < 0:
                on = model.add_indicator(self.discharge[slot], 0, most_out, name=f"supplying{at}")
                model.add_row([(kw, 1), (on, least)], ">=", least, f"no_export{at}")

    @override
    def bid_curve(self, duals: Series, cost_weight: float) -> BidCurve:
        battery, per_kw = self.battery, duals[self._soc_rows] * self._slot_hours
        wear = cost_weight * battery.wear_per_kwh * self._slot_hours
        charging = per_kw * battery.charge_efficiency
        holding = np.maximum(per_kw / battery.discharge_efficiency + wear, charging)
        hold = Bid(-self.least_kw, holding, least_grid_kw=-np.inf if battery.export else 0)
        charge = Bid(self.most_kw, charging, most_grid_kw=np.inf if battery.grid_charging else 0)
        return BidCurve(self.least_kw, (hold, charge))

    @override
    def values_at(self, kw: Series) -> list[tuple[LpVariable, float]]:
        flows = np.concatenate((kw, -kw)).clip(0).tolist()
        return list(zip(self.charge + self.discharge, flows, strict=True))

    @override
    def read(self, values: Series) -> Series:
        charge, discharge = ([x.id for x in side] for side in (self.charge, self.discharge))
        return values[charge] - values[discharge]


def cheapest_dispatch(
    battery: Battery, slot_hours: float, cost_of: Callable[[Series], Series]
) -> Series | None:
    """Return the best power, if any, by dynamic programming over the state of charge.

    Unlike the LP it needs no convex costs, so it can tell in which slots to charge where export
    pays more than import, prices are negative, or the battery has a minimum power.
    """
    most_in = battery.charge_kw * slot_hours * battery.charge_efficiency
    most_out = battery.discharge_kw * slot_hours / battery.discharge_efficiency
    step = max(max(most_in, most_out) / _STEPS_PER_SLOT, battery.capacity_kwh / _MOST_STATES)
    if most_in >= step:
        step = most_in / round(most_in / step)

    def steps(kwh: float) -> int:
        return int(np.floor(kwh / step + 1e-6))

    start = steps(battery.start_kwh - battery.min_kwh)
    if start < 0:
        return None
    states = start + steps(battery.capacity_kwh - battery.start_kwh) + 1
    down, up = min(steps(most_out), states), min(steps(most_in), states)
    kw = np.arange(-down, up + 1) * (step / slot_hours)
    kw *= np.where(kw > 0, 1 / battery.charge_efficiency, battery.discharge_efficiency)
    too_low = (kw > -battery.min_discharge_kw) & (kw < battery.min_charge_kw) & (kw != 0)
    costs = np.where(too_low, np.inf, cost_of(kw[:, None]).T)
    costs = np.where(kw < -np.reshape(battery.discharge_limit_kw, (-1, 1)), np.inf, costs)
    # The least cost from each slot and state on, padded so that every move has a place to land.
    to_go = np.full((len(costs) + 1, down + states + up), np.inf)
    ends = np.arange(max(0, start - steps(battery.start_kwh - battery.end_kwh)), states)
    to_go[-1, down + ends] = -battery.end_value_per_kwh * step * ends
    after_move = sliding_window_view(to_go, states, axis=1)
    for slot in reversed(range(len(costs))):
        options = after_move[slot + 1] + costs[slot, :, None]
        options.min(axis=0, out=to_go[slot, down : down + states])
    if to_go[0, down + start] == np.inf:
        return None
    moves, state = [], start
    for slot, cost in enumerate(costs):
        moves.append(int((to_go[slot + 1, state : state + len(kw)] + cost).argmin()))
        state += moves[-1] - down
    return kw[moves]
