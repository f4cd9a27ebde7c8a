"""The sensors of the plan."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import asdict
from datetime import datetime
from typing import Any

from homeassistant.components.sensor import (
    SensorDeviceClass,
)
from homeassistant.util import dt as dt_util

from .. import views
from ..coordinator import PlateauCoordinator
from ..scheduling.figures import Figures
from ..scheduling.outlook import Status
from ..settings.presets import Kind
from ..timeline import MINUTE, energy_kwh
from ..views import ApplianceState, local, rounded
from ..wording import async_word
from .base import KILOWATTS, LOAD_FACTOR, ApplianceSensor, Description, as_percent


def _figure[T](read: Callable[[Figures], T]) -> Callable[[PlateauCoordinator], T | None]:
    return lambda coordinator: read(coordinator.data.figures) if coordinator.data else None


def _next_start(coordinator: PlateauCoordinator) -> datetime | None:
    books = (coordinator.controller.ledger.record(key) for key in coordinator.home.appliances)
    starts = (views.next_start(record, dt_util.utcnow()) for record in books)
    return min(filter(None, starts), default=None)


def _power_now(coordinator: PlateauCoordinator) -> float | None:
    if not (outlook := coordinator.data):
        return None
    slot = outlook.draft.grid.index(dt_util.utcnow())
    power = outlook.figures.power_kw
    return rounded(float(power[slot])) if 0 <= slot < len(power) else None


def _horizon(coordinator: PlateauCoordinator) -> dict[str, Any] | None:
    grid = coordinator.data.draft.grid if coordinator.data else None
    return {"start": local(grid.start), "end": local(grid.end)} if grid else None


def _status(coordinator: PlateauCoordinator) -> dict[str, Any]:
    outlook, adopted = coordinator.data, coordinator.controller.ledger.adopted_at(dt_util.utcnow())
    return {
        "adopted_peak_kw": adopted.value if adopted else None,
        "planned_at": local(outlook.made) if outlook else None,
        "solve_seconds": rounded(outlook.seconds) if outlook else None,
        "over_limit": bool(outlook and outlook.over_limit),
        "shortfalls": views.shortfalls(outlook),
    }


def _progress(sensor: ApplianceSensor) -> dict[str, Any]:
    last, now = sensor.record.last_ended, dt_util.utcnow()
    attributes: dict[str, Any] = {"last_outcome": last.outcome if last else None}
    if last and last.missing:
        attributes["last_missing"] = asdict(last.missing)
    if override := sensor.record.control.override:
        attributes["by_hand_until"] = local(override.until)
    if run := sensor.record.run_under_way or next(iter(sensor.record.open_runs), None):
        attributes |= {
            "run_id": run.id,
            "start": local(times[0].start) if (times := views.stretches(run, now)) else None,
            "finish_by": local(run.deadline),
            "reason": async_word(sensor.hass, sensor.coordinator.reasons.get(run.id, ())),
            "remaining_minutes": round(run.remaining(sensor.appliance) / MINUTE),
            "delivered_kwh": rounded(energy_kwh(run.delivered), 2),
        }
    return attributes


HOME_SENSORS: tuple[Description[PlateauCoordinator], ...] = (
    Description(
        key="planned_schedule",
        device_class=SensorDeviceClass.TIMESTAMP,
        value=_next_start,
        attributes=lambda coordinator: {"runs": views.planned_runs(coordinator)},
    ),
    Description(
        key="planned_load_factor",
        **LOAD_FACTOR,
        value=_figure(lambda figures: as_percent(figures.load_factor)),
        attributes=_figure(lambda figures: {"habit": as_percent(figures.habit_load_factor)}),
    ),
    Description(
        key="planned_peak",
        **KILOWATTS,
        value=_figure(lambda figures: rounded(figures.peak_kw)),
        attributes=_figure(lambda figures: {"habit": rounded(figures.habit_peak_kw)}),
    ),
    Description(
        key="planned_cost",
        device_class=SensorDeviceClass.MONETARY,
        suggested_display_precision=2,
        value=_figure(lambda figures: rounded(figures.cost, 4)),
        attributes=_horizon,
    ),
    Description(
        key="planned_savings",
        device_class=SensorDeviceClass.MONETARY,
        suggested_display_precision=2,
        value=_figure(lambda figures: rounded(figures.savings, 4)),
    ),
    Description(
        key="planned_power",
        **KILOWATTS,
        value=_power_now,
    ),
    Description(
        key="habitual_peak",
        **KILOWATTS,
        value=lambda coordinator: (
            coordinator.data.habit["peak"]["mean"] if coordinator.data else None
        ),
        attributes=lambda coordinator: (
            {"expected": coordinator.data.habit} if coordinator.data else None
        ),
    ),
    Description(
        key="plan_status",
        device_class=SensorDeviceClass.ENUM,
        options=[status.value for status in Status],
        value=lambda coordinator: coordinator.status.value,
        attributes=_status,
    ),
)

BATTERY_SETPOINT = Description[PlateauCoordinator](
    key="setpoint",
    **KILOWATTS,
    value=lambda coordinator: rounded(coordinator.controller.battery_kw),
)

APPLIANCE_SENSORS: tuple[Description[ApplianceSensor], ...] = (
    Description(
        key="next_start",
        device_class=SensorDeviceClass.TIMESTAMP,
        value=lambda sensor: views.next_start(sensor.record, dt_util.utcnow()),
    ),
    Description(
        key="state",
        device_class=SensorDeviceClass.ENUM,
        options=[state.value for state in ApplianceState],
        value=lambda sensor: views.appliance_state(sensor.record, sensor.decision).value,
        attributes=_progress,
    ),
    Description(
        key="target_power",
        **KILOWATTS,
        value=lambda sensor: rounded(sensor.decision.target_kw),
        applies=lambda appliance: appliance.kind in (Kind.FLEXIBLE, Kind.DIMMABLE),
    ),
)
