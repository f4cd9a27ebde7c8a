from dataclasses import replace
from datetime import date, time
from random import Random
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from benchmarks.simulator.devices import (
    WATER_KWH_PER_LITRE_K,
    Battery,
    Building,
    Car,
    Machine,
    Tank,
)
from benchmarks.simulator.forecasts import Forecasts
from benchmarks.simulator.hindsight import lowest_cost
from benchmarks.simulator.home import DAY, Calendar, Home, MachineUse
from benchmarks.simulator.seeded import KINDS, seeded_home
from benchmarks.simulator.world import World

MINUTE = 1 / 60


def plain_home(start=date(2027, 1, 4), days=1, **parts):
    """It draws 1 kW, at 0.10 until 06:00 and at 0.30 after."""
    calendar = Calendar(ZoneInfo("Europe/Berlin"), start, 1, days)
    ones = np.ones(calendar.series_minutes)
    buy = np.where(np.arange(len(ones)) % DAY < 360, 0.1, 0.3)
    return Home("plain", calendar, ones, buy, 0 * ones, 0 * ones, 0 * ones, **parts)


def left_alone(home):
    (world := World(home)).live_alone()
    return world


def test_a_battery_keeps_its_limits_and_makes_no_energy():
    rng, battery, taken = Random(0), Battery.sized(2, 3), 0
    for _ in range(3000):
        battery.mode = rng.choice(("manual", "self_consumption"))
        battery.manual_kw = rng.uniform(-9, 9)
        kw = battery.power(rng.uniform(-9, 9), 0.1)
        battery.advance(kw, 0.1)
        taken += kw * 0.1
        assert abs(kw) <= 3
        assert 0.2 - 1e-9 <= battery.stored <= 2 + 1e-9
        assert battery.stored - 1 <= taken + 1e-9


def test_a_tank_keeps_its_heat_and_its_warm_water_on_top():
    rng, tank = Random(0), Tank(loss_kw_per_k=0)
    expected = tank.stored
    for _ in range(3000):
        kw, litres = tank.power(), rng.choice([0] * 40 + [8])
        at_tap = min(tank.layers[-1], Tank.TAP_C)
        expected += kw * MINUTE - litres * WATER_KWH_PER_LITRE_K * (at_tap - Tank.MAINS_C)
        tank.advance(kw, MINUTE, litres)
        assert min(np.diff(tank.layers)) > -1e-9
    assert tank.stored == pytest.approx(expected)
    assert tank.drawn_litres > tank.litres


def test_a_tank_that_is_off_runs_cold():
    tank = Tank(on=False)
    for _ in range(100):
        tank.advance(tank.power(), MINUTE, 8)
    assert 300 < tank.drawn_litres - tank.cold_litres < 250 * 50 / 30


def test_a_thermostat_settles_where_heat_meets_loss():
    building = Building()
    for _ in range(5 * DAY):
        building.advance(building.power(), MINUTE, 0, 0)
    assert building.air == pytest.approx(21, abs=0.01)
    assert building.power() == pytest.approx((0.2 * 21 - 0.4) / 3, abs=0.01)


@pytest.mark.parametrize(("cut_after", "spoiled"), [(5, 0), (15, 1)])
def test_a_programme_resumes_but_a_late_cut_spoils_it(cut_after, spoiled):
    machine, kwh = Machine([[2.0] * 30]), 0
    machine.load()
    for minute in range(60):
        machine.on = not cut_after <= minute < cut_after + 10
        kwh += machine.power() * MINUTE
        machine.advance(MINUTE)
    assert (kwh, machine.spoiled) == (pytest.approx(1), spoiled)


def test_what_is_never_switched_on_counts_as_a_failure():
    washer = MachineUse(Machine([[2.0] * 30], on=False), time(8), time(18))
    home = plain_home(car=replace(Car.sized(60), on=False), machines={"washer": washer})
    totals = left_alone(home).judged()
    assert (totals.spoiled_loads, totals.missing_car_kwh) == (1, pytest.approx(9.4))


def test_the_bill_peak_and_capacity_charge_of_a_known_day():
    washer = MachineUse(Machine([[3.0] * 60]), time(4, 30), time(18))
    world = left_alone(plain_home(machines={"washer": washer}, price_per_kw=3))
    assert world.peak() == pytest.approx(4)
    assert world.load_factor() == pytest.approx(27 / 24 / 4)
    assert world.cost() == pytest.approx(9 * 0.1 + 18 * 0.3 + 1.5 * 3 / 30)


def test_hindsight_fills_a_battery_at_night():
    battery = replace(Battery.sized(10, 5), efficiency=1)
    assert lowest_cost(plain_home(battery=battery)) == pytest.approx(15 * 0.1 + 9 * 0.3)


def test_hindsight_over_weeks_counts_every_load_once():
    washer = MachineUse(Machine([[2.0] * 60]), time(20), time(7))
    # The last night's load would end after the last day.
    expected = 16 * (6 * 0.1 + 18 * 0.3) + 15 * 2 * 0.1
    assert lowest_cost(plain_home(days=16, machines={"washer": washer})) == pytest.approx(expected)


def test_hindsight_has_no_answer_for_a_car_that_cannot_be_filled():
    assert lowest_cost(plain_home(car=Car.sized(60), car_away=(time(7), time(6, 45)))) is None


@pytest.mark.parametrize("kind", KINDS)
def test_hindsight_is_no_dearer_than_a_home_left_alone(kind):
    home = seeded_home(kind, days=2, warm_up_days=2)
    # What is left in the stores is valued only roughly.
    assert lowest_cost(home) <= left_alone(home).cost() + 0.5


def test_habits_and_prices_follow_the_clock_when_it_changes():
    home = plain_home(date(2027, 3, 27), days=2, car=Car.sized(60))
    plugged, calendar = home.car_is_home()[: home.calendar.end], home.calendar
    changes = [calendar.local(int(x) + 1).time() for x in np.flatnonzero(np.diff(plugged))]
    assert changes == [time(17), time(21)] * 3
    forecasts, afternoon = Forecasts(home), calendar.minute(1, time(14))
    assert len(forecasts.prices("import", afternoon - 1)) == 92
    assert len(forecasts.prices("import", afternoon)) == 92 + 96
