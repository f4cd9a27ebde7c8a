"""Adds and changes a hot water tank."""

from typing import override

from homeassistant.helpers.selector import BooleanSelector
from probatio import Optional, Required

from ....const import SUBENTRY_APPLIANCE, SUBENTRY_TANK
from ....entry import read_home
from ....exceptions import InputError
from ....flows.fields import folded, minutes, number
from ....flows.forms import Data, Schema
from ..config import RELAY_DOMAINS, THERMOSTAT_DOMAINS
from .steps import HeatFlow, as_shown, degrees

_LEAST_RANGE_K = 4


class TankFlow(HeatFlow):
    """The forms of a tank."""

    kind = SUBENTRY_TANK
    control_domains = (*RELAY_DOMAINS, *THERMOSTAT_DOMAINS)

    @property
    def _has_setpoint(self) -> bool:
        return self._domain in THERMOSTAT_DOMAINS and "mode_options" not in self._data

    @override
    def _device_fields(self) -> Schema:
        return {Required("is_heat_pump", default=False): BooleanSelector()}

    @override
    def _suggested_device(self) -> Data:
        for appliance in self._get_entry().get_subentries_of_type(SUBENTRY_APPLIANCE):
            if appliance.data["preset"] == "water_heater":
                same = {key: appliance.data.get(key) for key in ("power_sensor", "power_kw")}
                return {"control": appliance.data.get("switch"), **same}
        return {"control": self._unused("water_heater")}

    @override
    def _check_device(self) -> None:
        super()._check_device()
        limit_kw = read_home(self._get_entry()).limit_kw
        if limit_kw and self._data["power_kw"] > limit_kw:
            raise InputError("tank_above_limit", limit=f"{limit_kw:g}")

    @override
    def _wish_fields(self) -> Schema:
        hass, lowest = self.hass, self._suggested_wishes()["lowest_c"]
        setpoints = {
            Required("normal_c"): degrees(hass, 30, 85),
            Optional("highest_c"): degrees(hass, 30, 85),
        }
        hygiene = {
            Optional("temperature_c"): degrees(hass, 45, 80),
            Optional("hold_minutes"): minutes(0, 240),
            Optional("interval_days"): number(1, 30, "d", whole=True),
        }
        has_hygiene = self._old and "hygiene" in self._old.data
        return {
            Required("lowest_c", default=lowest): degrees(hass, 15, 70),
            **(setpoints if self._has_setpoint else {}),
            Required("takes_surplus", default=True): BooleanSelector(),
            Optional("hygiene"): folded(hygiene, collapsed=not has_hygiene),
        }

    @override
    def _suggested_wishes(self) -> Data:
        state = self._control if self._has_setpoint else None
        setpoint = {"normal_c": state.attributes.get("temperature")} if state else {}
        is_slow = self._data["is_heat_pump"] or self._has_setpoint
        lowest = as_shown(self.hass, {"lowest_c": 40}, 0)
        return lowest | setpoint | {"min_minutes": 30 if is_slow else 10}

    @override
    def _read_wishes(self, wishes: Data) -> Data:
        if "normal_c" in wishes:
            lowest_c, normal_c = wishes["lowest_c"] + _LEAST_RANGE_K, wishes["normal_c"]
            highest_c = wishes.get("highest_c") or normal_c
            if not lowest_c <= normal_c <= highest_c:
                raise InputError("bad_tank_temperatures")
            self._check_range(normal_c, highest_c)
        # A section that was not opened keeps what it had.
        if hygiene := wishes.pop("hygiene", self._old.data.get("hygiene") if self._old else None):
            if "temperature_c" not in hygiene:
                raise InputError("needs_hygiene_temperature")
            wishes["hygiene"] = {"hold_minutes": 30, "interval_days": 7} | hygiene
        return wishes
