"""Plateau's actions."""

from datetime import datetime
from typing import Any

import probatio
from homeassistant.auth.permissions.const import POLICY_CONTROL
from homeassistant.const import ATTR_CONFIG_ENTRY_ID, Platform
from homeassistant.core import HomeAssistant, ServiceCall, SupportsResponse, callback
from homeassistant.exceptions import HomeAssistantError, ServiceValidationError, Unauthorized
from homeassistant.helpers import config_validation as cv
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.service import async_get_config_entry
from homeassistant.helpers.target import TargetSelection, async_extract_referenced_entity_ids
from homeassistant.util import dt as dt_util

from .const import DOMAIN
from .control.requests import cancel_run, request_run
from .coordinator import PlateauCoordinator
from .entity import user_change
from .problems import InputError
from .settings.appliance import Appliance
from .settings.typed import parse_number, parse_time
from .timeline import DAY, instant
from .views import plan_view

MAX_ENERGY_KWH = 1000

_HOME_SCHEMA = probatio.Schema({probatio.Optional(ATTR_CONFIG_ENTRY_ID): cv.string})
_REQUEST_SCHEMA = cv.make_entity_service_schema(
    {probatio.Optional("deadline"): object, probatio.Optional("energy"): object}
)


@callback
def async_setup_services(hass: HomeAssistant) -> None:
    """Register the actions."""
    register = hass.services.async_register
    register(DOMAIN, "replan", _replan, _HOME_SCHEMA)
    register(DOMAIN, "get_plan", _get_plan, _HOME_SCHEMA, SupportsResponse.ONLY)
    register(DOMAIN, "request_run", _request_run, _REQUEST_SCHEMA)
    register(DOMAIN, "cancel_run", _cancel_run, cv.make_entity_service_schema({}))


async def async_replan(coordinator: PlateauCoordinator) -> None:
    """Make a new plan now, and wait for it."""
    await coordinator.async_refresh()
    if not coordinator.last_update_success:
        raise HomeAssistantError(translation_domain=DOMAIN, translation_key="no_plan")


def _home(call: ServiceCall) -> PlateauCoordinator:
    entry = async_get_config_entry(call.hass, DOMAIN, call.data.get(ATTR_CONFIG_ENTRY_ID))
    coordinator: PlateauCoordinator = entry.runtime_data
    return coordinator


async def _replan(call: ServiceCall) -> None:
    await async_replan(_home(call))


async def _get_plan(call: ServiceCall) -> dict[str, Any]:
    return plan_view(_home(call))


async def _request_run(call: ServiceCall) -> None:
    for coordinator, appliance in await _appliances(call):
        with user_change(coordinator) as now:
            request_run(
                appliance,
                coordinator.controller.ledger.book(appliance.id),
                now,
                coordinator.home.zone,
                _deadline(call.data.get("deadline"), now),
                _energy(call.data.get("energy")),
            )


async def _cancel_run(call: ServiceCall) -> None:
    for coordinator, appliance in await _appliances(call):
        with user_change(coordinator) as now:
            cancel_run(coordinator.controller.ledger.book(appliance.id), now)


def _deadline(value: object, now: datetime) -> datetime | None:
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
    """Return the targeted appliances: by their device, any of its entities, or their switch."""
    hass, registry = call.hass, er.async_get(call.hass)
    target = async_extract_referenced_entity_ids(hass, TargetSelection(call.data))
    entities = map(registry.async_get, target.referenced | target.indirectly_referenced)
    subentries = {entity.config_subentry_id for entity in entities if entity}
    found = [
        (entry.runtime_data, appliance)
        for entry in hass.config_entries.async_loaded_entries(DOMAIN)
        for appliance in entry.runtime_data.home.appliances.values()
        if appliance.id in subentries or appliance.switch in target.referenced
    ]
    if not found:
        raise ServiceValidationError(translation_domain=DOMAIN, translation_key="no_appliance")
    if call.context.user_id:
        user = await hass.auth.async_get_user(call.context.user_id)
        for _, appliance in found:
            button = registry.async_get_entity_id(
                Platform.BUTTON, DOMAIN, f"{appliance.id}_request_run"
            )
            if not (user and button and user.permissions.check_entity(button, POLICY_CONTROL)):
                raise Unauthorized(call.context, entity_id=button, permission=POLICY_CONTROL)
    return found
