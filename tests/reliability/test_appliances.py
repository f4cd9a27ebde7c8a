"""Plugs and chargers that refuse, reconnect, or switch by themselves."""

import pytest
from homeassistant.util import dt as dt_util

from tests.devices import Car, Plugged
from tests.household import MINUTE, at, cheap

pytestmark = pytest.mark.slow


async def charging(world, tariff, **car):
    await world.set_up(tariff, meter="sensor.meter", limit_kw=9)
    await (car := Car(world, 40, **car)).add(
        window=("12:00", "20:00"), charge={"self_switching": car.own_switch}
    )
    car.plug()
    await world.run_for(20)
    assert car.kw()
    return car


async def test_a_charger_that_refuses_to_resume_is_not_shown_as_running(world):
    rows = [
        {"start": x, "end": y, "price": 0.1} for x, y in (("12:00", "13:00"), ("14:00", "19:00"))
    ]
    tariff = "time_of_use", {"periods": [rows[0] | {"price": 0.05}, rows[1]], "price": 0.9}
    car = await charging(world, tariff, own_switch=True)
    await world.run(at("13:30"))
    assert not car.on
    world.deaf.add("car")
    await world.run(at("14:02"))
    assert world.state("sensor.car_state") == "starting"
    await world.run(at("14:15"))
    assert "not_starting" in world.issues()
    world.deaf.clear()
    await world.run(at("14:45"))
    assert (world.state("sensor.car_state"), world.issues()) == ("running", {})


async def test_a_charger_that_shows_off_as_it_reconnects_gets_no_start(world, hass):
    car = await charging(world, cheap("12:00", "16:00"), own_switch=True)
    commands = len(car.commands)
    await world.shut_down()
    hass.states.async_set("switch.car", "unavailable")
    await world.start()
    hass.states.async_set("switch.car", "off")
    await world.wait(0.01)
    world.publish()
    await world.run_for(10)
    assert (car.kw() > 0, len(car.commands)) == (True, commands)


async def test_a_current_that_is_ignored_is_reported(world):
    car = await charging(world, cheap("12:00", "16:00"), amps=32)
    set_amps, car.set_amps = car.set_amps, lambda _: None
    world.spike_watts = 4000
    await world.run_for(30)
    assert world.issues()["control_unresponsive"].translation_placeholders["entity"]
    car.set_amps = set_amps
    await world.run_for(10)
    assert (car.amps < 32, "control_unresponsive" in world.issues()) == (True, False)


async def test_a_plugs_auto_off_timer_is_worked_around_and_reported(house):
    await house.set_up(cheap("12:00", "20:00"))
    await house.add("water_heater", ("12:00", "20:00"), minutes=300)
    states = []
    while dt_util.utcnow() < at("17:00"):
        await house.wait(5)
        on, off = (house.on_times("water_heater") or [(None, True)])[-1]
        if not off and dt_util.utcnow() - on >= 39 * MINUTE:
            house.set_plug("water_heater", "off")
        states.append(house.state("sensor.water_heater_state"))
    # The first time cannot be told from a person.
    assert states.count("off_by_hand") <= 13
    assert "undone_by_expiry" in house.issues()


async def test_a_programme_is_held_although_a_reload_comes_as_it_starts(world):
    await world.set_up(cheap("20:00", "23:00"))
    washer = Plugged(world, "washer", on=True)
    await world.add("washer", ("12:00", "23:00"), washer.wiring, start={"load_and_forget": True})
    await world.run_for(5)
    washer.load((90, 2000))
    await world.run_for(0.5)
    await world.reload()
    await world.run_for(2)
    assert (washer.on, world.state("sensor.washer_state")) == (False, "scheduled")
