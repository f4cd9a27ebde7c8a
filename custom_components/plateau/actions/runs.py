"""The actions on an appliance's run."""

from datetime import datetime

import probatio
from homeassistant.core import ServiceCall
from homeassistant.exceptions import ServiceValidationError
from homeassistant.helpers import config_validation as cv
from homeassistant.util import dt as dt_util

from ..const import DOMAIN
from ..coordinator import PlateauCoordinator
from ..devices.appliance.config import Appliance
from ..devices.appliance.control import requests
from ..entity import user_change
from ..exceptions import InputError
from ..permissions import async_require
from ..settings.parsing import parse_number, parse_time
from ..targets import async_targeted_appliances
from ..timeline import DAY, instant

MAX_ENERGY_KWH = 1000


async def async_request_run(call: ServiceCall) -> None:
    """Ask for a run, or change one."""
    for coordinator, appliance in await _appliances(call):
        with user_change(coordinator) as now:
            record, zone = coordinator.ledger.record(appliance.id), coordinator.home.zone
            deadline = read_time(call.data.get("deadline"), now)
            energy = _energy(call.data.get("energy"))
            chosen = requests.open_run(appliance, record, call.data.get("run_id"))
            requests.request_run(appliance, record, now, zone, deadline, energy, chosen)


async def async_run_now(call: ServiceCall) -> None:
    """Start a run at once."""
    for coordinator, appliance in await _appliances(call):
        with user_change(coordinator) as now:
            record = coordinator.ledger.record(appliance.id)
            chosen = requests.open_run(appliance, record, call.data.get("run_id"))
            requests.run_now(appliance, record, now, coordinator.home.zone, chosen)


async def async_skip_run(call: ServiceCall) -> None:
    """Leave a run out."""
    for coordinator, appliance in await _appliances(call):
        with user_change(coordinator) as now:
            record = coordinator.ledger.record(appliance.id)
            chosen = requests.open_run(appliance, record, call.data.get("run_id"))
            requests.skip_run(appliance, record, now, chosen)


async def async_restore_run(call: ServiceCall) -> None:
    """Undo a skip or a stop."""
    for coordinator, appliance in await _appliances(call):
        with user_change(coordinator) as now:
            ledger, run_id = coordinator.ledger, call.data.get("run_id")
            run = requests.restore_run(appliance, ledger.record(appliance.id), now, run_id)
            if run.saving is not None:
                # Take its saving back: the whole run is booked again when it ends.
                ledger.results.book(appliance.id, -run.saving, dt_util.as_local(now).date())
                run.saving, run.baseline = None, []


async def async_cancel_run(call: ServiceCall) -> None:
    """End a run."""
    for coordinator, appliance in await _appliances(call):
        with user_change(coordinator) as now:
            requests.cancel_run(coordinator.ledger.record(appliance.id), now)


def read_time(value: object, now: datetime) -> datetime | None:
    """Read a date and time, or a time of day, which means its next occurrence."""
    if value is None or value == "":
        return None
    try:
        clock = parse_time(value)
    except ValueError:
        try:
            return dt_util.as_utc(cv.datetime(value))
        except (probatio.Invalid, ValueError, OverflowError) as err:
            raise InputError("bad_deadline", value=value) from err
    today, zone = dt_util.as_local(now).date(), dt_util.get_default_time_zone()
    return next(at for day in (today, today + DAY) if (at := instant(day, clock, zone)) > now)


def _energy(value: object) -> float | None:
    if value is None or value == "":
        return None
    try:
        energy = parse_number(value)
    except ValueError:
        energy = 0
    if not 0.01 <= energy <= MAX_ENERGY_KWH:
        raise InputError("bad_energy", value=value, limit=MAX_ENERGY_KWH)
    return energy


async def _appliances(call: ServiceCall) -> list[tuple[PlateauCoordinator, Appliance]]:
    if not (found := async_targeted_appliances(call.hass, call.data)):
        raise ServiceValidationError(translation_domain=DOMAIN, translation_key="no_appliance")
    for _, appliance in found:
        await async_require(call, appliance.id)
    return found
