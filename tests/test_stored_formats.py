"""What each released format stored must open whole. The files in stored/ never change."""

import json
from pathlib import Path

import pytest
from pytest_homeassistant_custom_component.common import MockConfigEntry

from tests.household import at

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


@pytest.mark.parametrize("name", FORMATS)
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
