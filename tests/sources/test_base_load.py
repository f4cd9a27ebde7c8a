"""Readings that must not shape the forecast of the base load."""

import pytest
from pytest_homeassistant_custom_component.components.recorder.common import (
    async_wait_recording_done,
)

from tests.accounting.test_results import draw, number
from tests.devices import WATTS, Plugged
from tests.household import MINUTE, at, cheap


@pytest.fixture
def persistent_database():
    return True


@pytest.mark.slow
async def test_the_last_watts_of_a_plug_that_is_off_are_not_its_draw(recorder_mock, world, hass):
    world.beat = 5 * MINUTE
    await world.set_up(cheap("13:00", "17:00"), meter="sensor.meter")
    pump = Plugged(world, "pool_pump", then=800)
    pump.keeps_last_watts = True
    await world.add("pool_pump", ("12:00", "20:00"), pump.wiring)
    await world.run(at("09:00", 12))
    for _ in ("live", "from the recorder"):
        await world.call("plateau.replan")
        assert number(world, "home_planned_power") == pytest.approx(0.3, abs=0.02)
        await async_wait_recording_done(hass)
        await world.restart()
    await world.run(at("20:01", 12))
    assert world.outcomes("Pool pump") == ["done", "done"]


async def test_one_high_reading_is_not_the_whole_forecast(house, hass):
    hass.states.async_set("sensor.meter", 9600, WATTS)
    await house.set_up(meter="sensor.meter", limit_kw=9)
    await house.add("water_heater")
    assert (number(house, "home_planned_cost") < 20, house.issues()) == (True, {})
    await draw(house, "meter", (200, 6))
    assert number(house, "home_planned_power") == 0.2
