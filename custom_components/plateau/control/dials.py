"""Keeps number entities at the values that the plan wants."""

from collections.abc import Mapping
from datetime import datetime

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant, callback

from .decide import RETRY
from .devices import async_set_number, dial_value


class Dials:
    """Sends a new value at once, and one that was not taken again after a while."""

    def __init__(self, hass: HomeAssistant, entry: ConfigEntry) -> None:
        self._hass = hass
        self._entry = entry
        self._sent: dict[str, tuple[float, datetime]] = {}

    @callback
    def async_set(self, wanted: Mapping[str, float], now: datetime) -> None:
        for entity_id, exact in wanted.items():
            value, sent = dial_value(self._hass, entity_id, exact), self._sent.get(entity_id)
            if value is None or (sent and sent[0] == value and now - sent[1] < RETRY):
                continue
            self._sent[entity_id] = (value, now)
            self._entry.async_create_task(
                self._hass, async_set_number(self._hass, entity_id, value), eager_start=False
            )
