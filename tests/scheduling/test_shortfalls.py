"""Which run falls short when not all fit, and what its repair says."""

from tests.devices import PERCENT


async def test_a_repair_links_to_the_homes_settings(house):
    await house.set_up(limit_kw=4)
    await house.add("water_heater", ("20:00", "23:00"))
    await house.add("car", ("20:00", "01:00"), repeat="daily")
    assert house.issues()["short_limit"].learn_more_url.endswith(
        f"plateau#config_entry={house.entry.entry_id}"
    )


async def test_a_car_that_falls_short_says_how_far_it_gets(house, hass):
    await house.set_up()
    hass.states.async_set("sensor.soc", 20, PERCENT)
    charge = {"soc_sensor": "sensor.soc", "capacity_kwh": 45}
    await house.add("car", ("12:00", "17:00"), repeat="daily", power_kw=3, charge=charge)
    await house.wait()
    sentence = house.issues()["short_window"].translation_placeholders["charge"]
    assert sentence.replace("\\", "") == "It will reach about 50% instead of 80%."


async def test_priority_decides_and_the_shortfall_names_the_fix(house):
    await house.set_up(limit_kw=3)
    await house.add("water_heater", ("13:00", "14:00"), minutes=60)
    await house.add(
        "air_conditioner", ("13:00", "14:00"), minutes=60, advanced={"priority": "high"}
    )
    issue = house.issues()["short_limit"].translation_placeholders
    assert (issue["appliance"], issue["missing_minutes"], issue["more_kw"]) == (
        "Water heater",
        "60",
        "0.5",
    )
