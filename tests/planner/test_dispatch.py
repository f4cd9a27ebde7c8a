"""Homes with storage and no loads: as good as the exact solve, with far less of the solver."""

from collections import Counter

import numpy as np
import pytest

from benchmarks.replan import battery_home
from custom_components.plateau.planner.model.highs import Solver
from custom_components.plateau.scheduling.goals import GOAL_WEIGHTS, goal_weights
from custom_components.plateau.settings.home import Goal
from tests.planner.rules import score
from tests.planner.scenarios import one_home, solve, thermal

HOURS = np.arange(10)
BATTERY = {
    "capacity_kwh": 6,
    "start_kwh": 3,
    "charge_kw": 3,
    "discharge_kw": 3,
    "charge_efficiency": 0.95,
    "discharge_efficiency": 0.95,
}


@pytest.fixture
def calls(monkeypatch):
    """Count the models that are loaded, the LPs that are solved, and the branchings."""
    counted = Counter()

    def count(name, method):
        def counting(*args, **keys):
            counted[name] += 1
            return method(*args, **keys)

        monkeypatch.setattr(Solver, name, counting)

    for name in ("__init__", "relax", "branch"):
        count(name, getattr(Solver, name))
    return counted


def sunny_home(seed, goal, dip=0.0, tariff=None, **keys):
    rng, midday = np.random.default_rng(seed), np.exp(-(((HOURS - 5) / 2) ** 2))
    spot = rng.uniform(0.08, 0.2, len(HOURS)) - dip * midday
    return one_home(
        (spot + 0.15).tolist(),
        tariff={"export": spot.tolist(), **(tariff or {})},
        weights=goal_weights(goal, spot + 0.15),
        base_kw=rng.uniform(0.2, 2, len(HOURS)).tolist(),
        solar_kw=(rng.uniform(0, 6) * midday).tolist(),
        **{"battery": BATTERY} | keys,
    )


VARIANTS = {
    "plain": {},
    "negative prices": {"dip": 0.4},
    "capacity charge": {"dip": 0.2, "tariff": {"demand": {"price_per_kw": 4, "paid_kw": 1}}},
    "fee": {"tariff": {"demand": {"price_per_kw": 0, "paid_kw": 1.5, "fee": 0.3}}},
    "no export": {"battery": BATTERY | {"export": False}},
    "least power": {"battery": BATTERY | {"min_charge_kw": 1, "min_discharge_kw": 1}},
    "tank": {"dip": 0.2, "storage": [thermal("tank")]},
}


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize("goal", GOAL_WEIGHTS)
@pytest.mark.parametrize("seed", range(2))
def test_storage_alone_comes_near_the_exact_solve(seed, goal, variant):
    scenario = sunny_home(seed, goal, **VARIANTS[variant])
    plan, best = solve(scenario), solve(scenario, exact=True)["objective"]
    assert plan["bound"] <= best + 1e-6
    assert score(scenario, plan) <= best + max(0.01, 0.005 * abs(best))


def test_a_home_with_nothing_to_plan_needs_no_solver(calls):
    plan = solve(one_home([0.3, 0.1], base_kw=[1, 2], weights={"flatness": 1}))
    assert (plan["status"], plan["objective"], calls) == ("optimal", pytest.approx(1), {})


def test_a_cheapest_battery_is_one_lp(calls):
    assert solve(sunny_home(0, Goal.CHEAPEST))["status"] == "optimal"
    assert calls == {"__init__": 1, "relax": 1}


@pytest.mark.parametrize(
    ("number", "goal"),
    [*((x, Goal.BALANCED) for x in (0, 1, 3, 5)), *((x, Goal.FLATTEST) for x in (0, 1))],
)
def test_a_flattened_battery_is_one_model_without_branch_and_bound(calls, number, goal):
    scenario = battery_home(number, goal)
    plan = solve(scenario)
    assert score(scenario, plan) == pytest.approx(plan["objective"], abs=1e-4)
    assert (calls["__init__"], calls["branch"]) == (1, 0)


@pytest.mark.slow
def test_a_gap_that_negative_prices_leave_after_a_dive_is_closed_by_branch_and_bound(calls):
    plan = solve(battery_home(4, Goal.BALANCED))
    assert calls["branch"]
    assert plan["objective"] - plan["bound"] <= 0.01 * abs(plan["objective"])


def test_a_gap_that_two_batteries_leave_is_closed_by_branch_and_bound(calls):
    second = BATTERY | {"kind": "battery", "name": "shed"}
    # Both are full while importing pays, so the LP would have them waste energy.
    full = {"start_kwh": 6}
    scenario = one_home(
        [-0.3, -0.2, 0.3],
        weights={"flatness": 0.01},
        battery=BATTERY | full,
        storage=[second | full],
    )
    assert (solve(scenario)["status"], calls["branch"] > 0) == ("optimal", True)
