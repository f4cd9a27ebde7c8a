"""Tariffs and charges, entered as a bill states them."""

import random
from datetime import timedelta

import pytest

from custom_components.plateau.settings.rates import MONTHS, Rates
from custom_components.plateau.settings.windows import WEEKDAYS
from custom_components.plateau.timeline import TimeGrid
from tests.household import BERLIN, HOUR, MINUTE, at, cheap, refusal

HOME = {"name": "Home", "goal": "cheapest"}
WATTS = {"unit_of_measurement": "W"}


def menu(option):
    return {"next_step_id": option}


def prices(house, *moments):
    tariff = house.entry.runtime_data.inputs.prices.tariff
    return [float(tariff.on(TimeGrid(x, 15 * MINUTE, 1)).buy[0]) for x in moments]


def rows_of(step):
    return next(iter(step["data_schema"].schema)).description["suggested_value"]


@pytest.mark.parametrize(
    ("country", "first"), [("US", "seasons"), ("ES", "spain"), ("NL", "entity")]
)
async def test_the_countrys_shape_comes_first(house, hass, country, first):
    hass.config.country = country
    assert (await house.home_flow(HOME))["menu_options"][0] == first


async def test_day_and_night_with_cheap_weekends(house):
    await house.set_up(
        ("day_night", {"day_price": 0.3, "night_price": 0.2, "cheap_weekends": True})
    )
    moments = at("06:45"), at("07:00"), at("23:00"), at("12:00", 16), at("12:00", 17)
    assert prices(house, *moments) == [0.2, 0.3, 0.2, 0.2, 0.2]


async def test_seasons_with_a_shoulder_and_other_peak_hours_in_winter(house):
    other = {"shoulder_start": "14:00", "shoulder_end": "22:00", "summer_shoulder": 0.4}
    other |= {"winter_peak_start": "06:00", "winter_peak_end": "09:00"}
    form = {"summer_peak": 0.5, "summer_off_peak": 0.3, "winter_peak": 0.35, "winter_off_peak": 0.2}
    await house.set_up(("seasons", form | {"other_hours": other}))
    july = [at(x, 5, 7) for x in ("13:45", "14:00", "16:00", "21:00", "22:00")]
    assert prices(house, *july, at("17:00", 4, 7)) == [0.3, 0.4, 0.5, 0.4, 0.3, 0.3]
    assert prices(house, at("07:00"), at("17:00"), at("23:45", 31, 5)) == [0.35, 0.2, 0.2]
    assert rows_of(await house.reconfigure("tariff", menu("seasons"))) == 0.5


async def test_spain_has_its_valley_on_weekends_and_national_holidays(house):
    await house.set_up(("spain", {"p1": 0.3, "p2": 0.2, "p3": 0.1}))
    day = prices(house, *(at("00:00") + x * HOUR for x in range(24)))
    assert day == [0.1] * 8 + [0.2] * 2 + [0.3] * 4 + [0.2] * 4 + [0.3] * 4 + [0.2] * 2
    # Good Friday has no fixed date, so it is a working day.
    moments = at("11:00", 16), at("11:00", 6), at("11:00", 12, 10), at("11:00", 26, 3)
    assert prices(house, *moments) == [0.1, 0.1, 0.1, 0.3]


async def test_a_shape_needs_its_prices(house):
    step = await house.home_flow(HOME, menu("day_night"), {"day_price": 0.3})
    assert refusal(step) == "needs_price"


async def test_rows_read_in_the_users_clock_and_the_week_has_a_way_back(house, hass):
    hass.config.country = "US"
    summer = {"first_month": "June", "last_month": "September"}
    rows = [
        {"start": "4:00 PM", "end": "9:00 PM", "price": 0.5, "days": ["Weekdays"], **summer},
        {"start": "12:00 AM", "end": "12:00 AM", "price": 0.3, **summer},
    ]
    form = {"periods": rows, "price": 0.2, "preview": True}
    step = await house.home_flow(HOME, menu("time_of_use"), form)
    week = step["description_placeholders"]["week"].replace("\N{EN DASH}", "-")
    assert "**October-May**" in week
    assert "- Weekdays\n  - 12:00 AM-4:00 PM: 0.3\n  - 4:00 PM-9:00 PM: 0.5" in week
    assert "- Every day\n  - All day: 0.2" in week
    step = await house.fill(hass.config_entries.flow, step, menu("back"))
    assert rows_of(step) == rows
    house.entry = (await house.fill(hass.config_entries.flow, step, form, menu("confirm")))[
        "result"
    ]
    assert prices(house, at("17:00", 5, 7), at("17:00", 4, 7), at("17:00")) == [0.5, 0.3, 0.2]

    hass.config.language = "de"
    row = rows_of(await house.reconfigure("tariff", menu("time_of_use")))[0]
    assert (row["start"], row["first_month"]) == ("16:00", "Juni")


def price_by_the_released_rule(periods, moment):
    """No two periods overlapped, and one belonged to the day on which it began."""
    local = moment.astimezone(BERLIN)
    clock = f"{local:%H:%M}"
    for row in periods:
        day = local.date() - timedelta(days=clock < row["start"])
        begun, ended = clock >= row["start"], clock >= row["end"]
        is_within = begun and not ended if row["start"] < row["end"] else begun or not ended
        if (
            is_within
            and WEEKDAYS[day.weekday()] in row["days"]
            and MONTHS[day.month - 1] in row["months"]
        ):
            return row["price"]
    return 0.3


