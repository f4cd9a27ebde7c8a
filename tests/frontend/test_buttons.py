"""The actions behind the card's buttons."""

import pytest
from homeassistant.exceptions import ServiceValidationError

from tests.household import at, cheap


@pytest.fixture
async def nights(house):
    """The ids of a dishwasher's runs tonight and tomorrow night."""
    await house.set_up(cheap("02:00", "04:00"))
    await house.set_options(horizon_hours=48)
    await house.add("dishwasher", repeat="daily")
    return [run["run_id"] for run in (await house.plan())["runs"]]


@pytest.mark.slow
async def test_skipping_tomorrows_run_leaves_tonights(house, nights):
    await house.call("plateau.skip_run", "switch.dishwasher", run_id=nights[1])
    await house.until(at("08:00", day=13))
    assert house.on_times("dishwasher") == [(at("02:00", day=12), at("04:00", day=12))]


@pytest.mark.slow
async def test_tomorrows_run_takes_its_own_deadline_and_stays_tomorrows(house, nights):
    deadline = at("23:00", day=12).isoformat()
    await house.call(
        "plateau.request_run", "switch.dishwasher", run_id=nights[1], deadline=deadline
    )
    await house.until(at("08:00", day=13))
    assert [start for start, _ in house.on_times("dishwasher")] == [
        at("02:00", 12),
        at("20:00", 12),
    ]


async def test_a_later_deadline_stretches_the_window(house, nights):
    await house.call("plateau.request_run", "switch.dishwasher", run_id=nights[0], deadline="09:30")
    assert house.attributes("sensor.dishwasher_state")["finish_by"] == "2027-01-12T09:30:00+01:00"


async def test_one_run_starts_at_a_time_and_an_ended_one_is_not_revived(house, nights):
    await house.call("plateau.run_now", "switch.dishwasher", run_id=nights[0])
    assert house.state("switch.dishwasher") == "on"
    with pytest.raises(ServiceValidationError, match="already running"):
        await house.call("plateau.run_now", "switch.dishwasher", run_id=nights[1])
    await house.until(at("15:00"))
    for action in ("run_now", "skip_run", "request_run"):
        with pytest.raises(ServiceValidationError, match="already ended"):
            await house.call(f"plateau.{action}", "switch.dishwasher", run_id=nights[0])
    assert house.minutes_on("dishwasher") == 120


@pytest.fixture
async def front(house):
    await house.set_up(cheap("20:00", "22:00"))
    await house.add("water_heater", ("18:00", "02:00"), minutes=120)
    await house.add("car", ("18:00", "02:00"), repeat="daily", energy_kwh=7, power={"min_kw": 1})
    return (await house.ask("trade_offs", points=4))["points"]


@pytest.mark.slow
async def test_each_adopted_point_becomes_the_plan(house, front):
    assert len(front) == 4
    for point in front:
        await house.call("plateau.adopt_trade_off", peak_kw=point["peak"])
        plan = await house.plan()
        assert plan["peak_kw"] == pytest.approx(point["peak"], abs=0.01)
        assert plan["cost"] == pytest.approx(point["cost"], abs=0.02)
    assert (await house.ask("trade_offs", points=4))["points"] == front


@pytest.mark.slow
async def test_an_adopted_point_outlives_a_restart_and_ends_with_its_plan(house, front):
    def adopted():
        return house.attributes("sensor.home_plan_status")["adopted_peak_kw"]

    await house.call("plateau.adopt_trade_off", peak_kw=0.5)
    await house.restart()
    assert (adopted(), (await house.plan())["shortfalls"]) == (0.5, [])
    assert (await house.plan())["peak_kw"] == pytest.approx(front[0]["peak"], abs=0.01)
    await house.until(at("12:30", day=12))
    assert (adopted(), (await house.plan())["peak_kw"] > 5) == (None, True)
    await house.call("plateau.adopt_trade_off", peak_kw=3)
    await house.select("home_goal", "cheapest")
    assert adopted() is None
