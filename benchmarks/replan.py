"""Times replans: from the last plan and afresh, and of homes that have only a battery."""

from copy import deepcopy
from random import Random
from statistics import geometric_mean, median

import numpy as np

from custom_components.plateau.planner import Budget, Plan, make_plan, read_scenario
from custom_components.plateau.scheduling.goals import GOAL_WEIGHTS, goal_weights
from custom_components.plateau.settings.home import Goal

from .homes import Json
from .homes import home as generated_home
from .table import header, row

_LATER_SLOTS = 4
_FORECAST_CHANGE = 0.05
_BATTERY_HOMES = 12
_EXACT_SECONDS = 5


def later(data: Json, plan: Plan, rng: Random) -> Json:
    """Return the scenario up to an hour on, with a new base-load forecast and the plan so far.

    It stops short of the first run, so that every load still needs what it did.
    """
    schedule, data = plan.schedule, deepcopy(data)
    passed = min(_LATER_SLOTS, int(schedule.loads_kw[0].any(axis=0).argmax()))
    (home,), tariff = data["homes"], data["tariff"]
    if tariff.get("demand", {}).get("interval_slots"):
        tariff["demand"]["interval_offset"] = passed
    data["slots"] -= passed
    for owner, key in (
        (tariff, "import"),
        (tariff, "export"),
        (home, "base_kw"),
        (home, "solar_kw"),
    ):
        if key in owner:
            owner[key] = owner[key][passed:]
    home["base_kw"] = [kw * rng.gauss(1, _FORECAST_CHANGE) for kw in home["base_kw"]]
    for owner in (*home["loads"], *tariff.get("tiers", ())):
        owner["windows"] = (np.array(owner["windows"]) - passed).clip(0).tolist()
    for load, kw in zip(home["loads"], schedule.loads_kw[0], strict=True):
        load["previous_kw"] = kw[passed:].tolist()
    if battery := schedule.scenario.homes[0].battery:
        kw = schedule.battery_kw[0]
        stored = np.array(
            [battery.start_kwh, *battery.stored_kwh(kw, schedule.scenario.slot_hours)]
        )
        start_kwh = float(stored[passed].clip(battery.min_kwh, battery.capacity_kwh))
        home["battery"] |= {"start_kwh": start_kwh, "previous_kw": kw[passed:].tolist()}
    return data


def afresh(data: Json) -> Json:
    """Return the scenario without its previous plan."""
    data = deepcopy(data)
    for device in (*data["homes"][0]["loads"], data["homes"][0].get("battery", {})):
        device.pop("previous_kw", None)
    return data


def compare(scenarios: dict[str, Json]) -> None:
    """Print the times, the loads that moved, and what starting from the last plan cost."""
    pairs, moved = [], np.zeros(2, int)
    for name, data in scenarios.items():
        changed = later(data, make_plan(read_scenario(data)), Random(name))
        pairs.append([make_plan(read_scenario(x)) for x in (afresh(changed), changed)])
        loads = pairs[-1][1].schedule.scenario.homes[0].loads
        moved += [
            sum(load.has_moved(kw) for load, kw in zip(loads, x.schedule.loads_kw[0], strict=True))
            for x in pairs[-1]
        ]
    header(
        "A replan", "Start", "Seconds in all", "Geometric mean", "Loads moved", "Sum of objectives"
    )
    for start, plans, count in zip(
        ("Afresh", "Last plan"), zip(*pairs, strict=True), moved, strict=True
    ):
        seconds, value = [x.seconds for x in plans], sum(x.schedule.objective for x in plans)
        row(start, f"{sum(seconds):.2f}", f"{geometric_mean(seconds):.3f}", count, f"{value:.2f}")


def battery_home(number: int, goal: Goal) -> Json:
    """Return a generated home with a battery and no appliances."""
    data = generated_home("battery", number, seed=1)
    data["homes"][0]["loads"] = []
    return data | {"weights": goal_weights(goal, np.array(data["tariff"]["import"]))}


def compare_goals() -> bool:
    """Print each goal's times with only a battery. Return whether every plan is near exact."""
    columns = "Median seconds", "Most seconds", "Proven", "Most above the exact solve", "Missed"
    header("A battery alone", "Goal", *columns)
    all_missed = 0
    for goal in GOAL_WEIGHTS:
        scenarios = [read_scenario(battery_home(x, goal)) for x in range(_BATTERY_HOMES)]
        plans = [make_plan(x) for x in scenarios]
        exact = [make_plan(x, Budget(_EXACT_SECONDS), exact=True) for x in scenarios]
        found, best = (np.array([x.schedule.objective for x in each]) for each in (plans, exact))
        share = 0.005 if goal is Goal.CHEAPEST else 0.01
        all_missed += (missed := int((found - best > np.maximum(share * abs(best), 0.01)).sum()))
        seconds, proven = [x.seconds for x in plans], sum(x.proven for x in plans)
        times = f"{median(seconds):.3f}", f"{max(seconds):.3f}"
        row(goal.value, *times, f"{proven} of {len(plans)}", f"{(found - best).max():.4f}", missed)
    return not all_missed
