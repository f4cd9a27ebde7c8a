"""Sensors of the plan and of each appliance."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from homeassistant.components.sensor import (
    SensorDeviceClass,
    SensorEntity,
    SensorEntityDescription,
    SensorStateClass,
)
from homeassistant.const import PERCENTAGE, UnitOfPower
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback
from homeassistant.helpers.typing import StateType
from homeassistant.util import dt as dt_util

from . import views
from .coordinator import PlateauConfigEntry, PlateauCoordinator
from .entity import ApplianceEntity, HomeEntity, add_for_appliances
from .scheduling.figures import Figures
from .scheduling.outlook import Status
from .settings.appliance import Appliance
from .settings.presets import Kind
from .timeline import MINUTE, energy_kwh
from .views import ApplianceState, local, rounded

PARALLEL_UPDATES = 0


@dataclass(frozen=True, kw_only=True)
class Description[T](SensorEntityDescription):
    """A sensor whose value and attributes are read from a T."""

    value: Callable[[T], StateType | datetime]
    attributes: Callable[[T], dict[str, Any] | None] = lambda _: None
    applies: Callable[[Appliance], bool] = lambda _: True


def _figure[T](read: Callable[[Figures], T]) -> Callable[[PlateauCoordinator], T | None]:
    return lambda coordinator: read(coordinator.data.figures) if coordinator.data else None


def _percent(share: float | None) -> float | None:
    return None if share is None else round(100 * share, 1)


def _next_start(coordinator: PlateauCoordinator) -> datetime | None:
    books = (coordinator.controller.ledger.book(key) for key in coordinator.home.appliances)
    starts = (views.next_start(book, dt_util.utcnow()) for book in books)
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
    outlook = coordinator.data
    return {
        "planned_at": local(outlook.made) if outlook else None,
        "solve_seconds": rounded(outlook.seconds) if outlook else None,
        "over_limit": bool(outlook and outlook.over_limit),
        "shortfalls": views.shortfalls(outlook),
    }


def _progress(sensor: ApplianceSensor) -> dict[str, Any]:
    last = sensor.book.last_ended
    attributes: dict[str, Any] = {"last_outcome": last.outcome if last else None}
    if run := sensor.verdict.run or next(iter(sensor.book.open_runs), None):
        attributes |= {
            "run_id": run.id,
            "finish_by": local(run.deadline),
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
        native_unit_of_measurement=PERCENTAGE,
        state_class=SensorStateClass.MEASUREMENT,
        suggested_display_precision=0,
        value=_figure(lambda figures: _percent(figures.load_factor)),
        attributes=_figure(lambda figures: {"habit": _percent(figures.habit_load_factor)}),
    ),
    Description(
        key="planned_peak",
        device_class=SensorDeviceClass.POWER,
        native_unit_of_measurement=UnitOfPower.KILO_WATT,
        state_class=SensorStateClass.MEASUREMENT,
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
        device_class=SensorDeviceClass.POWER,
        native_unit_of_measurement=UnitOfPower.KILO_WATT,
        state_class=SensorStateClass.MEASUREMENT,
        value=_power_now,
    ),
    Description(
        key="habitual_peak",
        device_class=SensorDeviceClass.POWER,
        native_unit_of_measurement=UnitOfPower.KILO_WATT,
        state_class=SensorStateClass.MEASUREMENT,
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
    device_class=SensorDeviceClass.POWER,
    native_unit_of_measurement=UnitOfPower.KILO_WATT,
    state_class=SensorStateClass.MEASUREMENT,
    value=lambda coordinator: rounded(coordinator.controller.battery_kw),
)

APPLIANCE_SENSORS: tuple[Description[ApplianceSensor], ...] = (
    Description(
        key="next_start",
        device_class=SensorDeviceClass.TIMESTAMP,
        value=lambda sensor: views.next_start(sensor.book, dt_util.utcnow()),
    ),
    Description(
        key="state",
        device_class=SensorDeviceClass.ENUM,
        options=[state.value for state in ApplianceState],
        value=lambda sensor: views.appliance_state(sensor.book, sensor.verdict).value,
        attributes=_progress,
    ),
    Description(
        key="target_power",
        device_class=SensorDeviceClass.POWER,
        native_unit_of_measurement=UnitOfPower.KILO_WATT,
        state_class=SensorStateClass.MEASUREMENT,
        value=lambda sensor: rounded(sensor.verdict.target_kw),
        applies=lambda appliance: appliance.kind in (Kind.FLEXIBLE, Kind.DIMMABLE),
    ),
)


async def async_setup_entry(
    hass: HomeAssistant,
    entry: PlateauConfigEntry,
    async_add_entities: AddConfigEntryEntitiesCallback,
) -> None:
    """Add the sensors."""
    coordinator = entry.runtime_data
    async_add_entities(HomeSensor(coordinator, description) for description in HOME_SENSORS)
    if battery := coordinator.home.battery:
        setpoint = HomeSensor(coordinator, BATTERY_SETPOINT, (battery.id, battery.name))
        async_add_entities([setpoint], config_subentry_id=battery.id)
    add_for_appliances(
        coordinator,
        async_add_entities,
        lambda appliance: [
            ApplianceSensor(coordinator, description, appliance)
            for description in APPLIANCE_SENSORS
            if description.applies(appliance)
        ],
    )


class _Sensor(SensorEntity):
    _unrecorded_attributes = frozenset(
        {
            "expected",
            "runs",
            "shortfalls",
            "planned_at",
            "solve_seconds",
            "remaining_minutes",
            "delivered_kwh",
        }
    )

    @property
    def native_unit_of_measurement(self) -> str | None:
        if self.device_class is SensorDeviceClass.MONETARY:
            return self.hass.config.currency
        return super().native_unit_of_measurement


class HomeSensor(HomeEntity, _Sensor):
    """A sensor of the plan."""

    entity_description: Description[PlateauCoordinator]

    @property
    def native_value(self) -> StateType | datetime:
        return self.entity_description.value(self.coordinator)

    @property
    def extra_state_attributes(self) -> dict[str, Any] | None:
        return self.entity_description.attributes(self.coordinator)


class ApplianceSensor(ApplianceEntity, _Sensor):
    """A sensor of one appliance."""

    entity_description: Description[ApplianceSensor]

    @property
    def native_value(self) -> StateType | datetime:
        return self.entity_description.value(self)

    @property
    def extra_state_attributes(self) -> dict[str, Any] | None:
        return self.entity_description.attributes(self)
