"""Puts every control back as Plateau stops, and reports those that it could not."""

import asyncio
import logging
from datetime import datetime
from typing import Any

from homeassistant.core import CALLBACK_TYPE, callback
from homeassistant.helpers import issue_registry as ir
from homeassistant.helpers.event import async_track_state_change_event
from homeassistant.util import dt as dt_util

from ..const import DOMAIN
from ..devices.actuator import Target
from ..devices.base import Device, Site
from ..devices.driver import Driver
from ..issue_manager import async_create_issue
from .adapters.controls import is_software_thermostat, may_start_heating, read_control

_LOGGER = logging.getLogger(__name__)


async def async_hand_back(site: Site, *, is_shutdown: bool) -> None:
    """Hand all devices back side by side, since a shutdown job has only 20 seconds."""
    devices = list(site.devices.values())
    jobs = (_async_hand_back(x, dt_util.utcnow(), is_shutdown=is_shutdown) for x in devices)
    errors = await asyncio.gather(*jobs, return_exceptions=True)
    for device, error in zip(devices, errors, strict=True):
        if error:
            _LOGGER.error("Could not hand back %r", device.config.name, exc_info=error)
    # After a shutdown the next start goes on trying. After an unload nothing does.
    drivers = () if is_shutdown else (x for device in devices for x in device.drivers)
    for number, driver in enumerate(x for x in drivers if x.is_stranded):
        _async_report(site, driver, f"{_prefix(site)}{number}")


async def _async_hand_back(device: Device[Any], now: datetime, *, is_shutdown: bool) -> None:
    hass, targets = device.site.hass, {}
    for driver in device.drivers:
        driver.observe(now)
        control, actuator = driver.control, driver.actuator
        # Its relay would stay closed, with nothing to open it again.
        is_unsafe = is_shutdown and is_software_thermostat(hass, control.entity_id)
        if not (is_unsafe and may_start_heating(control, actuator.shown, actuator.original)):
            # This is the last chance, so it does not wait for the backoff.
            actuator.asked_at, targets[driver] = None, Target()
    device.stop_sending()
    if write := device.drive(targets, "common.cause_stopping", now):
        await write()
    for driver in targets:
        actuator, before = driver.actuator, driver.actuator.shown
        was_back = not actuator.pending and now >= (actuator.revoked_until or now)
        driver.observe(now)
        if driver.parameters.is_same(actuator.shown, actuator.original):
            actuator.confirm()
            # A reading from before the command may yet be followed by a late one.
            if was_back or actuator.shown != before:
                actuator.let_go()


def _prefix(site: Site) -> str:
    return f"{site.entry.entry_id}_stranded_"


@callback
def _async_report(site: Site, driver: Driver, issue_id: str) -> None:
    """Raise a repair that outlives the home. It goes when the control shows its original value."""
    hass, original = site.hass, driver.actuator.original
    async_create_issue(hass, issue_id, driver.not_put_back(), is_persistent=True)

    @callback
    def changed(_: object) -> None:
        reading = read_control(hass, driver.control)
        if reading and driver.parameters.is_same(reading.value, original):
            ir.async_delete_issue(hass, DOMAIN, issue_id)
            cancel()

    cancel: CALLBACK_TYPE = async_track_state_change_event(hass, driver.control.entity_id, changed)


@callback
def async_clear_reports(site: Site) -> None:
    """Delete the repairs of the last unload, since the home now looks after its controls again."""
    for domain, issue_id in list(ir.async_get(site.hass).issues):
        if domain == DOMAIN and issue_id.startswith(_prefix(site)):
            ir.async_delete_issue(site.hass, DOMAIN, issue_id)
