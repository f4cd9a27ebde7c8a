"""Reads a config entry."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from homeassistant.config_entries import ConfigEntry
from homeassistant.util import dt as dt_util

from .const import SUBENTRY_APPLIANCE, SUBENTRY_NEIGHBOURHOOD
from .devices.appliance.config import Appliance
from .settings.home import DeviceConfig, HomeConfig, Membership

# Takes a subentry's id, title and data.
type ConfigReader = Callable[[str, str, Mapping[str, Any]], DeviceConfig]

_APPLIANCES_ONLY: Mapping[str, ConfigReader] = {SUBENTRY_APPLIANCE: Appliance.from_data}


def read_membership(entry: ConfigEntry) -> Membership | None:
    """Return the home's place in a neighbourhood, if it has one."""
    found = entry.get_subentries_of_type(SUBENTRY_NEIGHBOURHOOD)
    return next((Membership(id=x.subentry_id, name=x.title, **x.data) for x in found), None)


def read_home(
    entry: ConfigEntry, readers: Mapping[str, ConfigReader] = _APPLIANCES_ONLY
) -> HomeConfig:
    """Return an entry's settings, with the devices of the subentry types in `readers`.

    The default serves the forms, which check their input only against the appliances.
    """
    devices = (
        read(x.subentry_id, x.title, x.data)
        for subentry_type, read in readers.items()
        for x in entry.get_subentries_of_type(subentry_type)
    )
    data, zone = {**entry.data, **entry.options}, dt_util.get_default_time_zone()
    return replace(HomeConfig.from_data(data, devices, zone), neighbourhood=read_membership(entry))
