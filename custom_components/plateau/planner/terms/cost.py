"""The bills."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..arrays import Series
from ..scenario import Scenario
from ..schedule import Schedule
from ..tariff import Block, Demand, Tier

if TYPE_CHECKING:
    from pulp import LpAffineExpression, LpVariable

    from ..curve import Curve
    from ..model import Model, Terms
    from ..parts import Parts


def bills(schedule: Schedule) -> Series:
    """Return what each meter pays."""
    scenario = schedule.scenario
    meters = schedule.total_kw[None] if scenario.shared_meter else schedule.grid_kw
    return scenario.tariff.bill(meters, scenario.slot_hours)


def measure(schedule: Schedule) -> float:
    """Return the sum of the bills and the batteries' wear."""
    scenario = schedule.scenario
    return float(bills(schedule).sum()) + sum(
        home.battery.wear(kw, scenario.slot_hours)
        for home, kw in zip(scenario.homes, schedule.battery_kw, strict=True)
        if home.battery
    )


def formulate(model: Model, parts: Parts) -> LpAffineExpression:
    """Return the sum of the bills and the batteries' wear."""
    scenario = parts.scenario
    meters = [parts.total] if scenario.shared_meter else [home.grid for home in parts.homes]
    wear = model.weighted(
        (discharge, home.battery.battery.wear_per_kwh * scenario.slot_hours)
        for home in parts.homes
        if home.battery
        for discharge in home.battery.discharge
    )
    return wear + model.sum(_formulate_bill(model, scenario, meter) for meter in meters)


def _formulate_bill(model: Model, scenario: Scenario, meter: Curve) -> LpAffineExpression:
    tariff = scenario.tariff
    hourly: Terms = []
    for slot in range(scenario.slots):
        hourly += _energy(model, meter, slot, float(tariff.buy[slot]), float(tariff.sell[slot]))
        if tariff.block and meter.most[slot] > tariff.block.above_kw:
            hourly += _surcharge(model, meter, slot, tariff.block)
    charges = [_demand_charge(model, meter, demand) for demand in tariff.demands]
    if reachable := [t for t in tariff.tiers if t.hours @ meter.most.clip(0) > t.above_kwh]:
        imported = [meter.above(model, slot, 0) for slot in range(scenario.slots)]
        charges += [_tier_charge(model, meter, imported, tier) for tier in reachable]
    return model.weighted(hourly) * scenario.slot_hours + model.sum(charges)


def _tier_charge(
    model: Model, meter: Curve, imported: list[LpVariable], tier: Tier
) -> LpAffineExpression:
    most = float(tier.hours @ meter.most.clip(0)) - tier.above_kwh
    excess = model.real(0, most)
    model.require(model.weighted(zip(imported, tier.hours, strict=True)) - excess <= tier.above_kwh)
    charge = excess * tier.surcharge
    return charge + tier.fee * model.gate(excess, 0, most) if tier.fee else charge


def _demand_charge(model: Model, meter: Curve, demand: Demand) -> LpAffineExpression:
    most = float((demand.intervals @ meter.most).max(initial=demand.paid_kw)) - demand.paid_kw
    excess = model.real(0, most)
    model.require(meter.highest(model, demand.paid_kw, demand.intervals) - excess <= demand.paid_kw)
    charge = excess * demand.price_per_kw
    return charge + demand.fee * model.gate(excess, 0, most) if demand.fee and most else charge


def _energy(model: Model, meter: Curve, slot: int, buy: float, sell: float) -> Terms:
    kw, least, most = meter.kw[slot], float(meter.least[slot]), float(meter.most[slot])
    if least >= 0 or most <= 0 or buy == sell:
        return [(kw, sell if most <= 0 else buy)]
    if buy > sell:
        return [(kw, sell), (meter.above(model, slot, 0), buy - sell)]
    # Here it would pay to import and export at once, which no meter does.
    imported, exported = model.real(0, most), model.real(0, -least)
    model.require(imported - exported == kw)
    importing = model.gate(imported, 0, most, exported)
    model.require(exported - least * importing <= -least)
    return [(imported, buy), (exported, -sell)]


def _surcharge(model: Model, meter: Curve, slot: int, block: Block) -> Terms:
    excess = meter.above(model, slot, block.above_kw)
    if not block.whole_slot:
        return [(excess, block.surcharge)]
    over = model.gate(excess, 0, float(meter.most[slot]) - block.above_kw)
    return [(excess, block.surcharge), (over, block.surcharge * block.above_kw)]
