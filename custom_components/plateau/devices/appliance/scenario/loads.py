"""A job as a load of the scenario, and that load's plan as times.

Slots are whole and real needs are not. So the planner is asked for a little more than is needed,
and the surplus is trimmed from its answer.
"""

import math
from datetime import datetime, timedelta, tzinfo
from typing import Any

import numpy as np

from ....planner.arrays import OFF_KW, Series, slots_of, stretches
from ....scheduling.charges import prices_on, ranges
from ....scheduling.goals import mean_price
from ....scheduling.snapshot import HomeSnapshot
from ....timeline import HOUR, NO_TIME, Period, Span, TimeGrid, clip, merge
from ..presets import Kind
from ..runs import SLACK, progress
from .baseline import baseline_start, likelihood
from .job import Job

# As a share of the mean price: what the chance of more sun than was forecast is worth.
_WORTH_WAITING = 0.02


def to_load(job: Job, grid: TimeGrid, zone: tzinfo) -> dict[str, Any] | None:
    """Return the job's load, or None if there is nothing that the planner could place."""
    if job.need <= (SLACK if job.committed else NO_TIME) or not job.windows:
        return None
    appliance = job.appliance
    readers = {Kind.CYCLE: _cycle_keys, Kind.DIMMABLE: _dimming_keys}
    if (keys := readers.get(appliance.kind, _pausing_keys)(job, grid)) is None:
        return None
    usual = baseline_start(appliance, job.run, zone)
    if appliance.kind is Kind.CYCLE and appliance.comfort_cost:
        keys["delay_cost"] = appliance.comfort_cost
    if appliance.kind is Kind.CYCLE and appliance.usual_start is not None:
        keys["usual_start"] = grid.index(usual)
    if keys["kind"] == "interruptible" and (appliance.comfort_cost or appliance.usual_start):
        slots = slots_of(grid.touched([Period(usual, usual + job.run.need(appliance))]))
        keys |= {"usual_slots": slots, "change_cost": appliance.comfort_cost}
    return {
        "name": job.run.id,
        "heavy": appliance.heavy,
        "priority": appliance.priority,
        "habit": likelihood(appliance, job.run, grid, zone),
        **keys,
    }


def previous_kw(job: Job, grid: TimeGrid) -> list[float] | None:
    """Return the power of the job's load in the last plan, or None if that had none left."""
    if not job.windows:
        return None
    spans = clip(job.run.planned, max([job.windows[0].start, *(x.end for x in job.committed)]))
    # A slot that was trimmed had been planned whole.
    return [float(kw) for kw in np.round(grid.mean_where_covered(spans), 4)] if spans else None


def _dimming_keys(job: Job, grid: TimeGrid) -> dict[str, Any]:
    return {
        "kind": "dimmable",
        "windows": ranges(grid.touched(job.windows)),
        "normal_kw": job.appliance.max_kw,
        "min_kw": job.appliance.min_kw,
        "dim_cost": job.appliance.comfort_cost,
    }


def to_spans(job: Job, kw: Series, grid: TimeGrid) -> list[Span]:
    """Return when the job runs, and at what power, given its load's plan."""
    if not (drawing := kw > OFF_KW).any():
        return []
    if not job.appliance.can_pause:
        start = _exact_start(job, grid) or grid.time(int(drawing.argmax()))
        return job.appliance.unbroken(start, job.need, NO_TIME)
    spans = [span for span in grid.spans(np.round(kw, 4)) if span.value > OFF_KW]
    return _trimmed(job, [part for w in job.windows for part in clip(spans, w.start, w.end)])


def _slots(length: timedelta, grid: TimeGrid) -> int:
    return math.ceil(round(length / grid.slot, 6))


def _exact_start(job: Job, grid: TimeGrid) -> datetime | None:
    """Return the start of a cycle that fits its window, but not from a slot boundary."""
    for window in job.windows:
        boundary = grid.time(_slots(window.start - grid.start, grid))
        if boundary + job.need <= window.end:
            return None
    return next((w.start for w in job.windows if w.length >= job.need - SLACK), None)


def _cycle_keys(job: Job, grid: TimeGrid) -> dict[str, Any] | None:
    if job.appliance.room_in(job.windows) < job.need - SLACK:
        return None
    exact = _exact_start(job, grid)
    spans = job.appliance.unbroken(exact or grid.start, job.need, NO_TIME)
    covered = grid.touched(spans)
    profile = np.maximum(grid.mean_where_covered(spans)[covered], 10 * OFF_KW)
    if exact:
        windows = ranges(covered)
    else:
        # Its last slot may reach past the window, as long as the cycle itself does not.
        spare = len(profile) * grid.slot - job.need
        windows = ranges(grid.inside(Period(w.start, w.end + spare) for w in job.windows))
    return {"kind": "cycle", "profile_kw": np.round(profile, 4).tolist(), "windows": windows}


