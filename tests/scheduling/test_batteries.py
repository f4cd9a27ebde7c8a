"""When a battery is planned to charge."""

import json

import pytest
from pytest_homeassistant_custom_component.common import async_mock_service

from custom_components.plateau.diagnostics import async_get_config_entry_diagnostics
from tests.devices import PERCENT, add_number
from tests.household import at, cheap


async def add_battery(house, **settings):
    house.hass.states.async_set("sensor.soc", 50, {"unit_of_measurement": "%"})
    step = await house.subentry_flow({"soc_sensor": "sensor.soc", **settings}, kind="battery")
    assert step["type"] == "create_entry"


async def test_a_battery_charges_when_it_is_cheap_and_rests_on_unload(house, hass):
    await house.set_up(cheap("13:00", "14:00"))
    await add_battery(
        house, dial=await add_number(hass, "W", -5000, 5000), inverted=True, export=False
    )
    plan = await house.plan()
    assert plan["savings"] > 0.4
    assert min(slot["power_kw"] for slot in plan["slots"]) >= 0
    await house.until(at("13:05"))
    assert (house.state("sensor.battery_setpoint"), house.state("input_number.dial")) == (
        "3.0",
        "-3000.0",
    )
    await house.stop()
    assert house.state("input_number.dial") == "0.0"


@pytest.mark.parametrize("settings", [{"grid_charging": False}, {"wear": 0.25}])
async def test_a_battery_that_may_not_or_should_not_cycle_buys_nothing(house, settings):
    await house.set_up(cheap("13:00", "14:00"))
    await add_battery(house, **settings)
    assert max(slot["battery_kw"] for slot in (await house.plan())["slots"]) == 0


async def test_a_battery_joins_the_plan_once_its_charge_is_known(house, hass):
    await house.set_up(cheap("13:00", "15:00"))
    hass.states.async_set("sensor.soc", "unknown", PERCENT)
    hass.states.async_set(
        "number.inverter", 0, {"unit_of_measurement": "W", "min": -5000, "max": 5000}
    )
    calls = async_mock_service(hass, "number", "set_value")
    await house.subentry_flow(
        {"soc_sensor": "sensor.soc", "dial": "number.inverter"}, kind="battery"
    )
    assert not any(slot["battery_kw"] for slot in (await house.plan())["slots"])
    hass.states.async_set("sensor.soc", 10, PERCENT)
    await house.until(at("14:59"))
    assert max(call.data["value"] for call in calls) > 1000
    assert "inverter" not in json.dumps(await async_get_config_entry_diagnostics(hass, house.entry))
