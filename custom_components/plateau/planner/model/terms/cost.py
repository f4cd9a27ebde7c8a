"""The bills."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, override

import numpy as np

from ...arrays import Mask, Series
from ...tariff import Block, Demand, Tariff, Tier
from .base import Coupling, Insertion, PeakCharge, Term

if TYPE_CHECKING:
    from pulp import LpAffineExpression, LpVariable

    from ...scenario import Scenario
    from ...schedule import Schedule
    from ..builder import Linear, Model
    from ..variables import ModelVariables, PowerBalance


class Cost(Term):
    """The sum of the bills and the wear of storage, less what storage gains in worth; in money."""

    name = "cost"
    default_weight = 1.0

    @override
    def expression(self, model: Model, variables: ModelVariables) -> LpAffineExpression:
        scenario = variables.scenario
        meters = [variables.total] if scenario.shared_meter else [x.grid for x in variables.homes]
        wear = model.sum(device.wear - device.end_value for device in variables.storage)
        return wear + model.sum(_add_bill(model, scenario, meter) for meter in meters)

    @override
    def value(self, schedule: Schedule) -> float:
        hours = schedule.scenario.slot_hours
        wear = sum(x.wear(kw, hours) - x.end_value(kw, hours) for x, kw in schedule.each_storage())
        return float(bills(schedule).sum()) + wear

    @override
    def marginal_cost(self, insertion: Insertion, kw: Series) -> Series:
        """Leave out tiers, which depend on many slots at once."""
        scenario, meter_kw = insertion.scenario, insertion.meter_kw
        tariff = scenario.tariff
        cost = (tariff.hourly(meter_kw + kw) - tariff.hourly(meter_kw)) * scenario.slot_hours
        for demand in tariff.demands:
            excess_kw = np.maximum(kw + (insertion.peak_kw - insertion.ceiling_kw), 0)
            cost += demand.slot_price * excess_kw
        return cost

    @override
    def breakpoints(self, insertion: Insertion) -> list[Series]:
        block = insertion.scenario.tariff.block
        return [kw - insertion.meter_kw for kw in ([0, block.above_kw] if block else [0])]

    @override
    def is_priced_by_slot(self, scenario: Scenario) -> bool:
        tariff = scenario.tariff
        jumps = (tariff.block and tariff.block.whole_slot) or any(x.fee for x in tariff.demands)
        of_means = any(((x.intervals > 0) & (x.intervals < 1)).any() for x in tariff.demands)
        return not (jumps or of_means or tariff.tiers)

    @override
    def may_reward_waste(self, scenario: Scenario) -> Mask:
        return np.minimum(scenario.tariff.buy, scenario.tariff.sell) <= 0

    @override
    def peak_charges(self, scenario: Scenario) -> list[PeakCharge]:
        demands = scenario.tariff.demands
        return [PeakCharge(x.slot_price, x.paid_kw, scenario.shared_meter) for x in demands]

    @override
    def couplings(self, scenario: Scenario) -> list[Coupling]:
        if not scenario.shared_meter:
            return []
        tariff, slots, hours = scenario.tariff, np.eye(scenario.slots), scenario.slot_hours
        blocks = [tariff.block] if tariff.block else []
        return [
            Coupling(slots, 0, each=hours * (tariff.buy - tariff.sell).clip(0)),
            *(Coupling(slots, x.above_kw, each=hours * x.surcharge) for x in blocks),
            *(Coupling(x.intervals, x.paid_kw, most=x.price_per_kw) for x in tariff.demands),
            *(Coupling(x.hours[None], x.above_kwh, each=x.surcharge) for x in tariff.tiers),
        ]

    @override
    def decoupled(self, scenario: Scenario) -> Scenario:
        if not scenario.shared_meter:
            return scenario
        prices = np.minimum(scenario.tariff.buy, scenario.tariff.sell)
        return replace(scenario, tariff=Tariff(prices, prices), shared_meter=False)


TERM = Cost()


def bills(schedule: Schedule) -> Series:
    """Return what each meter pays."""
    scenario = schedule.scenario
    meters = schedule.total_kw[None] if scenario.shared_meter else schedule.grid_kw
    return scenario.tariff.bill(meters, scenario.slot_hours)


def _add_bill(model: Model, scenario: Scenario, meter: PowerBalance) -> LpAffineExpression:
    tariff = scenario.tariff
    hourly: Linear = []
    for slot in range(scenario.slots):
        hourly += _add_energy(model, meter, slot, float(tariff.buy[slot]), float(tariff.sell[slot]))
        if tariff.block and meter.most[slot] > tariff.block.above_kw:
            hourly += _add_block_rate(model, meter, slot, tariff.block)
    charges = [_add_demand_charge(model, meter, demand) for demand in tariff.demands]
    if reachable := [t for t in tariff.tiers if t.hours @ meter.most.clip(0) > t.above_kwh]:
        imported = [meter.above(model, slot, 0) for slot in range(scenario.slots)]
        charges += [_add_tier(model, meter, imported, tier) for tier in reachable]
    return model.dot(hourly) * scenario.slot_hours + model.sum(charges)


def _add_energy(model: Model, meter: PowerBalance, slot: int, buy: float, sell: float) -> Linear:
    kw, least, most = meter.kw[slot], float(meter.least[slot]), float(meter.most[slot])
    if least >= 0 or most <= 0 or buy == sell:
        return [(kw, sell if most <= 0 else buy)]
    if buy > sell:
        return [(kw, sell), (meter.above(model, slot, 0), buy - sell)]
    # Here it would pay to import and export at once, which no meter does.
    name = meter.name
    imported = model.add_continuous(0, most, name=f"{name}_import({slot})")
    exported = model.add_continuous(0, -least, name=f"{name}_export({slot})")
    model.add_constraint(imported - exported == kw, f"{name}_split({slot})")
    importing = model.add_indicator(imported, 0, most, exported, name=f"{name}_importing({slot})")
    model.add_constraint(exported - least * importing <= -least, f"{name}_exclusivity({slot})")
    meter.add_direction_cuts(model, slot, exported, importing)
    return [(imported, buy), (exported, -sell)]


def _add_block_rate(model: Model, meter: PowerBalance, slot: int, block: Block) -> Linear:
    excess = meter.above(model, slot, block.above_kw)
    if not block.whole_slot:
        return [(excess, block.surcharge)]
    most = float(meter.most[slot]) - block.above_kw
    over = model.add_indicator(excess, 0, most, name=f"{meter.name}_over_block({slot})")
    return [(excess, block.surcharge), (over, block.surcharge * block.above_kw)]


def _add_demand_charge(model: Model, meter: PowerBalance, demand: Demand) -> LpAffineExpression:
    most = float((demand.intervals @ meter.most).max(initial=demand.paid_kw)) - demand.paid_kw
    excess = model.add_continuous(0, most, name=f"{meter.name}_unpaid")
    peak = meter.highest(model, demand.paid_kw, demand.intervals)
    model.add_constraint(peak - excess <= demand.paid_kw, f"{meter.name}_demand_charge")
    charge = excess * demand.price_per_kw
    if demand.fee and most:
        charge += demand.fee * model.add_indicator(excess, 0, most, name=f"{meter.name}_over_paid")
    return charge


def _add_tier(
    model: Model, meter: PowerBalance, imported: list[LpVariable], tier: Tier
) -> LpAffineExpression:
    most = float(tier.hours @ meter.most.clip(0)) - tier.above_kwh
    excess = model.add_continuous(0, most, name=f"{meter.name}_tier_excess")
    kwh = model.dot(zip(imported, tier.hours, strict=True))
    model.add_constraint(kwh - excess <= tier.above_kwh, f"{meter.name}_tier")
    charge = excess * tier.surcharge
    if tier.fee:
        charge += tier.fee * model.add_indicator(excess, 0, most, name=f"{meter.name}_over_tier")
    return charge
