"""Batteries, for the registry."""

from ..base import DeviceKind
from .device import BatteryDevice

# Those that Plateau regulates come first, and the others make up the rest by themselves.
BATTERY = DeviceKind(
    configs=lambda home: sorted(home.batteries, key=lambda x: x.regulates_itself),
    device=BatteryDevice,
)
