"""The kinds of device."""

from .appliance.kind import APPLIANCE
from .base import Kinds
from .battery.kind import BATTERY
from .heat.kind import HEAT
from .solar.kind import SOLAR

# Devices are decided for in this order. Batteries go last, since they answer to what others draw.
KINDS: Kinds = (APPLIANCE, HEAT, SOLAR, BATTERY)
