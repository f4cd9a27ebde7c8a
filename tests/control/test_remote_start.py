"""Machines that say when they are ready, or are started by a button or a script."""

import pytest
from homeassistant.exceptions import HomeAssistantError
from homeassistant.setup import async_setup_component

from tests.household import at, cheap


@pytest.mark.slow
async def test_a_remote_start_flag_requests_and_a_button_starts_once(house, hass):
    await async_setup_component(hass, "input_button", {"input_button": {"start": {}}})
    await house.set_up(cheap("14:00", "17:00"))
    hass.states.async_set("binary_sensor.ready", "off")
    start = {"ready_sensor": "binary_sensor.ready", "start_entity": "input_button.start"}
    await house.subentry_flow({"preset": "washer"}, {"control": "direct", "start": start})
    hass.states.async_set("binary_sensor.ready", "on")
    await house.until(at("14:10"))
    await house.restart()
    await house.until(at("22:00"))
    assert house.state("input_button.start").startswith("2027-01-11T13:00:00")
    assert house.outcomes("Washer") == ["done"]


async def test_a_machine_without_a_plug_is_started_by_a_script_that_may_fail(house, hass):
    await house.set_up(cheap("13:00", "15:00"))
    calls = []

    async def start(call):
        calls.append(call.data["entity_id"])
        if len(calls) == 1:
            raise HomeAssistantError("asleep")

    hass.services.async_register("script", "turn_on", start)
    hass.states.async_set("script.wash", "off")
    run = {"repeat": "daily", "control": "direct", "start": {"start_entity": "script.wash"}}
    await house.subentry_flow({"preset": "washer"}, run)
    await house.until(at("15:00"))
    assert (calls, house.outcomes("Washer")) == (["script.wash"] * 2, ["done"])


@pytest.mark.parametrize(("repeat", "outcomes"), [("on_request", ["cancelled"]), ("daily", [])])
async def test_a_machine_that_is_no_longer_ready_does_not_run(house, hass, repeat, outcomes):
    await house.set_up(cheap("13:00", "15:00"))
    hass.states.async_set("binary_sensor.ready", "off")
    await house.add("washer", repeat=repeat, start={"ready_sensor": "binary_sensor.ready"})
    for state in ("on", "off"):
        hass.states.async_set("binary_sensor.ready", state)
        await house.wait()
    await house.until(at("16:00"))
    assert house.on_times("washer") == []
    assert [
        run.outcome for run in next(iter(house.ledger.records.values())).runs if run.ended
    ] == outcomes
