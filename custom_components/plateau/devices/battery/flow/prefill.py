"""Fills a battery's form in from the integration that its state of charge belongs to."""

from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import entity_registry as er

from ....exceptions import InputError
from ....flows.fields import Data
from ...appliance.flow.known_devices import Role
from .known_inverters import KNOWN_INVERTERS, Call


def _matches(role: Role, entry: er.RegistryEntry) -> bool:
    return role.matches(entry.domain, entry.translation_key, entry.unique_id)


@callback
def async_known_inverter(hass: HomeAssistant, soc_sensor: str) -> Data:
    """Return its entities, flags, options and actions, or nothing if it is not known.

    Raise InputError if an entity that it needs is disabled.
    """
    registry = er.async_get(hass)
    if (sensor := registry.async_get(soc_sensor)) is None:
        return {}
    for known in KNOWN_INVERTERS:
        if sensor.platform not in known.platforms:
            continue
        if not _matches(known.entities["soc_sensor"], sensor):
            continue
        # A battery's controls may be on its inverter, or on the meter's entry.
        nearest = sorted(
            (x for x in registry.entities.values() if x.platform in known.platforms),
            key=lambda x: (
                x is not sensor,
                x.device_id != sensor.device_id,
                x.config_entry_id != sensor.config_entry_id,
            ),
        )
        found = {
            key: entry
            for key, role in known.entities.items()
            if (entry := next((x for x in nearest if _matches(role, x)), None))
        }
        if len(found) < len(known.entities):
            continue
        if disabled := next((x for x in found.values() if x.disabled), None):
            raise InputError("entity_disabled", entity=disabled.entity_id)
        entities = {key: entry.entity_id for key, entry in found.items()}
        actions = {
            mode.value: [_action(call, entities, sensor.device_id) for call in calls]
            for mode, calls in known.actions.items()
        }
        return {
            **entities,
            **dict.fromkeys(known.flags, True),
            "mode_options": {mode.value: option for mode, option in known.options.items()},
            "mode_actions": actions,
            "brand": known.name,
        }
    return {}


def _action(call: Call, entities: dict[str, str], device_id: str | None) -> Data:
    action, data = call[0], dict(call[1])
    if "device_id" in data:
        data["device_id"] = device_id
    if "entity_id" in data:
        return {
            "action": action,
            "target": {"entity_id": entities[data.pop("entity_id")]},
            "data": data,
        }
    return {"action": action, "data": data}
