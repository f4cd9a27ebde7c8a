"""Fills an appliance's forms in from a device of a known integration."""

import re

from homeassistant.const import STATE_UNAVAILABLE, STATE_UNKNOWN
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import entity_registry as er

from ....exceptions import InputError
from ....flows.fields import Data
from .known_devices import KNOWN_DEVICES, KnownDevice

# Without these it cannot be controlled, or its actions cannot be told to have worked.
_ESSENTIAL = ("switch", "start_entity", "running_sensor")
# In this order, since a dishwasher is a washer too.
_MACHINES = {"dishwasher": "dish_? ?washer", "washer": "washer|washing", "dryer": "dryer"}


@callback
def async_known_data(hass: HomeAssistant, device_id: str) -> Data:
    """Return a device's type, name, entities and habits. Raise InputError if it is not known."""
    entries = er.async_entries_for_device(er.async_get(hass), device_id, True)
    device = dr.async_get(hass).async_get(device_id)
    platform = next((x.platform for x in entries if x.platform in KNOWN_DEVICES), None)
    if device is None or platform is None:
        raise InputError("unknown_device")
    known = KNOWN_DEVICES[platform]
    data = {**known.habits, **_entities(hass, known, entries)}
    for key, (action, fields) in known.actions.items():
        data[key] = [{"action": action, "data": {"device_id": device_id, **fields}}]
    if preset := known.preset or _machine_type(getattr(device, "model", None), entries):
        data["preset"] = preset
    return data | {"name": device.name_by_user or device.name or ""}


@callback
def async_known_data_of_switch(hass: HomeAssistant, entity_id: str) -> Data:
    """Return the same for a switch, if it is the one that controls a known device."""
    entry = er.async_get(hass).async_get(entity_id)
    if entry is None or entry.device_id is None or entry.platform not in KNOWN_DEVICES:
        return {}
    role = KNOWN_DEVICES[entry.platform].entities.get("switch")
    if role is None or not role.matches(entry.domain, entry.translation_key, entry.unique_id):
        return {}
    return async_known_data(hass, entry.device_id)


@callback
def async_is_in_amps(hass: HomeAssistant, entity_id: str) -> bool:
    """Return whether a number without a unit is known to be a current."""
    entry = er.async_get(hass).async_get(entity_id)
    known = KNOWN_DEVICES.get(entry.platform) if entry else None
    return known is not None and known.unitless_amps


def _entities(hass: HomeAssistant, known: KnownDevice, entries: list[er.RegistryEntry]) -> Data:
    found = {}
    for key, role in known.entities.items():
        matching = (x for x in entries if role.matches(x.domain, x.translation_key, x.unique_id))
        entry = next(matching, None)
        if entry is None and key in _ESSENTIAL:
            raise InputError("unknown_device")
        if entry and entry.disabled and key in _ESSENTIAL:
            raise InputError("entity_disabled", entity=entry.entity_id)
        if entry and not entry.disabled and _is_usable(hass, key, entry.entity_id):
            found[key] = entry.entity_id
    return found


def _is_usable(hass: HomeAssistant, key: str, entity_id: str) -> bool:
    """Return False for a tracker with no location, which would keep the car from charging."""
    state = hass.states.get(entity_id)
    has_value = state is not None and state.state not in (STATE_UNAVAILABLE, STATE_UNKNOWN)
    return has_value or key != "location_tracker"


def _machine_type(model: str | None, entries: list[er.RegistryEntry]) -> str | None:
    for text in (model or "", " ".join(entry.unique_id for entry in entries)):
        for preset, pattern in _MACHINES.items():
            if re.search(pattern, text, re.IGNORECASE):
                return preset
    return None