def _pausing_keys(job: Job, grid: TimeGrid) -> dict[str, Any]:
    appliance = job.appliance
    allowed = grid.inside(job.windows)
    need = job.need
    if int(allowed.sum()) * grid.slot < need - SLACK / 2:
        # Whole slots are too few: use the partial ones too, and make up for what they lack.
        allowed = grid.touched(job.windows)
        need += int(allowed.sum()) * grid.slot - appliance.room_in(job.windows)
    need = min(need, int(allowed.sum()) * grid.slot)
    slots = max(1, _slots(need - SLACK / 2, grid))
    if appliance.kind is Kind.FLEXIBLE and appliance.min_kw < appliance.max_kw:
        least_kwh = slots * grid.slot_hours * appliance.min_kw
        most_kwh = slots * grid.slot_hours * appliance.max_kw
        return {
            "kind": "flexible",
            "windows": ranges(allowed),
            "energy_kwh": min(max(need / HOUR * appliance.max_kw, least_kwh), most_kwh),
            "min_kw": appliance.min_kw,
            "max_kw": appliance.max_kw,
            "step_kw": appliance.power_control.step_kw if appliance.power_control else None,
        }
    return {
        "kind": "interruptible",
        "windows": ranges(allowed),
        "power_kw": appliance.max_kw,
        "run_slots": slots,
        "min_on_slots": min(_slots(appliance.min_on, grid), slots),
        "min_off_slots": _slots(appliance.min_off, grid),
        "max_starts": _most_starts(job),
        "running": job.running,
        **_pause_limit(job, grid),
    }


def _pause_limit(job: Job, grid: TimeGrid) -> dict[str, int]:
    if job.appliance.max_off is None:
        return {}
    opens = job.windows[0].start
    was_on = [span.end for span in job.run.delivered + job.committed]
    since = max([*was_on, *(w.start for w in job.run.windows if w.start <= opens), job.run.created])
    return {
        "max_off_slots": job.appliance.max_off // grid.slot,
        "off_for_slots": max(0, _slots(opens - since - SLACK, grid)),
    }


def _most_starts(job: Job) -> int | None:
    """Limit the starts so that trimming can leave every stretch its minimum time."""
    limits = [] if job.starts_left is None else [job.starts_left]
    if job.appliance.min_on:
        # A remainder that is too short to stand alone must follow on, if it can.
        limits.append(max(int(not job.running), (job.need + SLACK) // job.appliance.min_on))
    return min(limits, default=None)


def _trimmed(job: Job, spans: list[Span]) -> list[Span]:
    """Shorten stretches from the last to the first, sparing their minimum times if possible."""
    appliance = job.appliance
    for shortest in (appliance.min_on, NO_TIME):
        for stretch in reversed(merge(spans)):
            carries_on = job.running and stretch.start == job.windows[0].start
            spared = NO_TIME if carries_on else shortest
            for span in reversed(clip(spans, stretch.start + spared, stretch.end)):
                surplus = progress(appliance, spans) - job.need
                if surplus < SLACK / 60:
                    return spans
                cut = span.length * min(1.0, surplus / progress(appliance, [span]))
                spans = clip(spans, end=span.end - cut) + clip(spans, span.end)
    return spans


def keep_to_the_sun(snapshot: HomeSnapshot, job: Job, grid: TimeGrid) -> None:
    """Cut a solar-only job's windows and need to what the forecast surplus can serve."""
    appliance = job.appliance
    if not appliance.solar_only or job.run.forced:
        return
    surplus_kw = snapshot.surplus_kw(grid)
    sunny = (surplus_kw >= appliance.min_kw) & grid.inside(job.windows)
    periods = ((grid.time(first), grid.time(end)) for first, end in stretches(sunny))
    job.windows = [x for period in periods for x in clip(job.windows, *period)]
    kwh = float(np.minimum(surplus_kw, appliance.max_kw)[sunny].sum()) * grid.slot_hours
    job.need = min(job.need, kwh / appliance.max_kw * HOUR)
    job.running = job.running and bool(job.windows) and job.windows[0].start <= grid.time(1)


def waiting_keys(
    snapshot: HomeSnapshot, job: Job, load: dict[str, Any], grid: TimeGrid
) -> dict[str, Any]:
    """Return the keys that delay a car's grid charging until after the sun, at equal prices."""
    if load["kind"] != "flexible" or (prices := prices_on(snapshot, grid)) is None:
        return {}
    surplus_kw = snapshot.surplus_kw(grid)
    if not (sunny := (surplus_kw > 0) & grid.touched(job.windows)).any():
        return {}
    # The share of the window's sun that is still to come.
    energy = np.where(sunny, surplus_kw, 0)
    to_come = 1 - energy.cumsum() / energy.sum()
    extra = _WORTH_WAITING * mean_price(prices.buy) * to_come.clip(0)
    return {"extra_cost": np.round(extra, 6).tolist()}
