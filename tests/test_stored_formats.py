"""What each released format stored must open whole. The files in stored/ never change."""

import json
from pathlib import Path

import pytest
from homeassistant.setup import async_setup_component
from pytest_homeassistant_custom_component.common import MockConfigEntry, async_mock_service

from custom_components.plateau.devices.heat.thermal.room_model import Modes
from custom_components.plateau.state.codec import decode, encode
from custom_components.plateau.state.ledger import Ledger
from custom_components.plateau.state.migrations import migrate
from custom_components.plateau.state.store import MINOR_VERSION
from tests.devices import PERCENT, WATTS
from tests.heaters import Room
from tests.household import at
from tests.inverters import Inverter

FORMATS = {
    path.stem: path.read_text() for path in Path(__file__).with_name("stored").glob("*.json")
}


async def open_stored(house, hass, hass_storage, name):
    stored = json.loads(FORMATS[name])
    house.freezer.move_to(at("14:35"))
    hass_storage.update(stored["storage"])
    house.set_plug("washer", "on")
    house.set_plug("pool_pump", "off")
    house.entry = MockConfigEntry(domain="plateau", **stored["entry"])
    house.entry.add_to_hass(hass)
    await house.start()
    return stored


@pytest.mark.parametrize("name", [name for name in FORMATS if name.startswith("version")])
async def test_a_home_stored_mid_wash_carries_on(house, hass, hass_storage, name):
    await open_stored(house, hass, hass_storage, name)
    assert float(house.state("sensor.pool_pump_measured_savings_in_total")) == pytest.approx(0.16)
    assert (await house.plan())["slots"][0]["price"] == 0.1
    await house.until(at("20:00"))
    assert house.commands == [("washer", "off")]
    assert house.on_times("washer")[0][1] == at("15:30")


async def test_a_stored_neighbourhood_opens_whole(house, hass, hass_storage, hass_client_no_auth):
    await open_stored(house, hass, hass_storage, "version_1_2")
    assert house.attributes("sensor.home_plan_status")["adopted_peak_kw"] == 4.5
    client, headers = await hass_client_no_auth(), {"Authorization": f"Bearer {'0' * 48}"}
    answer = await client.post("/api/plateau/neighbourhood", json={"version": 1}, headers=headers)
    assert (await answer.json())["limit_kw"] == 20
    await house.stop()
    key, stored = f"plateau.{house.entry.entry_id}.ledger", json.loads(FORMATS["version_1_2"])
    assert hass_storage[key]["data"]["tab"] == stored["storage"][key]["data"]["tab"]


@pytest.mark.slow
@pytest.mark.parametrize("back_at", ["13:02", "17:30"])
async def test_a_forced_charge_and_a_shifted_setpoint_carry_on(world, hass, hass_storage, back_at):
    """That release stored neither the inverter's mode, nor the setpoint that it had sent."""
    stored = json.loads(FORMATS["steered_1_5"])
    await world.set_up()
    await hass.config_entries.async_remove(world.entry.entry_id)
    world.freezer.move_to(at(back_at))
    world.spike_watts, inverter, room = 1700, Inverter(world, 48), Room(world)
    inverter.set_to |= {"mode": "manual", "power": 4000}
    room.air = room.temperature = 22.5
    world.publish()
    hass_storage.update(stored["storage"])
    world.entry = MockConfigEntry(domain="plateau", **stored["entry"])
    world.entry.add_to_hass(hass)
    await world.start()
    await world.run_for(3)
    if back_at == "13:02":
        assert (inverter.kw(), inverter.writes, room.temperature > 21) == (4, [], True)
    else:
        assert inverter.set_to["mode"] == "auto"
    assert room.learning.state == "in_use"
    await world.stop()
    assert (inverter.is_left_alone, room.temperature) == (True, 21)


def is_within(part, whole):
    if isinstance(part, dict):
        return all(key in whole and is_within(value, whole[key]) for key, value in part.items())
    if isinstance(part, list):
        return len(part) == len(whole) and all(map(is_within, part, whole, strict=False))
    return part == whole


@pytest.mark.parametrize("name", FORMATS)
def test_no_stored_key_is_dropped(name):
    """The codec passes over keys that it does not know, so a migration must leave none."""
    (ledger,) = (x for key, x in json.loads(FORMATS[name])["storage"].items() if "ledger" in key)
    migrated = migrate(ledger["data"], ledger["minor_version"])
    assert is_within(migrated, encode(decode(Ledger, migrated)))
    assert all(
        is_within(x["runs"], migrated["books"][key]["runs"])
        for key, x in ledger["data"]["books"].items()
    )


def test_a_stored_room_responds_to_heat_as_it_did():
    """Up to 1.6 it was the sum of two lags."""
    stored = json.loads(FORMATS["steered_1_5"])["storage"]
    (old,) = (x["data"] for key, x in stored.items() if "ledger" in key)
    (record,) = decode(Ledger, migrate(old, 5)).heat.values()
    hours, k_per_kw, _ = Modes.of(record.room.model)
    order = hours.argsort()
    assert [*hours[order], *k_per_kw[order]] == pytest.approx([0.7, 100, 1.4, 22])
    assert record.room.is_validated


def test_the_present_format_has_a_sample():
    assert f"version_1_{MINOR_VERSION}" in FORMATS


@pytest.mark.slow
async def test_a_busy_home_carries_on_with_everything(house, hass, hass_storage):
    """A wash under way, a programme held, a charge paused, a start failing, and an override."""
    house.freezer.move_to(at("14:35"))
    amps = {"min": 6, "max": 16, "step": 1, "initial": 9, "unit_of_measurement": "A"}
    await async_setup_component(hass, "input_number", {"input_number": {"amps": amps}})
    await async_setup_component(hass, "button", {})
    presses = async_mock_service(hass, "button", "press")
    for plug, state in (("car", "off"), ("dishwasher", "off"), ("water_heater", "on")):
        house.set_plug(plug, state)
    hass.states.async_set("sensor.soc", 60, PERCENT)
    hass.states.async_set("binary_sensor.cable", "on")
    hass.states.async_set("button.dryer", "unknown")
    hass.states.async_set("sensor.dishes", 0, WATTS)
    hass.states.async_set("sensor.wash", 1800, WATTS)
    await open_stored(house, hass, hass_storage, "busy_1_2")
    assert house.attributes("sensor.water_heater_state")["by_hand_until"][11:16] == "15:10"
    assert house.attributes("sensor.car_state")["delivered_kwh"] == 2.07
    await house.until(at("15:30"))
    hass.states.async_set("sensor.wash", 1, WATTS)
    await house.until(at("23:00"))
    assert house.on_times("washer") == [(at("14:35"), at("16:00"))]
    assert house.on_times("dishwasher")[0][0] >= at("17:00")
    assert (len(presses), house.minutes_on("water_heater")) == (1, 90 - 25)
    ended = {x.data["appliance"]: x.data for x in house.ended}
    assert {ended[x]["outcome"] for x in ("Car", "Washer", "Dryer", "Water heater")} == {"done"}
    assert ended["Car"]["energy_kwh"] == pytest.approx(10, abs=0.05)
    assert house.state("input_number.amps") == "16.0"
