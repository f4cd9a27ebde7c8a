"""Placeholders and lists that lag behind the day are not believed; unusual real prices are."""

import pytest

from custom_components.plateau.sources.prices.plausibility import without_placeholders
from custom_components.plateau.sources.prices.schedule import estimate
from custom_components.plateau.timeline import DAY, Span, TimeGrid
from tests.household import BERLIN, HOUR, at

ENTITY = {"entity_id": "sensor.price"}
MARKET = [round(0.2 + hour / 100, 2) for hour in range(24)]
CLOCK = [0.28] * 9 + [0.18] * 6 + [0.42] * 6 + [0.3] * 3
OTHER_CLOCK = [0.1] * 3 + [0.35] * 21
FREE_NIGHTS = [0] * 6 + [0.3] * 14 + [0] * 4
FRIDAY = 15


def hourly(prices, day=11):
    start = at("00:00", day)
    return [Span(start + i * HOUR, start + (i + 1) * HOUR, x) for i, x in enumerate(prices)]


def believed(prices, day=11, export=False):
    spans = without_placeholders(hourly(prices, day), [], at("09:00", day), export=export)
    return [span.value for span in spans]


@pytest.mark.parametrize("today", [MARKET, CLOCK], ids=["market", "clock"])
@pytest.mark.parametrize("placeholder", [0, 0.15, -1, 9.999, 99.99, -999, 65535])
def test_a_day_of_placeholders_is_left_out(today, placeholder):
    assert believed(today + [placeholder] * 24) == today


@pytest.mark.parametrize(
    ("real", "padding"),
    [(MARKET + MARKET[:1], [0] * 23), (MARKET[:18], [0] * 6), (CLOCK + CLOCK[:12], [0] * 12)],
)
def test_a_tail_of_zeros_is_left_out(real, padding):
    assert believed(real + padding) == real


def test_nothing_but_zeros_is_no_price():
    assert believed([0] * 48) == []


def test_a_single_sentinel_is_left_out():
    assert believed([*MARKET[:5], 9999, *MARKET[6:]]) == MARKET[:5] + MARKET[6:]


@pytest.mark.parametrize(
    "prices",
    [
        pytest.param(MARKET[:9] + [0] * 8 + MARKET[17:], id="a sunny day at zero"),
        pytest.param(MARKET[:21] + [0] * 3, id="a windy evening"),
        pytest.param(MARKET + [-x for x in MARKET], id="a negative day"),
        pytest.param([*MARKET, 17.5, 17.5], id="a spike"),
        pytest.param(MARKET + [0.5] * 24, id="a day at the price cap"),
        pytest.param(CLOCK + [0.18] * 24, id="a day off-peak"),
        pytest.param(FREE_NIGHTS * 2, id="free nights"),
        pytest.param([0.3] * 48, id="one price"),
        pytest.param([0.3] * 24 + [0.1] * 24, id="one price that is lowered"),
        pytest.param([1400 * x for x in MARKET], id="a small currency"),
    ],
)
def test_unusual_real_prices_are_believed(prices):
    assert believed(prices) == prices


def test_a_weekend_can_be_free_but_not_on_a_market():
    assert believed(CLOCK + [0] * 24, FRIDAY) == CLOCK + [0] * 24
    assert believed(MARKET + [0] * 24, FRIDAY) == MARKET


@pytest.mark.parametrize("today", [MARKET, [0] * 24])
def test_export_may_earn_nothing(today):
    assert believed(today + [0] * 24, export=True) == today + [0] * 24


def test_a_new_low_rate_is_believed_once_its_day_has_begun():
    known, listed = hourly(CLOCK), hourly([0.15] * 24, 12)
    assert without_placeholders(listed, known, at("23:00"), export=False) == []
    assert without_placeholders(listed, known, at("00:01", 12), export=False) == listed


@pytest.mark.parametrize(("age", "is_used"), [(7, True), (8, False)])
def test_prices_over_a_week_old_make_no_estimate(age, is_used):
    grid = TimeGrid(at("00:00") + age * DAY, HOUR, 24)
    assert (list(estimate(hourly(MARKET), grid, BERLIN)) == MARKET) == is_used


async def slot_at(house, moment):
    await house.call("plateau.replan")
    start = moment.astimezone(BERLIN).isoformat()
    slot = next(x for x in (await house.plan())["slots"] if x["start"] == start)
    return slot["price"], slot["estimated"]


async def test_a_run_does_not_wait_for_tomorrows_zeros_and_real_prices_follow(house):
    house.list_prices(at("00:00"), CLOCK + [0] * 24)
    await house.set_up(("entity", ENTITY | {"fees": {"multiplier": 2, "price": 0.1}}))
    await house.add("pool_pump", ("12:00", "07:00"), minutes=60)
    assert house.state("switch.pool_pump") == "on"
    assert await slot_at(house, at("01:00", 12)) == (0.66, True)
    house.list_prices(at("00:00"), CLOCK + OTHER_CLOCK)
    assert await slot_at(house, at("01:00", 12)) == (0.3, False)


async def test_zeros_do_not_replace_known_prices(house):
    house.list_prices(at("00:00"), CLOCK)
    await house.set_up(("entity", ENTITY))
    house.list_prices(at("00:00"), [0] * 24)
    assert await slot_at(house, at("16:00")) == (0.42, False)


async def past_midnight(house, today, tomorrow):
    house.freezer.move_to(at("23:58"))
    house.hass.states.async_set("sensor.price", 0.3, {"today": today, "tomorrow": tomorrow})
    await house.set_up(("entity", ENTITY))
    await house.until(at("00:01", 12))
    house.hass.states.async_set("sensor.price", "unavailable")


@pytest.mark.parametrize("restart", [False, True])
@pytest.mark.parametrize("tomorrow", [OTHER_CLOCK, []], ids=["as it was", "cleared"])
async def test_yesterdays_list_is_not_todays_after_a_dropout(house, hass, tomorrow, restart):
    await past_midnight(house, CLOCK, OTHER_CLOCK)
    hass.states.async_set("sensor.price", 0.3, {"today": CLOCK, "tomorrow": tomorrow})
    if restart:
        await house.restart()
    assert await slot_at(house, at("01:00", 12)) == (0.1, False)


async def test_a_tariff_by_the_clock_may_repeat_itself(house, hass):
    await past_midnight(house, CLOCK, [])
    hass.states.async_set("sensor.price", 0.3, {"today": CLOCK, "tomorrow": []})
    assert await slot_at(house, at("01:00", 12)) == (0.28, False)
