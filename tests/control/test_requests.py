import pytest
from homeassistant.core import Context, callback
from homeassistant.exceptions import ServiceValidationError, Unauthorized
from homeassistant.helpers import entity_registry as er

from tests.household import at, cheap

DISHWASHER = "sensor.dishwasher_state"


@pytest.mark.slow
async def test_nothing_runs_until_it_is_requested_and_then_once(house):
    await house.set_up(cheap("01:00", "03:00"))
    await house.add("dishwasher")
    assert house.state(DISHWASHER) == "idle"
    await house.press("dishwasher_request_run")
    await house.press("dishwasher_request_run")
    assert house.state(DISHWASHER) == "scheduled"
    assert house.state("sensor.dishwasher_next_start") == at("01:00", 12).isoformat()
    await house.until(at("08:00", 13))
    assert house.on_times("dishwasher") == [(at("01:00", 12), at("03:00", 12))]
    assert house.ended[0].data["energy_kwh"] == pytest.approx(1.2, abs=0.01)
    assert house.ended[0].data["device_id"]


async def test_a_request_after_midnight_is_done_that_morning(house):
    house.freezer.move_to(at("00:10"))
    await house.set_up(cheap("21:00", "23:30"))
    await house.add("dishwasher", ("21:00", "06:00"))
    await house.press("dishwasher_request_run")
    await house.until(at("06:00"))
    assert house.minutes_on("dishwasher") == 120


async def test_a_request_too_late_for_this_window_takes_the_next(house):
    house.freezer.move_to(at("05:00"))
    await house.set_up()
    await house.add("dishwasher", ("21:00", "06:00"))
    await house.press("dishwasher_request_run")
    assert house.state("sensor.dishwasher_next_start") == at("21:00").isoformat()


@pytest.mark.slow
@pytest.mark.parametrize("deadline", ["17:00", "5 pm", "2027-01-11 17:00", "2027-01-11T16:00:00Z"])
async def test_a_deadline_before_the_window_opens_is_met(house, deadline):
    await house.set_up(cheap("15:00", "18:00"))
    await house.add("dishwasher")
    await house.call("plateau.request_run", DISHWASHER, deadline=deadline)
    await house.until(at("18:00"))
    assert house.on_times("dishwasher") == [(at("15:00"), at("17:00"))]


@pytest.mark.slow
async def test_a_car_gets_the_energy_asked_for(house, hass):
    await house.set_up(cheap("00:00", "04:00"), goal="flattest")
    await house.add("car", power={"min_kw": 1.4})
    device = er.async_get(hass).async_get("sensor.car_state").device_id
    await house.call("plateau.request_run", device_id=device, energy="8,5", deadline="06:00")
    await house.until(at("01:00", 12))
    assert 1.4 <= float(house.state("sensor.car_target_power")) < 3.7
    await house.until(at("06:01", 12))
    assert house.outcomes("Car") == ["done"]
    assert house.ended[0].data["energy_kwh"] == pytest.approx(8.5, abs=0.02)


@pytest.mark.slow
async def test_a_request_changes_the_daily_run_and_does_not_double_it(house):
    await house.set_up()
    await house.add("water_heater")
    await house.call("plateau.request_run", "switch.water_heater", energy=2)
    await house.until(at("07:00", 12))
    assert house.minutes_on("water_heater") == 60


@pytest.mark.parametrize(
    ("data", "key"),
    [
        ({"deadline": "13:45"}, "deadline_too_soon"),
        ({"deadline": "2027-01-10 10:00"}, "deadline_passed"),
        ({"deadline": "2028-01-10 10:00"}, "deadline_too_far"),
        ({"deadline": "soon"}, "bad_deadline"),
        ({"energy": 3}, "energy_for_cycle"),
        ({"energy": "nan"}, "bad_energy"),
        ({"entity_id": "sensor.home_plan_status"}, "no_appliance"),
    ],
)
async def test_a_bad_request_is_refused(house, data, key):
    await house.set_up()
    await house.add("dishwasher")
    with pytest.raises(ServiceValidationError) as refusal:
        await house.call("plateau.request_run", **{"entity_id": DISHWASHER, **data})
    assert refusal.value.translation_key == key
    assert house.state(DISHWASHER) == "idle"


