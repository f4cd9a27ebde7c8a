"""Prices that would be wrong: in another currency, of an unusual size, or stale."""

import pytest
from homeassistant.helpers import issue_registry as ir

from tests.household import at, refusal

HOME = {"name": "Home", "goal": "cheapest"}
ENTITY = {"entity_id": "sensor.price"}
DAY = [0.3] * 15 + [0.1] + [0.3] * 8


def menu(option):
    return {"next_step_id": option}


@pytest.mark.parametrize("unit", ["SEK/kWh", "öre/kWh", "£/kWh", "p/kWh", "PLN/MWh"])
async def test_another_currency_is_refused(house, unit):
    house.list_prices(at("00:00"), DAY, unit=unit)
    step = await house.home_flow(HOME, menu("entity"), ENTITY)
    assert refusal(step) == "other_currency"
    assert step["description_placeholders"]["ours"] == "EUR"


async def test_an_exchange_rate_converts_the_price_and_not_the_fee(house):
    house.list_prices(at("00:00"), [2.2] * 24, unit="SEK/kWh")
    await house.set_up(("entity", ENTITY | {"fees": {"exchange_rate": 0.1, "price": 0.05}}))
    await house.wait(6)
    assert (await house.plan())["slots"][0]["price"] == 0.27
    assert not house.issues()


async def test_a_currency_that_changes_later_raises_a_repair(house, hass):
    house.list_prices(at("00:00"), DAY)
    await house.set_up(("entity", ENTITY))
    house.list_prices(at("00:00"), DAY, unit="SEK/kWh")
    await house.wait(6)
    assert house.issues()["other_currency"].translation_placeholders["theirs"] == "SEK"


@pytest.mark.parametrize(
    ("currency", "price", "is_questioned"),
    [
        ("EUR", 32, True),
        ("EUR", 0.00032, True),
        ("SEK", 150, True),
        ("SEK", 3.2, False),
        ("HUF", 70, False),
        ("XOF", 120, False),
    ],
)
async def test_an_unusual_price_is_questioned(house, hass, currency, price, is_questioned):
    hass.config.currency = currency
    step = await house.home_flow(HOME, menu("flat"), {"price": price})
    assert (step.get("step_id") == "unusual_price") == is_questioned


async def test_an_unusual_price_can_be_changed_or_confirmed(house, hass):
    step = await house.home_flow(HOME, menu("flat"), {"price": 32}, menu("back"))
    assert next(iter(step["data_schema"].schema)).description == {"suggested_value": 32}
    step = await house.fill(hass.config_entries.flow, step, {"price": 3.2}, menu("confirm"))
    assert step["data"]["tariff"]["price"] == 3.2


async def test_a_list_in_cents_without_a_unit_is_questioned(house):
    house.list_prices(at("00:00"), [100 * x for x in DAY], unit=None)
    step = await house.home_flow(HOME, menu("entity"), ENTITY, {})
    assert step["description_placeholders"] == {"price": "30 EUR/kWh"}


@pytest.mark.slow
async def test_a_silent_source_is_named_and_its_runs_are_booked_when_it_is_back(house, hass):
    house.freezer.move_to(at("22:00", 10))
    house.list_prices(at("00:00", 10), [0.3] * 2 + [0.1] + [0.3] * 21)
    await house.set_up(("entity", ENTITY))
    await house.add("pool_pump", ("00:00", "05:00"), minutes=60)
    await house.until(at("01:00"))
    assert (house.state("sensor.home_plan_status"), house.issues()) == ("optimal", {})
    await house.until(at("04:00"))
    assert house.on_times("pool_pump") == [(at("02:00"), at("03:00"))]
    assert house.state("sensor.home_plan_status") == "stale_prices"
    issue = house.issues()["stale_prices"]
    assert issue.translation_placeholders["source"] == "sensor.price"
    assert float(house.state("sensor.home_measured_savings_in_total")) == 0

    ir.async_ignore_issue(hass, "plateau", issue.issue_id, True)
    await house.set_options(horizon_hours=30)
    await house.wait(6)
    assert house.issues()["stale_prices"].dismissed_version

    house.list_prices(at("00:00"), [0.5] * 2 + [0.2] + [0.5] * 21)
    await house.wait(16)
    assert (house.state("sensor.home_plan_status"), house.issues()) == ("optimal", {})
    saved = float(house.state("sensor.home_measured_savings_in_total"))
    assert saved == pytest.approx(0.8 * (0.5 - 0.2), abs=0.002)


async def test_a_list_without_dates_that_has_not_moved_on_is_not_tomorrows(house, hass):
    today, tomorrow = ([round(base + hour / 100, 2) for hour in range(24)] for base in (0.1, 0.5))
    hass.states.async_set("sensor.price", 0.22, {"today": today, "tomorrow": tomorrow})
    await house.set_up(("entity", {"entity_id": "sensor.price"}))
    await house.until(at("00:00", 12))
    hass.states.async_set("sensor.price", 0.5, {"today": today, "tomorrow": tomorrow})
    await house.call("plateau.replan")
    first = (await house.plan())["slots"][0]
    assert (first["price"], first["estimated"]) == (0.5, False)
