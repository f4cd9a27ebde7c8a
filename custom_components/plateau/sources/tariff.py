"""Follows a home's tariff."""

from collections.abc import Callable, Mapping
from typing import Any

from homeassistant.core import CALLBACK_TYPE, HomeAssistant, callback
from homeassistant.helpers.event import async_track_state_change_event
from homeassistant.util import dt as dt_util

from ..settings.rates import Rates
from ..timeline import Span, clip, merge, without
from .price_attributes import read_attributes
from .prices import HISTORY, Tariff


@callback
def read_price_entity(hass: HomeAssistant, settings: Mapping[str, Any]) -> list[Span]:
    """Return the prices that an entity lists now."""
    if (state := hass.states.get(settings["entity_id"])) is None:
        return []
    # "Today" is the day on which the entity last spoke, which lags just after midnight.
    today = dt_util.as_local(state.last_updated).date()
    return read_attributes(state.attributes, settings, today, dt_util.get_default_time_zone())


class TariffSource:
    """Remembers listed prices, so that they outlast a source that drops out."""

    def __init__(self, hass: HomeAssistant, settings: Mapping[str, Any]) -> None:
        self._hass = hass
        self._settings = settings
        self._known: list[Span] = []

    @property
    def tariff(self) -> Tariff:
        settings = self._settings
        source = self._known if settings["type"] == "entity" else Rates.from_data(settings)
        return Tariff(source, settings.get("export_price", 0), dt_util.get_default_time_zone())

    @callback
    def async_start(self, on_change: Callable[[], None]) -> CALLBACK_TYPE:
        """Start following, and return the function that stops it."""
        if self._settings["type"] != "entity":
            return lambda: None

        @callback
        def changed(_: object) -> None:
            if self._read():
                on_change()

        self._read()
        return async_track_state_change_event(self._hass, self._settings["entity_id"], changed)

    def _read(self) -> bool:
        """Take in the entity's list, and return whether it holds anything new."""
        listed = read_price_entity(self._hass, self._settings)
        if set(listed) <= set(self._known):
            return False
        older = clip(self._known, dt_util.utcnow() - HISTORY)
        self._known = sorted(without(older, merge(listed)) + listed)
        return True
