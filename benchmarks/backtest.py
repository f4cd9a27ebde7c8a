"""Replays day-ahead prices for a typical home, with and without Plateau.

Each day is planned at 14:00 until 14:00 the next day. Those prices were published at 13:00, and
the plan is given no others. The CSV has a start time and a price per kWh on each line.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from tqdm import tqdm

from custom_components.plateau.devices.appliance.scenario.baseline import baseline_spans
from custom_components.plateau.planner.arrays import Series
from custom_components.plateau.planner.engine import make_plan
from custom_components.plateau.planner.scenario import read_scenario
from custom_components.plateau.scheduling.draft import draft
from custom_components.plateau.settings.home import Goal
from custom_components.plateau.timeline import (
    NO_TIME,
)

from .price_days import Day, add_price_arguments, read_days
from .table import header, row
from .typical_home import APPLIANCES, real_base_kw, snapshot, usual_base_kw

_GOALS = (Goal.CHEAPEST, Goal.BALANCED, Goal.FLATTEST)
_WAYS = ("Habit", "Each on its own cheapest hours", *(goal.title() for goal in _GOALS))


def replay(day: Day) -> tuple[Series, Series]:
    """Return the day's prices, and the home's real draw in a row for each way of running it."""
    drafts = [draft(snapshot(day, APPLIANCES, goal=goal)) for goal in _GOALS]
    grid, cheapest = drafts[0].grid, drafts[0].scenario
    hours = [grid.time(slot).astimezone(day.zone).hour for slot in range(grid.count)]
    habit = sum(
        grid.mean(
            baseline_spans(
                job.appliance,
                job.run,
                job.appliance.unbroken(grid.start, job.need, NO_TIME),
                day.zone,
            )
        )
        for job in drafts[0].jobs
    )
    # With no limit and no weights nothing ties the appliances together, but for the dryer's order.
    apart = cheapest | {"weights": {}, "homes": [cheapest["homes"][0] | {"import_limit_kw": None}]}
    draws = [habit]
    for scenario in (apart, *(drafted.scenario for drafted in drafts)):
        home = scenario["homes"][0] | {"base_kw": usual_base_kw(hours).tolist()}
        plan = make_plan(read_scenario(scenario | {"homes": [home]}))
        assert not plan.shortfalls, (day.day, plan.shortfalls)
        draws.append(plan.schedule.loads_kw[0].sum(axis=0))
    return np.array(cheapest["tariff"]["import"]), np.array(draws) + real_base_kw(hours, day.day)


def _report(days: list[Day], results: list[tuple[Series, Series]]) -> None:
    costs = np.sum([kw @ prices / 4 for prices, kw in results], axis=0)
    months: dict[tuple[int, int], list[Series]] = {}
    for day, (_, kw) in zip(days, results, strict=True):
        months.setdefault((day.day.year, day.day.month), []).append(kw)
    joined = [np.concatenate(month, axis=1) for month in months.values()]
    peaks = np.mean([kw.max(axis=1) for kw in joined], axis=0)
    factors = np.mean([kw.mean(axis=1) / kw.max(axis=1) for kw in joined], axis=0)
    header(
        f"{len(days)} days from {days[0].day}",
        "Way",
        "Cost",
        "Saving",
        "Monthly peak, kW",
        "Monthly load factor",
    )
    for way, cost, peak, factor in zip(_WAYS, costs, peaks, factors, strict=True):
        row(way, f"{cost:.2f}", f"{costs[0] - cost:.2f}", f"{peak:.2f}", f"{factor:.3f}")
    if costs[0] - costs[2] > 0.005:
        kept = (costs[0] - costs[3]) / (costs[0] - costs[2])
        print(f"\nBalanced keeps {kept:.1%} of Cheapest's saving.", end=" ")
    print(f"Its peak is {1 - peaks[3] / peaks[1]:.1%} under that of own cheapest hours.")


def main() -> None:
    """Replay a file. Exit 2 means that it cannot be read."""
    parser = argparse.ArgumentParser(prog="scripts/backtest", description=__doc__)
    add_price_arguments(parser)
    parser.add_argument(
        "--every", type=int, choices=range(1, 31), default=1, metavar="N", help="every Nth day"
    )
    args = parser.parse_args()
    days = read_days(parser, args)[:: args.every]
    with ProcessPoolExecutor() as pool:
        _report(days, list(tqdm(pool.map(replay, days), total=len(days), unit="day", disable=None)))


if __name__ == "__main__":
    main()
