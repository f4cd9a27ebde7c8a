"""Keeps one automation for each appliance that is set to be controlled by one."""

import logging
from collections.abc import Iterable
from functools import partial

from homeassistant.components.automation import EVENT_AUTOMATION_RELOADED, automations_with_entity
from homeassistant.const import CONF_ID, SERVICE_RELOAD, Platform
from homeassistant.core import Event, HomeAssistant, callback
from homeassistant.exceptions import HomeAssistantError
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.start import async_at_started

from ..const import DOMAIN
from ..coordinator import PlateauCoordinator
from ..devices.appliance.config import Appliance, Control
from ..entity_references import async_entity_id
from ..issue_manager import Issue
from . import text
from .files import async_edit, async_install_blueprints

_LOGGER = logging.getLogger(__name__)

AUTOMATION = "automation"
BLUEPRINT = f"{DOMAIN}/follow_plan.yaml"


def automation_id(appliance_id: str) -> str:
    """Return the id of an appliance's automation."""
    return f"{DOMAIN}_{appliance_id.lower()}"


async def _async_reload(hass: HomeAssistant, appliance_id: str) -> None:
    """Reload this automation alone, so that no other is interrupted."""
    try:
        data = {CONF_ID: automation_id(appliance_id)}
        await hass.services.async_call(AUTOMATION, SERVICE_RELOAD, data, blocking=True)
    except HomeAssistantError as err:
        _LOGGER.warning("Could not reload automations: %s", err)


async def async_remove_automations(hass: HomeAssistant, appliance_ids: Iterable[str]) -> None:
    """Remove the automations that Plateau created for these appliances."""
    registry = er.async_get(hass)
    for appliance_id in appliance_ids:
        own_id = automation_id(appliance_id)
        try:
            if not await async_edit(hass, partial(text.remove, automation_id=own_id)):
                continue
        except text.UneditableError as err:
            _LOGGER.warning("Could not remove %s from automations.yaml: %s", own_id, err)
            continue
        await _async_reload(hass, appliance_id)
        if entity_id := registry.async_get_entity_id(AUTOMATION, AUTOMATION, own_id):
            registry.async_remove(entity_id)


class AutomationManager:
    """Writes each automation once. After that, the user may edit or delete it."""

    def __init__(self, coordinator: PlateauCoordinator) -> None:
        self._hass = coordinator.hass
        self._coordinator = coordinator
        self._ledger = coordinator.ledger
        self._automated = {
            appliance.id: appliance
            for appliance in coordinator.home.appliances.values()
            if appliance.control is Control.AUTOMATION
        }
        self._unwritten: dict[str, Issue] = {}

    @callback
    def async_start(self) -> None:
        @callback
        def start(hass: HomeAssistant) -> None:
            entry.async_create_task(hass, self._async_sync())

        entry = self._coordinator.config_entry
        entry.async_on_unload(async_at_started(self._hass, start))
        entry.async_on_unload(self._hass.bus.async_listen(EVENT_AUTOMATION_RELOADED, self._report))

    async def _async_sync(self) -> None:
        records = self._ledger.records
        for key in [key for key in records if key not in self._automated]:
            if records[key].automation:
                await async_remove_automations(self._hass, [key])
                records[key].automation = None
            if key not in self._coordinator.home.appliances:
                del records[key]
        try:
            await async_install_blueprints(self._hass)
        except OSError as err:
            _LOGGER.warning("Could not install the blueprints: %s", err)
        for appliance in self._automated.values():
            await self._async_write(appliance)
        await self._coordinator.controller.async_save()
        self._report()

    def _should_run(self, appliance: Appliance) -> str:
        return async_entity_id(self._hass, Platform.BINARY_SENSOR, appliance.id, "should_run") or ""

    async def _async_write(self, appliance: Appliance) -> None:
        record, own_id = self._ledger.record(appliance.id), automation_id(appliance.id)
        inputs = {"should_run": self._should_run(appliance), "device": appliance.switch or ""}
        if record.automation == inputs:
            return
        if record.automation is None:
            automation = {
                "id": own_id,
                "alias": f"Plateau: {appliance.name}",
                "use_blueprint": {"path": BLUEPRINT, "input": inputs},
            }
            edit = partial(text.add, automation=automation)
        else:
            changed = {k: v for k, v in inputs.items() if record.automation.get(k) != v}
            edit = partial(text.set_inputs, automation_id=own_id, inputs=changed)
        try:
            await async_edit(self._hass, edit)
        except text.UneditableError as err:
            self._unwritten[appliance.id] = self._notice(appliance, "automation_not_written", err)
            return
        # Decisions made during the await have replaced the record, so look it up again.
        self._ledger.record(appliance.id).automation = inputs
        await _async_reload(self._hass, appliance.id)

    def _notice(self, appliance: Appliance, key: str, reason: object = "") -> Issue:
        return Issue(
            key,
            {"appliance": appliance.name, "sensor": self._should_run(appliance), "reason": reason},
            {"entry_id": self._coordinator.config_entry.entry_id, "appliance_id": appliance.id},
        )

    @callback
    def _report(self, _: Event | None = None) -> None:
        """Raise a repair for each appliance that no loaded automation follows."""
        issues = {
            key: self._unwritten.get(key) or self._notice(appliance, "automation_missing")
            for key, appliance in self._automated.items()
            if not automations_with_entity(self._hass, self._should_run(appliance))
        }
        self._coordinator.issue_manager.async_show("automation", issues)
