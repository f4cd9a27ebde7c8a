"""The kinds of device."""

from typing import Any

from .appliance.kind import APPLIANCE
from .battery.kind import BATTERY
from .heat.kind import HEAT
from .kind import DeviceKind
from .solar.kind import SOLAR

# Devices are decided for in this order. Batteries go last, since they answer to what others draw.
KINDS: list[DeviceKind[Any]] = [APPLIANCE, HEAT, SOLAR, BATTERY]
