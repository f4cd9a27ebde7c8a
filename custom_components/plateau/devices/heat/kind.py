"""Tanks and zones, for the registry."""

from ..base import DeviceKind
from .device import HeatDevice

HEAT = DeviceKind(configs=lambda home: home.heat, device=HeatDevice)
