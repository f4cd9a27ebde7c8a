"""The solar forecast: from peak power, and corrected by the production meter."""

import numpy as np
import pytest

from custom_components.plateau.devices.solar.config import SolarConfig
from custom_components.plateau.sources.solar_model import SolarCorrection, from_peak_power
from custom_components.plateau.timeline import Period, TimeGrid, energy_kwh
from tests.household import BERLIN, MINUTE, at
from tests.inverters import Roof, steady


def solar_kw(house, moment):
    draft = house.entry.runtime_data.data.draft
    return draft.scenario["homes"][0]["solar_kw"][draft.grid.index(moment)]


def test_a_kwp_in_berlin_gives_about_a_thousand_kwh_a_year():
    year = Period(at("00:00", 1, 1), at("23:00", 31, 12))
    assert 900 < energy_kwh(from_peak_power(SolarConfig(kwp=1), 52.5, 13.4, year, BERLIN)) < 1200


@pytest.mark.parametrize(("azimuth", "hours"), [(90, (8, 11)), (None, (12, 13)), (270, (14, 17))])
def test_the_best_hour_follows_the_direction(azimuth, hours):
    day = Period(at("00:00", 21, 6), at("23:00", 21, 6))
    spans = from_peak_power(SolarConfig(kwp=5, azimuth=azimuth), 52.5, 13.4, day, BERLIN)
    assert hours[0] <= max(spans, key=lambda x: x.value).start.astimezone(BERLIN).hour <= hours[1]


async def test_peak_power_is_all_that_has_to_be_entered(house, hass):
    hass.config.latitude, hass.config.longitude = 52.5, 13.4
    await house.set_up()
    await house.subentry_flow({"model": {"kwp": 8}}, kind="solar")
    assert 1 < solar_kw(house, at("12:00")) < 4
    assert solar_kw(house, at("18:00")) == 0


async def test_a_dull_hour_lowers_the_next_hours_more_than_tomorrow(world):
    roof = Roof(world, steady(4), steady(1))
    world.beat = 5 * MINUTE
    await world.set_up(meter="sensor.meter")
    await roof.add()
    await world.run(at("13:05"))
    assert solar_kw(world, at("13:15")) < 2 < solar_kw(world, at("15:45")) < 3.5
    assert 3.5 < solar_kw(world, at("10:00", 12)) < 4


def test_a_standing_bias_is_learned_from_the_hours_that_are_known():
    past = TimeGrid(at("00:00"), 15 * MINUTE, 14 * 96)
    forecast = np.array([steady(4)(past.time(slot)) for slot in range(past.count)], float)
    metered = np.where(np.arange(past.count) % 5, 0.6 * forecast, np.nan)
    correction = SolarCorrection.learn(past, forecast, metered)
    tomorrow = correction.applied_to(np.array([4.0]), np.array([12.0]))
    assert tomorrow[0] == pytest.approx(2.4, rel=0.07)


async def test_a_forecast_that_changes_is_read_again_even_if_changed_in_place(house, hass):
    watts = {at(clock).isoformat(): 1000 for clock in ("14:00", "15:00")}
    hass.states.async_set("sensor.sun", 1, {"watts": watts})
    await house.set_up()
    await house.subentry_flow({"entities": ["sensor.sun"]}, kind="solar")
    for kw in (1, 3):
        watts.update(dict.fromkeys(watts, 1000 * kw))
        await house.wait(6)
        await house.call("plateau.replan")
        assert max(slot["solar_kw"] for slot in (await house.plan())["slots"]) == kw
