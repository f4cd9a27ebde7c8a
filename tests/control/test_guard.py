import math
import random

import pytest

from custom_components.plateau.control.guard import Candidate, Guard, Quota
from custom_components.plateau.timeline import Period
from tests.household import MINUTE, at

QUARTER = Period(at("12:00"), at("12:15"))


def car(kw, **keys):
    return Candidate(id="car", kw=kw, due_kw=3.68, least_kw=1.38, step_kw=0.23, **keys)


@pytest.mark.parametrize(("house_kw", "cap"), [(1, None), (3, 1.84), (4, 0)])
def test_a_car_is_turned_down_in_whole_amps_before_it_is_paused(house_kw, cap):
    guard = Guard()
    guard.update(at("12:00"), house_kw + 3.68, 5, None, [car(3.68)])
    assert guard.caps.get("car") == pytest.approx(cap)


@pytest.mark.parametrize(
    ("used_kwh", "urgent", "paused"), [(0.1, False, False), (0.9, False, True), (0.9, True, False)]
)
def test_a_spike_is_borne_if_the_interval_has_room_or_the_run_has_none(used_kwh, urgent, paused):
    guard, quota = Guard(), Quota(interval=QUARTER, used_kwh=used_kwh, target_kw=4)
    guard.update(at("12:10"), 7, math.inf, quota, [car(3.68, urgent=urgent)])
    assert (guard.caps.get("car") == 0) == paused


def test_whatever_the_house_does_the_limit_holds_and_pauses_last():
    rng, guard, drawn, paused_at = random.Random(0), Guard(), {"a": 0.0, "b": 0.0}, {}
    for step in range(2000):
        now, house_kw = at("12:00") + step * MINUTE / 4, rng.choice([0.3] * 20 + [2, 4])
        loads = [Candidate(id=name, kw=kw, due_kw=2, least_kw=2) for name, kw in drawn.items()]
        guard.update(now, house_kw + sum(drawn.values()), 5, None, loads)
        for name, before in drawn.items():
            drawn[name] = guard.caps.get(name, 2)
            if drawn[name] < before:
                paused_at[name] = now
            elif drawn[name] > before and name in paused_at:
                assert now - paused_at[name] >= 3 * MINUTE
        assert house_kw + sum(drawn.values()) <= 5
    assert paused_at.keys() == {"a", "b"}
