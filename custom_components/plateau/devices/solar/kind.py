"""Solar panels, for the registry."""

from ..base import DeviceKind
from .device import SolarDevice

SOLAR = DeviceKind(configs=lambda home: [home.solar] if home.solar else [], device=SolarDevice)
