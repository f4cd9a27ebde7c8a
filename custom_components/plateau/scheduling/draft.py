"""Turns a snapshot into a scenario."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np

from ..devices.appliance.scenario.job import Job
from ..devices.appliance.scenario.jobs import kept_apart, plan_jobs
from ..devices.appliance.scenario.loads import keep_to_the_sun, previous_kw, to_load, waiting_keys
from ..devices.appliance.state import POWERED
from ..devices.battery.scenario.storage import storage_keys
from ..planner.arrays import Series
from ..planner.fields import LARGEST
from ..settings.home import Goal
from ..sources.prices.schedule import Prices
from ..state.ledger import Mode
from ..timeline import MINUTE, Period, Span, TimeGrid, clip
from .charges import limit_kw, prices_on, tariff_keys
from .goals import ADOPTED_PEAK_WEIGHT, mean_price, weights
from .parts import ScenarioPart
from .snapshot import HomeSnapshot


@dataclass(frozen=True, eq=False)
class ScenarioDraft:
    """A scenario as JSON, with what is needed to read its plan."""

    grid: TimeGrid
    jobs: list[Job]
    prices: Prices | None
    scenario: dict[str, Any]
    # By device id.
    parts: Mapping[str, ScenarioPart]


def draft(
    snapshot: HomeSnapshot, *, keep_plans: bool = False, keep_near: bool = False
) -> ScenarioDraft:
    """Return the scenario for a snapshot."""
    home, now = snapshot.home, snapshot.now
    lacks_prices = snapshot.tariff.on(snapshot.grid_over(Period(now, now + MINUTE))) is None
    grid, jobs = plan_jobs(snapshot, keep_plans=keep_plans or lacks_prices, keep_near=keep_near)
    for job in jobs:
        keep_to_the_sun(snapshot, job, grid)
    prices = prices_on(snapshot, grid)
    # Without prices, run late: that still meets deadlines, and leaves time for prices to come.
    buy = prices.buy if prices else np.linspace(2, 1, grid.count)
    committed_kw = sum(grid.mean_where_covered(job.committed) for job in jobs)
    parts = {
        config.id: kind.part(snapshot, config, grid, prices)
        for kind in snapshot.kinds
        if kind.part
        for config in kind.configs(home)
    }
    unplanned_kw = sum(x.baseline_kw for x in parts.values() if not x.is_planned)
    fixed_kw = base_kw(snapshot, grid) + committed_kw + unplanned_kw
    loads = [{"name": key, **x.load} for key, x in parts.items() if x.load]
    storage = storage_keys(snapshot, grid, prices)
    if stores := [{"name": key, **x.storage} for key, x in parts.items() if x.storage]:
        storage["storage"] = [*storage.get("storage", ()), *stores]
    scenario: dict[str, Any] = {
        "slot_minutes": grid.slot // MINUTE,
        "slots": grid.count,
        "tariff": tariff_keys(snapshot, grid, prices) if prices else {"import": buy.tolist()},
        "goal_programming": home.goal is Goal.CUSTOM
        and bool(home.custom_weights.get("goal_programming")),
        "weights": weights(home, buy) if prices else {},
        "cent": 0.027 * mean_price(buy),
        **_shared_connection(snapshot, grid),
        "homes": [
            {
                "name": "home",
                "base_kw": np.round(fixed_kw, 4).tolist(),
                "import_limit_kw": np.minimum(limit_kw(snapshot, grid), LARGEST).tolist(),
                "solar_kw": np.round(snapshot.solar_kw(grid), 4).tolist(),
                "ramp_kw": home.ramp_kw,
                "below_habit_peak": home.below_habit_peak,
                **storage,
                "loads": _loads(snapshot, jobs, grid) + loads,
            }
        ],
    }
    if prices and (adopted := snapshot.ledger.adopted_at(now)):
        scenario |= _under_peak(scenario["tariff"], adopted.value, mean_price(buy))
    return ScenarioDraft(grid, jobs, prices, scenario, parts)


def _under_peak(tariff: dict[str, Any], peak_kw: float, price: float) -> dict[str, Any]:
    """Return the keys for the cheapest plan under a soft peak limit, which a run may exceed."""
    per_kw, windows = ADOPTED_PEAK_WEIGHT * price, [[0, len(tariff["import"])]]
    demand = [*tariff["demand"], {"price_per_kw": per_kw, "paid_kw": peak_kw, "windows": windows}]
    return {"tariff": tariff | {"demand": demand}, "weights": {}, "goal_programming": False}


def base_kw(snapshot: HomeSnapshot, grid: TimeGrid) -> Series:
    """Return the power that no plan can move, including appliances that are held on."""
    held_on: list[Span] = []
    for appliance in snapshot.home.appliances.values():
        record = snapshot.ledger.record(appliance.id)
        override, always = record.control.override, Span(grid.start, grid.end, appliance.max_kw)
        if not appliance.can_pause:
            continue
        if record.mode is Mode.ON:
            held_on += clip([always], override.until if override and not override.on else None)
        elif override and override.on and record.control.phase not in POWERED:
            # While it serves a run, that run's spans hold it.
            held_on += clip([always], snapshot.now, override.until)
    return snapshot.base.on(grid) + grid.mean(held_on)


def _shared_connection(snapshot: HomeSnapshot, grid: TimeGrid) -> dict[str, Any]:
    if (shared_connection := snapshot.shared_connection) is None:
        return {}
    sharing_kw = np.round(snapshot.sharing_kw(grid), 4)
    return {
        "billing": "community" if shared_connection.shared_meter else "home",
        "shared_solar_kw": (-sharing_kw).tolist(),
        "import_limit_kw": (shared_connection.room_kw(grid) + sharing_kw).clip(0, LARGEST).tolist(),
    }


def _loads(snapshot: HomeSnapshot, jobs: list[Job], grid: TimeGrid) -> list[dict[str, Any]]:
    placed = [(job, load) for job in jobs if (load := to_load(job, grid, snapshot.home.zone))]
    for job, load in placed if snapshot.home.solar else ():
        load |= waiting_keys(snapshot, job, load, grid)
    for job, load in placed if snapshot.from_last_plan else ():
        load["previous_kw"] = previous_kw(job, grid)
    for (job, load), (other, _) in combinations(placed, 2):
        shared = any(a.overlaps(b) for a in job.windows for b in other.windows)
        if shared and kept_apart(job, other):
            load.setdefault("not_with", []).append(other.run.id)
    cycles = {load["name"] for _, load in placed if load["kind"] == "cycle"}
    for job, load in placed:
        if job.leader and {job.leader.run.id, job.run.id} <= cycles:
            wait = job.appliance.max_wait
            load["after"] = job.leader.run.id
            load["max_wait_slots"] = None if wait is None else wait // grid.slot
    return [load for _, load in placed]
