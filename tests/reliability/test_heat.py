"""Heaters through crashes, and thermostats that change by themselves."""

from itertools import pairwise

import pytest
from homeassistant.const import EVENT_HOMEASSISTANT_STOP
from homeassistant.core import callback
from homeassistant.setup import async_setup_component
from homeassistant.util import dt as dt_util

from tests.control.heated import home, teach
from tests.heaters import Boiler, Room
from tests.household import FLAT, HOUR, MINUTE, at
from tests.reliability.kinds import TankRelay, ZoneSetpoint, periods, steered

pytestmark = pytest.mark.slow


async def taught_room(world, *tariff):
    await home(world, *tariff)
    await (room := Room(world)).add()
    await teach(world, room)
    return room


async def states_until(world, device, end):
    seen = set()
    while dt_util.utcnow() < end:
        await world.run_for(5)
        seen.add(device.state)
    return seen


@pytest.mark.parametrize("end", ["stop", "shut_down", "crash"])
async def test_a_drained_tank_with_automatic_off_stays_off(world, end):
    boiler = (await steered(world, TankRelay)).device
    boiler.lag = MINUTE / 60
    await world.call("switch.turn_off", "switch.boiler_automatic")
    await world.run_for(5)
    assert boiler.on
    boiler.set("on", False)
    await world.run_for(10)
    await getattr(world, end)()
    await world.start()
    await world.run_for(5)
    assert (world.state("switch.boiler_automatic"), boiler.on) == ("off", False)


@pytest.mark.parametrize("crashes", [False, True])
async def test_a_relay_that_was_offline_as_automatic_went_off_is_left_to_its_owner(world, crashes):
    """The tank may have been drained by the time that the relay is back."""
    kind = await steered(world, TankRelay)
    kind.go_offline()
    await world.call("switch.turn_off", "switch.boiler_automatic")
    await world.run_for(30)
    if crashes:
        await world.crash()
        await world.start()
    kind.come_back()
    await world.run_for(30)
    assert (kind.device.on, bool(world.repairs_about("boiler"))) == (False, True)
    await world.shut_down()
    assert not kind.device.on


async def test_a_persons_setpoint_stands_after_a_crash(world):
    room = (await steered(world, ZoneSetpoint)).device
    await world.run_for(20)
    room.set("temperature", 23.5)
    await world.run_for(30)
    assert room.state == "manual_override"
    await world.crash()
    await world.start()
    await world.run_for(45)
    assert room.temperature == 23.5


async def test_a_relay_is_turned_on_before_its_integration_stops(world, hass):
    hass.bus.async_listen_once(
        EVENT_HOMEASSISTANT_STOP, callback(lambda _: world.offline.add("boiler"))
    )
    boiler = (await steered(world, TankRelay)).device
    await hass.async_stop(force=True)
    assert boiler.on


async def test_a_software_thermostat_is_not_made_to_heat_as_it_stops(world, hass):
    """Nothing would open its relay again until Home Assistant is back."""
    room = Room(world)
    hass.states.async_set("sensor.study", 21, {"unit_of_measurement": "°C"})
    thermostat = {
        "platform": "generic_thermostat",
        "name": "study",
        "unique_id": "study",
        "heater": "input_boolean.relay",
        "target_sensor": "sensor.study",
        "target_temp": 21,
        "initial_hvac_mode": "heat",
        "cold_tolerance": 0.1,
    }
    assert await async_setup_component(hass, "input_boolean", {"input_boolean": {"relay": {}}})
    assert await async_setup_component(hass, "climate", {"climate": thermostat})
    await home(world, periods(0.2, "12:00", "14:00", 0.6))
    await room.add({"control": "climate.study", "power_sensor": None})
    await world.run_for(5)
    target = world.attributes("climate.study")["temperature"]
    assert target < 21
    hass.states.async_set("sensor.study", target + 0.1, {"unit_of_measurement": "°C"})
    await world.run_for(1)
    assert world.state("input_boolean.relay") == "off"
    await hass.async_stop(force=True)
    assert world.state("input_boolean.relay") == "off"


async def test_a_change_of_settings_does_not_short_cycle_a_heat_pump(world):
    await home(world)
    await (boiler := Boiler(world)).add({"is_heat_pump": True})
    await teach(world, boiler)
    await world.run_for(35)
    assert not boiler.on
    await world.add("dishwasher")
    await world.run_for(40)
    assert all(b[0] - a[0] >= 29 * MINUTE for a, b in pairwise(boiler.writes))


