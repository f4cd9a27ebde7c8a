import pytest

from tests.household import MINUTE, at, cheap


@pytest.mark.slow
async def test_advice_switches_nothing(house):
    await house.set_up(cheap("13:00", "14:00"))
    await house.add("pool_pump", minutes=60, control="advice")
    await house.until(at("13:30"))
    assert house.state("binary_sensor.pool_pump_should_run") == "on"
    await house.until(at("21:00"))
    assert house.state("binary_sensor.pool_pump_should_run") == "off"
    assert house.outcomes("Pool pump") == ["done"]
    assert not house.commands


@pytest.mark.slow
async def test_with_the_master_switch_off_nothing_is_switched(house):
    await house.set_up(cheap("13:00", "14:00"))
    await house.add("pool_pump", minutes=60)
    await house.call("switch.turn_off", "switch.home_switching")
    await house.until(at("15:05"))
    assert not house.commands
    await house.call("switch.turn_on", "switch.home_switching")
    await house.until(at("21:00"))
    assert house.minutes_on("pool_pump") == 60


@pytest.mark.slow
async def test_modes_hold_the_device(house):
    await house.set_up(cheap("13:00", "14:00"))
    await house.add("pool_pump", minutes=60)
    await house.select("pool_pump_mode", "on")
    assert house.state("switch.pool_pump") == "on"
    await house.select("pool_pump_mode", "off")
    await house.until(at("15:00"))
    assert house.commands == [("pool_pump", "on"), ("pool_pump", "off")]
    await house.select("pool_pump_mode", "automatic")
    await house.until(at("21:00"))
    assert house.outcomes("Pool pump") == ["done"]


@pytest.mark.slow
async def test_a_plug_that_is_offline_joins_when_it_returns(house):
    await house.set_up(cheap("13:00", "15:00"))
    house.set_plug("washer", "unavailable")
    await house.add("washer", repeat="daily")
    await house.add("pool_pump", minutes=120)
    await house.until(at("16:05"))
    assert house.minutes_on("pool_pump") == 120
    assert house.state("sensor.washer_state") == "offline"
    house.set_plug("washer", "off")
    await house.until(at("22:00"))
    assert house.minutes_on("washer") == 90


async def test_a_dropped_command_is_sent_again_and_costs_no_run_time(house):
    await house.set_up(cheap("13:00", "15:00"))
    await house.add("washer", repeat="daily")
    house.deaf.add("washer")
    await house.until(at("13:02"))
    house.deaf.clear()
    await house.until(at("16:00"))
    assert house.minutes_on("washer") == 90


@pytest.mark.slow
async def test_the_minimum_off_time_counts_from_when_a_deaf_plug_went_off(house):
    rows = [
        {"start": a, "end": b, "price": 0.1} for a, b in (("13:00", "14:00"), ("14:30", "16:00"))
    ]
    await house.set_up(("time_of_use", {"periods": rows, "price": 0.9}))
    await house.add("pool_pump", minutes=150)
    await house.until(at("13:59"))
    house.deaf.add("pool_pump")
    await house.until(at("14:06"))
    house.deaf.clear()
    await house.until(at("17:00"))
    (_, off), (on, _) = house.on_times("pool_pump")[:2]
    assert (off > at("14:05"), on - off >= 29 * MINUTE) == (True, True)


async def test_a_wash_under_way_at_set_up_is_left_alone(house):
    await house.set_up()
    house.set_plug("dishwasher", "on")
    await house.add("dishwasher")
    await house.wait(60)
    assert not house.commands


async def test_a_heater_that_is_on_at_set_up_waits_for_its_time(house):
    await house.set_up()
    house.set_plug("water_heater", "on")
    await house.add("water_heater")
    assert house.commands == [("water_heater", "off")]


async def test_a_power_sensor_measures_the_run(house, hass):
    await house.set_up()
    hass.states.async_set("sensor.plug", 136, {"unit_of_measurement": "W"})
    await house.add("washer", device={"power_sensor": "sensor.plug"}, minutes=60)
    await house.press("washer_run_now")
    await house.wait(59.9)
    hass.states.async_set("sensor.plug", 0, {"unit_of_measurement": "W"})
    await house.wait(31)
    assert house.ended[0].data["energy_kwh"] == 0.136


@pytest.mark.slow
@pytest.mark.parametrize(
    ("domain", "listed", "field", "modes"),
    [
        ("water_heater", "operation_list", "operation_mode", ["eco", "performance"]),
        ("climate", "hvac_modes", "hvac_mode", ["off", "cool"]),
    ],
)
async def test_devices_with_modes(house, hass, domain, listed, field, modes):
    seen = []

    async def set_mode(call):
        seen.append(call.data[field])
        hass.states.async_set(f"{domain}.it", seen[-1], {listed: modes})

    hass.services.async_register(domain, f"set_{field}", set_mode)
    hass.states.async_set(f"{domain}.it", modes[0], {listed: modes})
    await house.set_up()
    await house.subentry_flow({"switch": f"{domain}.it", "preset": "water_heater"}, {})
    await house.until(at("23:30"))
    assert (seen, house.outcomes("Water heater")) == (modes[::-1], ["done"])
