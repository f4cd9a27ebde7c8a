"""Learns an appliance's uses from its power sensor."""

from dataclasses import replace

import numpy as np

from ...planner.arrays import stretches
from ...scheduling.snapshot import HomeSnapshot
from ...state.records import LEARNED_STEP, Learned
from ...timeline import DAY, MINUTE, Period, TimeGrid, merge
from .config import Appliance

# The recorder keeps five-minute statistics for this long.
_LOOK_BACK = 10 * DAY
_LEAST_KWH = 0.05
_USES_KEPT = 5
_STARTS_KEPT = 40


def _uses(active: list[Period], programmes: list[Period]) -> list[Period]:
    """Return the active periods, with those of one programme joined."""
    parts = ([x for x in active if x.overlaps(programme)] for programme in programmes)
    return merge([*active, *(Period(x[0].start, x[-1].end) for x in parts if x)])


def learn(snapshot: HomeSnapshot, appliance: Appliance) -> Learned:
    """Return what is known of an appliance, with the uses that have ended since the last time."""
    record, now, zone = snapshot.ledger.record(appliance.id), snapshot.now, snapshot.home.zone
    learned = replace(record.learned)
    since = max(now - _LOOK_BACK, learned.until or now - _LOOK_BACK)
    grid = TimeGrid.covering(Period(since, now), LEARNED_STEP, zone)
    kw = np.maximum(snapshot.logged(appliance.power_sensor, grid, np.nan), 0)
    active = (
        Period(grid.time(a), grid.time(b) + appliance.longest_rest)
        for a, b in stretches(kw > appliance.idle_kw)
    )
    # A programme's pauses, however long, are part of it for as long as its run went on.
    runs = (x.delivered for x in record.runs if x.delivered and x.drew and not appliance.can_pause)
    programmes = [Period(spans[0].start, spans[-1].end) for spans in runs]
    under_way = record.run_under_way if not appliance.can_pause else None
    # Starts that Plateau chose say nothing about the usual time, and would pull it
    # towards the plan.
    planned = [span for run in record.runs if run.late or not run.forced for span in run.delivered]
    for use in _uses(merge(active), programmes):
        if use.end >= grid.end or (under_way and use.end > (under_way.started or now)):
            break
        first, end = grid.index(use.start), grid.index(use.end - appliance.longest_rest)
        learned.until, profile = grid.time(end), kw[first:end]
        seen_whole = first > 0 and not np.isnan(kw[first - 1 : end + 1]).any()
        if not seen_whole or profile.sum() * grid.slot_hours < _LEAST_KWH or use.length > DAY:
            continue
        learned.uses = [*learned.uses, np.round(profile, 3).tolist()][-_USES_KEPT:]
        with_rest_before = Period(use.start - appliance.longest_rest, use.end)
        if not any(span.overlaps(with_rest_before) for span in planned):
            hour = (use.start + 30 * MINUTE).astimezone(zone).hour
            learned.start_hours = [*learned.start_hours, hour][-_STARTS_KEPT:]
    return learned
