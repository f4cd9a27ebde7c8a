"""Tanks and buildings in scenarios."""

import random

import pytest

from custom_components.plateau.planner import ScenarioError, read_scenario
from tests.planner.rules import brute_force, score, temperatures
from tests.planner.scenarios import car, one_home, random_heated_home, solve, thermal


def heat_of(plan, name="tank"):
    return plan["homes"][0]["storage"][name]


@pytest.mark.slow
@pytest.mark.parametrize("stores", [1, 2])
def test_plans_keep_the_rules_and_match_brute_force(stores):
    excess = []
    for seed in range(30):
        scenario = random_heated_home(random.Random(seed), stores)
        best, exact, plan = brute_force(scenario), solve(scenario, exact=True), solve(scenario)
        assert score(scenario, exact) <= best + 0.008, seed
        assert score(scenario, plan) == pytest.approx(plan["objective"], abs=1e-4), seed
        assert plan["bound"] <= exact["objective"] + 1e-5, seed
        excess.append(plan["objective"] - best)
    # Rounding is a heuristic, and four slots leave it no room to make up for a wrong one.
    assert sum(x > 0.008 for x in excess) <= len(excess) / 4


def test_a_tank_is_heated_in_the_cheap_hour_for_the_use_after_it():
    tank = thermal("tank", drift_k_per_hour=[0, 0, 0, -10])
    plan = solve(one_home([0.3, 0.1, 0.3, 0.3], storage=[tank]))
    assert [kw > 0 for kw in heat_of(plan)] == [False, True, False, False]
    shown = plan["homes"][0]["temperature_c"]["tank"]
    assert shown == pytest.approx(temperatures(tank, heat_of(plan), 1), abs=1e-4)
    assert shown[-1] == pytest.approx(45, abs=1e-3)


def test_a_cold_store_is_heated_at_once_and_is_no_shortfall():
    plan = solve(one_home([0.9, 0.1, 0.1], storage=[thermal("tank", start=20)]))
    assert (plan["status"], heat_of(plan)[:2]) == ("optimal", [2, 2])


def test_negative_prices_do_not_overheat_it():
    plan = solve(one_home([-0.5] * 6, storage=[thermal("tank")]))
    assert max(plan["homes"][0]["temperature_c"]["tank"]) == pytest.approx(60, abs=1e-3)


def test_a_car_that_needs_the_whole_limit_gets_it():
    tank = thermal("tank", start=40, min_kw=2)
    plan = solve(one_home([0.2] * 3, car("car", 8, 3), storage=[tank], import_limit_kw=3))
    assert (plan["shortfalls"], max(plan["grid_kw"])) == ([], pytest.approx(3))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"states": []}, "states: needs at least one state"),
        ({"min_c": [45, 70]}, "min_c: is above max_c in slot 1"),
        ({"min_kw": 3}, "min_kw: must be at most 2"),
    ],
)
def test_a_store_that_makes_no_sense_is_refused(keys, message):
    with pytest.raises(ScenarioError, match=message):
        read_scenario(one_home([0.3, 0.3], storage=[thermal("tank") | keys]))
