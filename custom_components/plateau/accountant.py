"""Reviews a home's results every quarter of an hour."""

from __future__ import annotations

import asyncio
import logging
from datetime import timedelta

from homeassistant.core import HomeAssistant

from .control.controller import Controller
from .inputs import Inputs
from .results.review import Today, adopt_review, review
from .sources.meters.log import KEPT_FOR

_LOGGER = logging.getLogger(__name__)


class Accountant:
    """Holds today's figures; all else that it finds goes into the ledger."""

    def __init__(self, hass: HomeAssistant, controller: Controller, inputs: Inputs) -> None:
        self._hass = hass
        self._controller = controller
        self._inputs = inputs
        self._lock = asyncio.Lock()
        self.today: Today | None = None

    async def async_review(self, *, whole_month: bool = False) -> bool:
        """Return whether something has changed that a plan depends on."""
        async with self._lock:
            situation, controller = self._inputs.situation(), self._controller
            before = (controller.home, controller.billed_peak_kw)
            look_back = KEPT_FOR if whole_month else timedelta()
            try:
                self.today = await self._hass.async_add_executor_job(review, situation, look_back)
            except Exception:  # Planning and switching must not depend on the accounts.
                _LOGGER.exception("Could not review the results")
                return False
            if not controller.active:
                return False
            if (situation.ledger.results, situation.ledger.books) != (
                controller.ledger.results,
                controller.ledger.books,
            ):
                adopt_review(situation.ledger, controller.ledger)
                controller.async_relearn()
                await controller.async_save()
            for log in self._inputs.meters.logs.values() if situation.now.minute < 15 else ():
                log.forget_old(situation.now)
            return before != (controller.home, controller.billed_peak_kw)
