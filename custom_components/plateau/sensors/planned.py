"""The sensors of the plan."""

from collections.abc import Callable
from dataclasses import asdict
from datetime import datetime
from typing import Any

from homeassistant.components.sensor import (
    SensorDeviceClass,
    SensorStateClass,
)
from homeassistant.const import EntityCategory
from homeassistant.util import dt as dt_util

from .. import serialize
from ..coordinator import PlateauCoordinator
from ..devices.appliance.presets import Kind
from ..scheduling.metrics import PlanMetrics
from ..scheduling.result import Status
from ..serialize import ApplianceState, local, rounded
from ..timeline import MINUTE, energy_kwh
from .base import (
    KILOWATTS,
    LOAD_FACTOR,
    ApplianceSensor,
    PlateauSensorEntityDescription,
    as_percent,
)


def _metric[T](read: Callable[[PlanMetrics], T]) -> Callable[[PlateauCoordinator], T | None]:
    return lambda coordinator: read(coordinator.data.metrics) if coordinator.data else None


def _next_start(coordinator: PlateauCoordinator) -> datetime | None:
    records = (coordinator.ledger.record(key) for key in coordinator.home.appliances)
    starts = (serialize.next_start(record, dt_util.utcnow()) for record in records)
    return min(filter(None, starts), default=None)


def _power_now(coordinator: PlateauCoordinator) -> float | None:
    if not (result := coordinator.data):
        return None
    slot = result.draft.grid.index(dt_util.utcnow())
    power = result.metrics.power_kw
    return rounded(float(power[slot])) if 0 <= slot < len(power) else None


def _prices_now(coordinator: PlateauCoordinator) -> dict[str, Any]:
    if not (result := coordinator.data) or not (prices := result.draft.prices):
        return {}
    if not 0 <= (slot := result.draft.grid.index(dt_util.utcnow())) < len(prices.buy):
        return {}
    return {
        "price": rounded(float(prices.buy[slot]), 5),
        "export_price": rounded(float(prices.sell[slot]), 5),
        "estimated": bool(prices.estimated[slot]),
    }


def _horizon(coordinator: PlateauCoordinator) -> dict[str, Any] | None:
    grid = coordinator.data.draft.grid if coordinator.data else None
    return {"start": local(grid.start), "end": local(grid.end)} if grid else None


def _status(coordinator: PlateauCoordinator) -> dict[str, Any]:
    result, adopted = coordinator.data, coordinator.ledger.adopted_at(dt_util.utcnow())
    return {
        "adopted_peak_kw": adopted.value if adopted else None,
        "planned_at": local(result.made) if result else None,
        "solve_seconds": rounded(result.seconds) if result else None,
        "over_limit": bool(result and result.over_limit),
        "shortfalls": serialize.shortfalls(result),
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
            "start": local(times[0].start) if (times := serialize.stretches(run, now)) else None,
            "finish_by": local(run.deadline),
            "reason": sensor.coordinator.reason_of(run.id),
            "remaining_minutes": round(run.remaining(sensor.appliance) / MINUTE),
            "delivered_kwh": rounded(energy_kwh(run.delivered), 2),
        }
    return attributes


HOME_SENSORS: tuple[PlateauSensorEntityDescription[PlateauCoordinator], ...] = (
    PlateauSensorEntityDescription(
        key="planned_schedule",
        entity_category=EntityCategory.DIAGNOSTIC,
        device_class=SensorDeviceClass.TIMESTAMP,
        value_fn=_next_start,
        attributes_fn=lambda coordinator: {"runs": serialize.planned_runs(coordinator)},
    ),
    PlateauSensorEntityDescription(
        key="planned_load_factor",
        entity_category=EntityCategory.DIAGNOSTIC,
        **LOAD_FACTOR,
        value_fn=_metric(lambda metrics: as_percent(metrics.load_factor)),
        attributes_fn=_metric(lambda metrics: {"habit": as_percent(metrics.baseline_load_factor)}),
    ),
    PlateauSensorEntityDescription(
        key="planned_peak",
        **KILOWATTS,
        value_fn=_metric(lambda metrics: rounded(metrics.peak_kw)),
        attributes_fn=_metric(lambda metrics: {"habit": rounded(metrics.baseline_peak_kw)}),
    ),
    PlateauSensorEntityDescription(
        key="planned_cost",
        device_class=SensorDeviceClass.MONETARY,
        suggested_display_precision=2,
        value_fn=_metric(lambda metrics: rounded(metrics.cost, 4)),
        attributes_fn=_horizon,
    ),
    PlateauSensorEntityDescription(
        key="planned_savings",
        device_class=SensorDeviceClass.MONETARY,
        suggested_display_precision=2,
        value_fn=_metric(lambda metrics: rounded(metrics.savings, 4)),
    ),
    PlateauSensorEntityDescription(
        key="planned_power",
        entity_category=EntityCategory.DIAGNOSTIC,
        **KILOWATTS,
        value_fn=_power_now,
    ),
    PlateauSensorEntityDescription(
        key="current_price",
        state_class=SensorStateClass.MEASUREMENT,
        suggested_display_precision=3,
        unit_fn=lambda currency: f"{currency}/kWh",
        value_fn=lambda coordinator: _prices_now(coordinator).get("price"),
        attributes_fn=lambda coordinator: {
            key: x for key, x in _prices_now(coordinator).items() if key != "price"
        },
    ),
    PlateauSensorEntityDescription(
        key="habitual_peak",
        entity_category=EntityCategory.DIAGNOSTIC,
        **KILOWATTS,
        value_fn=lambda coordinator: (
            coordinator.data.baseline["peak"]["mean"] if coordinator.data else None
        ),
        attributes_fn=lambda coordinator: (
            {"expected": coordinator.data.baseline} if coordinator.data else None
        ),
    ),
    PlateauSensorEntityDescription(
        key="plan_status",
        device_class=SensorDeviceClass.ENUM,
        options=[status.value for status in Status],
        value_fn=lambda coordinator: coordinator.status.value,
        attributes_fn=_status,
    ),
)

APPLIANCE_SENSORS: tuple[PlateauSensorEntityDescription[ApplianceSensor], ...] = (
    PlateauSensorEntityDescription(
        key="next_start",
        device_class=SensorDeviceClass.TIMESTAMP,
        value_fn=lambda sensor: serialize.next_start(sensor.record, dt_util.utcnow()),
    ),
    PlateauSensorEntityDescription(
        key="state",
        device_class=SensorDeviceClass.ENUM,
        options=[state.value for state in ApplianceState],
        value_fn=lambda sensor: serialize.appliance_state(sensor.record, sensor.decision).value,
        attributes_fn=_progress,
    ),
    PlateauSensorEntityDescription(
        key="target_power",
        entity_category=EntityCategory.DIAGNOSTIC,
        **KILOWATTS,
        value_fn=lambda sensor: rounded(sensor.decision.target_kw),
        exists_fn=lambda appliance: appliance.kind in (Kind.FLEXIBLE, Kind.DIMMABLE),
    ),
)
