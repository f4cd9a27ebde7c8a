"""What users see of a battery: its sensors, and its row on the card."""

from homeassistant.auth.models import User
from homeassistant.components.sensor import SensorDeviceClass

from ...entity import SensorDescription
from ...sensors.base import KILOWATTS
from ...serialize import Data, curve, rounded
from .config import BatteryMode
from .control.command import PLANNED_REASONS
from .device import BatteryDevice
from .scenario.modes import BatterySeries

ENTITIES: tuple[SensorDescription[BatteryDevice], ...] = (
    SensorDescription(
        key="setpoint",
        **KILOWATTS,
        value_fn=lambda x: rounded(x.command.kw),
        attributes_fn=lambda x: {"switching": x.site.ledger.enabled},
    ),
    SensorDescription(
        key="battery_mode",
        device_class=SensorDeviceClass.ENUM,
        options=[mode.value for mode in BatteryMode],
        value_fn=lambda x: x.mode,
        attributes_fn=lambda x: {
            "reason": x.reason.value,
            "lacking_modes": [mode.value for mode in x.config.lacking_modes],
        },
    ),
)


def battery_row(device: BatteryDevice, series: BatterySeries | None, _: User) -> Data | None:
    """Return its state and its curves, once it has been charted."""
    if series is None:
        return None
    return {
        "now": device.charge.percent and round(device.charge.percent, 1),
        "mode": device.mode,
        "reason": device.reason,
        "kw": curve(series.kw, 2),
        "percent": curve(series.percent, 1),
        "modes": series.modes,
        "reasons": {mode.value: x for mode, x in PLANNED_REASONS.items()},
    }
