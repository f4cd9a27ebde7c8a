"""Code that was written against the first release of `plateau_planner` keeps working."""

import json
import subprocess
import sys
from dataclasses import replace
from functools import reduce
from importlib import import_module
from pathlib import Path

import numpy as np
import plateau_planner
import pytest

from custom_components.plateau import planner as integrations_planner
from tests.planner.scenarios import car, cycle, one_home

NAMES = json.loads(Path(__file__).with_name("released_names.json").read_text())
BATTERY = {"capacity_kwh": 4, "start_kwh": 2, "charge_kw": 2, "discharge_kw": 2}
DATA = one_home([0.3, 0.1, 0.5], cycle("x", 1), car("y", 2, 2), base_kw=1, battery=BATTERY)


@pytest.mark.parametrize("module", NAMES)
def test_every_released_name_is_there(module):
    imported = import_module(f"plateau_planner.{module}")
    assert reduce(getattr, module.split("."), plateau_planner) is imported
    for name in NAMES[module]:
        assert reduce(getattr, name.split("."), imported) is not None
    assert not hasattr(imported, "never_there")


def test_the_declared_names_exist_and_only_solving_loads_the_solver():
    assert all(getattr(plateau_planner, name) for name in plateau_planner.__all__)
    code = (
        "import sys; from plateau_planner import read_scenario;"
        "from plateau_planner.habits import *; import plateau_planner.workbench;"
        "print(habit_figures.__name__, 'pulp' in sys.modules)"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert done.stdout.split() == ["baseline_figures", "False"]


@pytest.mark.parametrize(
    ("package", "patched"), [(plateau_planner, True), (integrations_planner, False)]
)
def test_only_the_standalone_package_has_its_classes_patched(package, patched):
    def module(name):
        return import_module(f"{package.__name__}.{name}")

    search = module("heuristics.local_search").LocalSearch
    # Reaching for an old name patches the classes that have been loaded since the last time.
    assert plateau_planner.board.Board
    classes = (
        package.Home,
        package.Plan,
        package.Scenario,
        package.Schedule,
        module("schedule").Bounded,
    )
    assert [hasattr(x.__init__, "__wrapped__") for x in classes] == [patched] * len(classes)
    assert hasattr(package.Home, "kept_apart") == hasattr(search, "lift") == patched
    assert hasattr(module("scenario"), "least_gain") == hasattr(package, "board") == patched


def test_the_integration_gets_no_old_module_and_no_import_hook():
    prefix = integrations_planner.__name__
    assert not {f"{prefix}.compat", f"{prefix}.aliases"} & sys.modules.keys()
    with pytest.raises(ModuleNotFoundError):
        import_module(f"{prefix}.board")
    origins = [finder.__module__ for finder in sys.meta_path]
    assert not [x for x in origins if x.startswith((prefix, "plateau_planner"))]


def test_scenarios_schedules_and_plans_take_their_released_arguments():
    from plateau_planner.engine import make_plan
    from plateau_planner.plan import Plan
    from plateau_planner.scenario import read_scenario
    from plateau_planner.schedule import Schedule
    from plateau_planner.terms import TERMS, cost, objective

    scenario = replace(read_scenario(DATA), cent=0.001)
    assert scenario.cent == scenario.abs_gap == 0.001
    plan = make_plan(scenario)
    again = Schedule(scenario, plan.schedule.loads_kw, plan.schedule.battery_kw)
    assert objective(again) == TERMS["cost"].measure(again) == cost.measure(again)
    assert (
        Plan(again, plan.bound, True, [], False, 0.0).as_json()["homes"] == plan.as_json()["homes"]
    )
    assert replace(plan, seconds=0).proven
    without = scenario.with_homes(lambda home: replace(home, battery=None))
    assert not make_plan(without).schedule.battery_kw.any()
    larger = replace(scenario.homes[0], battery=replace(scenario.homes[0].battery, charge_kw=3))
    assert (larger.battery.charge_kw, len(larger.storage)) == (3, 1)


def test_the_model_and_the_search_work_by_their_released_names():
    from plateau_planner.board import Board
    from plateau_planner.budget import Budget
    from plateau_planner.fallback import plain_plan
    from plateau_planner.formulation import Formulation
    from plateau_planner.scenario import read_scenario
    from plateau_planner.solver import Solver
    from plateau_planner.terrain import Bias
    from plateau_planner.workbench import Workbench

    scenario = read_scenario(DATA)
    board = Board(plain_plan(scenario).schedule)
    value = board.value()
    board.lift(board.pieces[0])
    assert board.place(board.pieces[0], bias=Bias(ceiling_kw=9))
    assert (board.value(), board.breach()) == (pytest.approx(value), 0)
    bench = Workbench(scenario, Budget())
    assert bench.polish(board) is bench.best
    assert bench.prices().shape == (1, 3)

    formulation = Formulation(scenario, may_fall_short=False)
    model, (home,) = formulation.model, formulation.parts.homes
    model.require(model.weighted([(home.grid.kw[1], 1), (model.real(least=1, most=1), -1)]) <= 0)
    formulation.minimise_objective()
    integers = np.array([x.id for x in model.integers])
    values = Solver(model.problem, Budget()).branch(integers, 0, nodes=99).values
    assert formulation.read(values).grid_kw[0, 1] == pytest.approx(1)
    assert (home.battery_kw(values) == formulation.read(values).battery_kw[0]).all()
