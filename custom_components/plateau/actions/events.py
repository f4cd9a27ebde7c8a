"""The actions that announce critical peaks and temporary limits."""

from dataclasses import replace

from homeassistant.core import ServiceCall
from probatio import All, Optional, Range, Required

from ..entity import user_change
from ..problems import InputError
from ..settings.typed import parse_number
from ..state.records import GridEvent
from ..timeline import DAY
from .plans import HOME_SCHEMA, async_home_of
from .runs import read_time

MAX_EVENTS = 50
_KEPT_FOR = 7 * DAY

ADD_SCHEMA = HOME_SCHEMA.extend(
    {
        Optional("start"): object,
        Required("end"): object,
        Optional("surcharge"): All(parse_number, Range(-1e6, 1e6)),
        Optional("limit_kw"): All(parse_number, Range(0, 1000)),
    }
)


async def async_add_event(call: ServiceCall) -> None:
    """Add an event, in place of any with the same times."""
    coordinator = await async_home_of(call)
    with user_change(coordinator) as now:
        start = read_time(call.data.get("start"), now) or now
        end = read_time(call.data["end"], start) or start
        if end <= max(start, now):
            raise InputError("event_ends_early")
        if "surcharge" not in call.data and "limit_kw" not in call.data:
            raise InputError("event_is_empty")
        ledger = coordinator.controller.ledger
        kept = [
            e for e in ledger.events if e.end > now - _KEPT_FOR and (e.start, e.end) != (start, end)
        ]
        if len(kept) >= MAX_EVENTS:
            raise InputError("too_many_events", limit=MAX_EVENTS)
        surcharge, limit = call.data.get("surcharge", 0), call.data.get("limit_kw")
        ledger.events = [
            *kept,
            GridEvent(start=start, end=end, surcharge=surcharge, limit_kw=limit),
        ]


async def async_clear_events(call: ServiceCall) -> None:
    """End every event now. What has passed stays, for the savings."""
    coordinator = await async_home_of(call)
    with user_change(coordinator) as now:
        ledger = coordinator.controller.ledger
        ledger.events = [replace(e, end=min(e.end, now)) for e in ledger.events if e.start < now]
