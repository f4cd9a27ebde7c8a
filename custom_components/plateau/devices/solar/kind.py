"""Solar panels, for the registry."""

from ...const import SUBENTRY_SOLAR
from ...timeline import MINUTE
from ..kind import DeviceKind, SubentryType
from .config import SolarConfig
from .device import SolarDevice
from .flow import SolarFlow

SOLAR = DeviceKind[SolarConfig](
    subentries={
        SUBENTRY_SOLAR: SubentryType(
            SolarFlow, lambda key, name, data: SolarConfig(id=key, name=name, **data)
        )
    },
    configs=lambda home: [home.solar] if home.solar else [],
    device=SolarDevice,
    plan_life=30 * MINUTE,
)
