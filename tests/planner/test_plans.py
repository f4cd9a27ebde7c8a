import highspy
import pytest

from custom_components.plateau.planner.analysis.baseline import baseline_figures
from custom_components.plateau.planner.budget import Budget, NoPlanError
from custom_components.plateau.planner.engine import make_front, make_plan
from custom_components.plateau.planner.scenario import read_scenario
from tests.planner.rules import score
from tests.planner.scenarios import car, cycle, heater, loads_of, one_home, solve

BATTERY = {"capacity_kwh": 4, "start_kwh": 2, "charge_kw": 2, "discharge_kw": 2}


def starts(kw):
    return sum(now > 0 and before == 0 for before, now in zip([0, *kw], kw, strict=False))


@pytest.mark.parametrize("repeat", [1, 8])
@pytest.mark.parametrize("kind", ["heater", "car", "car with a minimum"])
def test_equal_costs_take_the_fewest_starts(kind, repeat):
    prices = [p for p in (0.1, 0.3, 0.1, 0.1, 0.3, 0.1, 0.1, 0.1, 0.1, 0.3) for _ in range(repeat)]
    load = heater("x", 2, 3 * repeat) if kind == "heater" else car("x", 6 * repeat, 2)
    load |= {"min_kw": 1} if "minimum" in kind else {}
    kw = loads_of(solve(one_home(prices, load)))["x"]
    assert (starts(kw), kw.index(2)) == (1, 5 * repeat)


def test_loads_that_take_turns_start_once_each():
    loads = [heater("a", 2, 30), heater("b", 2, 25), car("c", 40, 2, min_kw=1.4), cycle("d", 2, 2)]
    plan = solve(one_home([0.3] * 96, *loads, import_limit_kw=3))
    assert [starts(kw) for kw in loads_of(plan).values()] == [1, 1, 1, 1]


def test_loads_move_to_a_surplus_that_costs_money_to_export():
    scenario = one_home([0.0, 0.3], cycle("x", 2), tariff={"export": -0.05}, solar_kw=[0, 3])
    assert loads_of(solve(scenario))["x"] == [0, 2]


def test_the_hours_beneath_a_spike_are_still_flattened():
    weights = {"peak": 1, "flatness": 0.1}
    plan = solve(one_home([0.3] * 5, car("x", 4, 4), base_kw=[9, 0, 0, 0, 0], weights=weights))
    assert loads_of(plan)["x"] == pytest.approx([0, 1, 1, 1, 1], abs=0.05)


def test_a_load_that_is_already_on_carries_on_without_a_start():
    load = heater("x", 1, 2, min_on_slots=3, max_starts=0, running=True)
    assert loads_of(solve(one_home([0.3, 0.3, 0.1, 0.1], load)))["x"] == [1, 1, 0, 0]


def test_a_battery_never_charges_and_discharges_at_once():
    battery = {**BATTERY, "start_kwh": 4, "charge_efficiency": 0.5, "discharge_efficiency": 0.5}
    assert solve(one_home([-1.0], battery=battery))["homes"][0]["battery_kw"] == [0]


def test_a_battery_stays_idle_when_cycling_gains_nothing():
    plan = solve(one_home([0.3] * 6, base_kw=1, battery=BATTERY))
    assert plan["homes"][0]["battery_kw"] == [0] * 6


def test_an_impossible_load_is_named_and_costs_the_others_nothing():
    loads = [
        heater("greedy", 2, 5, windows=[[0, 2]]),
        heater("fine", 2, 4),
        cycle("long", *[1] * 6),
    ]
    plan = solve(one_home([0.3] * 5, *loads, import_limit_kw=2))
    assert sum(loads_of(plan)["fine"]) == 8
    assert [
        (s["load"], s["missing"], s["reason"], s["more_slots"]) for s in plan["shortfalls"]
    ] == [
        ("greedy", 4, "window", 3),
        ("long", 6, "window", 1),
    ]


def test_priority_decides_and_the_remedy_works():
    loads = [heater("a", 2, 2), car("b", 5, 3, priority=1)]
    plan = solve(one_home([0.3] * 2, *loads, base_kw=0.5, import_limit_kw=4))
    (short,) = plan["shortfalls"]
    assert (plan["status"], short["load"], short["more_kw"]) == ("partial", "a", 1)
    assert not solve(one_home([0.3] * 2, *loads, base_kw=0.5, import_limit_kw=5))["shortfalls"]


def test_a_washer_runs_even_if_its_dryer_cannot():
    dryer = cycle("dryer", 1, 1, after="washer", max_wait_slots=0)
    plan = solve(one_home([0.3] * 3, cycle("washer", 1, 1), dryer))
    assert [(s["load"], s["reason"]) for s in plan["shortfalls"]] == [("dryer", "rules")]