async def test_a_thermostat_that_is_off_as_it_is_deleted_is_put_back_or_reported(world):
    room = (await steered(world, ZoneSetpoint)).device
    room.set("mode", "off")
    await world.run_for(10)
    await world.delete("lounge")
    await world.run_for(30)
    assert room.temperature == 21 or world.repairs_about("lounge")
    assert room.mode == "off"


async def test_a_hold_that_expires_is_no_manual_override(world):
    """As Netatmo's and ecobee's do, a setpoint falls back to the schedule after two hours."""
    room = await taught_room(world, periods(0.2, "12:00", "18:00", 0.6))
    await world.call("switch.turn_on", "switch.home_away")
    seen, expired = set(), 0
    while dt_util.utcnow() < at("18:00"):
        await world.run_for(5)
        seen.add(room.state)
        if room.temperature != 21 and dt_util.utcnow() >= room.writes[-1][0] + 2 * HOUR:
            room.set("temperature", 21)
            expired += 1
    assert (expired > 0, "manual_override" in seen) == (True, False)
    await world.run_for(30)
    assert room.temperature < 21


async def test_a_valve_that_closes_for_an_open_window_is_not_fought(world):
    room = (await steered(world, ZoneSetpoint)).device
    await world.run_for(30)
    before, count = room.temperature, len(room.writes)
    room.set("temperature", 5)
    await world.run_for(20)
    assert (room.temperature, len(room.writes)) == (5, count)
    room.set("temperature", before)
    await world.run_for(1)
    assert "manual_override" not in await states_until(world, room, at("14:30"))
    assert (len(room.writes) > count, world.issues()) == (True, {})


async def test_a_daily_schedule_in_the_thermostat_is_worked_around_or_reported(world):
    room = await taught_room(world, periods(0.25, "16:00", "21:00", 0.55))
    for day in (11, 12, 13):
        await world.run(at("17:00", day))
        assert room.temperature < 21
        room.set("temperature", 21)
    await world.run_for(45)
    assert room.temperature < 21 or world.repairs_about("lounge")


async def test_a_probes_error_value_is_no_hygiene_cycle(world):
    """A one-wire probe gives 85 °C when it fails. This tank's thermostat stops at 52 °C."""
    await home(world)
    await (boiler := Boiler(world, setpoint=52)).add(
        hygiene={"temperature_c": 60, "interval_days": 1}
    )
    await world.run(at("22:00"))
    boiler.frozen_at = 85
    await world.run_for(120)
    boiler.frozen_at = None
    await world.run(at("13:00", 12))
    assert (boiler.hottest < 60, "hygiene_missed" in world.issues()) == (True, True)


async def test_a_probes_error_value_does_not_let_the_water_go_cold(world):
    boiler = (await steered(world, TankRelay)).device
    boiler.frozen_at, boiler.taps = 85, {13: 2.5, 15: 2.5, 17: 2}
    await world.run(at("18:00"))
    assert boiler.cold_litres == 0


async def test_a_cooled_tank_that_reads_the_same_for_hours_stays_off_while_away(world):
    kind = await steered(world, TankRelay)
    await world.call("switch.turn_on", "switch.home_away")
    world.beat, kind.device.frozen_at, writes = 30 * MINUTE, 45, len(kind.device.writes)
    await world.run_for(10 * 60)
    assert (kind.device.state, len(kind.device.writes)) == ("away", writes)


async def test_two_zones_on_one_thermostat_do_not_undo_each_other(world, hass):
    """Its cloud shows nothing in the meantime, and each command has to name both ends."""
    await home(world)
    room, sent = Room(world), []
    show, ends = room.show, {"temperature": None, "target_temp_low": 18, "target_temp_high": 28}
    room.mode, room.show = (
        "heat_cool",
        lambda x, state, more=None: show(x, state, (more or {}) | ends),
    )
    hass.services.async_register("climate", "set_temperature", lambda call: sent.append(call.data))
    world.publish()
    await room.add()
    await room.add({"name": "cooling", "cools": True})
    await world.run_for(10)
    assert 20 <= sent[-1]["target_temp_low"] < sent[-1]["target_temp_high"] < 28


async def test_a_thermostat_that_cuts_a_half_degree_off_is_not_asked_for_ever(world):
    await home(world, FLAT)
    room = Room(world)
    room.set = lambda key, value: Room.set(room, key, value // 1)
    await room.add(normal_c=21.5)
    await world.run_for(4 * 60)
    assert (len(room.writes), world.issues()) == (3, {})
