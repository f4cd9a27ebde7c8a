"""What the Activity page says of Plateau's commands."""

import pytest
from homeassistant.components.logbook.processor import EventProcessor
from homeassistant.setup import async_setup_component
from pytest_homeassistant_custom_component.components.recorder.common import (
    async_wait_recording_done,
)

from tests.household import at, cheap


@pytest.mark.slow
async def test_activity_names_plateau_and_the_reason(recorder_mock, house, hass):
    hass.config.components.add("frontend")
    await async_setup_component(hass, "input_boolean", {"input_boolean": {"pump": {}}})
    await async_setup_component(hass, "logbook", {})
    hass.config.components.remove("frontend")
    await house.set_up(cheap("13:00", "14:00"))
    await house.subentry_flow(
        {"switch": "input_boolean.pump", "preset": "pool_pump"}, {"minutes": 60}
    )
    assert "cheaper than 12:00" in house.attributes("calendar.home_runs")["description"]
    await house.until(at("14:05"))
    await async_wait_recording_done(hass)
    processor = EventProcessor(hass, ("plateau_command", "call_service"), ["input_boolean.pump"])
    rows = await recorder_mock.async_add_executor_job(
        processor.get_events, at("12:30"), at("14:05")
    )
    assert [
        (x["state"], x["context_name"], x["context_message"]) for x in rows if "state" in x
    ] == [
        ("on", "Plateau: 0.16 EUR cheaper than 12:00", "(Pool pump)"),
        ("off", "Plateau: its run is done", "(Pool pump)"),
    ]
