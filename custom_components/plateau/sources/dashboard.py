"""What the Energy dashboard already knows, as suggestions for the forms."""

from dataclasses import dataclass
from typing import Any

from homeassistant.components.energy.data import async_get_manager
from homeassistant.core import HomeAssistant
from homeassistant.helpers import entity_registry as er

from .readings import counted_kwh

type Data = dict[str, Any]


async def async_dashboard(hass: HomeAssistant) -> Dashboard:
    """Return the dashboard's settings, which may be none."""
    loaded = "energy" in hass.config.components
    return Dashboard(hass, dict((await async_get_manager(hass)).data or {}) if loaded else {})


def _given(**values: object) -> Data:
    return {key: value for key, value in values.items() if value not in (None, [])}


def _summed(key: str, sensors: list[str]) -> Data:
    return _given(**{key: next(iter(sensors), None), f"more_{key}s": sensors[1:]})


@dataclass(frozen=True)
class Dashboard:
    """The Energy dashboard's settings. Each method returns the values of one form."""

    hass: HomeAssistant
    preferences: Data

    def _sources(self, kind: str) -> list[Data]:
        return [x for x in self.preferences.get("energy_sources", ()) if x["type"] == kind]

    def _entity(self, source: Data, *keys: str) -> str | None:
        """Return the first of some statistics that is an entity's, and not an external one."""
        return next((x for key in keys if (x := source.get(key)) and self.hass.states.get(x)), None)

    def _all(self, sources: list[Data], *keys: str) -> list[str]:
        """Return the sensors to add up; none if one is missing, since a part would be wrong."""
        found = list(dict.fromkeys(x for each in sources for key in keys if (x := each.get(key))))
        return found if all(map(self.hass.states.get, found)) else []

    def home(self) -> Data:
        # Each tariff register is a source of its own, and one power sensor may serve them all.
        grids = self._sources("grid")
        if powers := self._all(grids, "stat_rate"):
            return _summed("meter", powers)
        if imported := self._all(grids, "stat_energy_from"):
            exported = self._all(grids, "stat_energy_to")
            return _summed("meter", imported) | _summed("export_meter", exported)
        homes = self._sources("home")
        house = self._all(homes, "stat_rate") or self._all(homes, "stat_energy_to")
        return _summed("meter", house) | {"meter_kind": "house"} if house else {}

    def prices(self, *, export: bool) -> Data:
        """Return a price only if all registers have the same."""
        suffix = "_export" * export
        grids = [x for x in self._sources("grid") if x.get("stat_energy_to") or not export]
        grids = grids or self._sources("grid")
        entities = {self._entity(x, f"entity_energy_price{suffix}") for x in grids}
        prices = {x.get(f"number_energy_price{suffix}") for x in grids}
        same = {"entity_id": entities, "price": prices}
        return _given(**{key: x.pop() for key, x in same.items() if len(x) == 1})

    def solar(self) -> Data:
        roofs = self._sources("solar")
        entries = {x for roof in roofs for x in roof.get("config_entry_solar_forecast") or ()}
        powers = self._all(roofs, "stat_rate") if all(x.get("stat_rate") for x in roofs) else []
        meters = powers or self._all(roofs, "stat_energy_from")
        return _given(forecast_entries=sorted(entries)) | _summed("meter", meters)

    def battery(self, taken: set[str]) -> Data:
        """Return the first battery that has none of the sensors that are taken."""
        for battery in self._sources("battery"):
            charge = ("stat_energy_to", "stat_energy_from_grid", "stat_energy_from_solar")
            discharge = ("stat_energy_from", "stat_energy_to_home", "stat_energy_to_grid")
            size = counted_kwh(self.hass.states.get(battery.get("entity_capacity") or ""))
            values = _given(
                soc_sensor=self._entity(battery, "stat_soc"),
                power_sensor=self._entity(battery, "stat_rate"),
            )
            for key, (total, *parts) in (("charge_meter", charge), ("discharge_meter", discharge)):
                values |= _summed(key, self._all([battery], total) or self._all([battery], *parts))
            if not any(x in taken for x in values.values() if isinstance(x, str)):
                size = size or battery.get("capacity")
                return values | _given(name=battery.get("name"), capacity_kwh=size)
        return {}

    def appliance(self, taken: set[str | None]) -> Data:
        """Return the first listed device that has a switch which is not yet taken."""
        registry = er.async_get(self.hass)
        for device in self.preferences.get("device_consumption", ()):
            meter = registry.async_get(device["stat_consumption"])
            siblings = er.async_entries_for_device(registry, meter.device_id or "") if meter else []
            switches = (x for x in siblings if x.domain == "switch" and not x.entity_category)
            powers = (x.entity_id for x in siblings if x.original_device_class == "power")
            if (switch := next((x.entity_id for x in switches), None)) and switch not in taken:
                power = self._entity(device, "stat_rate") or next(powers, None)
                return _given(switch=switch, power_sensor=power, name=device.get("name"))
        return {}
