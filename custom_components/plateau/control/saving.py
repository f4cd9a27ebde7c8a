"""When the ledger is written."""

import asyncio
from datetime import datetime

from homeassistant.util import dt as dt_util

from ..state.ledger import Ledger
from ..state.store import LedgerStore
from ..timeline import HOUR, MINUTE

# After a power cut, at most this much of a run is delivered again.
_CHECKPOINT = 5 * MINUTE
# Results can be worked out again, so they wait this long for another reason to save.
_RESULTS_SAVED_WITHIN = 4 * HOUR


class LedgerSaver:
    """A ledger's store, with when it was last written and whether results wait to be."""

    def __init__(self, store: LedgerStore, ledger: Ledger) -> None:
        self._store, self._ledger = store, ledger
        self._saved_at = dt_util.utcnow()
        self.has_unsaved_results = False
        self._lock, self._is_on_disk = asyncio.Lock(), True

    async def async_save(self) -> None:
        await self.async_catch_up(save=True)

    async def async_catch_up(self, *, save: bool) -> bool:
        """Wait for any save under way, and save if asked to. Return whether the disk is current."""
        async with self._lock:
            if save or not self._is_on_disk:
                self._saved_at, self.has_unsaved_results = dt_util.utcnow(), False
                self._is_on_disk = await self._store.async_save(self._ledger)
            return self._is_on_disk

    def is_due(self, now: datetime, *, has_progress: bool) -> bool:
        age = now - self._saved_at
        overdue = self.has_unsaved_results and age >= _RESULTS_SAVED_WITHIN
        return overdue or (has_progress and age >= _CHECKPOINT)
