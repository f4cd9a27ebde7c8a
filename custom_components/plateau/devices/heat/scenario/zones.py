"""A zone as a scenario's thermal store, and its schedule of setpoints."""

from datetime import time
from functools import partial
from typing import Any

import numpy as np

from ....planner.arrays import Series
from ....planner.schedule import Schedule
from ....scheduling.parts import ScenarioPart
from ....scheduling.snapshot import HomeSnapshot
from ....sources.prices.schedule import Prices
from ....timeline import HOUR, TimeGrid, instant, local_days
from ..config import ZoneConfig
from ..plan import HeatPlan
from ..schedule.costs import costs_beside, free_share, machine_kw, may_change, steps_of
from ..schedule.plain_rule import plain_rule
from ..schedule.search import Outcome, best_schedule, simulate
from ..schedule.zone import ZonePlant, bands
from ..state import Column
from .store import usual_kw

# For each K and hour short of the mean temperature, in losses.
_SHORT_OF_MEAN_COST = 5
# The solver knows no dead band, so it takes the band more strictly than a schedule does.
_STRICTER = 10
# A schedule stays under the solver's peak, so that must leave power to keep off the band's edges.
_MARGIN_K = 0.2
# The solver makes up for warmth by each morning: with no fixed time, every plan would put it off.
_MADE_UP_BY = time(7)
# In K·h: the caps on the credit for preheating, and on the deficit that is made up.
_MOST_IN_HAND, _MOST_OWED = 8, 24


def zone_part(
    snapshot: HomeSnapshot, config: ZoneConfig, grid: TimeGrid, prices: Prices | None
) -> ScenarioPart:
    """Return a store if the zone's model is validated, and else what the plain rule draws."""
    record, steps = snapshot.ledger.heat_record(config.id), steps_of(snapshot, grid)
    history, shift_k = record.history, _plain_shift_k(snapshot, config, steps)
    past = history.grid(snapshot.now), history[Column.OUTDOOR]
    outdoor_c = snapshot.outdoors[config.weather].on(steps, snapshot.now, *past)
    if record.room.model is None or outdoor_c is None or prices is None:
        lowest_c, _, highest_c = bands(snapshot, config, grid)
        plan = HeatPlan(
            grid=grid, lowest_c=lowest_c, highest_c=highest_c, schedule=steps.spans(shift_k)
        )
        return ScenarioPart(
            baseline_kw=usual_kw(snapshot, config, grid), read=lambda kw, _: (kw, plan)
        )
    plant = ZonePlant(snapshot, config, steps, outdoor_c, steps.resampled(grid, prices.buy))
    baseline_kw = grid.resampled(steps, plant.left_alone.kw)
    plain_c = plant.nearest(plant.normal_c + shift_k)
    if not record.room.is_validated:
        read = _read(plant, grid, steps, simulate(plant, None, [plain_c])[0], is_learning=True)
        return ScenarioPart(baseline_kw=baseline_kw, read=lambda *_: read)
    schedule = partial(_schedule, snapshot, config, grid, prices, plant, plain_c)
    return ScenarioPart(
        baseline_kw=baseline_kw, storage=_store(snapshot, config, grid, plant), read=schedule
    )


def _plain_shift_k(snapshot: HomeSnapshot, config: ZoneConfig, steps: TimeGrid) -> Series:
    """Return the plain rule's shifts: as far as keeps the room's mean within the band."""
    if snapshot.ledger.is_away_at(snapshot.now):
        return np.zeros(steps.count)
    fit = snapshot.ledger.heat_record(config.id).room
    lowest_c, normal_c, highest_c = bands(snapshot, config, steps)
    droop_k = min(max(fit.offset_k, -fit.swing_k), fit.swing_k)
    down_k = (lowest_c - normal_c + max(0, -droop_k)).clip(None, 0)
    up_k = (highest_c - normal_c - max(0, droop_k)).clip(0)
    more = config.direction * plain_rule(snapshot, steps, machine_kw(snapshot, config))
    shift_k: Series = up_k * more.clip(0) - down_k * more.clip(None, 0)
    return shift_k


def _store(
    snapshot: HomeSnapshot, config: ZoneConfig, grid: TimeGrid, plant: ZonePlant
) -> dict[str, Any]:
    """Return the zone for the solver, which plans the other devices with it in mind."""
    steps, zone = steps_of(snapshot, grid), snapshot.home.zone

    def slots(values: Series) -> list[float]:
        rounded: list[float] = grid.resampled(steps, values).round(5).tolist()
        return rounded

    room, sign = plant.room, config.direction
    lags = zip(room.lags(plant.start), *room.modes[:2], room.kwh_per_k, strict=True)
    states = [
        {
            "start_c": round(float(start_c), 4),
            "time_constant_hours": float(hours),
            "ambient_c": slots(k_per_kw * room.free_heat_kw),
            "kelvin_per_kwh": slots(sign * k_per_kw / hours * plant.cop),
            "end_value_per_k": float(sign * plant.heat_price * kwh_per_k),
        }
        for start_c, hours, k_per_kw, kwh_per_k in lags
    ]
    loss_cost = plant.heat_price / float(room.modes.k_per_kw.sum())
    margin_k = _MARGIN_K * snapshot.home.minds_peaks
    mornings = (instant(x, _MADE_UP_BY, zone) for x in local_days(grid.period, zone))
    checks = [grid.index(x) - 1 for x in mornings if grid.start + 2 * HOUR <= x <= grid.end]
    mean_c, first = grid.resampled(steps, plant.usual_c), [*checks, grid.count - 1][0] + 1
    owed = min(max(plant.owed_kelvin_hours, -_MOST_IN_HAND), _MOST_OWED)
    mean_c[:first] += sign * owed / (first * grid.slot_hours)
    return {
        "max_kw": slots(room.full_kw),
        "states": states,
        "min_c": slots(plant.lowest_c + margin_k),
        "max_c": slots(plant.highest_c - margin_k),
        "below_cost": _STRICTER * plant.band_cost,
        "above_cost": _STRICTER * plant.band_cost,
        "mean_c": mean_c.round(3).tolist(),
        "mean_checks": checks,
        "mean_cost": _SHORT_OF_MEAN_COST * loss_cost,
    }


def _schedule(
    snapshot: HomeSnapshot,
    config: ZoneConfig,
    grid: TimeGrid,
    prices: Prices,
    plant: ZonePlant,
    plain_c: Series,
    kw: Series,
    solved: Schedule,
) -> tuple[Series, HeatPlan]:
    steps = steps_of(snapshot, grid)
    plant.room.free_share[:] = steps.resampled(grid, free_share(solved, config.id))
    new_band = (np.diff(plant.options, axis=0, prepend=np.nan) != 0).any(axis=1)
    costs = costs_beside(snapshot, config, grid, prices, solved, kw)
    begins = may_change(snapshot, config, steps) | new_band
    best = best_schedule(plant, costs, begins, [plain_c, plant.normal_c])
    return _read(plant, grid, steps, best, is_learning=False)


def _read(
    plant: ZonePlant, grid: TimeGrid, steps: TimeGrid, outcome: Outcome, *, is_learning: bool
) -> tuple[Series, HeatPlan]:
    kw = grid.resampled(steps, outcome.kw)
    return kw, HeatPlan(
        grid=grid,
        lowest_c=grid.resampled(steps, plant.lowest_c),
        highest_c=grid.resampled(steps, plant.highest_c),
        schedule=steps.spans((outcome.settings - plant.normal_c).round(3)),
        is_learning=is_learning,
        kw=kw,
        temperature_c=grid.resampled(steps, plant.temperature_c(outcome.states)),
    )
