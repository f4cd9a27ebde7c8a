import pytest
from homeassistant.core import SupportsResponse
from homeassistant.helpers import entity_registry as er
from pytest_homeassistant_custom_component.common import async_capture_events

from custom_components.plateau.settings.charges import Capacity
from tests.household import FLAT, MINUTE, at, cheap

WATTS = {"unit_of_measurement": "W"}


def number(house, sensor):
    return float(house.state(f"sensor.{sensor}"))


@pytest.mark.slow
async def test_savings_add_up_over_days_and_appliances_and_can_be_negative(house):
    house.freezer.move_to(at("12:00", 30))
    await house.set_up(cheap("01:00", "04:00"))
    await house.add("water_heater")
    await house.add(
        "dishwasher", ("20:00", "23:00"), repeat="daily", advanced={"usual_start": "01:00"}
    )
    days = []
    for day, month in ((31, 1), (1, 2)):
        await house.until(at("12:00", day, month))
        days.append(number(house, "home_measured_savings_today"))
        await house.restart()
    assert days == pytest.approx([1.2 - 0.24] * 2, abs=0.002)
    assert number(house, "home_measured_savings_in_total") == pytest.approx(sum(days), abs=1e-3)
    assert number(house, "home_measured_savings_this_month") == days[1]
    assert number(house, "dishwasher_measured_savings_in_total") == pytest.approx(-0.48, abs=0.002)
    attributes = house.attributes("sensor.home_measured_savings_today")
    assert (attributes["state_class"], attributes["last_reset"][:19]) == (
        "total",
        "2027-02-01T00:00:00",
    )


@pytest.mark.parametrize(("tariff", "saved"), [(FLAT, 0), (cheap("14:00", "15:00"), 0.5 * 0.2)])
async def test_savings_count_the_energy_really_used(house, hass, tariff, saved):
    await house.set_up(tariff)
    hass.states.async_set("sensor.plug", 500, WATTS)
    await house.add("pool_pump", device={"power_sensor": "sensor.plug"}, minutes=60)
    await house.until(at("16:00"))
    assert number(house, "pool_pump_measured_savings_today") == pytest.approx(saved, abs=1e-3)


async def draw(house, sensor, *steps):
    for watts, minutes in steps:
        house.hass.states.async_set(f"sensor.{sensor}", watts, WATTS)
        await house.wait(minutes)


async def test_todays_peak_load_factor_and_cost(house, hass):
    await house.set_up(meter="sensor.meter")
    rare = "sensor.home_measured_load_factor_today"
    assert hass.states.get(rare) is None
    er.async_get(hass).async_update_entity(rare, disabled_by=None)
    await house.restart(0)
    await draw(house, "meter", (1000, 45), (5000, 15.1))
    assert number(house, "home_measured_peak_today") == pytest.approx(5, abs=0.01)
    assert number(house, "home_measured_load_factor_today") == pytest.approx(40, abs=0.1)
    assert number(house, "home_measured_cost_today") == pytest.approx(0.6, abs=0.01)


@pytest.mark.slow
async def test_the_peak_so_far_is_tracked_used_and_reset_each_month(house):
    house.freezer.move_to(at("12:00", 31))
    await house.set_up(cheap("20:00", "22:00"), meter="sensor.meter")
    await house.reconfigure("charges", {"capacity": {"price_per_kw": 4, "floor_kw": 2.5}})
    await draw(house, "meter", (300, 60), (9000, 10), (300, 200))
    await house.restart()
    assert number(house, "home_billed_peak") == pytest.approx(6.1, abs=0.01)
    await house.add("water_heater", ("19:00", "23:59"), minutes=120, days=["sun"])
    await house.add(
        "car", ("19:00", "23:59"), repeat="daily", energy_kwh=6, power_kw=3, days=["sun"]
    )
    assert [run["start"][11:16] for run in (await house.plan())["runs"]] == ["20:00", "20:00"]
    await house.until(at("00:20", 1, 2))
    assert number(house, "home_billed_peak") == 0.3


async def test_a_capacity_charge_within_certain_hours_moves_the_load_out_of_them(house):
    await house.set_up(cheap("13:00", "14:00"), meter="sensor.meter")
    capacity = {"price_per_kw": 9, "start": "7:00", "end": "17:00", "interval_minutes": "60"}
    await house.reconfigure("charges", {"capacity": capacity})
    await house.add("pool_pump", minutes=60)
    assert house.state("sensor.pool_pump_next_start") == at("17:00").isoformat()


