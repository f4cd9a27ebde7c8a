"""The sensors of a home: its plan, and what has been measured."""

from collections.abc import Callable
from datetime import datetime
from typing import Any

from homeassistant.components.sensor import SensorDeviceClass, SensorStateClass
from homeassistant.const import EntityCategory
from homeassistant.util import dt as dt_util

from .. import serialize
from ..accounting.review import Today
from ..coordinator import PlateauCoordinator
from ..devices.appliance.status import next_start
from ..entity import SensorDescription
from ..scheduling.metrics import PlanMetrics
from ..scheduling.result import Status
from ..serialize import local, rounded
from .base import HOME_SAVINGS, KILOWATTS, LOAD_FACTOR, MONEY, as_percent


def _metric[T](read: Callable[[PlanMetrics], T]) -> Callable[[PlateauCoordinator], T | None]:
    return lambda coordinator: read(coordinator.data.metrics) if coordinator.data else None


def _next_start(coordinator: PlateauCoordinator) -> datetime | None:
    records = (coordinator.ledger.record(key) for key in coordinator.home.appliances)
    starts = (next_start(record, dt_util.utcnow()) for record in records)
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


def _today(coordinator: PlateauCoordinator) -> Today:
    """Return the latest figures, which are still yesterday's until midnight's review is done."""
    return coordinator.accountant.today or Today(dt_util.now().date())


def _billed(coordinator: PlateauCoordinator) -> dict[str, Any] | None:
    home, today = coordinator.home, dt_util.now().date()
    assert home.capacity
    free_kw, _ = coordinator.ledger.results.free_peak(home.capacity, today, home.billing_day)
    return {"free_up_to_kw": rounded(free_kw)}


SENSORS: tuple[SensorDescription[PlateauCoordinator], ...] = (
    SensorDescription(
        key="planned_schedule",
        entity_category=EntityCategory.DIAGNOSTIC,
        device_class=SensorDeviceClass.TIMESTAMP,
        value_fn=_next_start,
        attributes_fn=lambda coordinator: {"runs": serialize.planned_runs(coordinator)},
    ),
    SensorDescription(
        key="planned_load_factor",
        entity_category=EntityCategory.DIAGNOSTIC,
        **LOAD_FACTOR,
        value_fn=_metric(lambda metrics: as_percent(metrics.load_factor)),
        attributes_fn=_metric(lambda metrics: {"habit": as_percent(metrics.baseline_load_factor)}),
    ),
    SensorDescription(
        key="planned_peak",
        **KILOWATTS,
        value_fn=_metric(lambda metrics: rounded(metrics.peak_kw)),
        attributes_fn=_metric(lambda metrics: {"habit": rounded(metrics.baseline_peak_kw)}),
    ),
    SensorDescription(
        key="planned_cost",
        **MONEY,
        value_fn=_metric(lambda metrics: rounded(metrics.cost, 4)),
        attributes_fn=_horizon,
    ),
    SensorDescription(
        key="planned_savings",
        **MONEY,
        value_fn=_metric(lambda metrics: rounded(metrics.savings, 4)),
    ),
    SensorDescription(
        key="planned_power",
        entity_category=EntityCategory.DIAGNOSTIC,
        **KILOWATTS,
        value_fn=_power_now,
    ),
    SensorDescription(
        key="current_price",
        state_class=SensorStateClass.MEASUREMENT,
        suggested_display_precision=3,
        native_unit_of_measurement="{currency}/kWh",
        value_fn=lambda coordinator: _prices_now(coordinator).get("price"),
        attributes_fn=lambda x: {key: y for key, y in _prices_now(x).items() if key != "price"},
    ),
    SensorDescription(
        key="habitual_peak",
        entity_category=EntityCategory.DIAGNOSTIC,
        **KILOWATTS,
        value_fn=lambda x: x.data.baseline["peak"]["mean"] if x.data else None,
        attributes_fn=lambda x: {"expected": x.data.baseline} if x.data else None,
    ),
    SensorDescription(
        key="plan_status",
        device_class=SensorDeviceClass.ENUM,
        options=[status.value for status in Status],
        value_fn=lambda coordinator: coordinator.status.value,
        attributes_fn=_status,
    ),
    *HOME_SAVINGS,
    SensorDescription(
        key="peak_today",
        **KILOWATTS,
        value_fn=lambda coordinator: rounded(_today(coordinator).peak_kw),
        exists_fn=lambda coordinator: coordinator.home.meter,
    ),
    SensorDescription(
        key="load_factor_today",
        entity_registry_enabled_default=False,
        **LOAD_FACTOR,
        value_fn=lambda coordinator: as_percent(_today(coordinator).load_factor),
        exists_fn=lambda coordinator: coordinator.home.meter,
    ),
    SensorDescription(
        key="cost_today",
        **MONEY,
        state_class=SensorStateClass.TOTAL,
        value_fn=lambda coordinator: rounded(_today(coordinator).cost, 4),
        exists_fn=lambda coordinator: coordinator.home.meter,
        last_reset_fn=lambda coordinator: dt_util.start_of_local_day(_today(coordinator).day),
    ),
    SensorDescription(
        key="billed_peak",
        **KILOWATTS,
        value_fn=lambda coordinator: rounded(coordinator.controller.billed_peak_kw),
        attributes_fn=_billed,
        exists_fn=lambda coordinator: coordinator.home.meter and coordinator.home.capacity,
    ),
)
