"""What an appliance's power sensor says about the start and the end of a run."""

import pytest

from tests.household import at, cheap

SENSED = {"power_sensor": "sensor.plug"}


async def draw(house, *steps):
    for watts, minutes in steps:
        house.hass.states.async_set("sensor.plug", watts, {"unit_of_measurement": "W"})
        await house.wait(minutes)


async def sensed(house, preset, tariff=cheap("14:00", "17:00"), **run):  # noqa: B008
    await house.set_up(tariff)
    await draw(house, (0, 0))
    await house.add(preset, ("12:00", "22:00"), device=SENSED, **run)


@pytest.mark.slow
async def test_load_and_forget(house):
    await sensed(house, "dishwasher", start={"load_and_forget": True})
    await draw(house, (2, 10))
    assert house.state("switch.dishwasher") == "on"
    await draw(house, (60, 1.3))
    assert house.state("switch.dishwasher") == "off"
    await draw(house, (0, 30))
    await house.restart()
    await house.until(at("14:00"))
    await draw(house, (1800, 110), (2, 60))
    assert house.on_times("dishwasher") == [(at("12:00"), at("12:11")), (at("14:00"), None)]
    assert house.outcomes("Dishwasher") == ["done"]


async def test_load_and_forget_never_cuts_a_wash_that_it_finds_under_way(house):
    await house.set_up()
    house.set_plug("dishwasher", "on")
    await draw(house, (1800, 0))
    await house.add("dishwasher", device=SENSED, start={"load_and_forget": True})
    await house.wait(30)
    assert (house.commands, house.state("sensor.dishwasher_state")) == ([], "running")


@pytest.mark.slow
async def test_a_soak_is_not_the_end_and_standby_is(house):
    await sensed(house, "washer", repeat="daily")
    await house.until(at("14:00"))
    await draw(house, (2000, 75), (3.5, 20), (400, 25), (3.5, 29))
    assert house.state("switch.washer") == "on"
    await house.wait(2)
    assert (house.state("switch.washer"), house.ended[0].data["minutes"]) == ("off", 120)


@pytest.mark.slow
async def test_the_dryer_waits_for_a_wash_that_overruns(house):
    await sensed(house, "washer", repeat="daily")
    await house.add("dryer", repeat="daily", order={"after": house.subentry("Washer").subentry_id})
    await house.until(at("14:00"))
    await draw(house, (500, 140), (1, 240))
    assert at("16:20") <= house.on_times("dryer")[0][0] <= at("16:45")
    assert house.minutes_on("dryer") == 90


async def test_an_early_end_keeps_the_power_for_the_time_entered(house):
    await sensed(house, "washer", repeat="daily", minutes=180)
    await house.until(at("14:00"))
    await draw(house, (500, 20), (1, 159))
    assert (house.state("switch.washer"), house.outcomes("Washer")) == ("on", [])
    await house.wait(2)
    assert (house.outcomes("Washer"), house.ended[0].data["minutes"]) == (["done"], 20)


@pytest.mark.parametrize("preset", ["water_heater", "car"])
async def test_a_load_that_stops_drawing_has_had_enough(house, preset):
    await sensed(house, preset, repeat="daily", **({"energy_kwh": 9} if preset == "car" else {}))
    await house.until(at("14:00"))
    await draw(house, (2000, 40), (0, 240))
    assert (house.minutes_on(preset), house.ended[0].data["outcome"]) == (100, "done")