async def test_a_read_only_user_cannot_request(house, hass, hass_read_only_user):
    await house.set_up()
    await house.add("dishwasher")
    context = Context(user_id=hass_read_only_user.id)
    with pytest.raises(Unauthorized):
        await hass.services.async_call(
            "plateau", "request_run", {"entity_id": DISHWASHER}, blocking=True, context=context
        )


@pytest.mark.slow
async def test_run_now_takes_the_place_of_todays_run(house):
    await house.set_up(cheap("01:00", "03:00"))
    await house.add("dishwasher", repeat="daily")
    await house.until(at("12:07"))
    await house.press("dishwasher_run_now")
    await house.until(at("08:00", 12))
    assert house.on_times("dishwasher") == [(at("12:07"), at("14:07"))]


async def test_skip_leaves_out_one_day(house):
    await house.set_up()
    await house.add("water_heater")
    await house.press("water_heater_skip")
    await house.restart()
    assert house.state("sensor.water_heater_next_start") == at("20:00", 12).isoformat()
    assert house.outcomes("Water heater") == ["skipped"]


async def test_cancel_stops_a_run_and_is_harmless_without_one(house):
    await house.set_up()
    await house.add("dishwasher")
    await house.press("dishwasher_run_now")
    assert house.state("switch.dishwasher") == "on"
    for _ in range(2):
        await house.call("plateau.cancel_run", DISHWASHER)
    assert house.state("switch.dishwasher") == "off"
    assert house.outcomes("Dishwasher") == ["cancelled"]


@pytest.mark.slow
async def test_a_request_made_the_moment_a_run_ends_is_kept(house, hass):
    @callback
    def request_the_dryer(_):
        call = hass.services.async_call(
            "plateau", "request_run", {"entity_id": "switch.dryer"}, True
        )
        hass.async_create_task(call, eager_start=True)

    await house.set_up()
    await house.add("washer", repeat="daily")
    await house.add("dryer")
    hass.bus.async_listen_once("plateau_run_ended", request_the_dryer)
    await house.until(at("16:00"))
    assert house.outcomes("Dryer") == ["done"]


@pytest.mark.slow
@pytest.mark.parametrize("preset", ["pool_pump", "washer"])
@pytest.mark.parametrize("stopped_at", ["12:30", "13:20"])
async def test_a_skip_or_a_stop_can_be_undone(house, preset, stopped_at):
    await house.set_up(cheap("13:00", "16:00"))
    await house.add(preset, minutes=60, repeat="daily")
    await house.until(at(stopped_at))
    await house.press(f"{preset}_skip")
    await house.wait(14)
    await house.call("plateau.restore_run", f"sensor.{preset}_state")
    await house.until(at("22:30"))
    assert house.minutes_on(preset) == pytest.approx(60, abs=1)
    assert [x.data["outcome"] for x in house.ended] == ["skipped", "done"]
    saved = float(house.state("sensor.home_measured_savings_in_total"))
    assert saved == pytest.approx(0.2 * (0.8 if preset == "pool_pump" else 0.9), abs=0.005)
    with pytest.raises(ServiceValidationError, match="no skipped run"):
        await house.call("plateau.restore_run", f"sensor.{preset}_state")


@pytest.mark.slow
async def test_away_pauses_daily_runs_but_not_requests(house):
    await house.set_up()
    await house.add("water_heater")
    await house.add("washer")
    await house.call("switch.turn_on", "switch.home_away")
    await house.press("washer_request_run")
    await house.until(at("07:00", 12))
    assert (house.outcomes("Water heater"), house.outcomes("Washer")) == (["skipped"], ["done"])
    assert not house.on_times("water_heater")
