import random
from itertools import product

import numpy as np
import pytest

from custom_components.plateau.planner.heuristics import search
from custom_components.plateau.planner.model.loads.cheapest_slots import OnOffRules, cheapest_slots
from tests.planner.rules import brute_force, keeps_times, score
from tests.planner.scenarios import random_scenario, solve

SHAPES = {
    "one home": {"slots": 6, "homes": 1, "loads": 2},
    "three loads": {"slots": 5, "homes": 1, "loads": 3},
    "two homes": {"slots": 5, "homes": 2, "loads": 1},
    "battery": {"slots": 4, "homes": 1, "loads": 1, "battery": True},
}


def has_variable_power(scenario):
    return any(
        "battery" in home
        or any(x["kind"] in ("flexible", "dimmable") and "step_kw" not in x for x in home["loads"])
        for home in scenario["homes"]
    )


@pytest.mark.slow
@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("by_moves", [False, True], ids=["branching", "moves"])
def test_small_plans_agree_with_brute_force(shape, by_moves, monkeypatch):
    if by_moves:
        monkeypatch.setattr(search, "_SMALL", 0)
        monkeypatch.setattr(search, "_MODEST", 0)
        monkeypatch.setattr(search, "_LARGE", 0)
        monkeypatch.setattr(search, "_MOST_WORK", 6000)
    compared = missed = 0
    for seed in range(40):
        scenario = random_scenario(random.Random(seed), **SHAPES[shape])
        best, plan = brute_force(scenario), solve(scenario)
        if best is None:
            assert has_variable_power(scenario) or plan["shortfalls"] or plan["notes"], seed
            continue
        compared += 1
        value = score(scenario, plan)
        assert plan["objective"] == pytest.approx(value, abs=1e-4), seed
        assert plan["bound"] <= min(best, value) + 1e-5, seed
        if value > best + max(0.01, 0.007 * abs(best)):
            assert plan["status"] == "unproven", seed
            missed += 1
        assert has_variable_power(scenario) or value >= best - 1e-6, seed
    assert compared >= 20
    # Left to themselves the moves prove nothing, and may miss now and then.
    assert missed <= by_moves * compared / 20


@pytest.mark.parametrize("seed", range(30))
def test_larger_plans_are_valid_or_say_why_and_repeat(seed, monkeypatch):
    monkeypatch.setattr(search, "_MOST_WORK", 4000)
    monkeypatch.setattr(search, "_LARGE", 0)
    rng = random.Random(seed)
    scenario = random_scenario(rng, 24, rng.randint(1, 2), 4, scale=2, battery=seed % 3 == 0)
    plan = solve(scenario)
    assert plan["homes"] == solve(scenario)["homes"]
    if not plan["shortfalls"] and not plan["notes"]:
        assert (
            plan["bound"] - 1e-5
            <= score(scenario, plan)
            == pytest.approx(plan["objective"], abs=1e-3)
        )


def test_the_cheapest_slots_agree_with_brute_force():
    for seed in range(300):
        rng = random.Random(seed)
        need, costs = rng.randint(1, 5), np.array([rng.randint(-2, 9) for _ in range(9)], float)
        load = {
            "min_on_slots": rng.randint(1, 3),
            "min_off_slots": rng.randint(1, 3),
            "max_starts": rng.randint(1, 4),
            "max_off_slots": rng.choice([2, 3, 9]),
        }
        valid = [
            costs @ on
            for on in product((False, True), repeat=9)
            if sum(on) == need and keeps_times(load, on, 9)
        ]
        on = cheapest_slots(OnOffRules(need, *load.values()), np.ones(9, bool), costs, 0)
        assert (None if on is None else costs @ on) == min(valid, default=None), seed
        assert on is None or (on.sum() == need and keeps_times(load, on, 9)), seed
