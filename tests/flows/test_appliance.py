import pytest

from custom_components.plateau.devices.appliance.presets import PRESETS
from tests.household import refusal

DISHWASHER = {"switch": "switch.plug", "preset": "dishwasher"}


@pytest.mark.parametrize("preset", [name for name in PRESETS if name != "other"])
async def test_every_preset_takes_two_forms_and_can_run(house, preset):
    await house.set_up(goal="balanced")
    await house.add(preset)
    await house.press(f"{preset}_request_run")
    assert (await house.plan())["runs"]
    assert not house.issues()


async def test_other_asks_for_its_kind_and_is_named_after_its_switch(house):
    await house.set_up()
    await house.add("other", device={"switch": "switch.towel_rail"}, kind="cycle")
    assert house.subentry("towel rail").data["kind"] == "cycle"


async def test_a_second_dishwasher_is_numbered(house):
    await house.set_up()
    await house.add("dishwasher")
    await house.add("dishwasher", device={"switch": "switch.second"})
    assert house.state("sensor.dishwasher_2_state") == "idle"


async def test_a_cycle_longer_than_its_window_is_refused_with_the_missing_minutes(house):
    await house.set_up()
    run = {"minutes": 75, "not_before": "05:00", "finish_by": "06:00", "days": ["tue"]}
    step = await house.subentry_flow(DISHWASHER, run)
    assert refusal(step) == "window_too_short"
    assert step["description_placeholders"]["missing"] == "15"
    assert step["description_placeholders"]["weekday"] == "Tuesday"
    assert next(iter(step["data_schema"].schema)).description == {"suggested_value": 75}


@pytest.mark.parametrize(
    ("device", "run", "error"),
    [
        (DISHWASHER, {"days": []}, "no_days"),
        ({"preset": "washer"}, {"control": "direct"}, "needs_switch"),
        ({**DISHWASHER, "preset": "car"}, {"power_kw": 11}, "above_limit"),
        ({**DISHWASHER, "preset": "car"}, {"power": {"min_kw": 4}}, "min_above_max"),
        ({**DISHWASHER, "preset": "car"}, {"energy_kwh": 80}, "window_too_short"),
        (
            {**DISHWASHER, "preset": "pool_pump"},
            {"advanced": {"min_on_minutes": 300}},
            "min_on_too_long",
        ),
        ({**DISHWASHER, "switch": "switch.dryer"}, None, "switch_taken"),
        ({**DISHWASHER, "switch": "switch.home_switching"}, None, "own_switch"),
        ({**DISHWASHER, "name": "dryer"}, None, "name_taken"),
        ({**DISHWASHER, "power_sensor": "sensor.home_planned_cost"}, None, "not_a_power_sensor"),
    ],
)
async def test_an_impossible_entry_is_refused(house, device, run, error):
    await house.set_up(limit_kw=6)
    await house.add("dryer")
    step = await house.subentry_flow(device, *([run] if run else []))
    assert refusal(step) == error


async def test_reconfiguring_keeps_what_is_not_changed(house):
    await house.set_up()
    weekend = {"not_before": "10:00", "finish_by": "18:00", "days": ["sun"]}
    await house.add(
        "pool_pump", days=["mon"], more_times={"windows": [weekend]}, advanced={"max_starts": 2}
    )
    before = dict(house.subentry("Pool pump").data)
    await house.change("Pool pump", minutes=60)
    assert house.subentry("Pool pump").data == before | {"minutes": 60}
    assert (await house.plan())["runs"][0]["energy_kwh"] == 0.8


async def test_removing_an_appliance_removes_its_entities_and_runs(house, hass):
    await house.set_up()
    await house.add("pool_pump")
    hass.config_entries.async_remove_subentry(house.entry, house.subentry("Pool pump").subentry_id)
    await house.settle()
    assert hass.states.get("sensor.pool_pump_state") is None
    assert (await house.plan())["runs"] == []


async def test_modes_survive_a_change_while_the_device_is_gone(house, hass):
    await house.set_up()
    hass.states.async_set("water_heater.tank", "eco", {"operation_list": ["eco", "electric"]})
    device = {"switch": "water_heater.tank", "preset": "water_heater"}
    await house.subentry_flow(device, {"repeat": "on_request"})
    hass.states.async_remove("water_heater.tank")
    await house.change("Water heater", minutes=120)
    data = house.subentry("Water heater").data
    assert (data["on_mode"], data["off_mode"], data["minutes"]) == ("electric", "eco", 120)
