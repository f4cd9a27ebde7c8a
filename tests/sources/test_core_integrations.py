"""The real core integrations, with only their HTTP replies made up."""

import re

import pytest
from pytest_homeassistant_custom_component.common import MockConfigEntry
from pytest_homeassistant_custom_component.test_util.aiohttp import AiohttpClientMockResponse

from tests.household import MINUTE, at

QUARTER = 15 * MINUTE


def quarters(day):
    starts = (at("00:00", day) + i * QUARTER for i in range(96))
    return [(t, 0.05 if at("03:00", 12) <= t < at("04:00", 12) else 0.2) for t in starts]


def zulu(moment):
    return f"{moment:%Y-%m-%dT%H:%M:%S}Z"


def nordpool(query, published):
    if (day := int(query["date"][-2:])) > published:
        return {"status": 204}
    entries = [
        {
            "deliveryStart": zulu(t),
            "deliveryEnd": zulu(t + QUARTER),
            "entryPerArea": {"GER": 1000 * price},
        }
        for t, price in quarters(day)
    ]
    return {
        "json": {
            "deliveryDateCET": query["date"],
            "updatedAt": zulu(at("13:00", day - 1)),
            "currency": "EUR",
            "exchangeRate": 1,
            "multiAreaEntries": entries,
            "blockPriceAggregates": [],
            "areaAverages": [{"areaCode": "GER", "price": 200}],
            "areaStates": [{"state": "Final", "areas": ["GER"]}],
        }
    }


def energyzero(query, published):
    if (day := int(query["date"][:2])) > published or "GAS" in query["energyType"]:
        return {"status": 404}
    rows = [
        {"start": zulu(t), "end": zulu(t + QUARTER), "price": {"value": p}}
        for t, p in quarters(day)
    ]
    return {"json": dict.fromkeys(("base", "base_with_vat", "all_in", "all_in_with_vat"), rows)}


@pytest.mark.parametrize(
    ("reply", "data", "choice"),
    [
        (nordpool, {"currency": "EUR", "areas": ["GER"]}, []),
        (energyzero, {}, [{"choice": "quarter"}]),
    ],
    ids=["nordpool", "energyzero"],
)
async def test_tomorrows_prices_move_the_run_when_they_come(
    house, hass, aioclient_mock, reply, data, choice
):
    published = 11

    async def respond(method, url, _):
        headers = {"Content-Type": "application/json"}
        return AiohttpClientMockResponse(
            method, url, headers=headers, **reply(url.query, published)
        )

    aioclient_mock.get(re.compile(reply.__name__), side_effect=respond)
    source = MockConfigEntry(domain=reply.__name__, data=data)
    source.add_to_hass(hass)
    assert await hass.config_entries.async_setup(source.entry_id)
    forms = {"next_step_id": "integration"}, {"entry_id": source.entry_id}, *choice, {}
    house.entry = (await house.home_flow({"name": "Home", "goal": "cheapest"}, *forms))["result"]
    await house.add("water_heater", minutes=60)
    await house.until(at("13:05"))
    assert house.state("sensor.water_heater_next_start") == at("20:00").isoformat()

    published = 12
    await house.until(at("14:20"))
    assert house.state("sensor.water_heater_next_start") == at("03:00", 12).isoformat()
    assert not any(slot["estimated"] for slot in (await house.plan())["slots"])
    await hass.config_entries.async_unload(source.entry_id)
