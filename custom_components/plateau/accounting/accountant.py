"""Reviews a home's results every quarter of an hour."""

import asyncio
import logging
from collections.abc import Callable
from datetime import timedelta

from homeassistant.core import HomeAssistant
from homeassistant.util import dt as dt_util

from ..control.controller import Controller
from ..exceptions import isolated
from ..inputs import Inputs
from ..scheduling.snapshot import HomeSnapshot
from ..sources.meters.log import KEPT_FOR
from .review import Today, adopt_review, forget_peaks, metrics_of, review
from .watching import WatchedStorage

_LOGGER = logging.getLogger(__name__)


class Accountant:
    """The periodic review of a home's results.

    It holds today's metrics; all else that it finds goes into the ledger.
    """

    def __init__(
        self,
        hass: HomeAssistant,
        controller: Controller,
        inputs: Inputs,
        on_day_closed: Callable[[], None],
    ) -> None:
        self._on_day_closed = on_day_closed
        self._hass = hass
        self._controller = controller
        self._inputs = inputs
        self._lock = asyncio.Lock()
        self.today: Today | None = None
        self.watched = WatchedStorage(dt_util.utcnow())

    async def async_find_peaks_again(self, *, reset: bool) -> None:
        """Work the month's peaks out anew; after a reset, only from what comes from now on."""
        async with self._lock:
            results = self._controller.ledger.results
            forget_peaks(results, dt_util.now().date(), self._controller.home.billing_day)
            results.peaks_since = dt_util.utcnow() if reset else None
        await self.async_review(whole_month=True)
        await self._controller.async_save()

    async def _async_close_day(self, snapshot: HomeSnapshot) -> None:
        """Publish the final figures of a day that has ended, for the long-term statistics."""
        if self.today and self.today.day != dt_util.as_local(snapshot.now).date():
            day = self.today.day
            self.today = await self._hass.async_add_executor_job(metrics_of, snapshot, day)
            self._on_day_closed()

    def _review(self, snapshot: HomeSnapshot, look_back: timedelta) -> Today:
        with isolated("estimate the savings of", "batteries and heat"):
            self.watched.book(snapshot)
        return review(snapshot, look_back)

    @property
    def _basis_of_plans(self) -> object:
        controller = self._controller
        return controller.home, controller.billed_peak_kw, controller.ledger.results.expects_surplus

    async def async_review(self, *, whole_month: bool = False) -> bool:
        """Review the results, and return whether that changed an input of the plan."""
        async with self._lock:
            snapshot, controller = self._inputs.snapshot(), self._controller
            before = self._basis_of_plans
            past = KEPT_FOR if whole_month else timedelta()
            try:
                await self._async_close_day(snapshot)
                self.today = await self._hass.async_add_executor_job(self._review, snapshot, past)
            except Exception:  # Planning and switching must not depend on the accounts.
                _LOGGER.exception("Could not review the results")
                return False
            if not controller.active:
                return False
            if adopt_review(snapshot, controller.ledger):
                controller.async_relearn()
                controller.async_save_later()
            return before != self._basis_of_plans
