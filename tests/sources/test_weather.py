"""Forecasts, through Home Assistant's own weather component."""

from copy import deepcopy

import pytest
from homeassistant.components.weather import WeatherEntity, WeatherEntityFeature
from homeassistant.setup import async_setup_component
from homeassistant.util import dt as dt_util
from homeassistant.util.unit_system import US_CUSTOMARY_SYSTEM

from custom_components.plateau.timeline import TimeGrid
from tests.household import HOUR, at


class Weather(WeatherEntity):
    entity_id, _attr_condition = "weather.home", "cloudy"
    _attr_native_temperature, _attr_native_temperature_unit = 8, "°C"

    async def async_forecast_hourly(self):
        hours = (dt_util.utcnow() + i * HOUR for i in range(30))
        return [
            {"datetime": x.isoformat(), "native_temperature": 8 - i / 2, "cloud_coverage": 100}
            for i, x in enumerate(hours)
        ]

    async def async_forecast_daily(self):
        row = {"native_temperature": 8, "native_templow": -0.5}
        return [{"datetime": at("12:00", day).isoformat(), **row} for day in (11, 12, 13)]


@pytest.mark.parametrize(
    ("features", "expected"),
    [
        (WeatherEntityFeature.FORECAST_HOURLY, -0.5),
        (WeatherEntityFeature.FORECAST_DAILY, -0.4),
        (0, 8),
    ],
)
async def test_tomorrow_morning_is_known_in_celsius_whatever_is_shown(
    house, hass, features, expected
):
    hass.config.units = US_CUSTOMARY_SYSTEM
    await async_setup_component(hass, "weather", {})
    (weather := Weather())._attr_supported_features = WeatherEntityFeature(features)
    await hass.data["weather"].async_add_entities([weather])
    await house.set_up()
    await house.subentry_flow({"control": "climate.x", "weather": "weather.home"}, {}, kind="zone")
    snapshot = house.entry.runtime_data.snapshot()
    grid = TimeGrid(at("12:00"), HOUR, 24)
    outdoor_c = snapshot.outdoors["weather.home"].on(
        grid, snapshot.now, TimeGrid(grid.start, HOUR, 0), []
    )
    assert outdoor_c[grid.index(at("05:00", 12))] == pytest.approx(expected, abs=0.5)


async def test_the_forecast_outlasts_a_crash_while_its_entity_is_away(house, hass, hass_storage):
    await async_setup_component(hass, "weather", {})
    (weather := Weather())._attr_supported_features = WeatherEntityFeature.FORECAST_HOURLY
    await hass.data["weather"].async_add_entities([weather])
    await house.set_up()
    await house.subentry_flow({"control": "climate.x", "weather": "weather.home"}, {}, kind="zone")
    await house.wait(1)
    on_disk = deepcopy(hass_storage)
    await house.stop()
    hass_storage.clear()
    hass_storage.update(on_disk)
    await weather.async_remove()
    await house.start()
    forecast = house.entry.runtime_data.snapshot().outdoors["weather.home"].forecast
    assert dict(forecast)[at("05:00", 12).timestamp()] == -0.5
