"""The plain MILP: solved by HiGHS alone, written to a file, and described in the manual."""

import json
import random
import re
from importlib import import_module
from pathlib import Path

import highspy
import pytest

from benchmarks.best_known import best_known
from benchmarks.homes import homes
from custom_components.plateau.planner import read_scenario
from custom_components.plateau.planner.cli import main
from custom_components.plateau.planner.heuristics.local_search import LocalSearch
from custom_components.plateau.planner.model.builder import Model
from custom_components.plateau.planner.model.formulation import Formulation
from tests.planner.rules import brute_force, score
from tests.planner.scenarios import cycle, one_home, random_heated_home, random_scenario, solve

ROOT = Path(__file__).parents[2]
MANUAL = (ROOT / "docs/formulation.md").read_text()
RANDOM = [random_scenario(random.Random(seed), 8, 2, 3, battery=seed % 2) for seed in range(30)]


def test_exact_plans_need_no_heuristic_and_match_brute_force(monkeypatch):
    monkeypatch.delattr(LocalSearch, "__init__")
    compared = 0
    for seed in range(30):
        scenario = random_scenario(random.Random(seed), 5, 1, 2)
        if (best := brute_force(scenario)) is not None:
            plan = solve(scenario, exact=True)
            assert (plan["status"], score(scenario, plan) <= best + 0.008) == ("optimal", True), (
                seed
            )
            compared += 1
    assert compared >= 15


@pytest.mark.slow
def test_valid_inequalities_cut_off_no_plan(monkeypatch):
    scenarios = [x | {"weights": x["weights"] | {"flatness": 0}, "cent": 1e-3} for x in RANDOM]
    with_them = [solve(scenario, exact=True) for scenario in scenarios]
    monkeypatch.setattr(Model, "add_valid_inequality", lambda *_: None)
    for scenario, plan in zip(scenarios, with_them, strict=True):
        if not plan["shortfalls"] and not plan["notes"]:
            assert plan["bound"] <= solve(scenario, exact=True)["objective"] + 1e-5


@pytest.mark.parametrize("suffix", ["lp", "MPS"])
def test_a_written_model_has_the_same_optimum_and_no_users_text(tmp_path, capsys, suffix):
    data = homes(held_out=False)["battery-01"]
    dimmable = {"kind": "dimmable", "normal_kw": 1, "min_kw": 0.2, "dim_cost": 0.3}
    data["homes"][0]["loads"].append(dimmable | {"name": "secret: x <= 1\nEnd"})
    (tmp_path / "s.json").write_text(json.dumps(data))
    path = tmp_path / f"model.{suffix}"
    assert main(["plan", str(tmp_path / "s.json"), "--exact", "--write-model", str(path)]) == 0
    assert "soc_balance(0,0,12)" in path.read_text()
    assert "secret" not in path.read_text()
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.readModel(str(path.rename(path.with_suffix(path.suffix.lower()))))
    highs.run()
    highs.resetGlobalScheduler(True)
    objective = json.loads(capsys.readouterr().out)["objective"]
    assert highs.getObjectiveValue() == pytest.approx(objective, abs=0.008)


def test_a_model_file_that_cannot_be_written_is_named(tmp_path, capsys):
    (tmp_path / "s.json").write_text(json.dumps(one_home([0.3], cycle("x", 1))))
    plan = ["plan", str(tmp_path / "s.json"), "--write-model"]
    assert main([*plan, str(tmp_path / "missing/model.lp")]) == 2
    assert "model.lp: cannot be written" in capsys.readouterr().err
    with pytest.raises(SystemExit, match="2"):
        main([*plan, str(tmp_path / "s.json")])
    assert "must end in .lp or .mps" in capsys.readouterr().err


@pytest.mark.slow
def test_the_manual_has_every_row_and_variable():
    names = set()
    heated = [random_heated_home(random.Random(seed), stores=2) for seed in range(10)]
    for data in [*RANDOM, *heated, *homes(held_out=False).values(), RANDOM[0] | {"most_cost": 99}]:
        if data["slots"] <= 96:
            (formulation := Formulation(read_scenario(data), exact=True)).minimise_objective()
            problem = formulation.model.problem
            names |= {x.name for x in (*problem.variables(), *problem.constraints())}
    symbols = {
        re.sub(r"(grid\d+|total|consumption)", "grid", re.split(r"[(#]", x)[0]) for x in names
    }
    defined = {re.sub("^(max_if_|min_if_)", "", symbol) for symbol in symbols}
    assert defined - set(re.findall(r"`(\w+)`", MANUAL)) == set()


def test_every_function_that_the_manual_names_exists():
    named = re.findall(r"`([a-z_.]+):([\w.]+)`", MANUAL)
    assert len(named) > 20
    for module, path in named:
        found = import_module(f"custom_components.plateau.planner.model.{module}")
        for name in path.split("."):
            found = getattr(found, name)
        assert callable(found)


def test_every_generated_home_has_its_best_known_value():
    every = homes(held_out=False) | homes(held_out=True)
    assert (len(homes(held_out=True)), len(best_known(every))) == (20, 60)
