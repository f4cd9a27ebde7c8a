"""Turns a battery's planned power into modes, and keeps only those that pay.

Each stretch out of self-consumption is tried without, by simulating the modes over the forecast.
It stays if the objective gains more from it than the forecast's error is likely to cost.
"""

from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

import numpy as np

from ....planner.arrays import Series
from ....planner.model.storage import Battery, Curtailment
from ....planner.schedule import Schedule
from ....scheduling.goals import mean_price
from ....scheduling.metrics import plan_metrics
from ....scheduling.result import PlanResult, power_spans, total_power
from ....scheduling.snapshot import HomeSnapshot
from ....timeline import TimeGrid, clip
from ..config import BatteryConfig, BatteryMode
from ..state import BatteryIntent, BatteryStep
from .storage import intended_kw, storage_name

# As a share of the mean price, for each kWh that a stretch moves.
_LEAST_GAIN = 0.01
# Less than this from or to the grid is within the forecast's error.
_NOTABLE_KW = 0.2
_ROUNDING_KW = 0.01


def with_battery_modes(snapshot: HomeSnapshot, result: PlanResult) -> PlanResult:
    """Return a plan with each battery's steps, and with the power and metrics that they give."""
    if not result.batteries or result.draft.prices is None:
        return result
    grid, schedule = result.draft.grid, result.plan.schedule
    cars = (job for job in result.draft.jobs if job.appliance.preset == "car")
    car_kw = grid.mean(x for job in cars for x in result.planned[job.run.id])
    least_gain = _LEAST_GAIN * mean_price(result.draft.prices.buy) * grid.slot_hours
    steps, batteries = {}, {}
    for battery in snapshot.usable_batteries:
        modes = _Modes(battery, schedule, storage_name(snapshot, battery), car_kw)
        intents, kw = modes.that_pay(least_gain)
        schedule, batteries[battery.id] = modes.schedule_with(kw), power_spans(grid, kw)
        at_power = map(_at_power, intents, kw, strict=False)
        steps[battery.id] = list(map(BatteryStep, grid.periods, at_power, strict=False))
    coming = {run_id: clip(spans, snapshot.now) for run_id, spans in result.planned.items()}
    metrics = plan_metrics(snapshot, result.draft, coming, batteries, result.parts)
    total, devices = total_power(grid, batteries), {**result.devices, **steps}
    return replace(result, batteries=batteries, battery=total, devices=devices, metrics=metrics)


def _at_power(intent: BatteryIntent, kw: float) -> BatteryIntent:
    forced = intent.mode in (BatteryMode.CHARGE, BatteryMode.EXPORT)
    return replace(intent, kw=round(float(intent.kw if forced else kw), 3))


