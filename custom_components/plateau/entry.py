"""Reads a config entry."""

from dataclasses import replace

from homeassistant.config_entries import ConfigEntry, ConfigSubentry
from homeassistant.util import dt as dt_util

from .const import (
    SUBENTRY_APPLIANCE,
    SUBENTRY_BATTERY,
    SUBENTRY_NEIGHBOURHOOD,
    SUBENTRY_SOLAR,
    SUBENTRY_TANK,
    SUBENTRY_ZONE,
)
from .devices.appliance.config import Appliance
from .devices.battery.config import BatteryConfig
from .devices.heat.config import TankConfig, ZoneConfig
from .devices.solar.config import SolarConfig
from .settings.home import HomeConfig
from .settings.neighbourhood import Membership


def subentries(entry: ConfigEntry, subentry_type: str) -> list[ConfigSubentry]:
    """Return an entry's subentries of one type."""
    return [x for x in entry.subentries.values() if x.subentry_type == subentry_type]


def read_membership(entry: ConfigEntry) -> Membership | None:
    """Return the home's place in a neighbourhood, if it has one."""
    found = subentries(entry, SUBENTRY_NEIGHBOURHOOD)
    return next((Membership(id=x.subentry_id, name=x.title, **x.data) for x in found), None)


def read_home(entry: ConfigEntry) -> HomeConfig:
    """Return an entry's settings."""
    appliances = [
        Appliance.from_data(x.subentry_id, x.title, x.data)
        for x in subentries(entry, SUBENTRY_APPLIANCE)
    ]
    batteries = (
        BatteryConfig.from_data(x.subentry_id, x.title, x.data)
        for x in subentries(entry, SUBENTRY_BATTERY)
    )
    panels = (
        SolarConfig(id=x.subentry_id, name=x.title, **x.data)
        for x in subentries(entry, SUBENTRY_SOLAR)
    )
    home = HomeConfig.from_data(
        {**entry.data, **entry.options},
        appliances,
        batteries,
        next(panels, None),
        dt_util.get_default_time_zone(),
    )
    tanks, zones = (subentries(entry, kind) for kind in (SUBENTRY_TANK, SUBENTRY_ZONE))
    heat: tuple[TankConfig | ZoneConfig, ...] = (
        *(TankConfig.from_data(x.subentry_id, x.title, x.data) for x in tanks),
        *(ZoneConfig.from_data(x.subentry_id, x.title, x.data) for x in zones),
    )
    return replace(home, neighbourhood=read_membership(entry), heat=heat)
