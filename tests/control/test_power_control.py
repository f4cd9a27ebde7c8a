"""Loads whose current or power Plateau sets."""

import pytest

from tests.devices import add_number
from tests.household import at, cheap


@pytest.mark.slow
async def test_a_car_charges_to_its_target_in_whole_amps_while_plugged_in(house, hass):
    await house.set_up(cheap("00:00", "06:00"), goal="flattest")
    hass.states.async_set("sensor.soc", 60, {"unit_of_measurement": "%"})
    hass.states.async_set("binary_sensor.cable", "off")
    await house.add(
        "car",
        power_kw=11,
        power={"dial_entity": await add_number(hass, "A", 6, 16), "phases": "3"},
        charge={
            "ready_sensor": "binary_sensor.cable",
            "soc_sensor": "sensor.soc",
            "capacity_kwh": 90,
        },
    )
    assert house.state("sensor.car_state") == "idle"
    await house.until(at("17:50"))
    hass.states.async_set("binary_sensor.cable", "on")
    await house.wait()
    assert (await house.plan())["runs"][0]["energy_kwh"] == pytest.approx(20, abs=0.05)
    while house.state("switch.car") == "off":
        await house.wait(15)
    amps = float(house.state("input_number.dial"))
    assert 6 <= amps < 16
    assert float(house.state("sensor.car_target_power")) == pytest.approx(amps * 0.69)
    hass.states.async_set("sensor.soc", 80, {"unit_of_measurement": "%"})
    await house.wait(2.1)
    assert (house.state("switch.car"), house.state("sensor.car_state")) == ("off", "charged")
    await house.until(at("07:01", 12))
    assert house.outcomes("Car") == ["done"]


async def test_a_dimmable_load_is_turned_down_when_power_is_dear(house, hass):
    await house.set_up(cheap("13:00", "14:00"))
    dial = {"dial_entity": await add_number(hass, "%", 0, 100), "min_kw": 0.5}
    await house.add(
        "other", ("13:00", "15:00"), kind="dimmable", power_kw=2, dim_cost=0.2, power=dial
    )
    levels = []
    for clock in ("13:30", "14:30", "15:01"):
        await house.until(at(clock))
        levels.append((house.state("switch.other"), float(house.state("input_number.dial"))))
    assert levels == [("on", 100), ("on", 25), ("off", 25)]
    assert house.outcomes("other") == ["done"]
