"""Appliances, for the registry."""

from ..base import DeviceKind
from .device import ApplianceDevice

APPLIANCE = DeviceKind(configs=lambda home: home.appliances.values(), device=ApplianceDevice)
