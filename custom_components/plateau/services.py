"""The names and schemas of Plateau's actions."""

from homeassistant.const import ATTR_CONFIG_ENTRY_ID
from homeassistant.core import HomeAssistant, SupportsResponse, callback
from homeassistant.helpers import config_validation as cv
from probatio import All, Coerce, In, Optional, Range, Required, Schema

from .actions import plans, runs
from .const import DOMAIN
from .planner.analysis.pareto import AXES, DEFAULT_POINTS, MAX_POINTS
from .settings.home import Goal
from .settings.parsing import parse_number

_KW = All(parse_number, Range(0, 1000))
_RUN_ID = {Optional("run_id"): cv.string}

# A field that takes any `object` is read by its action, which gives a translated error.
HOME_SCHEMA = Schema({Optional(ATTR_CONFIG_ENTRY_ID): cv.string})
_TRADE_OFFS = {
    Optional("against", default="peak"): In(list(AXES)),
    Optional("points", default=DEFAULT_POINTS): All(Coerce(int), Range(2, MAX_POINTS)),
}
_ADOPT = {Optional("peak_kw"): _KW}
_SIMULATE = {
    Optional("goal"): Coerce(Goal),
    Optional("limit_kw"): All(parse_number, Range(0.5, 1000)),
    Optional("tariff"): object,
    Optional("scenario"): object,
}
_ADD_EVENT = {
    Optional("start"): object,
    Required("end"): object,
    Optional("surcharge"): All(parse_number, Range(-1e6, 1e6)),
    Optional("limit_kw"): _KW,
}
APPLIANCE_SCHEMA = cv.make_entity_service_schema({})
RUN_SCHEMA = cv.make_entity_service_schema({**_RUN_ID})
REQUEST_SCHEMA = cv.make_entity_service_schema(
    {Optional("deadline"): object, Optional("energy"): object, **_RUN_ID}
)


@callback
def async_setup_services(hass: HomeAssistant) -> None:
    """Register the actions.

    Those on a run are not entity services, since they also take the appliance's own switch, which
    belongs to another integration.
    """
    register, answers = hass.services.async_register, SupportsResponse.ONLY
    register(DOMAIN, "replan", plans.async_replan_home, HOME_SCHEMA)
    register(DOMAIN, "get_plan", plans.async_get_plan, HOME_SCHEMA, answers)
    register(DOMAIN, "trade_offs", plans.async_trade_offs, HOME_SCHEMA.extend(_TRADE_OFFS), answers)
    register(DOMAIN, "adopt_trade_off", plans.async_adopt_trade_off, HOME_SCHEMA.extend(_ADOPT))
    register(DOMAIN, "simulate", plans.async_simulate, HOME_SCHEMA.extend(_SIMULATE), answers)
    register(DOMAIN, "request_run", runs.async_request_run, REQUEST_SCHEMA)
    register(DOMAIN, "run_now", runs.async_run_now, RUN_SCHEMA)
    register(DOMAIN, "skip_run", runs.async_skip_run, RUN_SCHEMA)
    register(DOMAIN, "restore_run", runs.async_restore_run, RUN_SCHEMA)
    register(DOMAIN, "cancel_run", runs.async_cancel_run, APPLIANCE_SCHEMA)
    register(DOMAIN, "add_event", plans.async_add_event, HOME_SCHEMA.extend(_ADD_EVENT))
    register(DOMAIN, "clear_events", plans.async_clear_events, HOME_SCHEMA)
