"""Streets that are planned home by home."""

import random
from statistics import median

import pytest

from custom_components.plateau.planner import engine
from custom_components.plateau.planner.budget import Budget
from custom_components.plateau.planner.heuristics import search
from custom_components.plateau.planner.scenario import read_scenario
from tests.planner.rules import score
from tests.planner.scenarios import heater, random_scenario, solve


@pytest.fixture
def by_turns(monkeypatch):
    def solve_by_turns(scenario):
        with monkeypatch.context() as patch:
            for size in ("_DECOMPOSED_FROM", "_JOINT_UP_TO", "_FEW_HOMES"):
                patch.setattr(engine, size, 0)
            return solve(scenario)

    return solve_by_turns


@pytest.mark.slow
def test_turns_keep_every_rule_and_mostly_match_the_joint_plan(by_turns, monkeypatch):
    monkeypatch.setattr(search, "_MOST_WORK", 4000)
    monkeypatch.setattr(search, "_LARGE", 0)
    gaps = []
    for seed in range(16):
        scenario = random_scenario(random.Random(seed), 12, 5, 2, battery=seed % 4 == 0)
        joint, plan = solve(scenario), by_turns(scenario)
        assert len(plan["shortfalls"]) == len(joint["shortfalls"]), seed
        if not joint["shortfalls"] and not joint["notes"]:
            value = score(scenario, plan)
            assert joint["bound"] - 1e-5 <= value == pytest.approx(plan["objective"], abs=1e-3)
            gaps.append(value / joint["objective"] - 1)
    # So few homes are the hardest case for turns, since each is a large part of the total.
    assert len(gaps) >= 10
    assert median(gaps) < 0.01


def street(count, **keys):
    homes = [{"name": f"h{i}", "loads": [heater("heater", 2, 1)]} for i in range(count)]
    return {
        "slot_minutes": 60,
        "slots": 4,
        "tariff": {"import": [1, 2, 3, 4]},
        "homes": homes,
    } | keys


def test_a_joint_limit_is_filled_from_the_cheapest_slot(by_turns):
    assert by_turns(street(8, import_limit_kw=6))["grid_kw"] == [6, 6, 4, 0]


def test_a_joint_limit_holds_when_not_all_can_be_served(by_turns):
    plan = by_turns(street(10, import_limit_kw=4))
    assert plan["grid_kw"] == [4] * 4
    assert [(x["reason"], x["more_kw"]) for x in plan["shortfalls"]] == [("limit", 2)] * 2


def test_a_peak_that_no_home_can_lower_alone_is_lowered(by_turns):
    assert by_turns(street(12, weights={"peak": 10}))["grid_kw"] == [6] * 4


@pytest.mark.slow
def test_goal_programming_by_turns(by_turns):
    assert by_turns(street(12, goal_programming=True))["peak"] <= 12


@pytest.mark.parametrize(("limit", "status"), [(6, "optimal"), (3, "partial")])
def test_a_street_of_middling_size_is_finished_jointly(monkeypatch, limit, status):
    monkeypatch.setattr(engine, "_DECOMPOSED_FROM", 0)
    plan = solve(street(8, import_limit_kw=limit))
    assert (plan["status"], plan["gap"]) == (status, pytest.approx(0, abs=0.01))


def test_a_cap_on_cost_holds_unless_it_would_leave_a_need_unmet():
    flat = street(1, weights={"flatness": 10}, others_kw=[9, 6, 3, 0])
    assert [solve(flat | {"most_cost": most})["cost"] for most in (99, 5, 1)] == [8, 4, 8]


@pytest.mark.slow
def test_out_of_time_every_home_still_has_a_valid_plan():
    scenario, shares = street(1000) | {"slots": 10, "tariff": {"import": 1}}, []
    plan = engine.make_plan(read_scenario(scenario), Budget(0), shares.append).as_json()
    assert score(scenario, plan) == 2000
    assert shares == sorted(shares)
    assert shares[-1] == 1