def test_norwegian_steps_go_by_the_mean_of_three_days():
    steps = [{"from_kw": kw, "fee": fee} for kw, fee in ((0, 130), (2, 210), (5, 350))]
    capacity = Capacity.from_data({"steps": steps, "top_days": 3})
    assert capacity.charge([6, 4, 4, 1]) == 210
    assert capacity.charge([6, 5, 4.3]) == 350
    free_kw, fee = capacity.free_kw(1, [6, 4.5, 3])
    assert (
        capacity.charge([free_kw, 6, 4.5, 3]),
        capacity.charge([free_kw + 0.2, 6, 4.5, 3]),
        fee,
    ) == (210, 350, 140)


@pytest.mark.parametrize(("whole", "before_midnight"), [(False, 3), (True, 3), (None, 4)])
async def test_a_daily_tier_moves_the_excess_past_midnight(house, whole, before_midnight):
    await house.set_up(cheap("20:00", "24:00", 0.29))
    tiers = {
        "per": "day",
        "on_the_whole": bool(whole),
        "steps": [{"above_kwh": 13.3, "surcharge": 0.1}],
    }
    await house.reconfigure("charges", {"tiers": tiers} if whole is not None else {})
    await house.add("water_heater", minutes=240, days=["mon"])
    today = [s for s in (await house.plan())["slots"] if s["start"] < "2027-01-12"]
    assert sum(slot["power_kw"] > 1 for slot in today) == 4 * before_midnight


async def test_events_raise_the_price_or_lower_the_limit_until_cleared(house):
    await house.set_up(cheap("13:00", "16:00"))
    await house.add("pool_pump", minutes=60)
    await house.call("plateau.add_event", start="13:00", end="14:00", surcharge="0,5")
    await house.call("plateau.add_event", start="14:00", end="15:00", limit_kw=1)
    await house.restart()
    assert house.state("sensor.pool_pump_next_start") == at("15:00").isoformat()
    await house.call("plateau.clear_events")
    assert house.state("sensor.pool_pump_next_start") == at("13:00").isoformat()


async def test_a_public_holiday_is_priced_as_a_sunday(house, hass):
    hass.states.async_set("binary_sensor.workday", "off")
    periods = [{"start": "00:00", "end": "24:00", "price": 0.1, "days": ["sun"]}]
    await house.set_up(("time_of_use", {"periods": periods, "price": 0.3}))
    await house.reconfigure("charges", {"calendar": {"workday_sensor": "binary_sensor.workday"}})
    slots = (await house.plan())["slots"]
    assert (slots[0]["price"], slots[-1]["price"]) == (0.1, 0.3)


async def wash(house):
    await draw(house, "plug", (2000, 20), (3.5, 20), (400, 30), (3.5, 1))


@pytest.mark.slow
async def test_a_profile_and_usual_hour_are_learned_without_drifting_and_can_be_reset(house):
    await house.set_up(cheap("03:00", "06:00"))
    await house.add(
        "washer", ("00:00", "06:00"), device={"power_sensor": "sensor.plug"}, control="advice"
    )
    await draw(house, "plug", (3.5, 1))
    for day in (11, 12, 13):
        house.freezer.move_to(at("19:00", day))
        await wash(house)
        await house.wait(60)
    await house.press("washer_request_run")
    await house.until(at("03:00", 14))
    await wash(house)
    await house.until(at("06:00", 14))
    learned = house.hass.states.get("sensor.washer_learned_duration")
    assert (learned.attributes["uses"], learned.attributes["usual_hour"]) == (4, 19)
    assert sum(learned.attributes["starts_by_hour"]) == 3
    assert 70 <= int(learned.state) <= 75
    await house.press("washer_request_run")
    assert (await house.plan())["runs"][0]["energy_kwh"] == pytest.approx(0.87, abs=0.01)
    await house.press("washer_reset_learning")
    await house.wait(30)
    assert house.state("sensor.washer_learned_duration") == "unknown"


