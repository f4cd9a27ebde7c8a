"""What ends up in the battery, whatever the car's habits."""

from itertools import pairwise

import pytest
from homeassistant.core import Context

from tests.devices import PERCENT, Car
from tests.household import HOUR, MINUTE, at, cheap

NIGHT = cheap("01:00", "06:00")
MORNING = at("07:05", 12)


async def come_home(
    world, percent, clock="22:00", tariff=NIGHT, home=None, habits=None, **settings
):
    world.freezer.move_to(at(clock) - 5 * MINUTE)
    car = Car(world, percent, **(habits or {}))
    await world.set_up(tariff, **(home or {}))
    await car.add(**settings)
    await world.run(at(clock))
    return car


def last_end(world):
    return world.ended[-1].data


def is_cheap(car):
    return all(at("01:00", 12) <= on and off <= at("06:02", 12) for on, off in car.times)


@pytest.mark.slow
@pytest.mark.parametrize("sensed", [True, False])
async def test_a_car_that_wakes_late_is_charged_in_one_go(world, sensed):
    car = await come_home(world, 50, sensed=sensed)
    car.sleeps_for = 25 * MINUTE
    car.plug()
    await world.run(MORNING)
    assert (79 <= car.soc <= 81.5, car.starts, world.outcomes("Car")) == (True, 1, ["done"])
    assert (is_cheap(car), world.issues()) == (True, {})


@pytest.mark.slow
@pytest.mark.parametrize(
    ("settings", "reason"),
    [({}, "no_draw"), ({"soc": False}, "no_draw"), ({"sensed": False}, "unconfirmed")],
)
async def test_a_car_that_never_wakes_is_missed_and_says_why(world, settings, reason):
    car = await come_home(world, 50, **settings)
    car.sleeps_for = 99 * HOUR
    car.plug()
    await world.run(at("06:59", 12))
    assert not world.ended
    await world.run(at("07:20", 12))
    ended = last_end(world)
    assert (ended["outcome"], ended["reason"], ended["energy_kwh"]) == ("missed", reason, 0)
    assert ended["missing_kwh"] == (15 if "soc" in settings else 20)
    assert world.issues().keys() == {"run_missed"}
    assert float(world.state("sensor.car_measured_savings_in_total")) == 0


@pytest.mark.slow
@pytest.mark.parametrize("old", [64, 80, 95])
async def test_a_state_of_charge_that_comes_late_sizes_the_charge(world, old):
    car = await come_home(world, 50)
    car.shown_soc = old
    car.plug()
    await world.run_for(40)
    car.shown_soc = None
    await world.run(MORNING)
    assert (79 <= car.soc <= 81, world.outcomes("Car")) == (True, ["done"])


@pytest.mark.slow
async def test_a_car_that_reports_only_while_it_charges_is_not_taken_for_full(world):
    car = await come_home(world, 80, "12:00")
    car.plug()
    await world.run_for(10)
    car.plug(False)
    car.soc, car.shown_soc = 50, 80
    await world.run(at("22:00"))
    car.plug()
    while not car.kwh and world.state("sensor.car_state") != "charged":
        await world.run_for(10)
    car.shown_soc = None
    await world.run(MORNING)
    assert 79 <= car.soc <= 81


async def test_a_full_car_is_not_charged_and_nothing_is_reported(world):
    car = await come_home(world, 82)
    car.plug()
    await world.run_for(5)
    assert world.state("sensor.car_state") == "charged"
    await world.run(MORNING)
    assert (car.commands, world.outcomes("Car"), world.issues()) == ([], ["done"], {})


@pytest.mark.slow
async def test_a_daily_car_that_is_driven_after_its_window_opens_is_charged(world, hass):
    await world.set_up(NIGHT)
    car = Car(world, 80)
    charge = {"soc_sensor": "sensor.soc", "capacity_kwh": 60}
    await world.add("car", None, {}, repeat="daily", power_kw=7.36, charge=charge)
    await world.run(at("22:00"))
    car.soc = 45
    car.plug()
    await world.run(MORNING)
    assert (car.soc >= 79, world.outcomes("Car")) == (True, ["done"])


@pytest.mark.slow
@pytest.mark.parametrize("glitch", [0, 100, "unavailable"])
async def test_a_glitch_in_the_state_of_charge_changes_nothing(world, glitch):
    car = await come_home(world, 50)
    car.plug()
    await world.run(at("02:00", 12))
    car.shown_soc = glitch
    await world.run_for(1.5)
    car.shown_soc = None
    await world.run(MORNING)
    assert (79 <= car.soc <= 81, car.starts, world.outcomes("Car")) == (True, 1, ["done"])


@pytest.mark.slow
@pytest.mark.parametrize(("soc", "least"), [(72, 79), (20, 51)])
async def test_a_car_plugged_in_late_takes_what_is_left_of_the_night(world, soc, least):
    car = await come_home(world, soc, "04:00", energy_kwh=60)
    car.plug()
    await world.run(at("07:05"))
    assert car.soc >= least
    assert world.outcomes("Car") == ["done" if least == 79 else "missed"]
    await world.run(MORNING)
    assert car.soc >= 79


