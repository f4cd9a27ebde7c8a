"""What the battery should do now."""

from contextlib import suppress
from datetime import datetime

from homeassistant.core import HomeAssistant, callback

from ..problems import InputError
from ..settings.home import Home
from ..sources.readings import percent, power_kw
from ..timeline import value_at
from .devices import async_set_number, dial_value
from .ledger import Ledger


@callback
def setpoint_kw(
    hass: HomeAssistant, home: Home, ledger: Ledger, present_kw: float, now: datetime
) -> float:
    """Return the planned power, positive when charging, held to the battery's rules as they are."""
    battery, kw = home.battery, value_at(ledger.battery_plan, now)
    assert battery
    charge = percent(hass.states.get(battery.soc_sensor))
    if charge is None or not ledger.enabled:
        return 0.0
    most = kw if charge < battery.max_percent else 0.0
    least = kw if charge > battery.reserve_percent else 0.0
    with suppress(InputError):
        # The plan rests on a forecast; the meter knows what the house really needs.
        if (grid_kw := power_kw(hass.states.get(home.meter or ""))) is not None:
            house_kw = grid_kw - present_kw
            most = most if battery.grid_charging else min(most, -house_kw)
            least = least if battery.export else max(least, -house_kw)
    return max(0.0, most) if kw > 0 else min(0.0, least)


async def async_rest_battery(hass: HomeAssistant, home: Home) -> None:
    """Set the battery to idle, so that it does not hold its last power with nobody watching."""
    dial = home.battery.dial if home.battery else None
    if dial and (value := dial_value(hass, dial, 0)) is not None:
        await async_set_number(hass, dial, value)
