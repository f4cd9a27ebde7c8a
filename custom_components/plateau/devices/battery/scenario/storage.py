"""Batteries as a scenario's storage, and what they would do if left alone."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ....planner.arrays import Series
from ....planner.fields import LARGEST
from ....scheduling.charges import bill, prices_on, tariff_keys
from ....scheduling.snapshot import HomeSnapshot, once_per_snapshot
from ....sources.prices.schedule import Prices
from ....timeline import DAY, Period, Span, TimeGrid
from ..config import BatteryConfig, BatteryMode
from ..state import BatteryIntent

# The charge at the end of a plan is valued at this quantile of the day's prices.
_LOW_QUANTILE = 0.25
_DISCOUNT = 0.98


def storage_name(snapshot: HomeSnapshot, battery: BatteryConfig) -> str:
    """Return a battery's name in the scenario."""
    return "battery" if battery.id == snapshot.usable_batteries[0].id else battery.id


@once_per_snapshot
def value_per_kwh(snapshot: HomeSnapshot, battery_id: str) -> float:
    """Return what a stored kWh is worth beyond a plan, taking the coming day as typical.

    It replaces cheap imports; or, as far as the sun would fill the battery anyway, it is exported.
    """
    battery = next(x for x in snapshot.home.batteries if x.id == battery_id)
    day = snapshot.grid_over(Period(snapshot.now, snapshot.now + DAY))
    if (prices := prices_on(snapshot, day)) is None:
        return 0.0
    used = float(np.quantile(prices.buy, _LOW_QUANTILE)) * battery.discharge_efficiency / 100
    used = _DISCOUNT * (used - battery.wear * battery.discharge_efficiency / 100)
    surplus_kwh = snapshot.surplus_kw(day).clip(0) * day.slot_hours
    if not surplus_kwh.any():
        return max(0.0, used)
    sold = float(np.average(prices.sell, weights=surplus_kwh)) * 100 / battery.charge_efficiency
    # The night comes before the sun, and the sun may fail: so never more than half.
    capacity_kwh = sum(x.capacity_kwh for x in snapshot.home.batteries)
    share = min(1.0, float(surplus_kwh.sum()) / capacity_kwh) / 2
    return max(0.0, used + share * min(0.0, sold - used))


def value_of_charge(snapshot: HomeSnapshot, kwh: Mapping[str, float]) -> float:
    """Return what some stored energies, given by battery id, are worth together."""
    return sum(kwh.get(x.id, 0) * value_per_kwh(snapshot, x.id) for x in snapshot.home.batteries)


def storage_keys(snapshot: HomeSnapshot, grid: TimeGrid, prices: Prices | None) -> dict[str, Any]:
    """Return a home's `battery`, `storage` and export limit."""
    batteries = snapshot.usable_batteries if prices else []
    entries = [_battery_keys(snapshot, x, grid) for x in batteries]
    keys: dict[str, Any] = {"battery": entries[0] if entries else None}
    for battery, own in zip(batteries[1:], entries[1:], strict=True):
        keys.setdefault("storage", []).append({"kind": "battery", "name": battery.id, **own})
    limit_kw = snapshot.export_limit_kw(grid)
    if (batteries or snapshot.home.solar) and np.isfinite(limit_kw).any():
        keys["export_limit_kw"] = np.minimum(limit_kw, LARGEST).tolist()
    return keys


def _battery_keys(snapshot: HomeSnapshot, battery: BatteryConfig, grid: TimeGrid) -> dict[str, Any]:
    percent, steps = snapshot.battery_percent[battery.id], snapshot.ledger.battery(battery.id).steps
    least_kwh = battery.kwh(min(battery.reserve_percent, percent))
    last_plan = (Span(x.period.start, x.period.end, x.intent.kw) for x in steps)
    keys: dict[str, Any] = {
        "capacity_kwh": battery.kwh(max(battery.max_percent, percent)),
        "start_kwh": battery.kwh(percent),
        "min_kwh": least_kwh,
        "end_kwh": least_kwh,
        "end_value_per_kwh": value_per_kwh(snapshot, battery.id),
        "charge_kw": battery.charge_kw,
        "discharge_kw": battery.discharge_kw,
        "charge_efficiency": battery.charge_efficiency / 100,
        "discharge_efficiency": battery.discharge_efficiency / 100,
        "wear_per_kwh": battery.wear,
        "grid_charging": battery.grid_charging and BatteryMode.CHARGE in battery.modes,
        "export": battery.export and BatteryMode.EXPORT in battery.modes,
        "previous_kw": grid.mean(last_plan).tolist() if snapshot.from_last_plan else None,
    }
    if battery.inverter_kw:
        room_kw = battery.inverter_kw - snapshot.solar_kw(grid)
        keys["discharge_limit_kw"] = room_kw.clip(0).tolist()
    return keys


