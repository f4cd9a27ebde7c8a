"""Entities that complete a price list: with tomorrow's prices, or with the present one."""

from collections.abc import Mapping
from datetime import UTC
from typing import Any

from homeassistant.const import ATTR_ATTRIBUTION, ATTR_UNIT_OF_MEASUREMENT
from homeassistant.core import HomeAssistant, State, callback
from homeassistant.helpers import entity_registry as er
from homeassistant.util import dt as dt_util

from ...timeline import HOUR, MINUTE, Span, floor_time
from .lists import read_entries, read_price, to_spans
from .units import price_factor

# The part of the unique id that marks today's entity, and that of tomorrow's.
_PAIRS: Mapping[str, tuple[tuple[str, str], ...]] = {
    "octopus_energy": (("_current_day_rates", "_next_day_rates"),),
    "rce_pse": (("rce_pse_today_price", "rce_pse_tomorrow_price"),),
    "stromligning": (
        ("current_price_", "tomorrow_available_"),
        ("spotprice_", "tomorrow_spotprice_"),
    ),
}
_OCTOPUS_DAYS = ("_previous_day_rates", "_current_day_rates", "_next_day_rates")
_AMBER = "amberelectric"
# ComEd's sensor is polled every five minutes, and its mean starts afresh a little after the hour.
_COMED_DELAY = 8 * MINUTE


@callback
def with_companions(hass: HomeAssistant, settings: Mapping[str, Any]) -> dict[str, Any]:
    """Return a source's settings with today's entity and tomorrow's, given either."""
    if "entity_id" not in settings:
        return dict(settings)
    today, tomorrow = _by_unique_id(hass, settings["entity_id"])
    if tomorrow is None:
        # Octopus may add its entity for tomorrow later, under the name that it has by default.
        for day in _OCTOPUS_DAYS:
            if (stem := today.removesuffix(day)) != today:
                today, tomorrow = stem + _OCTOPUS_DAYS[1], stem + _OCTOPUS_DAYS[2]
                break
    also = list(dict.fromkeys(filter(None, [*settings.get("also", ()), tomorrow])))
    return {**settings, "entity_id": today} | ({"also": also} if also else {})


def _by_unique_id(hass: HomeAssistant, entity_id: str) -> tuple[str, str | None]:
    registry = er.async_get(hass)
    if (own := registry.async_get(entity_id)) is None or own.config_entry_id is None:
        return entity_id, None
    siblings = er.async_entries_for_config_entry(registry, own.config_entry_id)
    ids = {x.unique_id: x.entity_id for x in siblings}
    for today, tomorrow in _PAIRS.get(own.platform, ()):
        first = own.unique_id.replace(tomorrow, today).replace(_OCTOPUS_DAYS[0], today)
        if today in first and first in ids:
            return ids[first], ids.get(first.replace(today, tomorrow))
    return entity_id, None


@callback
def amber_sensor(hass: HomeAssistant, settings: Mapping[str, Any], *, export: bool) -> str | None:
    """Return the sensor of Amber's present price, for a source that gives its forecasts."""
    registry, channel = er.async_get(hass), "feed_in" if export else "general"
    entry_id = settings.get("entry_id") if settings.get("domain") == _AMBER else None
    if (own := registry.async_get(settings.get("entity_id", ""))) and own.platform == _AMBER:
        entry_id, channel = own.config_entry_id, own.unique_id.rpartition("-")[2]
    entities = er.async_entries_for_config_entry(registry, entry_id) if entry_id else []
    current = (x.entity_id for x in entities if x.unique_id.endswith(f"-current-{channel}"))
    return next(current, None)


def amber_prices(state: State | None) -> list[Span]:
    """Return the interval that Amber's sensor shows."""
    return to_spans(read_entries([state.attributes], UTC, 1)) if state else []


def is_comed(state: State) -> bool:
    """Return whether this is ComEd's mean of the hour, which is what its customers are billed."""
    is_theirs = "ComEd" in str(state.attributes.get(ATTR_ATTRIBUTION))
    names = f"{state.entity_id} {state.name}".lower()
    return is_theirs and "5 min" not in names and "5_min" not in names


def comed_prices(state: State) -> list[Span]:
    """Return the present hour at the mean so far. Later hours are left to the estimate."""
    factor = price_factor(str(state.attributes.get(ATTR_UNIT_OF_MEASUREMENT))) or 0.01
    if (price := read_price(state.state, factor)) is None:
        return []
    start = floor_time(dt_util.as_utc(state.last_reported), HOUR)
    return [Span(start, start + HOUR, price)] if state.last_reported >= start + _COMED_DELAY else []