@pytest.mark.parametrize("battery", [None, {**BATTERY, "discharge_kw": 1}])
def test_a_base_load_above_the_limit_is_reported(battery):
    home = {"base_kw": [6, 1, 1], "import_limit_kw": 3, "battery": battery}
    plan = solve(one_home([0.0, 0.3, 0.4], cycle("x", 1), **home))
    assert (plan["status"], loads_of(plan)["x"]) == ("optimal", [0, 1, 0])
    assert "over its import limit in slots [[0, 1]]" in plan["notes"][0]


def test_an_unreachable_charge_and_an_unavoidable_ramp_are_reported():
    battery = {**BATTERY, "start_kwh": 0, "end_kwh": 4, "charge_kw": 1}
    plan = solve(one_home([0.3] * 2, cycle("x", 1), base_kw=[0, 9], ramp_kw=1, battery=battery))
    assert not plan["shortfalls"]
    assert [("ramp" in note, "end_kwh" in note) for note in plan["notes"]] == [(1, 0), (0, 1)]


def two_washers(**home):
    loads = cycle("a", 2, usual_start=0), cycle("b", 2, usual_start=3)
    return one_home([0.5, 0.1, 0.2, 0.4], *loads, **home)


def test_the_habitual_peak_can_be_the_limit():
    assert solve(two_washers())["peak"] == 4
    assert solve(two_washers(below_habit_peak=True))["peak"] == 2


def test_goal_programming_gives_up_a_little_cost_for_much_peak():
    plan = solve(two_washers() | {"goal_programming": True})
    assert (plan["cost"], plan["peak"]) == (0.6, 2)


@pytest.mark.parametrize(
    ("against", "expected"),
    [
        ("peak", [(2, 0.6, None), (4, 0.4, 0.1)]),
        ("load_factor", [(0.5, 0.6, None), (0.25, 0.4, 0.8)]),
        ("inconvenience", [(0, 1.8, None), (1, 1, 0.8), (2, 0.6, 0.6), (3, 0.4, 0.4667)]),
    ],
)
def test_the_front(against, expected):
    points = make_front(read_scenario(two_washers()), against, 7, Budget())["points"]
    assert [(p[against], p["cost"], p["saving_per_unit"]) for p in points] == expected


def test_habits_are_drawn_by_their_probabilities_and_repeat():
    loads = cycle("a", 1, habit=[3, 1, 0]), heater("b", 1, 1, habit=[1, 0, 1])
    scenario = read_scenario(one_home([0.1, 0.5, 0.3], *loads))
    figures = baseline_figures(scenario, 5000)
    assert figures == baseline_figures(scenario, 5000) != baseline_figures(scenario, 5000, seed=1)
    assert figures["cost"]["mean"] == pytest.approx(0.2 + 0.2, abs=0.01)
    assert figures["peak"]["mean"] == pytest.approx(1 + 0.75 * 0.5, abs=0.02)
    assert (figures["peak"]["p5"], figures["peak"]["p95"]) == (1, 2)


def test_with_no_time_there_is_no_plan():
    with pytest.raises(NoPlanError):
        make_plan(read_scenario(two_washers()), Budget(0))


def test_another_user_of_highs_on_this_thread_does_not_get_in_the_way():
    other = highspy.Highs()
    other.setOptionValue("output_flag", False)
    other.setOptionValue("threads", 2)
    other.minimize(other.addVariable())
    try:
        assert solve(two_washers())["status"] == "optimal"
    finally:
        other.resetGlobalScheduler(True)


@pytest.mark.slow
@pytest.mark.parametrize(("keys", "peak"), [({}, 4.21), ({"step_kw": 0.69}, 4.83)])
def test_a_car_spreads_out_though_its_energy_is_no_multiple_of_its_minimum(keys, peak):
    load = car("x", 80.04, 11.04, min_kw=4.14, **keys)
    assert solve(one_home([0.3] * 70, load, weights={"peak": 9}))["peak"] == pytest.approx(
        peak, abs=0.01
    )


class CountedBudget(Budget):
    """Runs out after some looks at the clock, as time does on slow hardware."""

    looks = 12

    @property
    def left(self):
        self.looks -= 1
        return 30.0 * (self.looks > 0)


def test_when_time_runs_out_the_best_plan_so_far_is_marked_unproven():
    loads = [cycle(name, 2, 1, 2) for name in "abc"]
    scenario = one_home([0.3] * 48, *loads, weights={"flatness": 0.1})
    budget = CountedBudget()
    plan = make_plan(read_scenario(scenario), budget).as_json()
    assert (plan["status"], budget.left) == ("unproven", 0)
    assert plan["bound"] < score(scenario, plan)
