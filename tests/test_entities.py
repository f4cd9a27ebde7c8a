import pytest
from homeassistant.exceptions import HomeAssistantError
from homeassistant.util import dt as dt_util

from custom_components.plateau.planner.budget import Budget
from tests.household import at, cheap


@pytest.mark.slow
async def test_the_figures_of_a_plan(house):
    await house.set_up(cheap("01:00", "04:00"))
    await house.add("water_heater", days=["mon"])
    # 6 kWh move from 0.30 to 0.10. The base load is 0.3 kW for 24 hours, 3 of them cheap.
    assert float(house.state("sensor.home_planned_savings")) == pytest.approx(1.2)
    assert float(house.state("sensor.home_planned_cost")) == pytest.approx(0.6 + 0.3 * 6.6)
    assert float(house.state("sensor.home_planned_peak")) == 2.3
    assert float(house.state("sensor.home_planned_load_factor")) == pytest.approx(23.9, abs=0.05)
    assert house.state("sensor.home_planned_schedule") == at("01:00", 12).isoformat()
    assert house.state("sensor.home_plan_status") == "optimal"
    assert house.attributes("sensor.home_planned_cost")["unit_of_measurement"] == "EUR"
    await house.until(at("02:20", 12))
    assert float(house.state("sensor.home_planned_power")) == 2.3
    assert float(house.state("sensor.home_planned_savings")) == pytest.approx(1.2, abs=0.001)


async def test_savings_are_counted_from_the_usual_time(house):
    await house.set_up(cheap("01:00", "04:00"))
    await house.add("water_heater", days=["mon"], advanced={"usual_start": "03:00"})
    assert float(house.state("sensor.home_planned_savings")) == pytest.approx(0.8)


async def test_a_flat_price_saves_nothing_but_lowers_the_peak(house):
    await house.set_up(goal="balanced")
    await house.add("water_heater", minutes=100)
    await house.add("dishwasher", repeat="daily")
    assert house.state("sensor.home_planned_savings") == "0.0"
    peak = house.hass.states.get("sensor.home_planned_peak")
    assert float(peak.state) < 2.5 < 4 < peak.attributes["habit"]


@pytest.mark.slow
async def test_the_goal_trades_cost_for_peak(house):
    await house.set_up(cheap("01:00", "04:00"))
    await house.add("water_heater")
    await house.add("car", repeat="daily", energy_kwh=11.1)
    cheapest = await house.plan()
    await house.select("home_goal", "flattest")
    flattest = await house.plan()
    assert (cheapest["peak_kw"], flattest["peak_kw"]) == (6, 4)
    assert flattest["cost"] > cheapest["cost"]
    await house.restart()
    assert house.state("select.home_goal") == "flattest"


async def test_a_goal_means_the_same_in_any_currency(house):
    plans = []
    for house.hass.config.currency, rate in (("EUR", 1), ("HUF", 400)):
        periods = [{"start": "01:00", "end": "04:00", "price": 0.27 * rate}]
        await house.set_up(
            ("time_of_use", {"periods": periods, "price": 0.3 * rate}), goal="balanced"
        )
        await house.add("water_heater")
        await house.add("dishwasher", repeat="daily")
        plans.append([run["periods"] for run in (await house.plan())["runs"]])
        await house.hass.config_entries.async_remove(house.entry.entry_id)
    assert plans[0] == plans[1]


async def test_the_calendars_event_does_not_run_ahead_of_the_clock(house, hass, freezer):
    await house.set_up()
    await house.add("washer")
    await hass.services.async_call("button", "press", {"entity_id": "button.washer_run_now"}, True)
    await house.settle()
    calendar = hass.data["calendar"].get_entity("calendar.home_runs")

    # Home Assistant reads the clock, then the event, and sets a timer if that is yet to start.
    now = dt_util.utcnow()
    freezer.tick(0.001)
    assert calendar.event.start <= now


