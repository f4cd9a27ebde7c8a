import random

import pytest

from custom_components.plateau.planner import tidy
from tests.planner.rules import score
from tests.planner.scenarios import one_home, random_load, solve


def starts(plan):
    rows = plan["homes"][0]["loads"].values()
    return sum(a < 0.001 < b for kw in rows for a, b in zip([0, *kw], kw, strict=False))


def test_runs_on_a_battery_are_joined_within_every_rule_and_at_no_cost(monkeypatch):
    saved = 0
    for seed in range(50):
        rng = random.Random(seed)
        battery = {"capacity_kwh": 20, "start_kwh": rng.randint(8, 20), "end_kwh": 1}
        battery |= {"charge_kw": 2, "discharge_kw": rng.randint(2, 4), "charge_efficiency": 0.9}
        loads = [random_load(rng, name, 20, 2) for name in "ab"]
        prices = [rng.randint(20, 40) / 100 for _ in range(20)]
        scenario = one_home(prices, *loads, battery=battery)
        joined = solve(scenario)
        with monkeypatch.context() as patch:
            patch.setattr(tidy, "join_stretches", lambda schedule, _: schedule)
            scattered = solve(scenario)
        if not joined["shortfalls"]:
            assert score(scenario, joined) <= score(scenario, scattered) + 1e-4, seed
        assert joined["grid_kw"] == pytest.approx(scattered["grid_kw"], abs=1e-4), seed
        assert starts(joined) <= starts(scattered), seed
        saved += starts(scattered) - starts(joined)
    assert saved >= 5