@pytest.mark.slow
@pytest.mark.parametrize("cable_first", [True, False])
async def test_a_car_that_starts_by_itself_is_stopped_until_it_is_cheap(world, cable_first):
    car = await come_home(world, 50, "18:30")
    for act in (car.plug, lambda: car.switch(True))[:: 1 if cable_first else -1]:
        act()
        await world.run_for(0.5)
    await world.run(at("23:55"))
    assert car.kwh < 0.1
    await world.run(MORNING)
    assert car.soc >= 79


async def test_a_user_who_switches_on_while_plugging_in_gets_a_charge(world, hass, hass_admin_user):
    car = await come_home(world, 50, "18:30")
    car.plug()
    await world.run_for(1)
    car.on = True
    hass.states.async_set("switch.car", "on", context=Context(user_id=hass_admin_user.id))
    await world.run_for(30)
    assert (world.state("sensor.car_state"), car.on) == ("on_by_hand", True)


async def test_a_car_that_stops_at_its_own_limit_is_done_and_not_pestered(world):
    car = await come_home(world, 70, habits={"own_switch": True, "limit": 80}, soc=False)
    car.plug()
    await world.run(at("02:10", 12))
    assert (car.soc >= 80, world.outcomes("Car")) == (True, ["done"])
    await world.run(MORNING)
    assert (len(car.commands), world.issues()) == (3, {})


async def test_such_a_stop_is_found_out_also_if_it_looked_like_a_persons(world):
    car = await come_home(world, 70, habits={"limit": 80}, soc=False)
    car.plug()
    car.own_switch = True
    await world.run(MORNING)
    assert (world.outcomes("Car"), len(car.commands) <= 6, world.issues()) == (["done"], True, {})


@pytest.mark.slow
async def test_a_limit_in_the_car_below_the_target_is_reported_or_taken_as_the_target(world, hass):
    habits = {"own_switch": True, "limit": 70}
    car = await come_home(world, 60, habits=habits, charge={"limit_entity": "sensor.limit"})
    car.plug()
    await world.run(MORNING)
    assert (last_end(world)["outcome"], last_end(world)["reason"]) == ("missed", "stopped")
    assert (len(car.commands) < 18, "unresponsive" in world.issues()) == (True, False)
    hass.states.async_set("sensor.limit", 70, PERCENT)
    car.plug(False)
    await world.run(at("20:00", 12))
    car.soc = 60
    car.plug()
    await world.run(at("07:05", 13))
    assert (last_end(world)["outcome"], world.issues()) == ("done", {})


@pytest.mark.slow
@pytest.mark.parametrize("soc", [True, False])
async def test_a_pause_of_the_cars_own_does_not_end_the_charge(world, soc):
    car = await come_home(world, 50, soc=soc, energy_kwh=20)
    car.plug()
    await world.run(at("01:40", 12))
    car.asleep_until = at("02:05", 12)
    await world.run(MORNING)
    assert (79 <= car.soc <= 81, car.starts, world.outcomes("Car")) == (True, 1, ["done"])


@pytest.mark.slow
async def test_the_slow_end_of_a_charge_is_no_restart(world):
    car = await come_home(world, 60, habits={"takes_kw": 11}, power_kw=11, target=100)
    car.tapers = 8
    car.plug()
    await world.run(MORNING)
    assert (car.soc >= 99, car.starts, world.outcomes("Car")) == (True, 1, ["done"])


@pytest.mark.slow
async def test_a_long_taper_is_allowed_for_the_next_time(world):
    settings = {"habits": {"takes_kw": 11}, "power_kw": 11, "target": 100}
    car = await come_home(world, 60, tariff=cheap("04:00", "07:00"), **settings)
    car.tapers = 20
    for day in (12, 13):
        car.soc = 60
        car.plug()
        await world.run(at("07:01", day))
        assert (car.soc >= 99) == (day == 13)
        car.plug(False)
        await world.run(at("22:00", day))


@pytest.mark.slow
@pytest.mark.parametrize("settings", [{}, {"sensed": False}])
@pytest.mark.parametrize("amps", [None, 32])
async def test_a_car_that_takes_less_than_rated_is_planned_by_that(world, settings, amps):
    car = await come_home(world, 56, habits={"takes_kw": 3.68, "amps": amps}, **settings)
    car.plug()
    await world.run(MORNING)
    assert (79 <= car.soc <= 81.5, car.starts, is_cheap(car)) == (True, 1, True)
    car.plug(False)
    await world.run(at("22:00", 12))
    car.soc = 56
    car.plug()
    await world.run_for(1)
    (run,) = (await world.plan())["runs"]
    start, end = (int(run[key][11:13]) + int(run[key][14:16]) / 60 for key in ("start", "end"))
    assert end - start == pytest.approx(16 / 3.68, rel=0.1)


