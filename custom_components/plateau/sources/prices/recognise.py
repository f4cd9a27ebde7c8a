"""Works out how to get prices from the integration or entity that a user picks."""

import re
from collections.abc import Mapping
from typing import Any

from homeassistant.config_entries import ConfigEntry
from homeassistant.const import ATTR_UNIT_OF_MEASUREMENT
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import entity_registry as er
from homeassistant.util import dt as dt_util

from ...timeline import clip, total_length
from .actions import ACTION_SOURCES
from .companions import is_comed, with_companions
from .feeds import read_entities
from .units import currencies_of

ATTRIBUTE_DOMAINS = frozenset(
    {"cz_energy_spot_prices", "energidataservice", "entsoe", "epex_spot", "frank_energie"}
    | {"ge_spot", "nordpool", "octopus_energy", "pvpc_hourly_pricing", "zonneplan_one"}
    | {"enever", "octopus_germany", "rce_pse", "stromligning"}
)
# Their prices are what a customer pays, unless an entity is named for export or for the market.
_SUPPLIERS = frozenset(
    {"enever", "frank_energie", "octopus_energy", "octopus_germany", "pvpc_hourly_pricing"}
    | {"stromligning", "zonneplan_one"}
)
# It has a sensor for each supplier, so the user has to choose.
_MANY_SUPPLIERS = "enever"
_EXPORT_WORDS = ("export", "feed_in", "injection", "sell")
_MARKET_WORDS = ("market", "spotprice", "beursprijs")
_ALL_IN_WORDS = ("total", "markup", "all_in", "buy", "current_price_vat")
_NO_PRICE_WORDS = ("gas", "distribution", "forecasts")


def price_entries(hass: HomeAssistant) -> list[ConfigEntry]:
    """Return the loaded integrations that are known to have prices."""
    domains = sorted(ATTRIBUTE_DOMAINS | ACTION_SOURCES.keys())
    return [x for domain in domains for x in hass.config_entries.async_loaded_entries(domain)]


def _is_named(hass: HomeAssistant, entity: er.RegistryEntry, words: tuple[str, ...]) -> bool:
    """Return whether its ids have one of some words. A login in them does not count."""
    entry = hass.config_entries.async_get_entry(entity.config_entry_id or "")
    own_id = entity.unique_id.replace((entry.unique_id if entry else None) or "\0", "")
    names = re.sub(r"[^a-z0-9]+", "_", f"_{entity.entity_id} {own_id}_".lower())
    return any(f"_{word}_" in names for word in words)


def _settings(hass: HomeAssistant, entity_id: str) -> dict[str, Any]:
    return with_companions(hass, {"type": "entity", "entity_id": entity_id})


def _listing(hass: HomeAssistant, entry: ConfigEntry) -> list[er.RegistryEntry]:
    """Return an integration's entities that list the present price of power."""
    now, found = dt_util.utcnow(), []
    for entity in er.async_entries_for_config_entry(er.async_get(hass), entry.entry_id):
        state = hass.states.get(entity.entity_id)
        if state and "m³" not in str(state.attributes.get(ATTR_UNIT_OF_MEASUREMENT)):
            prices = read_entities(hass, _settings(hass, entity.entity_id))
            if any(now in x for x in prices) and not _is_named(hass, entity, _NO_PRICE_WORDS):
                found.append(entity)
    return found


@callback
def suppliers_of(hass: HomeAssistant, entry: ConfigEntry) -> dict[str, str]:
    """Return the names of the entities that a user has to choose among, by their ids."""
    entities = _listing(hass, entry) if entry.domain == _MANY_SUPPLIERS else []
    return {x.entity_id: state.name for x in entities if (state := hass.states.get(x.entity_id))}


@callback
def from_entry(hass: HomeAssistant, entry: ConfigEntry, *, export: bool) -> dict[str, Any] | None:
    """Return the settings that read an integration's prices, if it has any."""
    # The custom Nord Pool has the core one's domain, but not its action.
    source = ACTION_SOURCES.get(entry.domain)
    if source and hass.services.has_service(entry.domain, source.action):
        asked = {"currency": hass.config.currency} if hass.config.currency in source.offers else {}
        return {"type": "integration", "domain": entry.domain, "entry_id": entry.entry_id} | asked

    def merit(entity: er.RegistryEntry) -> tuple[bool, bool, bool, bool, float]:
        prices = read_entities(hass, _settings(hass, entity.entity_id))
        return (
            _is_named(hass, entity, _EXPORT_WORDS) == export,
            _is_named(hass, entity, _ALL_IN_WORDS) != export,
            _is_named(hass, entity, _MARKET_WORDS) == export,
            _is_named(hass, entity, ("ex_vat",)) == export,
            total_length(clip(prices, dt_util.utcnow())).total_seconds() + len(prices),
        )

    best = max(_listing(hass, entry), key=merit, default=None)
    return _settings(hass, best.entity_id) if best else None


@callback
def from_entity(
    hass: HomeAssistant, form: Mapping[str, Any], *, export: bool
) -> dict[str, Any] | None:
    """Return the settings that read an entity's prices, or else those of its integration."""
    settings = with_companions(hass, {**form, "type": "entity"})
    state = hass.states.get(form["entity_id"])
    if read_entities(hass, settings) or (state and is_comed(state)):
        return settings
    entity = er.async_get(hass).async_get(form["entity_id"])
    entry = hass.config_entries.async_get_entry(entity.config_entry_id or "") if entity else None
    if entry is None or entry not in price_entries(hass) or "attribute" in form:
        return None
    return from_entry(hass, entry, export=export)


@callback
def is_import_price(hass: HomeAssistant, settings: Mapping[str, Any]) -> bool:
    """Return whether a source is known to give what a customer pays, and not what export earns."""
    if source := ACTION_SOURCES.get(settings.get("domain", "")):
        return source.import_only
    if (entity := er.async_get(hass).async_get(settings.get("entity_id", ""))) is None:
        return False
    is_suppliers = entity.platform in _SUPPLIERS or entity.platform == "amberelectric"
    return is_suppliers and not _is_named(hass, entity, _EXPORT_WORDS + _MARKET_WORDS)


@callback
def other_currency(hass: HomeAssistant, settings: Mapping[str, Any]) -> str | None:
    """Return the currency of a source, if that is known not to be Home Assistant's."""
    entry = hass.config_entries.async_get_entry(settings.get("entry_id", ""))
    source = ACTION_SOURCES.get(settings.get("domain", ""))
    stated = settings.get("currency") or (source and source.currency)
    if stated := stated or (entry.data.get("currency") if entry else None):
        return None if stated == hass.config.currency else str(stated)
    states = list(filter(None, [hass.states.get(settings.get("entity_id", ""))]))
    if entry:
        entities = er.async_entries_for_config_entry(er.async_get(hass), entry.entry_id)
        own = filter(None, (hass.states.get(x.entity_id) for x in entities))
        states = [x for x in own if "/" in str(x.attributes.get(ATTR_UNIT_OF_MEASUREMENT))]
    found = next(filter(None, (currencies_of(x.attributes) for x in states)), None)
    return " / ".join(sorted(found)[:4]) if found and hass.config.currency not in found else None


@callback
def source_name(hass: HomeAssistant, settings: Mapping[str, Any]) -> str:
    """Return what a user knows a source as."""
    entry = hass.config_entries.async_get_entry(settings.get("entry_id", ""))
    return entry.title if entry else str(settings.get("entity_id") or settings.get("domain"))
