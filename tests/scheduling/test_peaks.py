"""Limits, charges and goals that keep the planned peak down."""

from itertools import pairwise

import pytest

from tests.household import at, cheap, within


async def two_heavy_loads(house, **home):
    await house.set_up(cheap("01:00", "04:00"), **home)
    await house.add("water_heater")
    await house.add("car", repeat="daily", energy_kwh=11.1)


@pytest.mark.parametrize(
    "charges",
    [
        {"capacity": {"price_per_kw": 4, "floor_kw": 2.5}},
        {"block": {"above_kw": 4, "surcharge": 0.3}},
        {"block": {"above_kw": 4, "surcharge": 0.1, "whole_slot": True}},
    ],
)
async def test_charges_keep_the_peak_down(house, charges):
    await two_heavy_loads(house, **({"meter": "sensor.meter"} if "capacity" in charges else {}))
    await house.reconfigure("charges", charges)
    assert (await house.plan())["peak_kw"] == 4


async def test_goal_programming_and_the_habitual_peak(house):
    await two_heavy_loads(house)
    expected = house.attributes("sensor.home_habitual_peak")["expected"]["peak"]
    assert 4 <= expected["p5"] < expected["mean"] < expected["p95"] <= 6
    await house.set_options(below_habit_peak=True)
    assert (await house.plan())["peak_kw"] == 4
    await house.set_options(weights={"goal_programming": True})
    assert (await house.plan())["peak_kw"] == 4


async def test_the_ramp_limit_lets_a_car_rise_in_steps(house):
    await house.set_up(cheap("01:00", "04:00"))
    await house.set_options(ramp_kw=1)
    await house.add("car", repeat="daily", energy_kwh=8, power={"min_kw": 0.5})
    power = [slot["power_kw"] for slot in (await house.plan())["slots"]]
    assert max(abs(a - b) for a, b in pairwise(power)) <= 1.001 < 3 < max(power)


@pytest.mark.slow
async def test_the_limit_keeps_appliances_apart(house):
    await house.set_up(cheap("01:00", "03:00"), limit_kw=4.5)
    await house.add("water_heater", minutes=120)
    await house.add("car", repeat="daily", energy_kwh=7.4)
    await house.until(at("08:00", 12))
    assert (house.minutes_on("water_heater"), house.minutes_on("car")) == (120, 120)
    assert house.on_times("car") == [(at("01:00", 12), at("03:00", 12))]
    assert not within(house.on_times("water_heater"), at("01:00", 12), at("03:00", 12))


async def test_a_baseline_stays_under_the_connection(house):
    await house.set_up(cheap("01:00", "06:00"), limit_kw=5)
    await house.add("water_heater")
    await house.add("car", ("20:00", "07:00"), repeat="daily")
    plan = await house.plan()
    assert plan["habit_peak_kw"] == 5
    assert sum(x["habit_kw"] - x["power_kw"] for x in plan["slots"]) == pytest.approx(0, abs=0.05)
    assert float(house.state("sensor.home_habitual_peak")) <= 5
