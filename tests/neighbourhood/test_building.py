"""Homes that are planned together in one Home Assistant."""

import json
from itertools import combinations

import pytest

from custom_components.plateau.diagnostics import async_get_config_entry_diagnostics
from tests.household import FLAT, at, cheap
from tests.neighbourhood.homes import add_home, enter, overlap_minutes

MORNING = at("08:00", day=12)


async def cost_of(house, entry):
    return (await house.ask("get_plan", config_entry_id=entry.entry_id))["cost"]


@pytest.mark.slow
async def test_three_homes_share_out_the_cheap_night(house):
    for name in "ABC":
        await add_home(house, name)
        await enter(house, "host" if name == "A" else "local", name=f"Street {name}")
    assert house.state("sensor.street_a_status") == "together"
    assert house.state("sensor.street_a_members") == "3"
    assert house.attributes("sensor.street_a_members")["present"] == ["A", "B", "C"]
    assert float(house.state("sensor.street_c_peak")) == pytest.approx(2.9)
    assert float(house.state("sensor.street_c_peak_avoided")) == pytest.approx(4)
    load_factor = house.hass.states.get("sensor.street_b_load_factor")
    assert float(load_factor.state) > 2 * load_factor.attributes["alone"]
    await house.until(MORNING)
    assert [house.minutes_on(plug) for plug in "abc"] == [120] * 3
    assert not any(overlap_minutes(house, *pair) for pair in combinations("abc", 2))


@pytest.mark.slow
async def test_homes_may_differ_in_tariff_slots_and_horizon(house):
    await add_home(house, "A", cheap("00:00", "04:00"))
    await house.set_options(slot_minutes="60", horizon_hours=48)
    await enter(house, "host")
    await add_home(house, "B", cheap("00:00", "04:00", 0.02))
    await house.set_options(slot_minutes="5")
    await enter(house, "local")
    await house.until(MORNING)
    assert overlap_minutes(house, "a", "b") == 0
    times = house.on_times("a") + house.on_times("b")
    assert (min(times)[0], max(times)[1]) == (at("00:00", day=12), at("04:00", day=12))


@pytest.mark.slow
@pytest.mark.parametrize(("percent", "overlap"), [(0, 120), (2, 90), (20, 0)])
async def test_a_home_gives_way_only_as_far_as_it_allows(house, percent, overlap):
    tariff = cheap("00:00", "02:00", 0.25)
    await add_home(house, "A", tariff, ("00:00", "02:00"))
    await enter(house, "host")
    entry = await add_home(house, "B", tariff)
    alone = await cost_of(house, entry)
    await enter(house, "local", allowance_percent=percent, name="Street")
    extra = await cost_of(house, entry) - alone
    assert extra <= percent / 100 * alone + 1e-4
    assert house.attributes("sensor.street_status")["extra_cost"] == pytest.approx(extra, abs=1e-3)
    await house.until(MORNING)
    assert overlap_minutes(house, "a", "b") == pytest.approx(overlap, abs=15)


