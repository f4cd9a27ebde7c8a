import math
import random
from dataclasses import replace

import pytest

from custom_components.plateau.control.peak_guard import (
    TOTAL,
    Constraint,
    IntervalBudget,
    PeakGuard,
    SheddableLoad,
)
from custom_components.plateau.observations import Observation
from custom_components.plateau.timeline import SECOND, Period
from tests.household import MINUTE, at

QUARTER = Period(at("12:00"), at("12:15"))


def car(kw, **keys):
    return SheddableLoad(id="car", on=True, kw=kw, due_kw=3.68, least_kw=1.38, step_kw=0.23, **keys)


def heater(name, kw, **keys):
    return SheddableLoad(id=name, on=kw > 0, kw=kw, due_kw=2, least_kw=2, **keys)


def meter(kw, measured_at, limit_kw, name=TOTAL):
    return [Constraint(name, Observation(kw, measured_at, measured_at), limit_kw)]


@pytest.mark.parametrize(("house_kw", "cap"), [(1, 3.68), (3, 1.84), (4, 0)])
def test_a_car_is_turned_down_in_whole_amps_before_it_is_paused(house_kw, cap):
    guard = PeakGuard()
    guard.update(at("12:00"), meter(house_kw + 3.68, at("12:00"), 5), None, [car(3.68)])
    assert guard.grants["car"] == pytest.approx(cap)


@pytest.mark.parametrize(
    ("used_kwh", "urgent", "paused"), [(0.1, False, False), (0.9, False, True), (0.9, True, False)]
)
def test_a_spike_is_borne_if_the_interval_has_room_or_the_run_has_none(used_kwh, urgent, paused):
    guard, budget = PeakGuard(), IntervalBudget(interval=QUARTER, used_kwh=used_kwh, target_kw=4)
    guard.update(at("12:10"), meter(7, at("12:10"), math.inf), budget, [car(3.68, urgent=urgent)])
    assert (guard.grants["car"] == 0) == paused


@pytest.mark.parametrize(("limit_kw", "cap"), [(math.inf, 0), (4.1, 2.99)])
def test_only_a_limit_may_change_a_current_outside_its_write_budget(limit_kw, cap):
    guard, budget = PeakGuard(), IntervalBudget(interval=QUARTER, used_kwh=0, target_kw=4.2)
    load = car(3.68, adjustable=False)
    guard.update(at("12:00"), meter(4.68, at("12:00"), limit_kw), budget, [load])
    assert (guard.grants["car"], guard.is_protecting("car")) == (pytest.approx(cap), bool(cap))


def test_whatever_the_house_does_the_limit_holds_and_pauses_last():
    rng, guard, drawn, paused_at = random.Random(0), PeakGuard(), {"a": 0.0, "b": 0.0}, {}
    for step in range(2000):
        now, house_kw = at("12:00") + step * MINUTE / 4, rng.choice([0.3] * 20 + [2, 4])
        for _ in range(2):
            loads = [heater(name, kw) for name, kw in drawn.items()]
            guard.update(now, meter(house_kw + sum(drawn.values()), now, 5), None, loads)
            for name, before in drawn.items():
                drawn[name] = guard.grants[name]
                if drawn[name] < before:
                    paused_at[name] = now
                elif drawn[name] > before and name in paused_at:
                    assert now - paused_at[name] >= 3 * MINUTE
        assert house_kw + sum(drawn.values()) <= 5
    assert paused_at.keys() == {"a", "b"}


@pytest.mark.parametrize("seed", range(20))
def test_one_excess_pauses_one_load_however_slow_and_late_the_meter(seed):
    rng, guard, history = random.Random(seed), PeakGuard(), []
    every, late = rng.choice([1, 10, 30, 60]), rng.choice([0, 5, 30])
    drawn, reading = dict.fromkeys("abc", 2.0), None
    for second in range(170):
        now = at("12:00") + second * SECOND
        history.append(1.4 + sum(drawn.values()) + rng.uniform(-0.05, 0.05))
        if second % every == 0:
            reading = meter(history[max(0, second - late)], now, 7)
        guard.update(now, reading, None, [heater(name, kw) for name, kw in drawn.items()])
        drawn = dict(guard.grants)
    assert sorted(drawn.values()) == [0, 2, 2]


