"""Plateau's own triggers and conditions."""

import pytest
from homeassistant.setup import async_setup_component
from pytest_homeassistant_custom_component.common import async_capture_events

from tests.household import at, cheap


@pytest.mark.slow
async def test_triggers_and_conditions_follow_their_target(house, hass):
    await house.set_up(cheap("13:00", "14:00"))
    await house.add("pool_pump", minutes=60)
    await house.add("water_heater", ("12:00", "16:00"), minutes=60)
    await house.add("dryer", ("12:00", "14:30"), minutes=60, repeat="daily")
    house.deaf.add("dryer")
    pump, heater, dryer = (
        {"entity_id": f"sensor.{x}_state"} for x in ("pool_pump", "water_heater", "dryer")
    )
    seen = async_capture_events(hass, "seen")

    def automation(trigger, target, *conditions):
        note = {"trigger": trigger, "appliance": "{{ trigger.appliance }}"}
        return {
            "triggers": {"trigger": f"plateau.{trigger}", "target": target},
            "conditions": [{"condition": f"plateau.{x}", "target": y} for x, y in conditions],
            "actions": {"event": "seen", "event_data": note},
        }

    automations = [
        automation("run_started", {"entity_id": "switch.pool_pump"}, ("is_running", pump)),
        automation("run_started", pump, ("is_scheduled", pump)),
        automation("run_done", heater, ("is_scheduled", heater)),
        automation("run_done", dryer),
        automation("run_missed", {"entity_id": [pump["entity_id"], dryer["entity_id"]]}),
    ]
    assert await async_setup_component(hass, "automation", {"automation": automations})
    await house.until(at("16:30"))
    assert [tuple(x.data.values()) for x in seen] == [
        ("run_started", "Pool pump"),
        ("run_done", "Water heater"),
        ("run_missed", "Dryer"),
    ]
