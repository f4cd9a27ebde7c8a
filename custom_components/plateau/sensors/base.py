"""What the sensors of a home and of its devices share."""

from collections.abc import Callable
from datetime import datetime
from typing import Any

from homeassistant.components.sensor import SensorDeviceClass, SensorStateClass
from homeassistant.const import PERCENTAGE, EntityCategory, UnitOfPower
from homeassistant.util import dt as dt_util

from ..coordinator import PlateauCoordinator
from ..devices.base import Device
from ..entity import SensorDescription
from ..serialize import rounded

KILOWATTS: dict[str, Any] = {
    "device_class": SensorDeviceClass.POWER,
    "native_unit_of_measurement": UnitOfPower.KILO_WATT,
    "state_class": SensorStateClass.MEASUREMENT,
}
LOAD_FACTOR: dict[str, Any] = {
    "native_unit_of_measurement": PERCENTAGE,
    "state_class": SensorStateClass.MEASUREMENT,
    "suggested_display_precision": 0,
}
MONEY: dict[str, Any] = {
    "device_class": SensorDeviceClass.MONETARY,
    "native_unit_of_measurement": "{currency}",
    "suggested_display_precision": 2,
}
_SINCE: dict[str, Callable[[], datetime | None]] = {
    "savings_today": dt_util.start_of_local_day,
    "savings_month": lambda: dt_util.start_of_local_day(dt_util.now().replace(day=1)),
    "savings_total": lambda: None,
}


def as_percent(share: float | None) -> float | None:
    """Return a share in per cent."""
    return None if share is None else round(100 * share, 1)


def _savings(key: str, **options: Any) -> SensorDescription[Any]:
    def value(source: PlateauCoordinator | Device[Any]) -> float | None:
        ledger, account = (
            (source.site.ledger, source.id) if isinstance(source, Device) else (source.ledger, None)
        )
        since = _SINCE[key]()
        return rounded(ledger.results.saved(account, since.date() if since else None), 4)

    return SensorDescription(
        key=key,
        **MONEY,
        state_class=SensorStateClass.TOTAL,
        value_fn=value,
        last_reset_fn=lambda _: _SINCE[key](),
        **options,
    )


HOME_SAVINGS = [_savings(key) for key in _SINCE]
# For a device whose savings are booked under its id.
DEVICE_SAVINGS = [
    _savings(
        key,
        entity_category=EntityCategory.DIAGNOSTIC,
        entity_registry_enabled_default=key != "savings_month",
    )
    for key in _SINCE
]
