"""Runs keep to their windows and deadlines, also when the clocks change."""

from itertools import pairwise

import pytest

from tests.household import HOUR, at, cheap, within


@pytest.mark.slow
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


@pytest.mark.slow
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


@pytest.mark.slow
async def test_nothing_runs_past_finish_by(house):
    await house.set_up(cheap("06:00", "09:00"))
    await house.add("dishwasher", ("21:00", "06:00"), repeat="daily")
    await house.add("water_heater", ("21:00", "06:00"))
    await house.until(at("10:00", 12))
    for plug in ("dishwasher", "water_heater"):
        assert house.on_times(plug)[-1][1] <= at("06:00", 12)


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


@pytest.mark.slow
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


async def test_windows_follow_a_change_of_time_zone(house, hass):
    await house.set_up()
    await house.add("water_heater")
    await hass.config.async_update(time_zone="Europe/London")
    await house.wait()
    assert house.state("sensor.water_heater_next_start") == at("21:00").isoformat()


@pytest.mark.parametrize(
    ("carry_on", "minutes", "outcome"), [(False, 60, "missed"), (True, 180, "done")]
)
async def test_a_missed_deadline(house, carry_on, minutes, outcome):
    await house.set_up(cheap("14:00", "17:00"))
    await house.add("water_heater", ("13:00", "17:00"), advanced={"carry_on": carry_on})
    await house.restart(minutes=240)
    await house.until(at("21:00"))
    assert (house.minutes_on("water_heater"), house.outcomes("Water heater")) == (
        minutes,
        [outcome],
    )


async def test_several_runs_a_day(house):
    await house.set_up()
    more = {"windows": [{"not_before": "15:00", "finish_by": "17:00"}], "run_per_window": True}
    await house.add("pool_pump", ("13:00", "15:00"), minutes=60, more_times=more)
    await house.until(at("17:00"))
    assert house.on_times("pool_pump") == [(at("13:00"), at("14:00")), (at("15:00"), at("16:00"))]


async def test_the_longest_pause_holds_through_replans(house):
    await house.set_up(cheap("13:00", "15:00"))
    await house.add(
        "water_heater", ("13:00", "19:00"), minutes=120, advanced={"max_off_minutes": 60}
    )
    await house.until(at("19:00"))
    edges = [at("13:00"), *(edge for times in house.on_times("water_heater") for edge in times)]
    pauses = list(pairwise([*edges, at("19:00")]))[::2]
    assert max(on - off for off, on in pauses) <= HOUR
    assert house.minutes_on("water_heater") == 120


async def test_a_cost_of_moving_keeps_a_run_near_its_usual_time(house):
    await house.set_up(cheap("03:00", "05:00"))
    await house.add(
        "dishwasher", repeat="daily", advanced={"usual_start": "21:00", "delay_cost": 0.1}
    )
    assert house.state("sensor.dishwasher_next_start") == at("21:00").isoformat()


async def test_a_run_under_way_takes_a_changed_window(house):
    await house.set_up(cheap("13:00", "15:00"))
    await house.add("pool_pump", minutes=120)
    await house.until(at("13:30"))
    await house.change("Pool pump", finish_by="18:00")
    assert house.attributes("sensor.pool_pump_state")["finish_by"].startswith("2027-01-11T18:00")
