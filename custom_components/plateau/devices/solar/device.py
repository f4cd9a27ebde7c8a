"""Turns the export limit down while exporting costs money, and puts it back."""

from datetime import datetime
from functools import partial

from homeassistant.core import HomeAssistant, callback

from ...control.adapters.activity import async_because, async_text
from ...control.adapters.calls import Write, async_set_number, number_to_set
from ...control.adapters.limits import is_restored, override
from ...control.observations import NEVER
from ...settings.home import HomeConfig
from ...state.ledger import Ledger
from ...timeline import MINUTE

_RETRIED_EVERY = 5 * MINUTE


class CurtailmentController:
    """The writer of the panels' export limit."""

    def __init__(self, hass: HomeAssistant, home: HomeConfig, ledger: Ledger) -> None:
        self._hass, self._ledger = hass, ledger
        self._entity_id = home.solar.export_control if home.solar else None
        self._written: tuple[float | None, datetime] = (None, NEVER)

    @callback
    def async_follow(self, now: datetime) -> list[Write]:
        """Return the write to make once the ledger is saved, if there is one."""
        hass, restore = self._hass, self._ledger.restore
        if (entity_id := self._entity_id) is None:
            return []
        if self._ledger.enabled and any(now in period for period in self._ledger.curtailment):
            override(hass, restore, entity_id)
            value = 0.0
        elif entity_id not in restore:
            return []
        elif self._written[0] != 0 and is_restored(hass, restore, entity_id):
            del restore[entity_id]
            return []
        else:
            value = restore[entity_id]
        # A limit that is slow to show may not have arrived yet, so it is not taken to be back.
        if self._written[0] == value and now < self._written[1] + _RETRIED_EVERY:
            return []
        self._written = (value, now)
        is_due = entity_id in restore and number_to_set(hass, entity_id, value) is not None
        name = async_text(hass, "common.card_solar")
        reason = async_text(hass, f"common.cause_{'export_pays' if value else 'export_costs'}")
        send = partial(async_set_number, hass, entity_id, value)
        return [partial(async_because, name, reason, send)] if is_due else []

    async def async_hand_back(self) -> None:
        if self._entity_id and (value := self._ledger.restore.get(self._entity_id)) is not None:
            await async_set_number(self._hass, self._entity_id, value)
