"""Diagnostics, which `plateau plan` and `scripts/replay` can replay."""

from collections.abc import Mapping
from typing import Any

from homeassistant.components.diagnostics import REDACTED, async_redact_data
from homeassistant.core import HomeAssistant

from .const import CONF_TOKEN_HASH
from .coordinator import PlateauConfigEntry
from .entity_references import is_entity_id
from .settings.wiring import ACTION_KEYS
from .state.codec import encode

_PRIVATE = {
    "address",
    "choice",
    "token",
    CONF_TOKEN_HASH,
    "automation",
    "actions",
    "name",
    "mode_actions",
    *ACTION_KEYS,
}


def _without_entity_ids(data: Any) -> Any:
    """Redact them under any key, since they carry names, addresses and meter numbers."""
    if isinstance(data, Mapping):
        return {key: _without_entity_ids(value) for key, value in data.items()}
    if isinstance(data, list):
        return [_without_entity_ids(item) for item in data]
    return REDACTED if is_entity_id(data) else data


async def async_get_config_entry_diagnostics(
    hass: HomeAssistant, entry: PlateauConfigEntry
) -> dict[str, Any]:
    """Return the settings, the ledger, the last decisions and the scenario, without names."""
    coordinator, trace = entry.runtime_data, entry.runtime_data.controller.site.trace
    client = coordinator.neighbourhood_client
    settings = {
        "home": {**entry.data, **entry.options},
        **{key: dict(subentry.data) for key, subentry in entry.subentries.items()},
    }
    return {
        "status": coordinator.status.value,
        "neighbourhood": client.status.value if client else None,
        "settings": async_redact_data(_without_entity_ids(settings), _PRIVATE),
        "ledger": async_redact_data(_without_entity_ids(encode(coordinator.ledger)), _PRIVATE),
        "decisions": async_redact_data(_without_entity_ids(trace.as_json()), {"name"}),
        "scenario": coordinator.data.draft.scenario if coordinator.data else None,
    }
