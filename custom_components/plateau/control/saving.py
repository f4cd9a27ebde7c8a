"""Decides when the ledger is saved."""

import asyncio
from datetime import datetime

from homeassistant.util import dt as dt_util

from ..state.ledger import Ledger
from ..state.store import LedgerStore
from ..timeline import HOUR, MINUTE

# A run's progress is saved this often, so a power cut repeats at most this much of it.
_CHECKPOINT = 5 * MINUTE
# Results can be recomputed, so they wait up to this long to be saved with another change.
_RESULTS_SAVED_WITHIN = 4 * HOUR


class LedgerSaver:
    """Saves the ledger, one write at a time, and tracks when the next save is due."""

    def __init__(self, store: LedgerStore, ledger: Ledger) -> None:
        self._store, self._ledger = store, ledger
        self._saved_at = dt_util.utcnow()
        self.has_unsaved_results = False
        self._lock, self._is_on_disk = asyncio.Lock(), True

    async def async_save(self) -> None:
        await self.async_catch_up(save=True)

    async def async_catch_up(self, *, save: bool) -> bool:
        """Save if asked to or if the last save failed. Return whether the disk is current."""
        async with self._lock:
            if save or not self._is_on_disk:
                self._saved_at, self.has_unsaved_results = dt_util.utcnow(), False
                self._is_on_disk = await self._store.async_save(self._ledger)
            return self._is_on_disk

    def is_due(self, now: datetime, *, has_progress: bool) -> bool:
        age = now - self._saved_at
        overdue = self.has_unsaved_results and age >= _RESULTS_SAVED_WITHIN
        return overdue or (has_progress and age >= _CHECKPOINT)