def test_a_load_that_does_not_stop_is_followed_by_the_next_on_a_fresh_reading_only():
    guard, loads = PeakGuard(), [heater("deaf", 2, priority=-1), heater("b", 2)]
    for minute in range(5):
        guard.update(at("12:00") + minute * MINUTE, meter(5.4, at("12:00"), 5), None, loads)
    assert guard.grants == {"deaf": 0, "b": 2}
    guard.update(at("12:05"), meter(5.41, at("12:05"), 5), None, loads)
    assert guard.grants == {"deaf": 0, "b": 0}


def test_two_starts_do_not_take_the_same_room_before_the_meter_shows_the_first():
    guard, reading = PeakGuard(), meter(1.5, at("12:00"), 5)
    guard.update(at("12:00"), reading, None, [heater("a", 0)])
    guard.update(at("12:00") + 20 * SECOND, reading, None, [heater("a", 2), heater("b", 0)])
    assert guard.grants == {"a": 2, "b": 0}


@pytest.mark.parametrize(
    ("phase", "cap"), [("l1", 2.99), ("l2", 3.68), (None, 2.99), ("all", 1.84)]
)
def test_a_phase_is_relieved_by_what_is_on_it(phase, cap):
    guard = PeakGuard()
    guard.update(at("12:00"), meter(6.35, at("12:00"), 5.75, "l1"), None, [car(3.68, phase=phase)])
    assert guard.grants["car"] == pytest.approx(cap)


@pytest.mark.parametrize(("heater_kw", "meter_kw"), [(2, 6.04), (0, 4.04)], ids=["on", "waiting"])
def test_a_car_with_time_to_spare_makes_room_for_a_heater_with_none(heater_kw, meter_kw):
    guard, loads = PeakGuard(), [heater("tank", heater_kw, urgent=True, priority=-1), car(3.68)]
    guard.update(at("12:00"), meter(meter_kw, at("12:00"), 6), None, loads)
    guard.update(at("12:01"), meter(meter_kw - 0.23, at("12:01"), 6), None, loads)
    assert guard.grants == {"tank": 2, "car": pytest.approx(3.45)}


def test_a_car_that_starts_with_an_urgent_heater_gets_all_that_is_left():
    guard, starting = PeakGuard(), replace(car(0), on=False)
    loads = [starting, heater("tank", 0, urgent=True)]
    guard.update(at("12:00"), meter(0.3, at("12:00"), 6), None, loads)
    assert (guard.grants, guard.held) == ({"tank": 2, "car": 3.68}, set())


@pytest.mark.parametrize("seconds_later", [0, 10])
def test_a_car_that_is_turning_down_anyway_still_makes_all_the_room(seconds_later):
    guard, before, now = PeakGuard(), meter(5.88, at("12:00"), 6), at("12:01")
    guard.update(at("12:00"), before, None, [car(3.68)])
    slower, tank = replace(car(3.68), due_kw=2.07), heater("tank", 0, urgent=True)
    if seconds_later:
        guard.update(now - seconds_later * SECOND, before, None, [slower])
    guard.update(now, before, None, [slower, tank])
    kw = guard.grants["car"]
    guard.update(now + SECOND, meter(2.2 + kw, now, 6), None, [replace(slower, kw=kw), tank])
    assert guard.grants == {"tank": 2, "car": pytest.approx(1.61)}


@pytest.mark.parametrize(("reachable", "grants"), [(True, (2, 3.45)), (False, (0, 3.68))])
def test_a_programmes_last_chance_comes_before_other_loads_with_no_time(reachable, grants):
    wash = SheddableLoad(id="wash", kw=0, due_kw=2, least_kw=2, urgent=True, indivisible=True)
    loads = [wash, heater("tank", 2, urgent=True), car(3.68, urgent=True, reachable=reachable)]
    guard = PeakGuard()
    guard.update(at("12:00"), meter(6.04, at("12:00"), 8), None, loads)
    guard.update(at("12:01"), meter(0.36 + sum(grants), at("12:01"), 8), None, loads)
    assert list(guard.grants.values()) == pytest.approx([2, *grants])
