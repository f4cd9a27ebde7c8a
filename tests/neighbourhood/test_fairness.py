"""The allowance over days of hourly plans, by what the home really draws."""

from dataclasses import replace
from datetime import date, time

import numpy as np
import pytest

from benchmarks.price_days import Day
from benchmarks.typical_home import appliance, snapshot
from custom_components.plateau.devices.appliance.control.recurring import schedule_days
from custom_components.plateau.devices.appliance.runs import Outcome
from custom_components.plateau.devices.battery.config import BatteryConfig
from custom_components.plateau.planner.budget import Budget
from custom_components.plateau.scheduling.cooperative import plan_with_neighbours
from custom_components.plateau.scheduling.snapshot import NeighbourhoodLoad
from custom_components.plateau.settings.home import Membership
from custom_components.plateau.state.ledger import Ledger
from custom_components.plateau.timeline import TimeGrid, clip, daily_period
from tests.household import BERLIN, HOUR, MINUTE, at

HOURS = TimeGrid(at("14:00"), HOUR, 6 * 24)
PRICES = 0.15 + 0.006 * np.abs(np.arange(HOURS.count) % 24 - 12)
NEIGHBOURS = NeighbourhoodLoad(
    grid=HOURS, kw=1000 * (PRICES.max() - PRICES), limit_kw=None, homes=15
)
APPLIANCES = [
    appliance("dishwasher", ("20:00", "09:00"), "20:00", ""),
    appliance("water_heater", ("18:00", "10:00"), "19:00", "", minutes=120),
]
BATTERY = BatteryConfig(
    **dict.fromkeys(("id", "name", "soc_sensor"), ""),
    **dict.fromkeys(("charge_efficiency", "discharge_efficiency", "max_percent"), 100),
    **dict.fromkeys(("reserve_percent", "wear"), 0),
    capacity_kwh=2,
    charge_kw=1,
    discharge_kw=1,
    grid_charging=True,
    export=True,
)


def live(neighbourhood_load, battery):
    """Return the bill of three days, and how much of their energy met the crowd."""
    period = daily_period(date(2027, 1, 11), time(14), time(14), BERLIN)
    day = Day(date(2027, 1, 11), period, HOURS.spans(PRICES), BERLIN)
    first, ledger, stored_kwh, drawn = (
        snapshot(day, APPLIANCES, goal="cheapest", slot_minutes=60),
        Ledger(),
        1,
        [],
    )
    membership = Membership(id="", name="", allowance_percent=2)
    devices = first.home.devices | ({"": battery} if battery else {})
    home = replace(first.home, devices=devices, neighbourhood=membership)
    for now in map(HOURS.time, range(3 * 24)):
        for each in APPLIANCES:
            schedule_days(each, ledger.record(each.id), now, BERLIN)
        changes = {
            "now": now,
            "home": home,
            "ledger": ledger,
            "readings": {"": 50 * stored_kwh},
        }
        result = plan_with_neighbours(
            replace(first, neighbourhood_load=neighbourhood_load, **changes),
            Budget(),
            keep_plans=False,
        )
        ledger.cost_balance = result.cost_balance or ledger.cost_balance
        drawn.append(result.metrics.power_kw[0])
        stored_kwh = np.clip(stored_kwh + TimeGrid(now, HOUR, 1).mean(result.battery)[0], 0, 2)
        for each in APPLIANCES:
            for run in ledger.record(each.id).open_runs:
                run.planned = result.planned.get(run.id, [])
                run.delivered = run.delivered + clip(run.planned, now, now + HOUR)
                run.started = run.delivered[0].start if run.delivered else None
                if run.remaining(each) <= MINUTE:
                    run.finish(Outcome.DONE, now + HOUR)
    left_over = (stored_kwh - 1) * PRICES.mean()
    return PRICES[: len(drawn)] @ drawn - left_over, NEIGHBOURS.kw[: len(drawn)] @ drawn


@pytest.mark.slow
@pytest.mark.parametrize("battery", [None, BATTERY], ids=["no battery", "battery"])
def test_days_of_giving_way_cost_no_more_than_the_allowance(battery):
    (alone, crowded_alone), (together, crowded) = live(None, battery), live(NEIGHBOURS, battery)
    assert crowded < 0.98 * crowded_alone
    # The allowance is 2%, and the last plan also has some of that of the day ahead.
    assert 0 < together - alone <= 0.021 * alone
