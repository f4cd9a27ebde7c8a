"""Controls and sensors that are not a plain switch."""

import pytest
from pytest_homeassistant_custom_component.common import async_mock_service

from tests.devices import WATTS
from tests.household import at, cheap, refusal
from tests.texts import TEXTS, check_form

START, STOP = ([{"action": f"maker.{name}"}] for name in ("start", "stop"))
BUTTONS = {"start_entity": "input_button.start", "stop_entity": "input_button.stop"}


@pytest.fixture(autouse=True)
async def home(house, hass):
    await house.set_up(cheap("13:00", "16:00"))
    for entity_id in BUTTONS.values():
        hass.states.async_set(entity_id, "unknown")


async def test_a_pair_of_buttons_is_a_switch(house, hass):
    presses = async_mock_service(hass, "input_button", "press")
    await house.subentry_flow({"preset": "pool_pump"}, {"minutes": 60, "commands": BUTTONS})
    await house.until(at("13:30"))
    await house.restart()
    await house.until(at("15:00"))
    assert [x.data["entity_id"][13:] for x in presses] == ["stop", "start", "stop"]
    assert (house.ended[0].data["minutes"], house.issues()) == (60, {})


@pytest.mark.slow
async def test_a_car_behind_actions_is_stopped_when_it_starts_by_itself(house, hass):
    starts, stops = (async_mock_service(hass, "maker", name) for name in ("start", "stop"))
    hass.states.async_set("sensor.status", "idle", {"options": ["idle", "Cable in", "charging"]})
    hass.states.async_set("sensor.watts", 0, WATTS)
    run = {
        "commands": {"start_action": START, "stop_action": STOP},
        "charge": {"ready_sensor": "sensor.status"},
    }
    step = await house.subentry_flow({"preset": "car", "power_sensor": "sensor.watts"}, run)
    check_form(step["data_schema"], TEXTS["config_subentries"]["appliance"]["step"]["states"])
    manager = hass.config_entries.subentries
    step = await house.fill(manager, step, {})
    assert refusal(step) == "no_states"
    await manager.async_configure(step["flow_id"], {"ready_states": [" cable IN", "charging"]})
    await house.wait(10)
    hass.states.async_set("sensor.status", "Cable in")
    await house.wait(1)
    assert (len(starts), len(stops), house.state("sensor.car_state")) == (0, 2, "scheduled")
    await house.until(at("18:01"))
    assert (len(starts), house.issues()) == (1, {})


async def test_a_control_that_forgets_while_it_is_off_is_set_again(house, hass):
    limits = {"unit_of_measurement": "%", "min": 0, "max": 100}

    async def write(call):
        if house.state("switch.other") == "on":
            hass.states.async_set("number.router", call.data["value"], limits)

    hass.services.async_register("number", "set_value", write)
    hass.states.async_set("number.router", 0, limits)
    router = {"dial_entity": "number.router"}
    await house.add(
        "other", ("13:00", "15:10"), kind="flexible", energy_kwh=4, power_kw=2, power=router
    )
    await house.until(at("13:01") + (at("13:01") - at("13:00")) / 10)
    assert float(house.state("number.router")) > 80
    await house.until(at("15:11"))
    assert (house.outcomes("other"), house.ended[0].data["energy_kwh"]) == (["done"], 4)


async def test_changing_a_machine_without_a_switch_keeps_its_control(house):
    start = {"start_entity": "input_button.start"}
    await house.subentry_flow({"preset": "washer"}, {"start": start})
    assert house.subentry("Washer").data["control"] == "direct"
    for control in ("direct", "advice"):
        for run in ({"control": control}, {"finish_by": "21:00"}):
            await house.subentry_flow({"preset": "washer", "name": "Washer"}, run, change="Washer")
        assert house.subentry("Washer").data["control"] == control


@pytest.mark.parametrize(
    ("commands", "key"),
    [
        ({"start_action": START}, "start_and_stop"),
        (BUTTONS | {"stop_action": STOP}, "entity_and_action"),
        ({"start_action": [{"nonsense": 1}], "stop_action": STOP}, "bad_action"),
        ({"start_action": "start it", "stop_action": STOP}, "bad_action"),
    ],
)
async def test_commands_that_could_not_work_are_refused(house, commands, key):
    step = await house.subentry_flow({"preset": "pool_pump"}, {"commands": commands})
    assert refusal(step) == key


@pytest.mark.parametrize(
    ("phases", "key"),
    [
        ({"fuse_amps": 25}, "phases_incomplete"),
        ({"l2_sensor": "sensor.volts"}, "phases_incomplete"),
        ({"l2_sensor": "sensor.volts", "fuse_amps": 25}, "not_a_current"),
    ],
)
async def test_phases_need_a_fuse_and_a_current(house, hass, phases, key):
    hass.states.async_set("sensor.volts", 230, {"unit_of_measurement": "V"})
    step = await house.reconfigure("home", {"name": "Home", "phases": phases})
    assert refusal(step) == key


async def test_a_control_that_ends_under_100_percent_keeps_its_power_when_saved_again(house, hass):
    hass.states.async_set(
        "number.dimmer", 50, {"unit_of_measurement": "%", "min": 10, "max": 80, "step": 1}
    )
    await house.add("car", power_kw=5, power={"dial_entity": "number.dimmer"})
    for _ in range(2):
        await house.change("Car")
        assert house.subentry("Car").data["power_kw"] == 4
