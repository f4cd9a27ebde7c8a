"""Finds Plateau's own entities, and follows those that the settings name."""

from collections.abc import Iterator, Mapping
from typing import Any

from homeassistant.config_entries import ConfigEntry, ConfigEntryState
from homeassistant.const import Platform
from homeassistant.core import Event, HomeAssistant, callback, valid_entity_id
from homeassistant.helpers import entity_registry as er

from .const import DOMAIN
from .settings.wiring import ACTION_KEYS
from .state.controls import Control

# An Octopus entity for tomorrow, under "also", may not exist until it has had rates.
_NO_ENTITIES = (
    *("attribute", "also", "on_mode", "off_mode", "start_option", "stop_option"),
    *("mode_actions", "mode_options", "one_phase_option", "three_phase_option"),
    *("ready_states", "running_states", "unknown_states", *ACTION_KEYS),
)


@callback
def async_entity_id(hass: HomeAssistant, platform: Platform, owner_id: str, key: str) -> str | None:
    """Return the id of one of a home's or an appliance's entities."""
    return er.async_get(hass).async_get_entity_id(platform, DOMAIN, f"{owner_id}_{key}")


def is_entity_id(value: object) -> bool:
    """Return whether a stored value looks like an entity id. A number such as 0.5 does not."""
    return isinstance(value, str) and valid_entity_id(value) and value[0].isalpha()


def _entity_ids(data: object) -> Iterator[str]:
    if is_entity_id(data):
        yield str(data)
    elif isinstance(data, Mapping):
        yield from _entity_ids([value for key, value in data.items() if key not in _NO_ENTITIES])
    elif isinstance(data, list):
        for item in data:
            yield from _entity_ids(item)


def _renamed(data: Any, old: str, new: str) -> Any:
    if isinstance(data, Mapping):
        return {key: _renamed(value, old, new) for key, value in data.items()}
    if isinstance(data, list):
        return [_renamed(item, old, new) for item in data]
    return new if data == old else data


def used_entities(entry: ConfigEntry) -> dict[str, str]:
    """Return the entities that the settings name, with the name of what uses each."""
    owners = [(entry.title, entry.data), *((x.title, x.data) for x in entry.subentries.values())]
    return {entity_id: title for title, data in owners for entity_id in _entity_ids(data)}


@callback
def async_follow_renames(hass: HomeAssistant) -> None:
    """Rewrite every home's settings when an entity gets another id, also while it is not loaded."""

    @callback
    def is_rename(data: er.EventEntityRegistryUpdatedData) -> bool:
        return data["action"] == "update" and "old_entity_id" in data

    @callback
    def renamed(event: Event[er.EventEntityRegistryUpdatedData]) -> None:
        assert event.data["action"] == "update"
        old, new = event.data["old_entity_id"], event.data["entity_id"]
        entity, entries = er.async_get(hass).async_get(new), hass.config_entries
        for entry in entries.async_entries(DOMAIN):
            is_loaded = entry.state is ConfigEntryState.LOADED
            if is_loaded and old in entry.data.values():
                # A renamed meter is the same meter, so its peaks stand.
                entry.runtime_data.ledger.results.peak_basis = None
            for record in entry.runtime_data.ledger.controls if is_loaded else ():
                record.control = Control(**_renamed(vars(record.control), old, new))
            for subentry in list(entry.subentries.values()):
                data = _renamed(subentry.data, old, new)
                entries.async_update_subentry(entry, subentry, data=data)
            entries.async_update_entry(entry, data=_renamed(entry.data, old, new))
            # A created automation follows this sensor, and is brought up to date at set-up.
            own = entity if entity and entity.config_entry_id == entry.entry_id else None
            if own and own.translation_key == "should_run":
                entries.async_schedule_reload(entry.entry_id)

    hass.bus.async_listen(er.EVENT_ENTITY_REGISTRY_UPDATED, renamed, is_rename)
