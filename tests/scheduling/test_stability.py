"""What a new plan may move, and what it leaves where it is."""

import pytest

from tests.household import HOUR, MINUTE, at, cheap


async def test_a_near_start_moves_for_a_large_gain_in_comfort(house):
    await house.set_up(cheap("13:00", "15:00", 0.29))
    await house.add("washer", ("12:00", "22:00"), repeat="daily")
    await house.until(at("12:40"))
    await house.change("Washer", advanced={"usual_start": "19:00", "delay_cost": 5})
    await house.wait(1)
    assert house.state("sensor.washer_next_start") == at("19:00").isoformat()


async def test_a_replan_leaves_a_run_where_it_is_unless_moving_gains(house):
    async def start_at_prices(early, late):
        house.list_prices(
            at("12:00"), [0.3] * 8 + [early] * 2 + [0.3] * 4 + [late] * 2 + [0.3] * 20
        )
        await house.wait(1)
        return house.state("sensor.dishwasher_next_start")

    house.list_prices(at("12:00"), [0.3] * 36)
    await house.set_up(("entity", {"entity_id": "sensor.price"}))
    await house.add("dishwasher", ("19:00", "07:00"), repeat="daily")
    assert await start_at_prices(0.2, 0.1) == at("02:00", day=12).isoformat()
    assert await start_at_prices(0.1, 0.1) == at("02:00", day=12).isoformat()
    assert await start_at_prices(0.09, 0.1) == at("20:00").isoformat()


@pytest.mark.slow
async def test_replanning_every_quarter_pumps_exactly_four_hours(house):
    house.freezer.move_to(at("08:07"))
    await house.set_up(cheap("10:00", "12:00"), goal="balanced")
    await house.add("pool_pump", ("09:00", "15:00"), minutes=240)
    for _ in range(32):
        await house.wait(15)
        await house.press("home_replan")
    assert house.minutes_on("pool_pump") == 240
    assert all(off - on >= HOUR for on, off in house.on_times("pool_pump"))


async def test_a_replan_near_the_end_does_not_split_off_a_short_remainder(house):
    prices = [0.3] * 96
    prices[52:57] = [0.2] * 5
    house.list_prices(at("00:00"), prices, 15)
    await house.set_up(("entity", {"entity_id": "sensor.price"}))
    await house.add("pool_pump", minutes=75)
    await house.until(at("13:50"))
    prices[72] = 0
    house.list_prices(at("00:00"), prices, 15)
    await house.until(at("20:00"))
    assert house.on_times("pool_pump") == [(at("13:00"), at("14:15"))]


@pytest.mark.slow
@pytest.mark.parametrize("preset", ["washer", "water_heater"])
@pytest.mark.parametrize(("later", "start"), [(0.19, "13:00"), (0.05, "18:00")])
async def test_a_near_start_moves_only_for_a_real_gain(house, preset, later, start):
    prices = [0.3] * 13 + [0.2] + [0.3] * 10
    house.list_prices(at("00:00"), prices)
    await house.set_up(("entity", {"entity_id": "sensor.price"}))
    await house.add(preset, ("12:00", "22:00"), minutes=60, repeat="daily")
    await house.until(at("12:40"))
    prices[18] = later
    house.list_prices(at("00:00"), prices)
    await house.until(at("22:00"))
    assert house.on_times(preset) == [(at(start), at(start) + HOUR)]
    assert house.minutes_on(preset) * MINUTE == HOUR
