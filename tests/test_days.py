"""Whole days, as a household lives them."""

import pytest

from tests.household import HOUR, MINUTE, at, cheap


def within(times, start, end):
    return [(on, off) for on, off in times if start <= on and off <= end]


async def test_three_days_with_a_restart_mid_cycle(house):
    await house.set_up(cheap("01:00", "05:00"), goal="balanced", limit_kw=5)
    await house.add("dishwasher", ("21:00", "06:00"), repeat="daily")
    await house.add("water_heater", ("22:00", "06:00"), minutes=100)
    await house.add("pool_pump", ("09:00", "15:00"), minutes=240)

    await house.until(at("21:00", 12))
    while house.state("switch.dishwasher") == "off":
        await house.wait(15)
    await house.wait(30)
    assert house.state("sensor.dishwasher_state") == "running"
    await house.restart(minutes=7)
    await house.until(at("18:00", 14))

    for day in (11, 12, 13):
        ((on, off),) = within(house.on_times("dishwasher"), at("21:00", day), at("06:00", day + 1))
        assert off - on == 2 * HOUR
        heating = within(house.on_times("water_heater"), at("22:00", day), at("06:00", day + 1))
        assert sum((off - on) / MINUTE for on, off in heating) == 100
        pumping = within(house.on_times("pool_pump"), at("09:00", day + 1), at("15:00", day + 1))
        assert sum((off - on) / MINUTE for on, off in pumping) == 240
    assert [house.minutes_on(p) for p in ("dishwasher", "water_heater", "pool_pump")] == [
        360,
        300,
        720,
    ]
    for name in ("Dishwasher", "Water heater", "Pool pump"):
        assert house.outcomes(name) == ["done"] * 3
    assert len(house.started) == 9


async def test_a_window_that_opens_in_the_hour_that_does_not_exist(house):
    house.freezer.move_to(at("20:00", 27, 3))
    await house.set_up()
    await house.add("dishwasher", ("02:00", "06:00"), repeat="daily")
    await house.until(at("07:00", 28, 3))
    assert house.on_times("dishwasher") == [(at("03:00", 28, 3), at("05:00", 28, 3))]


async def test_the_repeated_hour_is_used_twice(house):
    house.freezer.move_to(at("20:00", 30, 10))
    await house.set_up(cheap("02:00", "03:00"))
    await house.add("water_heater", ("22:00", "06:00"), minutes=120)
    await house.until(at("07:00", 31, 10))
    assert house.on_times("water_heater") == [(at("02:00", 31, 10), at("03:00", 31, 10))]
    assert house.minutes_on("water_heater") == 120


async def test_a_run_that_the_short_day_cannot_hold_is_named_and_costs_no_other(house):
    house.freezer.move_to(at("20:00", 27, 3))
    await house.set_up()
    await house.add("dishwasher", ("01:30", "03:30"), minutes=75, repeat="daily")
    await house.add("water_heater")
    assert house.state("sensor.home_plan_status") == "partial"
    issue = house.issues()["short_window"].translation_placeholders
    assert (issue["appliance"], issue["missing_minutes"]) == ("Dishwasher", "15")
    await house.until(at("07:00", 28, 3))
    assert house.minutes_on("water_heater") == 180
    assert house.outcomes("Dishwasher") == ["missed"]
    assert not house.issues()


async def test_nothing_runs_past_finish_by(house):
    await house.set_up(cheap("06:00", "09:00"))
    await house.add("dishwasher", ("21:00", "06:00"), repeat="daily")
    await house.add("water_heater", ("21:00", "06:00"))
    await house.until(at("10:00", 12))
    for plug in ("dishwasher", "water_heater"):
        assert house.on_times(plug)[-1][1] <= at("06:00", 12)


async def test_replanning_every_quarter_pumps_exactly_four_hours(house):
    house.freezer.move_to(at("08:07"))
    await house.set_up(cheap("10:00", "12:00"), goal="balanced")
    await house.add("pool_pump", ("09:00", "15:00"), minutes=240)
    for _ in range(32):
        await house.wait(15)
        await house.press("home_replan")
    assert house.minutes_on("pool_pump") == 240
    assert all(off - on >= HOUR for on, off in house.on_times("pool_pump"))


@pytest.mark.parametrize("slot", ["5", "15", "30", "60"])
async def test_times_off_the_grid_are_kept_to_the_minute(house, slot):
    await house.set_up()
    await house.set_options(slot_minutes=slot)
    await house.add("dishwasher", ("13:08", "14:48"), minutes=100, repeat="daily")
    await house.add("water_heater", ("13:12", "15:02"), minutes=107)
    await house.until(at("16:00"))
    assert house.on_times("dishwasher") == [(at("13:08"), at("14:48"))]
    assert within(house.on_times("water_heater"), at("13:12"), at("15:02"))
    assert house.minutes_on("water_heater") == 107


async def test_weekend_windows(house):
    house.freezer.move_to(at("05:00", 15))
    await house.set_up()
    await house.add(
        "pool_pump",
        ("06:00", "08:00"),
        minutes=60,
        days=["fri"],
        more_times={"windows": [{"not_before": "10:00", "finish_by": "24:00", "days": ["sat"]}]},
    )
    await house.until(at("12:00", 17))
    assert [on for on, _ in house.on_times("pool_pump")] == [at("06:00", 15), at("10:00", 16)]


async def test_the_limit_keeps_appliances_apart(house):
    await house.set_up(cheap("01:00", "03:00"), limit_kw=4.5)
    await house.add("water_heater", minutes=120)
    await house.add("car", repeat="daily", energy_kwh=7.4)
    await house.until(at("08:00", 12))
    assert (house.minutes_on("water_heater"), house.minutes_on("car")) == (120, 120)
    assert house.on_times("car") == [(at("01:00", 12), at("03:00", 12))]
    assert not within(house.on_times("water_heater"), at("01:00", 12), at("03:00", 12))


async def test_windows_follow_a_change_of_time_zone(house, hass):
    await house.set_up()
    await house.add("water_heater")
    await hass.config.async_update(time_zone="Europe/London")
    await house.wait()
    assert house.state("sensor.water_heater_next_start") == at("21:00").isoformat()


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
