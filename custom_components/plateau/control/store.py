"""Keeps the ledger on disk."""

from typing import Any

from homeassistant.core import HomeAssistant
from homeassistant.helpers.storage import Store

from ..codec import decode, encode
from ..const import DOMAIN
from .ledger import Ledger

VERSION = 1


class LedgerStore:
    """One home's ledger."""

    def __init__(self, hass: HomeAssistant, entry_id: str) -> None:
        self._store = Store[dict[str, Any]](
            hass, VERSION, f"{DOMAIN}.{entry_id}.ledger", atomic_writes=True
        )

    async def async_load(self) -> Ledger:
        ledger = decode(Ledger, await self._store.async_load() or {})
        for book in ledger.books.values():
            if book.tally:
                book.tally.unseen_since = book.tally.unseen_since or book.tally.until
        return ledger

    async def async_save(self, ledger: Ledger) -> None:
        await self._store.async_save(encode(ledger))

    async def async_remove(self) -> None:
        await self._store.async_remove()
