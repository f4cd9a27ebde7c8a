"""Keeps a source's data across restarts, since the source may be unavailable after one."""

import logging
from abc import ABC, abstractmethod
from typing import Any

from homeassistant.core import HomeAssistant, callback
from homeassistant.exceptions import HomeAssistantError
from homeassistant.helpers.storage import Store

from ..const import DOMAIN
from ..state.codec import encode

_LOGGER = logging.getLogger(__name__)

VERSION = 1
_SAVE_DELAY_SECONDS = 10


def _store(hass: HomeAssistant, entry_id: str, name: str) -> Store[dict[str, Any]]:
    return Store(hass, VERSION, f"{DOMAIN}.{entry_id}.{name}")


async def async_remove_caches(hass: HomeAssistant, entry_id: str) -> None:
    """Remove the files of a home's sources."""
    for name in ("prices", "solar", "weather"):
        await _store(hass, entry_id, name).async_remove()


class CachedSource(ABC):
    """A source with a file of its own. If that cannot be read, the source starts empty."""

    def __init__(self, hass: HomeAssistant, entry_id: str, name: str) -> None:
        self._hass = hass
        self._store = _store(hass, entry_id, name)

    @abstractmethod
    def _to_store(self) -> object:
        """Return what to keep, in a form that the codec encodes."""

    @abstractmethod
    def _restore(self, data: object) -> None:
        """Take over what was kept."""

    async def async_load(self) -> None:
        try:
            if data := await self._store.async_load():
                self._restore(data)
        except (HomeAssistantError, KeyError, NotImplementedError, TypeError, ValueError) as err:
            _LOGGER.warning("%s cannot be read, and is fetched again: %r", self._store.key, err)

    async def async_save(self) -> None:
        if data := encode(self._to_store()):
            await self._store.async_save(data)

    @callback
    def _async_save_soon(self) -> None:
        self._store.async_delay_save(lambda: encode(self._to_store()), _SAVE_DELAY_SECONDS)
