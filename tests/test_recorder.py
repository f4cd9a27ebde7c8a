import random
from functools import partial

import pytest
from homeassistant.components.recorder.history import get_significant_states
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.recorder import get_instance
from homeassistant.util import dt as dt_util
from pytest_homeassistant_custom_component.components.recorder.common import (
    async_wait_recording_done,
)

from tests.control.heated import NIGHTS
from tests.heaters import Boiler, Room
from tests.household import HOUR, MINUTE, START
from tests.inverters import Inverter
from tests.world import World


@pytest.fixture
def persistent_database():
    """A database in memory has one connection, so a read would wait for the next commit."""
    return True


@pytest.fixture
def recorder_config():
    """The harness would commit after every event."""
    return {"commit_interval": 900}


@pytest.mark.slow
async def test_a_long_plan_stays_out_of_the_recorder(recorder_mock, house, caplog):
    await house.set_up()
    await house.set_options(horizon_hours=48)
    for number in range(10):
        name = f"Pump {number} " + "x" * 90
        await house.add("pool_pump", device={"name": name, "switch": f"switch.plug_{number}"})
    await async_wait_recording_done(house.hass)
    state = house.hass.states.get("sensor.home_planned_schedule")
    assert len(state.attributes["runs"]) >= 20
    assert "runs" in state.state_info["unrecorded_attributes"]
    assert "exceed maximum size" not in caplog.text


async def recorded_states(hass, since):
    """The rows of each of Plateau's entities."""
    await async_wait_recording_done(hass)
    own = [x.entity_id for x in er.async_get(hass).entities.values() if x.platform == "plateau"]
    read = partial(get_significant_states, hass, since, None, own, None, False, False)
    found = await get_instance(hass).async_add_executor_job(read)
    return {entity_id: len(states) for entity_id, states in found.items()}


async def busy_home(make_home):
    """Three loads at work, heat, and a battery that Plateau holds to the meter."""
    world = await make_home(World, 0, {"pool_pump": 500, "water_heater": 500, "car": 500})
    await world.set_up(meter="sensor.meter")
    await world.set_options(slot_minutes="5", horizon_hours=24)
    for device in (Boiler(world), Room(world), Inverter(world, 100, mode="manual")):
        await device.add()
    for plug in world.watts:
        await world.add(plug, device={"power_sensor": f"sensor.{plug}_watts"})
    for plug in world.watts:
        await world.press(f"{plug}_run_now")
    return world


async def live_an_hour(world, swing_watts):
    rng, start = random.Random(0), dt_util.utcnow()
    for _ in range(120):
        world.spike_watts = rng.uniform(0, swing_watts)
        await world.run(dt_util.utcnow() + MINUTE / 2)
    return await recorded_states(world.hass, start)


@pytest.mark.slow
async def test_a_quiet_hour_writes_under_a_hundred_rows(recorder_mock, make_home):
    rows = await live_an_hour(await busy_home(make_home), swing_watts=30)
    assert 0 < sum(rows.values()) < 100


@pytest.mark.slow
async def test_a_battery_that_follows_the_meter_adds_only_rows_of_its_own(recorder_mock, make_home):
    rows = await live_an_hour(await busy_home(make_home), swing_watts=900)
    assert rows.pop("sensor.inverter_setpoint") > 20
    assert rows["sensor.pool_pump_state"] <= 8
    assert sum(rows.values()) < 100


@pytest.mark.slow
async def test_a_new_tank_and_zone_start_from_the_recorders_history(recorder_mock, world):
    world.beat = 5 * MINUTE
    boiler, room = Boiler(world), Room(world)
    for hours in range(0, 5 * 24, 6):
        world.at(START + hours * HOUR, room.set, "temperature", 20 + hours // 6 % 3)
    await world.run(START + 5 * 24 * HOUR)
    await async_wait_recording_done(world.hass)
    await world.set_up(NIGHTS, meter="sensor.meter")
    await boiler.add()
    await room.add()
    await world.run_for(30)
    assert (boiler.learning.state, room.learning.state) == ("in_use", "in_use")
    assert room.learning.attributes["days"] == pytest.approx(5, abs=0.2)
    assert boiler.learning.attributes["daily_kwh"] == pytest.approx(boiler.kwh / 5, rel=0.15)
    await world.press("lounge_reset_learning")
    await world.restart()
    await world.run_for(30)
    assert room.learning.attributes["days"] < 0.1
