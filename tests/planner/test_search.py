"""What the heuristics reach on homes of real size, from nothing and from the last plan."""

from itertools import product
from random import Random

import numpy as np
import pytest

from benchmarks.best_known import best_known
from benchmarks.homes import homes
from benchmarks.replan import afresh, later
from custom_components.plateau.planner import Battery, make_plan, read_scenario
from custom_components.plateau.planner.fields import Fields
from custom_components.plateau.planner.heuristics.recourse import MeritOrder
from custom_components.plateau.planner.model.bids import Bid, BidCurve
from tests.planner.rules import score
from tests.planner.scenarios import car, cycle, heater, loads_of, one_home, random_scenario, solve

HOMES = homes(held_out=False)


@pytest.mark.parametrize("name", ["battery-10", "demand-01", "flat-01", "rules-01", "rules-03"])
def test_homes_in_which_devices_must_make_room_come_near_the_best_known(name):
    best, scenario = best_known(HOMES)[name]["best"], HOMES[name]
    share = 0.01 if "weights" in scenario else 0.005
    assert score(scenario, solve(scenario)) <= best + max(0.01, share * abs(best))


def test_the_merit_order_is_the_cheapest_dispatch():
    rng, grid_kw = np.random.default_rng(0), np.arange(-8.0, 13)[:, None] + np.zeros(50)
    slopes = np.sort(rng.random(grid_kw.shape), axis=0)
    costs, ones = slopes.cumsum(axis=0), np.ones(50)
    holding, charging = np.sort(rng.random((2, 50)), axis=0)[::-1]
    battery = BidCurve(-2 * ones, (Bid(2 * ones, holding), Bid(3 * ones, charging)))
    ev = BidCurve(ones, (Bid(2 * ones, worth := rng.random(50)),))
    others_kw, slots = rng.integers(-3, 5, 50), np.arange(50)
    dispatch = MeritOrder([battery], ev, grid_kw, costs[None]).dispatch(
        others_kw[None], with_car=True
    )
    found = costs[dispatch.grid_kw.astype(int) + 8, slots] - dispatch.worth
    every = [
        costs[others_kw - 2 + held + charged + kw + 8, slots]
        - held * holding
        - charged * charging
        - kw * worth
        for held, charged, kw in product(range(3), range(4), range(4))
    ]
    assert found.min(axis=(0, 1, 2)) == pytest.approx(np.min(every, axis=0))


def test_a_batterys_best_response_is_no_worse_than_any_in_whole_kw():
    for seed in range(20):
        rng = np.random.default_rng(seed)
        keys = {"capacity_kwh": 3, "start_kwh": 1, "charge_kw": 2, "discharge_kw": 2}
        battery = Battery.read(Fields(keys | {"min_charge_kw": seed % 3, "min_kwh": seed % 2}))
        buy, sell, base_kw = rng.normal(size=(3, 4))

        def cost_of(kw, buy=buy, sell=sell, base_kw=base_kw):
            return np.where(kw + base_kw > 0, buy, sell) * (kw + base_kw)

        kw = battery.cheapest(1, cost_of)
        options = [
            x for x in np.array(list(product(range(-2, 3), repeat=4))) if battery.can_follow(x, 1)
        ]
        assert battery.can_follow(kw, 1)
        assert cost_of(kw).sum() <= min(cost_of(x).sum() for x in options) + 1e-9


@pytest.mark.parametrize("name", ["cost-09", "battery-09", "demand-03", "flat-10", "rules-06"])
def test_a_replan_of_the_same_home_changes_nothing(name, monkeypatch):
    first = make_plan(read_scenario(HOMES[name]))
    monkeypatch.setattr("benchmarks.replan._LATER_SLOTS", 0)
    monkeypatch.setattr("benchmarks.replan._FORECAST_CHANGE", 0)
    again = make_plan(read_scenario(later(HOMES[name], first, Random(0)))).schedule
    assert again.objective <= first.schedule.objective + 1e-6
    if again.objective > first.schedule.objective - 1e-3:
        assert again.loads_kw[0] == pytest.approx(first.schedule.loads_kw[0], abs=1e-5)
        assert again.battery_kw == pytest.approx(first.schedule.battery_kw, abs=1e-5)


def test_a_replan_moves_only_what_gains_and_places_what_is_new():
    prices = [0.3] * 20 + [0.1] * 4 + [0.3] * 72
    before = {
        "a": [0] * 50 + [2] * 2 + [0] * 44,
        "b": [0] * 60 + [2] * 6 + [0] * 30,
        "c": [0] * 70 + [1.5] * 4 + [0] * 22,
    }
    loads = [
        cycle("a", 2, 2, previous_kw=before["a"]),
        heater("b", 2, 6, windows=[[30, 96]], previous_kw=before["b"]),
        car("c", 6, 4, min_kw=1, windows=[[30, 96]], previous_kw=before["c"]),
        cycle("new", 1, windows=[[30, 96]]),
    ]
    planned = loads_of(solve(one_home(prices, *loads)))
    assert (planned["a"].index(2), planned["new"].index(1)) == (20, 30)
    assert planned["b"] == before["b"]
    assert [kw > 0 for kw in planned["c"]] == [kw > 0 for kw in before["c"]]


@pytest.mark.parametrize("seed", range(20))
def test_any_previous_plan_leads_to_a_valid_one_that_is_about_as_good(seed):
    rng = Random(seed)
    scenario = random_scenario(rng, 24, 1, 4, scale=2, battery=seed % 2)
    (home,) = scenario["homes"]
    for device in (*home["loads"], *([home["battery"]] if seed % 2 else [])):
        device["previous_kw"] = [rng.choice([0, 0, 1, 2.5]) for _ in range(24)]
    plan, fresh = solve(scenario), solve(afresh(scenario))
    assert len(plan["shortfalls"]) == len(fresh["shortfalls"])
    if not fresh["shortfalls"] and not fresh["notes"]:
        assert score(scenario, plan) <= fresh["objective"] + 0.01 + 0.01 * abs(fresh["objective"])