async def test_the_workday_integration_is_asked_about_tomorrow(house, hass):
    async def check_date(call):
        return {call.data["entity_id"]: {"workday": call.data["check_date"] != "2027-01-12"}}

    hass.services.async_register(
        "workday", "check_date", check_date, supports_response=SupportsResponse.ONLY
    )
    hass.states.async_set("binary_sensor.workday", "on")
    periods = [{"start": "00:00", "end": "24:00", "price": 0.1, "days": ["sun"]}]
    await house.set_up(("time_of_use", {"periods": periods, "price": 0.3}))
    await house.reconfigure("charges", {"calendar": {"workday_sensor": "binary_sensor.workday"}})
    slots = (await house.plan())["slots"]
    assert (slots[0]["price"], slots[-1]["price"]) == (0.3, 0.1)


async def test_a_learned_duration_that_no_longer_fits_the_window_is_not_used(house):
    await house.set_up()
    await house.add(
        "washer", ("20:00", "21:00"), device={"power_sensor": "sensor.plug"}, minutes=60
    )
    for _ in range(2):
        await draw(house, "plug", (0, 45), (500, 100), (0, 45))
    await house.press("washer_request_run")
    assert number(house, "washer_learned_duration") == 100
    assert house.state("sensor.washer_state") == "scheduled"


@pytest.mark.slow
async def test_a_batterys_meters_give_its_saving_and_keep_it_out_of_the_base_load(house, hass):
    await house.set_up(cheap("12:00", "13:00"), meter="sensor.meter")
    meters = {"charge_meter": "sensor.charge", "discharge_meter": "sensor.discharge"}
    lossless = {"charge_efficiency": 100, "discharge_efficiency": 100, "charge_kw": 1}
    form = {"soc_sensor": "sensor.soc", "wear": 0.05, **meters, **lossless}
    hass.states.async_set("sensor.soc", soc := 10, {"unit_of_measurement": "%"})
    await house.subentry_flow(form, kind="battery")
    for charge, discharge in ((1000, 0), (0, 1000)):
        await draw(house, "charge", (charge, 0))
        await draw(house, "discharge", (discharge, 0))
        for _ in range(12):
            await draw(house, "meter", (1200 + charge - discharge, 4.9))
            soc += (charge - discharge) / 1200
            hass.states.async_set("sensor.soc", soc, {"unit_of_measurement": "%"})
            await house.wait(0.1)
    await house.press("home_replan")
    assert number(house, "home_measured_savings_today") == pytest.approx(0.3 - 0.1 - 0.05, abs=1e-3)
    slots = (await house.plan())["slots"]
    assert max(x["power_kw"] - x["battery_kw"] for x in slots) == pytest.approx(1.2, abs=0.01)


async def test_the_days_cost_includes_its_last_quarter_before_it_resets(house, hass):
    await house.set_up(meter="sensor.meter")
    changes = async_capture_events(hass, "state_changed")
    await draw(house, "meter", (1000, 12 * 60 + 5))
    states = [x.data["new_state"] for x in changes if "cost_today" in x.data["entity_id"]]
    last = [(float(x.state), x.attributes["last_reset"][:10]) for x in states[-2:]]
    assert last == [(pytest.approx(3.6), "2027-01-11"), (0, "2027-01-12")]


@pytest.mark.slow
@pytest.mark.parametrize("how", ["hand", "run_now", "advice"])
async def test_a_time_that_a_person_chose_or_nobody_saw_saves_nothing(house, how):
    await house.set_up(cheap("12:00", "16:00"))
    control = "advice" if how == "advice" else "direct"
    await house.add("dryer", control=control, advanced={"usual_start": "19:00"})
    if how == "hand":
        await house.call("switch.turn_off", "switch.home_switching")
        house.set_plug("dryer", "on")
    else:
        await house.press("dryer_request_run" if how == "advice" else "dryer_run_now")
    await house.until(at("23:00"))
    assert house.outcomes("Dryer") == ["done"]
    assert number(house, "home_measured_savings_in_total") == 0


@pytest.mark.slow
async def test_of_a_run_that_was_partly_by_hand_only_the_rest_saves(house):
    await house.set_up(cheap("13:00", "17:00"))
    await house.add("water_heater", ("12:00", "22:00"), advanced={"usual_start": "19:00"})
    await house.until(at("12:00") + MINUTE)
    house.set_plug("water_heater", "on")
    await house.until(at("23:00"))
    assert number(house, "home_measured_savings_in_total") == pytest.approx(2 * 2 * 0.2, abs=0.02)
