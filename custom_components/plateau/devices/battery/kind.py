"""Batteries, for the registry."""

from ...const import SUBENTRY_BATTERY
from ...timeline import MINUTE
from ..kind import DeviceKind, Feed, SubentryType
from .config import BatteryConfig
from .device import BatteryDevice
from .entities import ENTITIES, battery_row
from .flow.steps import BatteryFlow
from .savings import book_batteries
from .scenario.modes import battery_series

BATTERY = DeviceKind[BatteryConfig](
    subentries={SUBENTRY_BATTERY: SubentryType(BatteryFlow, BatteryConfig.from_data)},
    # Those that Plateau regulates come first, and the others make up the rest by themselves.
    configs=lambda home: sorted(home.batteries, key=lambda x: x.regulates_itself),
    device=BatteryDevice,
    entities=ENTITIES,
    plan_life=30 * MINUTE,
    review=book_batteries,
    series=battery_series,
    feed=Feed("batteries", "battery_mode", battery_row),
)
