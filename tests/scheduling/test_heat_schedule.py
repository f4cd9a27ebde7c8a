"""The search for a thermostat's schedule, and the plain rule."""

from itertools import product

import numpy as np
import pytest

from custom_components.plateau.devices.heat.schedule.plain_rule import levels_for
from custom_components.plateau.devices.heat.schedule.search import (
    Costs,
    Plant,
    best_schedule,
    simulate,
)


class Store(Plant):
    """It is heated toward its setting, in kWh, and should not run empty."""

    def __init__(self, use_kwh):
        self.use_kwh, self.start, self.end_value = use_kwh, np.array([1.0, 1.0]), 0.1
        self.options = np.tile([0.0, 1.0, 2.0], (len(use_kwh), 1))

    def advance(self, step, states):
        left = 0.98 * states[1] - self.use_kwh[step]
        kwh = (states[0] - left).clip(0, 0.5)
        states[1] = left + kwh
        return 4 * kwh, (0.2 - states[1]).clip(0)

    def stored_kwh(self, step, states):
        return states[1]


def case(seed, per_change=0.01, headrooms=()):
    rng, none = np.random.default_rng(seed), np.zeros(21)
    buy = rng.uniform(0.05, 0.5, 7).repeat(3)
    costs = Costs(buy=buy, surplus_kw=none, sell=none, headrooms=headrooms, per_change=per_change)
    return Store(rng.uniform(0, 0.3, 21)), costs, np.arange(21) % 3 == 0


@pytest.mark.parametrize("seed", range(10))
def test_the_schedule_is_near_the_best_of_all_and_changes_only_where_it_may(seed):
    store, costs, may_change = case(seed)
    every = [np.repeat(x, 3) for x in product([0.0, 1.0, 2.0], repeat=7)]
    best = min(simulate(store, costs, every), key=lambda x: x.cost)
    found = best_schedule(store, costs, may_change, [])
    assert found.cost == pytest.approx(best.cost, abs=0.01)
    assert may_change[np.flatnonzero(np.diff(found.settings)) + 1].all()
    assert best_schedule(store, costs, may_change & False, [best.settings]).cost <= best.cost


@pytest.mark.parametrize("seed", range(5))
def test_a_change_must_pay_for_itself(seed):
    assert set(best_schedule(*case(seed, per_change=5.0), []).settings) == {1}


@pytest.mark.parametrize("seed", range(5))
def test_heating_keeps_out_of_hours_without_headroom(seed):
    room_kw = np.repeat([9, 9, 0, 9, 9, 0, 9], 3)
    found = best_schedule(*case(seed, headrooms=[(room_kw, 10)]), [])
    assert found.kw[room_kw == 0].sum() == 0


def hours_at(levels, level):
    return sorted({*(np.flatnonzero(levels == level) // 4).tolist()})


@pytest.mark.parametrize(
    ("expensive", "stores", "relaxes"),
    [
        (range(16, 21), range(13, 16), range(16, 21)),
        # It cannot relax through a whole day.
        (range(6, 22), range(3, 6), range(6, 10)),
        ((), (), ()),
    ],
)
def test_the_plain_rule_stores_before_the_expensive_hours(expensive, stores, relaxes):
    levels = levels_for(np.where(np.isin(np.arange(30 * 4) // 4, expensive), 0.3, 0.12))
    assert (hours_at(levels, 1), hours_at(levels, -1)) == ([*stores], [*relaxes])


def test_the_plain_rule_ignores_a_small_rise():
    assert not levels_for(np.repeat([0.30, 0.31, 0.30], 32)).any()
