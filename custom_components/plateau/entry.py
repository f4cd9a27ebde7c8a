"""Reads a config entry."""

from homeassistant.config_entries import ConfigEntry
from homeassistant.util import dt as dt_util

from .const import SUBENTRY_APPLIANCE, SUBENTRY_BATTERY, SUBENTRY_SOLAR
from .settings.appliance import Appliance
from .settings.battery import Battery
from .settings.home import Home
from .settings.solar import Solar


def read_home(entry: ConfigEntry) -> Home:
    """Return an entry's settings."""
    appliances = [
        Appliance.from_data(subentry.subentry_id, subentry.title, subentry.data)
        for subentry in entry.subentries.values()
        if subentry.subentry_type == SUBENTRY_APPLIANCE
    ]
    batteries = (
        Battery(id=subentry.subentry_id, name=subentry.title, **subentry.data)
        for subentry in entry.subentries.values()
        if subentry.subentry_type == SUBENTRY_BATTERY
    )
    panels = (
        Solar(**s.data) for s in entry.subentries.values() if s.subentry_type == SUBENTRY_SOLAR
    )
    settings = {**entry.data, **entry.options}
    return Home.from_data(
        settings,
        appliances,
        next(batteries, None),
        next(panels, None),
        dt_util.get_default_time_zone(),
    )
