"""The real core integrations, with only their services' replies made up."""

import re
from types import SimpleNamespace
from unittest.mock import AsyncMock

import amberelectric
import numpy as np
import pytest
from amberelectric.models.interval import Interval
from homeassistant.components.tibber.services import async_setup_services
from homeassistant.config_entries import ConfigEntryState
from homeassistant.helpers import entity_registry as er
from homeassistant.setup import async_setup_component
from homeassistant.util import dt as dt_util
from pytest_homeassistant_custom_component.common import MockConfigEntry
from pytest_homeassistant_custom_component.test_util.aiohttp import AiohttpClientMockResponse

from tests.household import BERLIN, MINUTE, at, refusal

QUARTER = 15 * MINUTE
PER_EURO = {"EUR": 1, "SEK": 11}
HOME = {"name": "Home", "goal": "cheapest"}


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
            "entryPerArea": {"GER": 1000 * price * PER_EURO[query["currency"]]},
        }
        for t, price in quarters(day)
    ]
    return {
        "json": {
            "deliveryDateCET": query["date"],
            "updatedAt": zulu(at("13:00", day - 1)),
            "currency": query["currency"],
            "exchangeRate": PER_EURO[query["currency"]],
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
        (nordpool, {"currency": "SEK", "areas": ["GER"]}, []),
        (energyzero, {}, [{"choice": "quarter"}]),
    ],
    ids=["nordpool", "nordpool in crowns", "energyzero"],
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
    house.entry = (await house.home_flow(HOME, *forms))["result"]
    await house.add("water_heater", minutes=60)
    await house.until(at("13:05"))
    assert house.state("sensor.water_heater_next_start") == at("20:00").isoformat()

    published = 12
    await house.until(at("14:20"))
    assert house.state("sensor.water_heater_next_start") == at("03:00", 12).isoformat()
    slots = (await house.plan())["slots"]
    assert not any(slot["estimated"] for slot in slots)
    assert {slot["price"] for slot in slots} == {0.05, 0.2}
    await hass.config_entries.async_unload(source.entry_id)


async def loaded(hass, domain, **entry):
    (source := MockConfigEntry(domain=domain, **entry)).add_to_hass(hass)
    assert await hass.config_entries.async_setup(source.entry_id)
    return source


async def present_slot(house):
    return next(
        x
        for x in reversed((await house.plan())["slots"])
        if x["start"] <= dt_util.now().isoformat()
    )


def amber_interval(start, cents, channel, kind):
    end = start + 30 * MINUTE
    return Interval.from_dict(
        {
            "type": kind,
            "duration": 30,
            "spotPerKwh": 1.0,
            "perKwh": cents if channel == "general" else -cents / 2,
            "date": str(start.date()),
            "nemTime": end.isoformat(),
            "startTime": zulu(start + MINUTE / 60),
            "endTime": zulu(end),
            "renewables": 40.0,
            "channelType": channel,
            "spikeStatus": "none",
            "descriptor": "neutral",
        }
        | ({"estimate": False} if kind == "CurrentInterval" else {})
    )


@pytest.mark.slow
@pytest.mark.parametrize("pick", ["integration", "entity"])
async def test_a_spike_in_ambers_present_interval_stops_the_run(house, hass, monkeypatch, pick):
    def get_current_prices(*_, **__):
        halves = [at("12:00") + i * 30 * MINUTE for i in range(30)]
        now, *coming = [x for x in halves if x + 30 * MINUTE > dt_util.utcnow()]
        prices = [(now, 900.0 if now == at("13:00") else 30.0, "CurrentInterval")]
        prices += [(x, 5.0 if x == at("13:00") else 30.0, "ForecastInterval") for x in coming]
        return [
            amber_interval(t, p, x, kind) for t, p, kind in prices for x in ("general", "feedIn")
        ]

    hass.config.currency = "AUD"
    monkeypatch.setattr(amberelectric.AmberApi, "get_current_prices", get_current_prices)
    house.freezer.move_to(at("12:50"))
    data = {"api_token": "psk", "site_id": "1"}
    source = await loaded(hass, "amberelectric", title="Amber", data=data)
    form = {"entry_id": source.entry_id}
    if pick == "entity":
        form = {"entity_id": "sensor.amber_general_forecast"}
    await house.set_up((pick, form))
    await house.reconfigure(
        "export", {"next_step_id": "integration"}, {"entry_id": source.entry_id}, {}
    )
    await house.add("water_heater", ("12:00", "20:00"), minutes=30)
    assert house.state("sensor.water_heater_next_start") == at("13:00").isoformat()
    await house.until(at("13:29"))
    slot = await present_slot(house)
    assert (slot["price"], slot["estimated"]) == (9, False)
    assert house.entry.runtime_data.data.draft.scenario["tariff"]["export"][0] == 4.5
    assert house.minutes_on("water_heater") <= 2
    await hass.config_entries.async_unload(source.entry_id)


async def test_comed_gives_the_present_hour_and_the_rest_is_estimated(house, hass, aioclient_mock):
    async def respond(method, url, _):
        cents = 9.5 if dt_util.utcnow() >= at("13:00") else 3.1
        return AiohttpClientMockResponse(method, url, text=f'[{{"price": "{cents}"}}]')

    hass.config.currency = "USD"
    house.freezer.move_to(at("12:20"))
    aioclient_mock.get(re.compile("comed"), side_effect=respond)
    feeds = [{"type": "current_hour_average", "name": "Price"}]
    platform = {"platform": "comed_hourly_pricing", "monitored_feeds": feeds}
    await async_setup_component(hass, "sensor", {"sensor": platform})
    await house.settle()
    await house.set_up(("entity", {"entity_id": "sensor.price"}))
    await house.until(at("13:20"))
    slot = await present_slot(house)
    assert (slot["price"], slot["estimated"]) == (0.095, False)
    assert (await house.plan())["slots"][-1]["estimated"]
    await house.until(at("16:20"))
    assert house.state("sensor.home_plan_status") == "optimal"


async def test_tibber_is_no_export_price_and_outlasts_a_new_nickname(house, hass):
    """Its action is the real one; the client behind it needs a login."""
    home = SimpleNamespace(name="Cabin", update_info_and_price_info=AsyncMock())
    home.price_total = {t.astimezone(BERLIN).isoformat(): p for t, p in quarters(11)}
    client = SimpleNamespace(get_homes=lambda **_: [home])
    (source := MockConfigEntry(domain="tibber", state=ConfigEntryState.LOADED)).add_to_hass(hass)
    source.runtime_data = SimpleNamespace(async_get_client=AsyncMock(return_value=client))
    async_setup_services(hass)
    sensor = er.async_get(hass).async_get_or_create("sensor", "tibber", "1", config_entry=source)
    hass.states.async_set(sensor.entity_id, 0.2, {"app_nickname": "Cabin"})
    form = {"entry_id": source.entry_id}
    await house.set_up(("integration", form))
    step = await house.reconfigure("export", {"next_step_id": "integration"}, form)
    assert refusal(step) == "import_price_for_export"

    home.name = "Cottage"
    home.price_total |= {t.astimezone(BERLIN).isoformat(): p for t, p in quarters(12)}
    await house.until(at("13:20"))
    assert min(slot["price"] for slot in (await house.plan())["slots"]) == 0.05
    source.mock_state(hass, ConfigEntryState.NOT_LOADED)


async def test_forecast_solars_periods_are_keyed_by_their_end(
    recorder_mock, house, hass, aioclient_mock
):
    wh = {"08:20": 0, "09:00": 89, "10:00": 376, "11:00": 700, "12:00": 400, "12:30": 50}
    periods = {at(t, 12).astimezone(BERLIN).isoformat(): x for t, x in wh.items()}
    reply = {
        "result": {"watts": periods, "watt_hours_period": periods, "watt_hours_day": {}},
        "message": {"ratelimit": {"limit": 12}, "info": {"timezone": "Europe/Berlin"}},
    }
    headers = {"X-Ratelimit-Limit": "12", "X-Ratelimit-Period": "3600"}
    headers["Content-Type"] = "application/json"
    aioclient_mock.get(re.compile("forecast.solar"), json=reply, headers=headers)
    plane = {"declination": 30, "azimuth": 180, "modules_power": 2000}
    planes = [{"data": plane, "subentry_type": "plane", "title": "Roof", "unique_id": None}]
    place = {"latitude": 52.5, "longitude": 13.4}
    await async_setup_component(hass, "energy", {})
    source = await loaded(hass, "forecast_solar", version=3, data=place, subentries_data=planes)
    house.freezer.move_to(at("14:00"))
    await house.set_up()
    await house.subentry_flow({"forecast_entries": [source.entry_id]}, kind="solar")
    draft = house.entry.runtime_data.data.draft
    kw = draft.scenario["homes"][0]["solar_kw"]
    nine = draft.grid.index(at("09:00", 12))
    assert np.mean(kw[nine : nine + 4]) == pytest.approx(0.376, abs=0.01)
    assert not any(kw[draft.grid.index(at("12:30", 12)) :])
    await hass.config_entries.async_unload(source.entry_id)