class _Modes:
    """The choice of one battery's modes, with all else as it is planned."""

    def __init__(
        self, config: BatteryConfig, schedule: Schedule, name: str, car_kw: Series
    ) -> None:
        home = schedule.scenario.homes[0]
        self._row = [device.name for device in home.storage].index(name)
        device = home.storage[self._row]
        assert isinstance(device, Battery)
        self._config, self._device, self._schedule = config, device, schedule
        self._hours, self._car_kw = schedule.scenario.slot_hours, car_kw
        self._planned_kw = schedule.storage_kw[0][self._row]
        self._curtailment = [i for i, x in enumerate(home.storage) if isinstance(x, Curtailment)]
        curtailed_kw = schedule.storage_kw[0][self._curtailment].sum(axis=0)
        self._house_kw = schedule.grid_kw[0] - self._planned_kw - curtailed_kw
        self._default = BatteryIntent(supplies_cars=config.supplies_cars)

    def schedule_with(self, kw: Series) -> Schedule:
        schedule = self._schedule.with_storage(0, self._row, kw)
        limit_kw = schedule.scenario.homes[0].export_limit_kw
        for row in self._curtailment:
            schedule = schedule.with_storage(0, row, (-limit_kw - self._house_kw - kw).clip(0))
        return schedule

    def that_pay(self, least_gain_per_kw: float) -> tuple[list[BatteryIntent], Series]:
        """Return the plan's modes, less the stretches that gain too little, and their power."""
        intents = self._as_planned()
        wanted_kw, default_kw = map(self._wanted_kw, (intents, [self._default] * len(intents)))
        kw = self._simulate(wanted_kw)
        objective = self.schedule_with(kw).objective
        by_kind = groupby(enumerate(intents), key=lambda x: (x[1].mode, x[1].supplies_cars))
        default = (self._default.mode, self._default.supplies_cars)
        for slots in [[t for t, _ in group] for kind, group in by_kind if kind != default]:
            plain = wanted_kw.copy()
            plain[slots] = default_kw[slots]
            plain_kw = self._simulate(plain)
            plain_objective = self.schedule_with(plain_kw).objective
            moved_kw = float(np.abs(plain_kw - kw)[slots].sum())
            if plain_objective - objective <= least_gain_per_kw * moved_kw + 1e-9:
                intents[slots[0] : slots[-1] + 1] = [self._default] * len(slots)
                wanted_kw, kw, objective = plain, plain_kw, plain_objective
        return intents, kw

    def _as_planned(self) -> list[BatteryIntent]:
        peak_kw = float((self._house_kw + self._planned_kw).max())
        slots = zip(self._planned_kw.tolist(), self._house_kw.tolist(), self._car_kw, strict=True)
        intents = (self._intent(kw, house_kw, car_kw, peak_kw) for kw, house_kw, car_kw in slots)
        return [x if x.mode in self._config.modes else self._default for x in intents]

    def _intent(self, kw: float, house_kw: float, car_kw: float, peak_kw: float) -> BatteryIntent:
        grid_kw, default = house_kw + kw, self._default
        if min(kw, grid_kw) > _NOTABLE_KW:
            return replace(default, mode=BatteryMode.CHARGE, kw=kw)
        if max(kw, grid_kw) < -_NOTABLE_KW:
            return replace(default, mode=BatteryMode.EXPORT, kw=kw, supplies_cars=True)
        if house_kw <= 0:
            return replace(default, mode=BatteryMode.NO_CHARGE) if kw < -house_kw / 2 else default
        if kw < -_ROUNDING_KW and grid_kw >= max(peak_kw - _ROUNDING_KW, _NOTABLE_KW):
            return replace(default, mode=BatteryMode.HOLD, ceiling_kw=round(peak_kw, 3))
        without_car_kw = max(0.0, house_kw - car_kw)
        if car_kw and -kw > without_car_kw + (house_kw - without_car_kw) / 2:
            return replace(default, supplies_cars=True)
        return replace(default, mode=BatteryMode.HOLD) if -kw < without_car_kw / 2 else default

    def _wanted_kw(self, intents: list[BatteryIntent]) -> Series:
        """Return the power that these modes ask for, if the forecast comes true."""
        slots = zip(intents, self._house_kw.tolist(), self._car_kw.tolist(), strict=True)
        wanted_kw = [intended_kw(self._config, *slot) for slot in slots]
        allowed_kw: Series = np.maximum(wanted_kw, np.negative(self._device.discharge_limit_kw))
        return allowed_kw

    def _simulate(self, wanted_kw: Series) -> Series:
        kw, _ = self._config.simulate(wanted_kw.tolist(), self._device.start_kwh, self._hours)
        return np.array(kw)


class BatterySeries(NamedTuple):
    """A battery's power, its planned state of charge, and the mode of each slot to come."""

    kw: Series
    percent: Series
    modes: list[BatteryMode | None]


def battery_series(
    snapshot: HomeSnapshot, battery: BatteryConfig, result: PlanResult, grid: TimeGrid
) -> BatterySeries:
    """Return a battery's curves on the chart."""
    coming = np.arange(grid.count) >= grid.index(result.draft.grid.start)
    kw = grid.mean(clip(result.batteries.get(battery.id, []), snapshot.now))
    stored_kw = np.where(
        kw > 0, kw * battery.charge_efficiency / 100, kw / battery.discharge_efficiency * 100
    )
    gained = stored_kw.cumsum() * grid.slot_hours / battery.kwh(1)
    percent = (snapshot.battery_percent.get(battery.id, np.nan) + gained).clip(0, 100)
    # The plan has a step for each of its slots, and ends where the chart does.
    planned = [step.intent.mode for step in result.devices.get(battery.id, ())]
    modes = [*[None] * (grid.count - len(planned)), *planned]
    kw = np.where(coming, kw, snapshot.taken_kw(battery, grid))
    return BatterySeries(kw, np.where(coming, percent, np.nan), modes)
