"""Reads a config entry."""

from homeassistant.config_entries import ConfigEntry
from homeassistant.util import dt as dt_util

from .const import SUBENTRY_APPLIANCE
from .settings.appliance import Appliance
from .settings.home import Home


def read_home(entry: ConfigEntry) -> Home:
    """Return an entry's settings."""
    appliances = [
        Appliance.from_data(subentry.subentry_id, subentry.title, subentry.data)
        for subentry in entry.subentries.values()
        if subentry.subentry_type == SUBENTRY_APPLIANCE
    ]
    return Home.from_data(
        {**entry.data, **entry.options}, appliances, dt_util.get_default_time_zone()
    )