def stored_kwh(snapshot: HomeSnapshot, battery: BatteryConfig, grid: TimeGrid) -> Series:
    """Return what a battery held as each past slot began, worked back from its present charge."""
    since = TimeGrid(grid.start, grid.slot, max(0, grid.index(snapshot.now) + 1))
    hours = since.mean([Span(since.start, snapshot.now, since.slot_hours)])
    percent = snapshot.battery_percent[battery.id]
    least, held = battery.kwh(min(percent, battery.reserve_percent)), [battery.kwh(percent)]
    for kw, length in zip(snapshot.taken_kw(battery, since)[::-1], hours[::-1], strict=True):
        held.append(min(max(held[-1] - battery.gain_kwh(kw, length), least), battery.capacity_kwh))
    return np.array(held[::-1])


class BatteryUse(NamedTuple):
    """The power of all batteries, their wear, and the value of the charge that they gain."""

    kw: Series
    wear: float
    stored_value: float


def use_of(snapshot: HomeSnapshot, grid: TimeGrid, kw: dict[str, Series]) -> BatteryUse:
    """Return the sum of the batteries' powers, which are given by id."""
    wear = value = 0.0
    for battery in (x for x in snapshot.home.batteries if x.id in kw):
        own, hours = kw[battery.id], grid.slot_hours
        taken, given = float(own.clip(0).sum()), float(own.clip(None, 0).sum())
        wear -= battery.wear * given * hours
        gained_kwh = battery.gain_kwh(taken, hours) + battery.gain_kwh(given, hours)
        value += gained_kwh * value_per_kwh(snapshot, battery.id)
    return BatteryUse(sum(kw.values(), np.zeros(grid.count)), wear, value)


def intended_kw(
    battery: BatteryConfig, intent: BatteryIntent, house_kw: float, car_kw: float
) -> float:
    """Return the power that a plan's step asks for, given the net draw and the cars' part of it."""
    kw = intent.power_kw(house_kw)
    if car_kw and not intent.supplies_cars and BatteryMode.HOLD in battery.modes:
        kw = max(kw, 0.0 if battery.regulates_itself else min(0.0, car_kw - house_kw))
    return kw if intent.ceiling_kw is None else min(kw, intent.ceiling_kw - house_kw)


def self_consumption(
    snapshot: HomeSnapshot, grid: TimeGrid, house_kw: Series, *, first: int = 0
) -> dict[str, Series]:
    """Return each usable battery's power in self-consumption, from a slot on."""
    powers: dict[str, Series] = {}
    for battery in snapshot.usable_batteries:
        stored, kw = battery.kwh(snapshot.battery_percent[battery.id]), np.zeros(grid.count)
        if first < grid.index(snapshot.now):
            stored = float(stored_kwh(snapshot, battery, grid)[first])
        wanted_kw = (-house_kw[first:]).tolist()
        kw[first:], _ = battery.simulate(wanted_kw, stored, grid.slot_hours)
        powers[battery.id], house_kw = kw, house_kw + kw
    return powers


def cost_of(snapshot: HomeSnapshot, grid: TimeGrid, prices: Prices, house_kw: Series) -> float:
    """Return what a draw costs with the batteries in self-consumption."""
    used = use_of(snapshot, grid, self_consumption(snapshot, grid, house_kw))
    keys = tariff_keys(snapshot, grid, prices, capacity=False)
    return bill(keys, house_kw + used.kw, grid) + used.wear - used.stored_value
