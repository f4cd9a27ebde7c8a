"""Works out how to get prices from the integration or entity that a user picks."""

from collections.abc import Mapping
from typing import Any

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import entity_registry as er
from homeassistant.util import dt as dt_util

from ...timeline import clip, total_length
from .actions import ACTION_SOURCES
from .feeds import read_entities

ATTRIBUTE_DOMAINS = frozenset(
    {"cz_energy_spot_prices", "energidataservice", "entsoe", "epex_spot", "frank_energie"}
    | {"ge_spot", "nordpool", "octopus_energy", "pvpc_hourly_pricing", "zonneplan_one"}
)
_EXPORT_WORDS = ("export", "feed_in", "injection", "sell")
_ALL_IN_WORDS = ("total", "markup", "all_in", "buy")


def price_entries(hass: HomeAssistant) -> list[ConfigEntry]:
    """Return the loaded integrations that are known to have prices."""
    domains = sorted(ATTRIBUTE_DOMAINS | ACTION_SOURCES.keys())
    return [
        entry for domain in domains for entry in hass.config_entries.async_loaded_entries(domain)
    ]


@callback
def from_entry(hass: HomeAssistant, entry: ConfigEntry, *, export: bool) -> dict[str, Any] | None:
    """Return the settings that read an integration's prices, if it has any."""
    # The custom Nord Pool has the core one's domain, but not its action.
    source = ACTION_SOURCES.get(entry.domain)
    if source and hass.services.has_service(entry.domain, source.action):
        return {"type": "integration", "domain": entry.domain, "entry_id": entry.entry_id}

    def merit(entity: er.RegistryEntry) -> tuple[bool, bool, bool, float]:
        names = f"{entity.entity_id} {entity.unique_id}".lower()
        prices = read_entities(hass, _with_companions(entity.entity_id))
        return (
            any(dt_util.utcnow() in span for span in prices) and "gas" not in names,
            any(word in names for word in _EXPORT_WORDS) == export,
            any(word in names for word in _ALL_IN_WORDS) != export,
            total_length(clip(prices, dt_util.utcnow())).total_seconds() + len(prices),
        )

    entities = er.async_entries_for_config_entry(er.async_get(hass), entry.entry_id)
    best = max(entities, key=merit, default=None)
    return _with_companions(best.entity_id) if best and merit(best)[0] else None


@callback
def from_entity(
    hass: HomeAssistant, form: Mapping[str, Any], *, export: bool
) -> dict[str, Any] | None:
    """Return the settings that read an entity's prices, or else those of its integration."""
    settings = {**form, **_with_companions(form["entity_id"])}
    if read_entities(hass, settings):
        return settings
    entity = er.async_get(hass).async_get(form["entity_id"])
    entry = hass.config_entries.async_get_entry(entity.config_entry_id or "") if entity else None
    if entry is None or entry not in price_entries(hass) or "attribute" in form:
        return None
    return from_entry(hass, entry, export=export)


def _with_companions(entity_id: str) -> dict[str, Any]:
    """Octopus Energy keeps each day's rates on an entity of its own."""
    for day in ("previous", "current", "next"):
        if (stem := entity_id.removesuffix(f"_{day}_day_rates")) != entity_id:
            also = [f"{stem}_next_day_rates"]
            return {"type": "entity", "entity_id": f"{stem}_current_day_rates", "also": also}
    return {"type": "entity", "entity_id": entity_id}
