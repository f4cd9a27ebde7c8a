import random

import pytest

from custom_components.plateau.planner.heuristics import tie_breaking
from tests.planner.rules import score
from tests.planner.scenarios import car, heater, one_home, random_load, solve


def starts(plan):
    rows = plan["homes"][0]["loads"].values()
    return sum(a < 0.001 < b for kw in rows for a, b in zip([0, *kw], kw, strict=False))


def with_and_without(scenario, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(tie_breaking, "join_stretches", lambda schedule, _: schedule)
        scattered = solve(scenario)
    return solve(scenario), scattered


@pytest.mark.parametrize(("steps", "cost_of_a_start"), [({}, 0), ({"step_kw": 0.23}, 0.001)])
def test_a_heater_beside_a_car_is_joined(steps, cost_of_a_start, monkeypatch):
    saved = 0
    for seed in range(8):
        rng = random.Random(seed)
        prices = [0.2 + abs(slot - 12) / 1000 + rng.random() / 500 for slot in range(24)]
        loads = (
            heater("heater", 2, 8),
            car("car", 0.23 * rng.randint(80, 104), 7.4, min_kw=1.4, **steps),
        )
        scenario = one_home(prices, *loads, import_limit_kw=7) | {"slot_minutes": 15}
        joined, scattered = with_and_without(scenario, monkeypatch)
        saved += (fewer := starts(scattered) - starts(joined))
        most = score(scenario, scattered) + fewer * cost_of_a_start + 1e-4
        assert fewer >= 0, seed
        assert score(scenario, joined) <= most, seed
    assert saved >= 4


@pytest.mark.slow
def test_runs_on_a_battery_are_joined_within_every_rule_and_at_no_cost(monkeypatch):
    saved = 0
    for seed in range(50):
        rng = random.Random(seed)
        battery = {"capacity_kwh": 20, "start_kwh": rng.randint(8, 20), "end_kwh": 1}
        battery |= {"charge_kw": 2, "discharge_kw": rng.randint(2, 4), "charge_efficiency": 0.9}
        loads = [random_load(rng, name, 20, 2) for name in "ab"]
        prices = [rng.randint(20, 40) / 100 for _ in range(20)]
        scenario = one_home(prices, *loads, battery=battery)
        joined, scattered = with_and_without(scenario, monkeypatch)
        if not joined["shortfalls"]:
            assert score(scenario, joined) <= score(scenario, scattered) + 1e-4, seed
        assert starts(joined) <= starts(scattered), seed
        saved += starts(scattered) - starts(joined)
    assert saved >= 5
