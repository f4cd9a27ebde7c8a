"""A billed peak rests only on what the meter showed."""

import pytest
from homeassistant.helpers import entity_registry as er

from tests.accounting.test_results import draw, number
from tests.control.heated import home, teach
from tests.heaters import Boiler
from tests.household import FLAT, at

CHARGE = {"price_per_kw": 4}


async def billed(house, *steps):
    await house.set_up(meter="sensor.meter")
    await house.reconfigure("charges", {"capacity": CHARGE})
    await draw(house, "meter", *steps)


@pytest.mark.parametrize(("gap", "peak"), [(14, 0.3), (7, 0.3), (1, 8 * 14 / 15)])
async def test_a_partly_seen_interval_sets_no_peak(house, gap, peak):
    await billed(house, (300, 15), ("unavailable", gap), (8000, 15 - gap), (300, 20))
    assert number(house, "home_billed_peak") == pytest.approx(peak, abs=0.01)


@pytest.mark.slow
async def test_peaks_follow_corrected_hours_and_outlast_a_corrected_price(house):
    await billed(house, (300, 600), (9000, 30), (300, 30))
    await house.reconfigure("charges", {"capacity": {"price_per_kw": 5}})
    assert number(house, "home_billed_peak") == pytest.approx(9, abs=0.01)
    await house.reconfigure("charges", {"capacity": CHARGE | {"start": "7:00", "end": "17:00"}})
    await house.until(at("08:00", 12))
    assert number(house, "home_billed_peak") == 0.3


async def test_peaks_outlast_a_renamed_meter(house, hass):
    registry = er.async_get(hass)
    registry.async_get_or_create("sensor", "grid", "1", suggested_object_id="meter")
    await billed(house, (9000, 30), (300, 30))
    registry.async_update_entity("sensor.meter", new_entity_id="sensor.grid")
    await house.wait(20)
    assert number(house, "home_billed_peak") == pytest.approx(9, abs=0.01)


async def test_a_peak_can_be_reset_and_found_again(house):
    await billed(house, (9000, 30), (300, 30))
    await house.press("home_reset_billed_peak")
    await house.wait(45)
    assert number(house, "home_billed_peak") == 0.3
    await house.press("home_recompute_billed_peak")
    assert number(house, "home_billed_peak") == pytest.approx(9, abs=0.01)


@pytest.mark.slow
async def test_a_tank_that_keeps_out_of_the_peak_counts_in_the_charges_saving(world):
    """Left alone, it would reheat after the evening's showers, beside the cooker."""
    await home(world, FLAT)
    await world.reconfigure("charges", {"capacity": CHARGE})
    await (boiler := Boiler(world)).add()
    await teach(world, boiler)
    for day in (11, 12, 13):
        world.at(at("19:00", day), setattr, world, "spike_watts", 3000)
        world.at(at("23:00", day), setattr, world, "spike_watts", 0)
    await world.run(at("02:00", 14))
    assert number(world, "home_billed_peak") == pytest.approx(3.3, abs=0.01)
    assert world.ledger.results.total["capacity"] == pytest.approx(4 * 2.5, rel=0.25)
