"""The sensors of what really happened."""

from collections.abc import Callable
from dataclasses import replace
from datetime import datetime
from typing import Any

from homeassistant.components.sensor import (
    SensorDeviceClass,
    SensorStateClass,
)
from homeassistant.const import EntityCategory, UnitOfTime
from homeassistant.util import dt as dt_util

from ..accounting.review import Today
from ..coordinator import PlateauCoordinator
from ..serialize import rounded
from ..timeline import MINUTE
from .base import (
    KILOWATTS,
    LOAD_FACTOR,
    ApplianceSensor,
    PlateauSensorEntityDescription,
    as_percent,
)

_SINCE: dict[str, Callable[[], datetime | None]] = {
    "savings_today": dt_util.start_of_local_day,
    "savings_month": lambda: dt_util.start_of_local_day(dt_util.now().replace(day=1)),
    "savings_total": lambda: None,
}


def _savings[T](
    key: str, owner: Callable[[T], tuple[PlateauCoordinator, str | None]]
) -> PlateauSensorEntityDescription[T]:
    def value(source: T) -> float | None:
        (coordinator, account), since = owner(source), _SINCE[key]()
        return rounded(
            coordinator.ledger.results.saved(account, since.date() if since else None), 4
        )

    return PlateauSensorEntityDescription(
        key=key,
        device_class=SensorDeviceClass.MONETARY,
        state_class=SensorStateClass.TOTAL,
        suggested_display_precision=2,
        value_fn=value,
        last_reset_fn=lambda _: _SINCE[key](),
    )


def savings_sensors[T](
    owner: Callable[[T], tuple[PlateauCoordinator, str | None]],
) -> list[PlateauSensorEntityDescription[T]]:
    """Return a device's savings of today, this month and all time. `owner` gives the account."""
    return [
        replace(
            _savings(key, owner),
            entity_category=EntityCategory.DIAGNOSTIC,
            entity_registry_enabled_default=key != "savings_month",
        )
        for key in _SINCE
    ]


def _whole_home(coordinator: PlateauCoordinator) -> tuple[PlateauCoordinator, None]:
    return coordinator, None


def _today(coordinator: PlateauCoordinator) -> Today:
    """Return the latest figures, which are still yesterday's until midnight's review is done."""
    return coordinator.accountant.today or Today(dt_util.now().date())


def _billed(coordinator: PlateauCoordinator) -> dict[str, Any] | None:
    home = coordinator.home
    assert home.capacity
    free_kw, _ = coordinator.ledger.results.free_peak(
        home.capacity, dt_util.now().date(), home.billing_day
    )
    return {"free_up_to_kw": rounded(free_kw)}


def _learned(sensor: ApplianceSensor) -> dict[str, Any]:
    learned = sensor.record.learned
    return {
        "uses": len(learned.uses),
        "profile_kw": list(learned.profile_kw),
        "usual_hour": learned.usual_hour,
        "starts_by_hour": [learned.start_hours.count(hour) for hour in range(24)],
    }


HOME_SENSORS: tuple[PlateauSensorEntityDescription[PlateauCoordinator], ...] = (
    *(_savings(key, _whole_home) for key in _SINCE),
    PlateauSensorEntityDescription(
        key="peak_today",
        **KILOWATTS,
        value_fn=lambda coordinator: rounded(_today(coordinator).peak_kw),
        exists_fn=lambda home: home.meter,
    ),
    PlateauSensorEntityDescription(
        key="load_factor_today",
        entity_registry_enabled_default=False,
        **LOAD_FACTOR,
        value_fn=lambda coordinator: as_percent(_today(coordinator).load_factor),
        exists_fn=lambda home: home.meter,
    ),
    PlateauSensorEntityDescription(
        key="cost_today",
        device_class=SensorDeviceClass.MONETARY,
        state_class=SensorStateClass.TOTAL,
        suggested_display_precision=2,
        value_fn=lambda coordinator: rounded(_today(coordinator).cost, 4),
        exists_fn=lambda home: home.meter,
        last_reset_fn=lambda coordinator: dt_util.start_of_local_day(_today(coordinator).day),
    ),
    PlateauSensorEntityDescription(
        key="billed_peak",
        **KILOWATTS,
        value_fn=lambda coordinator: rounded(coordinator.controller.billed_peak_kw),
        attributes_fn=_billed,
        exists_fn=lambda home: home.meter and home.capacity,
    ),
)

APPLIANCE_SENSORS: tuple[PlateauSensorEntityDescription[ApplianceSensor], ...] = (
    *savings_sensors(lambda sensor: (sensor.coordinator, sensor.appliance.id)),
    PlateauSensorEntityDescription(
        key="learned_duration",
        device_class=SensorDeviceClass.DURATION,
        entity_category=EntityCategory.DIAGNOSTIC,
        native_unit_of_measurement=UnitOfTime.MINUTES,
        value_fn=lambda sensor: (
            duration // MINUTE if (duration := sensor.record.learned.duration) else None
        ),
        attributes_fn=_learned,
        exists_fn=lambda appliance: appliance.power_sensor,
    ),
)
