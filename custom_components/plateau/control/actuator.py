"""Carries verdicts out: switches, start buttons and number entities."""

from collections.abc import Callable, Mapping
from datetime import datetime

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant, callback

from ..settings.appliance import Appliance, Control
from ..settings.home import Home
from ..state.ledger import Ledger
from ..timeline import MINUTE
from .devices import async_press, async_set_number, async_switch, dial_value
from .moment import Verdict


class Actuator:
    """Each command is a task of its own, so a slow device holds up no other."""

    def __init__(self, hass: HomeAssistant, entry: ConfigEntry, ledger: Ledger) -> None:
        self._hass = hass
        self._entry = entry
        self._ledger = ledger
        self._sent: dict[str, tuple[float, datetime]] = {}
        self._pressing: set[str] = set()

    @callback
    def async_send(
        self, appliance: Appliance, verdict: Verdict, on_started: Callable[[], None]
    ) -> None:
        """Send a verdict's command, unless it is out of date by now."""
        record, on = self._ledger.record(appliance.id), verdict.command
        if (
            appliance.control is Control.DIRECT
            and appliance.switch
            and on is not None
            and on == record.wanted
        ):
            self._entry.async_create_background_task(
                self._hass, async_switch(self._hass, appliance, on), "plateau switch"
            )
        if verdict.press_start and record.start_due and appliance.id not in self._pressing:
            self._pressing.add(appliance.id)
            self._entry.async_create_background_task(
                self._hass, self._async_start(appliance, on_started), "plateau start"
            )

    async def _async_start(self, appliance: Appliance, on_started: Callable[[], None]) -> None:
        try:
            if appliance.control is Control.ADVICE or await async_press(
                self._hass, appliance.start_entity or ""
            ):
                self._ledger.record(appliance.id).start_due = False
                on_started()
        finally:
            self._pressing.discard(appliance.id)

    @callback
    def async_set_dials(
        self, home: Home, verdicts: Mapping[str, Verdict], battery_kw: float, now: datetime
    ) -> None:
        """Send each new value at once, and one that was not taken again after a minute."""
        if not self._ledger.enabled:
            return
        for appliance in home.appliances.values():
            verdict, dial, record = (
                verdicts[appliance.id],
                appliance.dial,
                self._ledger.record(appliance.id),
            )
            # Without a switch, 0 is how it is turned off.
            wanted = (verdict.on and not record.hand) or (not appliance.switch and record.pending)
            if dial and wanted and appliance.control is not Control.ADVICE:
                self._set(dial.entity_id, verdict.target_kw / dial.kw_per_unit, now)
        if home.battery and home.battery.dial:
            self._set(home.battery.dial, battery_kw / home.battery.kw_per_unit, now)

    def _set(self, entity_id: str, exact: float, now: datetime) -> None:
        value, sent = dial_value(self._hass, entity_id, exact), self._sent.get(entity_id)
        if value is None or (sent and sent[0] == value and now - sent[1] < MINUTE):
            return
        self._sent[entity_id] = (value, now)
        self._entry.async_create_background_task(
            self._hass,
            async_set_number(self._hass, entity_id, value),
            "plateau dial",
            eager_start=False,
        )
