"""The plan and the ledger as JSON: for attributes, for answers to actions, and for the card."""

import math
from collections.abc import Container, Iterable
from dataclasses import asdict, replace
from datetime import datetime
from typing import Any

from homeassistant.util import dt as dt_util

from .coordinator import PlateauCoordinator
from .devices.appliance.config import Appliance
from .devices.appliance.runs import Run
from .devices.appliance.status import power_of, stretches
from .planner.arrays import Series
from .scheduling.metrics import PlanMetrics
from .scheduling.result import PlanResult
from .timeline import MINUTE, Period, Span, TimeGrid, clip, energy_kwh, value_at

type Data = dict[str, Any]


def local(moment: datetime) -> str:
    """Return an instant as local ISO text."""
    return dt_util.as_local(moment).isoformat(timespec="seconds")


def rounded(value: float | None, digits: int = 3) -> float | None:
    """Round, and never to -0.0."""
    return None if value is None else round(value, digits) + 0.0


def run_view(appliance: Appliance, run: Run, now: datetime) -> Data:
    """Return a run that has time planned."""
    times = stretches(run, now)
    return {
        "appliance": appliance.name,
        "run_id": run.id,
        "start": local(times[0].start),
        "end": local(times[-1].end),
        "finish_by": local(run.deadline),
        "energy_kwh": rounded(energy_kwh(power_of(run)), 2),
        "periods": [{"start": local(time.start), "end": local(time.end)} for time in times],
    }


def planned_runs(coordinator: PlateauCoordinator, hidden: Container[str] = ()) -> list[Data]:
    """Return the runs that have time planned, in order."""
    now, ledger = dt_util.utcnow(), coordinator.ledger
    shown = (x for x in coordinator.home.appliances.values() if x.id not in hidden)
    runs = [(x, run) for x in shown for run in ledger.record(x.id).open_runs]
    runs = [(appliance, run) for appliance, run in runs if clip(run.planned, now)]
    runs.sort(key=lambda pair: stretches(pair[1], now)[0].start)
    return [run_view(appliance, run, now) for appliance, run in runs]


def shortfalls(result: PlanResult | None, hidden: Container[str] = ()) -> list[Data]:
    """Return the runs that cannot be completed."""
    return [asdict(x) for x in result.shortfalls if x.appliance_id not in hidden] if result else []


def figures(metrics: PlanMetrics) -> dict[str, float | None]:
    """Return the figures that the card and the actions share, unrounded."""
    return {
        "cost": metrics.cost,
        "savings": metrics.savings,
        "peak_kw": metrics.peak_kw,
        "habit_peak_kw": metrics.baseline_peak_kw,
        "load_factor": metrics.load_factor,
        "habit_load_factor": metrics.baseline_load_factor,
    }


def result_view(result: PlanResult, hidden: Container[str]) -> Data:
    """Return a plan's figures and slots."""
    grid, prices, metrics = result.draft.grid, result.draft.prices, result.metrics
    return {
        "planned_at": local(result.made),
        "start": local(grid.start),
        "end": local(grid.end),
        "slot_minutes": grid.slot // MINUTE,
        **{
            key: rounded(x, 4 if key in ("cost", "savings") else 3)
            for key, x in figures(metrics).items()
        },
        "expected_habit": result.baseline,
        "shortfalls": shortfalls(result, hidden),
        "slots": [
            {
                "start": local(grid.time(slot)),
                "price": float(prices.buy[slot]) if prices else None,
                "estimated": bool(prices.estimated[slot]) if prices else True,
                "power_kw": rounded(float(metrics.power_kw[slot])),
                "solar_kw": result.draft.scenario["homes"][0]["solar_kw"][slot],
                "battery_kw": value_at(result.battery, grid.time(slot)),
                "habit_kw": rounded(float(metrics.baseline_kw[slot])),
            }
            for slot in range(grid.count)
        ],
    }


def what_if_view(result: PlanResult, hidden: Container[str]) -> Data:
    """Return a plan that is not followed."""
    runs = [
        run_view(job.appliance, replace(job.run, planned=result.planned[job.run.id]), result.made)
        for job in result.draft.jobs
        if clip(result.planned[job.run.id], result.made) and job.appliance.id not in hidden
    ]
    return {"status": result.status.value, "runs": runs, **result_view(result, hidden)}


def plan_view(coordinator: PlateauCoordinator, hidden: Container[str]) -> Data:
    """Return the whole plan, without the runs of the `hidden` appliances."""
    return {
        "status": coordinator.status.value,
        "goal": coordinator.home.goal.value,
        "currency": coordinator.hass.config.currency,
        "runs": planned_runs(coordinator, hidden),
        **(result_view(coordinator.data, hidden) if coordinator.data else {}),
    }


def ms(moment: datetime) -> int:
    """Return a time for the card, in milliseconds since the epoch."""
    return round(moment.timestamp() * 1000)


def periods(each: Iterable[Period]) -> list[list[float]]:
    """Return the start and end of each, and a span's value."""
    return [
        [ms(x.start), ms(x.end), *([round(x.value, 3)] if isinstance(x, Span) else [])]
        for x in each
    ]


def grid_keys(grid: TimeGrid) -> Data:
    """Return a grid's start, step and count."""
    return {"start": ms(grid.start), "step": grid.slot.total_seconds() * 1000, "count": grid.count}


def curve(values: Series, digits: int = 4) -> list[float | None]:
    """Return a series as JSON, with null for what is not finite."""
    return [round(x, digits) if math.isfinite(x) else None for x in values.tolist()]
