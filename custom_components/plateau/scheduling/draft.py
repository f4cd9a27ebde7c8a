"""Turns a situation into a scenario."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np

from ..control.ledger import Mode
from ..planner.arrays import Series
from ..sources.prices import Prices
from ..timeline import MINUTE, Grid, Period
from .goals import mean_price, weights
from .jobs import Job, plan_jobs
from .loads import to_load
from .situation import Situation


@dataclass(frozen=True, eq=False)
class Draft:
    """A scenario as JSON, with what is needed to read its plan."""

    grid: Grid
    jobs: list[Job]
    prices: Prices | None
    scenario: dict[str, Any]


def draft(situation: Situation) -> Draft:
    """Return the scenario for a situation."""
    home, now = situation.home, situation.now
    has_prices = situation.tariff.on(Grid.covering(Period(now, now + MINUTE), home.slot, home.zone))
    grid, jobs = plan_jobs(situation, keep_plans=has_prices is None)
    prices = situation.tariff.on(grid)
    # Without prices, run late: that still meets deadlines, and leaves time for prices to come.
    buy = prices.buy if prices else np.linspace(2, 1, grid.count)
    settled_kw = sum(grid.mean_where_covered(job.settled) for job in jobs)
    scenario = {
        "slot_minutes": grid.slot // MINUTE,
        "slots": grid.count,
        "tariff": {"import": buy.tolist(), "export": prices.sell.tolist() if prices else 0},
        "weights": weights(home, buy) if prices else {},
        "cent": 0.027 * mean_price(buy),
        "homes": [
            {
                "name": "home",
                "base_kw": np.round(base_kw(situation, grid) + settled_kw, 4).tolist(),
                "import_limit_kw": home.limit_kw,
                "loads": _loads(jobs, grid),
            }
        ],
    }
    return Draft(grid, jobs, prices, scenario)


def base_kw(situation: Situation, grid: Grid) -> Series:
    """Return the power that no plan can move, appliances held on among it."""
    held_on = sum(
        appliance.max_kw
        for appliance in situation.home.appliances.values()
        if appliance.can_pause and situation.ledger.book(appliance.id).mode is Mode.ON
    )
    return np.full(grid.count, situation.base_kw + held_on)


def _loads(jobs: list[Job], grid: Grid) -> list[dict[str, Any]]:
    placed = [(job, load) for job in jobs if (load := to_load(job, grid))]
    for (job, load), (other, _) in combinations(placed, 2):
        # One device cannot serve two of its runs at once.
        shared = any(a.overlaps(b) for a in job.windows for b in other.windows)
        if job.appliance is other.appliance and shared:
            load.setdefault("not_with", []).append(other.run.id)
    return [load for _, load in placed]