@pytest.mark.parametrize("seed", range(3))
async def test_released_tariffs_keep_their_prices_also_when_saved_again(house, seed):
    rng = random.Random(seed)
    edges = [f"{x // 2:02}:{x % 2 * 30:02}" for x in sorted(rng.sample(range(7, 48), 4))]
    periods = [
        {
            "start": start,
            "end": end,
            "price": rng.randrange(5, 29) / 100,
            "days": rng.choice([WEEKDAYS[:5], WEEKDAYS[5:], rng.sample(WEEKDAYS, 3)]),
            "months": rng.sample(MONTHS, 7),
        }
        for start, end in zip(edges, [*edges[1:], edges[0]], strict=True)
    ]
    await house.set_up()
    tariff = {"type": "time_of_use", "periods": periods, "price": 0.3}
    house.hass.config_entries.async_update_entry(
        house.entry, data={**house.entry.data, "tariff": tariff}
    )
    await house.settle()
    rows = rows_of(await house.reconfigure("tariff", menu("time_of_use")))
    await house.reconfigure("tariff", menu("time_of_use"), {"periods": rows, "price": 0.3})
    assert house.entry.data["tariff"] != tariff
    grid = TimeGrid(at("00:00", 1), 30 * MINUTE, 365 * 48)
    expected = [price_by_the_released_rule(periods, grid.time(x)) for x in range(grid.count)]
    for data in (tariff, house.entry.data["tariff"]):
        spans = Rates.from_data(data).spans(grid.period, BERLIN)
        assert grid.mean(spans).tolist() == pytest.approx(expected)


async def charge(house, shape, form):
    step = await house.reconfigure("charge_shapes", menu(shape), form)
    assert step["type"] == "abort", step
    return house.entry.runtime_data.home.capacity


async def test_a_capacity_charge_needs_a_meter(house):
    await house.set_up()
    step = await house.reconfigure("charge_shapes", menu("flanders"), {"price_per_kw_year": 54})
    assert refusal(step) == "capacity_needs_meter"


async def test_each_countrys_month_is_billed_by_its_rule(house, hass):
    await house.set_up(meter="sensor.meter")
    flanders = await charge(house, "flanders", {"price_per_kw_year": 54})
    assert flanders.charge([2, 6]) - flanders.charge([1]) == pytest.approx(54 / 12 * 3.5)
    norway = await charge(house, "norway", {"from_0": 130, "from_2": 210, "from_5": 350})
    assert (norway.interval, norway.charge([6, 4, 4, 1])) == (HOUR, 210)
    finland = await charge(house, "finland", {"price_per_kw": 1.5})
    assert finland.charge([7, 10]) - finland.charge([7]) == 3
    sweden = await charge(
        house, "sweden", {"price_per_kw": 8, "counts": "weekday_hours", "winter_only": True}
    )
    assert sweden.charge([6, 5, 4, 1]) == 40
    for moment, counts in (
        (at("07:00"), True),
        (at("19:00"), False),
        (at("12:00", 16), False),
        (at("12:00", 5, 4), False),
    ):
        periods = sweden.counted(TimeGrid(moment, HOUR, 1).period, BERLIN, frozenset())
        assert any(moment in x for x in periods) == counts


async def test_a_yearly_price_entered_as_monthly_is_questioned(house):
    await house.set_up(meter="sensor.meter")
    step = await house.reconfigure("charges", {"capacity": {"price_per_kw": 54}})
    assert step["description_placeholders"] == {"price": "54 EUR/kW"}


async def test_hours_that_count_half_draw_the_load_and_bill_half(house, hass):
    house.freezer.move_to(at("21:00"))
    hass.states.async_set("sensor.meter", 300, WATTS)
    await house.set_up(meter="sensor.meter")
    await charge(house, "sweden", {"price_per_kw": 8, "counts": "half_at_night"})
    await house.add("water_heater", ("21:00", "23:00"), minutes=60)
    assert house.state("sensor.water_heater_next_start") >= at("21:45").isoformat()
    await house.until(at("22:00"))
    for minute in range(12):
        hass.states.async_set("sensor.meter", 2300 + minute / 100, WATTS)
        await house.wait(5)
    await house.wait(1)
    assert house.minutes_on("water_heater") == 60
    assert float(house.state("sensor.home_billed_peak")) == pytest.approx(1.15, abs=0.01)


async def test_germanys_grid_fees_move_a_markets_price_in_their_quarters(house):
    await house.set_up()
    fees = {"standard_fee": 0.08, "high_fee": 0.12, "low_fee": 0.02, "quarters": ["q1", "q4"]}
    await charge(house, "germany", fees)
    moments = at("03:00"), at("12:00"), at("18:00"), at("18:00", 5, 7)
    assert prices(house, *moments) == [0.24, 0.3, 0.34, 0.3]


@pytest.mark.slow
async def test_a_steps_fee_counts_beside_a_price_per_kw(house):
    await house.set_up(cheap("01:00", "04:00"), meter="sensor.meter")
    steps = [{"from_kw": 0, "fee": 0}, {"from_kw": 5, "fee": 20}]
    await house.reconfigure("charges", {"capacity": {"price_per_kw": 0.01, "steps": steps}})
    await house.add("water_heater")
    await house.add("car", repeat="daily", energy_kwh=11.1)
    assert (await house.plan())["peak_kw"] == 4
