"""What the battery should do now."""

from datetime import datetime

from homeassistant.core import HomeAssistant, callback

from ..settings.home import Home, MeterKind
from ..sources.readings import percent, sane_power_kw
from ..state.ledger import Ledger
from ..timeline import value_at
from .devices import async_set_number, dial_value


@callback
def charging_kw(hass: HomeAssistant, home: Home, setpoint: float) -> float:
    """Return what the battery takes right now: as measured, or else as it was told."""
    sensor = home.battery.power_sensor if home.battery else None
    measured = sane_power_kw(hass.states.get(sensor or ""))
    return setpoint if measured is None else -measured


@callback
def grid_kw(hass: HomeAssistant, home: Home, battery_kw: float) -> float | None:
    """Return the net import right now, if power sensors tell."""

    def read(entity_id: str | None) -> float | None:
        return sane_power_kw(hass.states.get(entity_id or ""))

    if (kw := read(home.meter)) is None:
        return None
    if home.meter_kind is MeterKind.HOUSE:
        return kw + battery_kw - abs(read(home.solar.meter if home.solar else None) or 0)
    return (-kw if home.meter_kind is MeterKind.INVERTED else kw) - abs(
        read(home.export_meter) or 0
    )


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
    # The plan rests on a forecast; the meter knows what the house really needs.
    if (metered := grid_kw(hass, home, present_kw)) is not None:
        house_kw = metered - charging_kw(hass, home, present_kw)
        most = most if battery.grid_charging else min(most, -house_kw)
        least = least if battery.export else max(least, -house_kw)
    return max(0.0, most) if kw > 0 else min(0.0, least)


async def async_rest_battery(hass: HomeAssistant, home: Home) -> None:
    """Set the battery to idle, so that it does not hold its last power with nobody watching."""
    dial = home.battery.dial if home.battery else None
    if dial and (value := dial_value(hass, dial, 0)) is not None:
        await async_set_number(hass, dial, value)
