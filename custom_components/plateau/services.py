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
TRADE_OFFS_SCHEMA = HOME_SCHEMA.extend(
    {
        Optional("against", default="peak"): In(list(AXES)),
        Optional("points", default=DEFAULT_POINTS): All(Coerce(int), Range(2, MAX_POINTS)),
    }
)
ADOPT_SCHEMA = HOME_SCHEMA.extend({Optional("peak_kw"): _KW})
SIMULATE_SCHEMA = HOME_SCHEMA.extend(
    {
        Optional("goal"): Coerce(Goal),
        Optional("limit_kw"): All(parse_number, Range(0.5, 1000)),
        Optional("tariff"): object,
        Optional("scenario"): object,
    }
)
ADD_EVENT_SCHEMA = HOME_SCHEMA.extend(
    {
        Optional("start"): object,
        Required("end"): object,
        Optional("surcharge"): All(parse_number, Range(-1e6, 1e6)),
        Optional("limit_kw"): _KW,
    }
)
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
    register(DOMAIN, "trade_offs", plans.async_trade_offs, TRADE_OFFS_SCHEMA, answers)
    register(DOMAIN, "adopt_trade_off", plans.async_adopt_trade_off, ADOPT_SCHEMA)
    register(DOMAIN, "simulate", plans.async_simulate, SIMULATE_SCHEMA, answers)
    register(DOMAIN, "request_run", runs.async_request_run, REQUEST_SCHEMA)
    register(DOMAIN, "run_now", runs.async_run_now, RUN_SCHEMA)
    register(DOMAIN, "skip_run", runs.async_skip_run, RUN_SCHEMA)
    register(DOMAIN, "restore_run", runs.async_restore_run, RUN_SCHEMA)
    register(DOMAIN, "cancel_run", runs.async_cancel_run, APPLIANCE_SCHEMA)
    register(DOMAIN, "add_event", plans.async_add_event, ADD_EVENT_SCHEMA)
    register(DOMAIN, "clear_events", plans.async_clear_events, HOME_SCHEMA)