async def test_the_calendar_holds_past_and_planned_runs(house, hass):
    await house.set_up(cheap("13:00", "14:00"))
    await house.add("pool_pump", minutes=60)
    await house.until(at("13:30"))
    assert house.state("calendar.home_runs") == "on"
    await house.until(at("15:00"))
    asked = {"start_date_time": at("00:00"), "end_date_time": at("00:00", 13)}
    answer = await hass.services.async_call(
        "calendar", "get_events", asked, True, None, {"entity_id": "calendar.home_runs"}, True
    )
    events = answer["calendar.home_runs"]["events"]
    assert [(event["summary"], event["start"][:16]) for event in events] == [
        ("Pool pump", "2027-01-11T12:00"),
        ("Pool pump", "2027-01-12T12:00"),
    ]


@pytest.mark.parametrize(("value", "unit"), [(136, "W"), ("0.136", "kW")])
async def test_the_house_meter_sets_the_base_load(house, hass, value, unit):
    hass.states.async_set("sensor.house", value, {"unit_of_measurement": unit})
    await house.set_up(meter="sensor.house")
    assert house.state("sensor.home_planned_power") == "0.136"


async def test_an_energy_meter_sets_the_base_load(house, hass):
    hass.states.async_set("sensor.house", 1000, {"unit_of_measurement": "Wh"})
    await house.set_up(meter="sensor.house")
    for step in range(1, 25):
        hass.states.async_set("sensor.house", 1000 + 50 * step, {"unit_of_measurement": "Wh"})
        await house.wait(5)
    await house.press("home_replan")
    assert float(house.state("sensor.home_planned_power")) == pytest.approx(0.6, abs=0.01)


async def test_an_absurd_reading_names_the_sensor(house, hass):
    await house.set_up(meter="sensor.house")
    hass.states.async_set("sensor.house", 2400, {"unit_of_measurement": "kW"})
    await house.wait(6)
    assert house.issues()["absurd_power"].translation_placeholders["entity"] == "sensor.house"


@pytest.mark.slow
async def test_when_the_solver_runs_out_of_time_the_previous_plan_holds(house, monkeypatch):
    await house.set_up(cheap("13:00", "14:00"))
    await house.add("pool_pump", minutes=60)
    await house.add("washer", repeat="daily")
    monkeypatch.setattr(Budget, "left", 0.0)
    with pytest.raises(HomeAssistantError):
        await house.press("home_replan")
    assert house.state("sensor.home_plan_status") == "fallback"
    await house.until(at("14:30"))
    assert house.on_times("pool_pump") == [(at("13:00"), at("14:00"))]
    monkeypatch.undo()
    await house.until(at("15:01"))
    assert house.state("sensor.home_plan_status") == "optimal"


async def test_a_deadline_and_a_cars_target_are_entities(house, hass):
    await house.set_up(cheap("01:00", "06:00"))
    hass.states.async_set("sensor.soc", 60, {"unit_of_measurement": "%"})
    await house.add("car", charge={"soc_sensor": "sensor.soc", "capacity_kwh": 45})
    assert house.state("datetime.car_finish_by") == "unknown"
    await house.call("datetime.set_value", "datetime.car_finish_by", datetime=at("06:00", 12))
    assert house.state("datetime.car_finish_by") == at("06:00", 12).isoformat()
    coordinator = house.entry.runtime_data
    for target, kwh in ((90, 15), (70, 5)):
        await house.call("number.set_value", "number.car_target_charge", value=target)
        assert (await house.plan())["runs"][0]["energy_kwh"] == pytest.approx(kwh, abs=0.1)
    assert house.subentry("Car").data["target_percent"] == 70
    assert house.entry.runtime_data is coordinator


async def test_a_state_that_was_overwritten_is_put_right_by_the_next_refresh(house, hass):
    await house.set_up()
    await house.wait(20)
    hass.states.async_set("select.home_goal", "flattest")
    await house.wait(15)
    assert house.state("select.home_goal") == "cheapest"