@pytest.mark.slow
async def test_planning_again_and_again_does_not_spend_the_allowance_twice(house):
    # Each quarter hour is a little dearer than the last, so there is always one more step to take.
    prices = [0.3] * 48 + [0.1 + 0.002 * i for i in range(40)] + [0.3] * 120
    house.list_prices(at("12:00"), prices, 15)
    tariff = ("entity", {"entity_id": "sensor.price"})
    await add_home(house, "A", tariff, ("00:00", "08:00"), minutes=480)
    await enter(house, "host")
    entry = await add_home(house, "B", tariff, ("00:00", "10:00"), minutes=60)
    await add_home(house, "C", tariff, ("00:00", "04:00"), minutes=240)
    await enter(house, "local")
    house.entry = entry
    await enter(house, "local", allowance_percent=3, name="Street")
    await house.until(at("23:45"))
    allowed = []
    for quarter in range(40):
        await house.call("plateau.replan", config_entry_id=entry.entry_id)
        allowed.append(house.attributes("sensor.street_status")["allowance"])
        await house.wait(14.9)
        if quarter == 8:
            await house.restart()
    paid = sum(
        2 / 60 * prices[int((start - at("12:00")).total_seconds() / 60 + minute) // 15]
        for start, end in house.on_times("b")
        for minute in range(int((end - start).total_seconds() / 60))
    )
    assert house.minutes_on("b") == 60
    assert 0 < paid - sum(prices[48:52]) / 2 <= max(allowed)


@pytest.mark.slow
async def test_the_limit_holds_and_makes_room_for_the_home_with_no_choice(house):
    tariff = cheap("00:00", "02:00")
    await add_home(house, "A", tariff)
    await enter(house, "host", limit_kw=3, name="Farm")
    await add_home(house, "B", tariff, ("00:00", "02:00"))
    await enter(house, "local")
    assert not house.issues()
    assert house.attributes("sensor.farm_peak")["over_limit"] is False
    await house.until(MORNING)
    assert (house.minutes_on("a"), house.minutes_on("b")) == (120, 120)
    assert overlap_minutes(house, "a", "b") == 0


@pytest.mark.slow
async def test_a_limit_that_is_too_low_holds_and_is_reported(house):
    await add_home(house, "A", FLAT, ("00:00", "02:00"))
    await enter(house, "host", limit_kw=3)
    await add_home(house, "B", FLAT, ("00:00", "02:00"))
    await enter(house, "local")
    assert house.issues()["short_limit"].translation_placeholders["appliance"] == "B heater"
    await house.until(MORNING)
    assert (house.minutes_on("a"), house.minutes_on("b")) == (120, 0)


@pytest.mark.slow
@pytest.mark.parametrize("shared", [True, False])
async def test_on_a_shared_meter_a_home_uses_anothers_solar(house, shared):
    await house.set_up(FLAT, name="Barn")
    sun = " ".join("1000" if hour in (14, 15) else "0" for hour in range(24))
    await house.subentry_flow({"model": {"area_m2": 20, "irradiance": sun}}, kind="solar")
    await enter(house, "host", shared_meter=shared)
    await add_home(house, "B", cheap("16:00", "18:00", 0.2), ("13:00", "18:00"))
    await enter(house, "local", allowance_percent=0)
    if shared:
        assert float(house.state("sensor.b_planned_savings")) > 0.5
    await house.until(at("19:00"))
    assert house.on_times("b") == [
        (at("14:00"), at("16:00")) if shared else (at("16:00"), at("18:00"))
    ]


@pytest.mark.slow
async def test_without_its_host_a_home_plans_alone_and_says_so(house, hass):
    host = await add_home(house, "A")
    await enter(house, "host")
    await add_home(house, "B")
    await enter(house, "local", name="Street")
    assert house.state("sensor.b_heater_next_start") != at("00:00", day=12).isoformat()
    await hass.config_entries.async_remove(host.entry_id)
    await house.wait(31)
    assert house.state("sensor.street_status") == "no_host"
    assert house.state("sensor.street_peak") == "unavailable"
    assert house.state("sensor.b_heater_next_start") == at("00:00", day=12).isoformat()
    assert "host_lost" in house.issues()


@pytest.mark.slow
async def test_a_home_that_minds_its_peak_does_not_raise_it_for_the_street(house):
    await add_home(house, "A", FLAT, ("02:00", "06:00"), minutes=240)
    await enter(house, "host")
    await add_home(house, "B", FLAT, ("00:00", "04:00"), goal="balanced")
    await house.add("pool_pump", ("00:00", "04:00"), minutes=120)
    alone = house.state("sensor.b_planned_peak")
    await enter(house, "local", allowance_percent=50)
    assert house.state("sensor.b_planned_peak") == alone == "2.3"


@pytest.mark.slow
async def test_diagnostics_replay_the_plan_among_neighbours(house, hass):
    await add_home(house, "A", window=("00:00", "02:00"))
    await enter(house, "host", limit_kw=9, shared_meter=True)
    entry = await add_home(house, "B")
    await enter(house, "local")
    scenario = (await async_get_config_entry_diagnostics(hass, entry))["scenario"]
    replayed = await house.ask("simulate", scenario=json.dumps(scenario))
    assert max(replayed["grid_kw"]) == 2.6