@pytest.mark.slow
@pytest.mark.parametrize("slow_again", [True, False])
async def test_a_car_that_is_slow_on_some_nights_has_time_for_that(world, slow_again):
    car = await come_home(world, 50, tariff=cheap("03:30", "07:00"))
    for day, slow in ((12, True), (13, False), (14, slow_again)):
        car.soc, car.takes_kw, car.kwh = 50, 4.6 if slow else 7.36, 0
        car.plug()
        await world.run(at("03:30", day))
        expensive_kwh = car.kwh
        await world.run(at("07:01", day))
        car.plug(False)
        await world.run(at("22:00", day))
    assert car.soc >= 79
    # The time is given back as soon as it takes its whole power.
    assert slow_again or expensive_kwh < 2.5


async def test_a_charge_ends_half_an_hour_early_unless_it_needs_that_time(world):
    car = await come_home(world, 70, tariff=cheap("06:00", "08:00"))
    car.plug()
    await world.run_for(1)
    assert (await world.plan())["runs"][0]["end"][11:16] <= "06:30"
    await world.call("plateau.request_run", "sensor.car_state", energy=65)
    plan = await world.plan()
    assert (plan["shortfalls"], plan["runs"][0]["end"][11:16] > "06:45") == ([], True)


async def test_the_margin_gives_way_to_the_connection_limit(world):
    car = await come_home(world, 50, "03:00", home={"limit_kw": 5.5}, habits={"amps": 32})
    car.plug()
    await world.run_for(1)
    assert (await world.plan())["shortfalls"] == []


async def test_a_blip_of_the_cable_is_no_unplugging_and_leaving_early_is_no_done(world, hass):
    car = await come_home(world, 50)
    car.plug()
    await world.run(at("01:30", 12))
    for plugged in (False, True):
        car.plug(plugged)
        await world.run_for(1)
    assert (car.starts, car.on, world.ended) == (1, True, [])
    car.plug(False)
    await world.run_for(4)
    assert (last_end(world)["outcome"], last_end(world)["reason"]) == ("missed", "unplugged")
    assert (car.on, world.issues()) == (False, {})


@pytest.mark.slow
async def test_an_amount_that_is_asked_for_outranks_the_state_of_charge(world):
    car = await come_home(world, 20)
    car.shown_soc = 85
    car.plug()
    await world.run_for(2)
    await world.call("plateau.request_run", "sensor.car_state", energy=25)
    await world.run(MORNING)
    assert (car.kwh, world.outcomes("Car")) == (pytest.approx(25, abs=0.2), ["done"])


async def flat_charge(world, **settings):
    home = {"goal": "flattest"}
    car = await come_home(world, 65, home=home, habits={"amps": 32}, **settings)
    car.plug()
    await world.run(at("03:00", 12))
    assert car.on
    assert car.amps < 16
    return car


@pytest.mark.slow
@pytest.mark.parametrize("how", ["end", "unload", "switching", "advice"])
async def test_the_current_is_put_back_when_plateau_lets_go(world, how):
    car = await flat_charge(world)
    if how == "unload":
        await world.stop()
    elif how == "switching":
        await world.hass.data["switch"].get_entity("switch.home_switching").async_turn_off()
    elif how == "advice":
        await world.change("Car", {"power_sensor": "sensor.car_watts"}, control="advice")
    await world.run(MORNING if how == "end" else at("03:06", 12))
    assert car.amps == 32


@pytest.mark.slow
async def test_a_change_of_settings_leaves_the_current_alone(world):
    car = await flat_charge(world)
    before = len(car.writes)
    await world.set_options(time_limit_seconds=10)
    await world.run_for(2)
    assert len(car.writes) == before


@pytest.mark.slow
@pytest.mark.parametrize(("chosen", "amps"), [(True, 6), (False, 32)])
async def test_a_charge_by_hand_counts_at_the_real_current(world, chosen, amps):
    car = await come_home(world, 50, "17:00", habits={"amps": 6 + chosen}, sensed=False, soc=False)
    car.plug()
    await world.run(at("19:00"))
    if chosen:
        car.set_amps(6)
    car.switch(True)
    await world.run_for(30)
    assert car.amps == amps
    await world.run(MORNING)
    assert last_end(world)["energy_kwh"] == pytest.approx(car.kwh, abs=0.1)
    assert car.kwh == pytest.approx(15, abs=0.1)


@pytest.mark.slow
@pytest.mark.parametrize("minutes", [5, 15])
async def test_an_oven_that_cycles_does_not_wear_the_charger_out(world, minutes):
    home = {"meter": "sensor.meter", "limit_kw": 9}
    power = {"dial_minutes": minutes}
    car = await come_home(world, 20, "00:55", home=home, habits={"amps": 32}, power=power)
    world.beat = MINUTE / 3
    car.plug()
    for turn in range(40):
        world.spike_watts = 2500 * (turn % 2)
        await world.run_for(3)
    raised = [b[0] - a[0] for a, b in pairwise(car.writes) if b[1] > a[1]]
    assert min(raised) >= minutes * MINUTE
    assert len(car.writes) <= 22
    assert car.starts == 1
