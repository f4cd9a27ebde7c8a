"""Plateau's actions."""

from homeassistant.core import HomeAssistant, SupportsResponse, callback
from homeassistant.helpers import config_validation as cv

from ..const import DOMAIN
from . import events, plans, runs


@callback
def async_setup_services(hass: HomeAssistant) -> None:
    """Register the actions."""
    register, answers = hass.services.async_register, SupportsResponse.ONLY
    register(DOMAIN, "replan", plans.async_replan_home, plans.HOME_SCHEMA)
    register(DOMAIN, "get_plan", plans.async_get_plan, plans.HOME_SCHEMA, answers)
    register(DOMAIN, "trade_offs", plans.async_trade_offs, plans.TRADE_OFFS_SCHEMA, answers)
    register(DOMAIN, "adopt_trade_off", plans.async_adopt_trade_off, plans.ADOPT_SCHEMA)
    register(DOMAIN, "simulate", plans.async_simulate, plans.SIMULATE_SCHEMA, answers)
    register(DOMAIN, "request_run", runs.async_request_run, runs.REQUEST_SCHEMA)
    register(DOMAIN, "run_now", runs.async_run_now, runs.RUN_SCHEMA)
    register(DOMAIN, "skip_run", runs.async_skip_run, runs.RUN_SCHEMA)
    register(DOMAIN, "cancel_run", runs.async_cancel_run, cv.make_entity_service_schema({}))
    register(DOMAIN, "add_event", events.async_add_event, events.ADD_SCHEMA)
    register(DOMAIN, "clear_events", events.async_clear_events, plans.HOME_SCHEMA)
