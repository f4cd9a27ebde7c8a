"""The actions on a home: its plan, what-ifs, and announced peaks and limits."""

import asyncio
import json
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from homeassistant.auth.permissions.const import POLICY_CONTROL, POLICY_READ
from homeassistant.const import ATTR_CONFIG_ENTRY_ID
from homeassistant.core import HomeAssistant, ServiceCall
from homeassistant.exceptions import HomeAssistantError
from homeassistant.helpers.service import async_get_config_entry
from homeassistant.util.hass_dict import HassKey

from ..const import DOMAIN
from ..coordinator import PlateauConfigEntry, PlateauCoordinator
from ..entity import translated, user_change
from ..exceptions import InputError
from ..permissions import (
    async_hidden_appliances,
    async_read_check,
    async_require,
    async_require_any_home,
)
from ..planner.budget import DEFAULT_SECONDS, Budget, NoPlanError
from ..planner.fields import ScenarioError
from ..planner.scenario import read_scenario
from ..scheduling.draft import draft
from ..scheduling.result import Status, plan_home
from ..scheduling.snapshot import HomeSnapshot
from ..serialize import Data, plan_view, what_if_view
from ..settings.parsing import parse_number
from ..settings.rates import Rates
from ..sources.prices.feeds import entities_of, read_entities
from ..sources.prices.schedule import PriceSide
from ..state.records import GridEvent
from ..timeline import DAY, Span
from .runs import read_time

# Slots times loads. More would take the memory of a small machine.
MAX_SIMULATED_SIZE = 30_000

_ONE_AT_A_TIME: HassKey[asyncio.Lock] = HassKey(f"{DOMAIN}_what_if_lock")
MAX_EVENTS = 50
_KEPT_FOR = 7 * DAY


async def async_home_of(call: ServiceCall, policy: str = POLICY_CONTROL) -> PlateauCoordinator:
    """Return the home that a call names, or the only one, if the caller has the right."""
    entry_id = call.data.get(ATTR_CONFIG_ENTRY_ID)
    entry: PlateauConfigEntry = async_get_config_entry(call.hass, DOMAIN, entry_id)
    await async_require(call, entry.entry_id, policy)
    return entry.runtime_data


async def async_replan(coordinator: PlateauCoordinator) -> None:
    """Make a new plan now, and wait for it."""
    await coordinator.async_refresh()
    if coordinator.status in (Status.FALLBACK, Status.FAILED):
        raise HomeAssistantError(translation_domain=DOMAIN, translation_key="no_plan")


async def async_replan_home(call: ServiceCall) -> None:
    """Make a new plan."""
    await async_replan(await async_home_of(call))


async def async_get_plan(call: ServiceCall) -> Data:
    """Return the plan."""
    coordinator = await async_home_of(call, POLICY_READ)
    return plan_view(coordinator, await async_hidden_appliances(call, coordinator.home.appliances))


async def async_trade_offs(call: ServiceCall) -> Data:
    """Return the Pareto front of the runs that are open."""
    snapshot = await _async_what_if(call)
    work = partial(_front, snapshot, call.data["against"], call.data["points"])
    return await _async_solve(call.hass, work)


async def async_adopt_trade_off(call: ServiceCall) -> None:
    """Take the cheapest plan under a peak, until the present plan ends; or go back to the goal."""
    coordinator, peak_kw = await async_home_of(call), call.data.get("peak_kw")
    with user_change(coordinator) as now:
        result = coordinator.data
        end = result.draft.grid.end if result else now + coordinator.home.horizon
        coordinator.ledger.adopted = None if peak_kw is None else Span(now, end, peak_kw)


async def _async_what_if(call: ServiceCall) -> HomeSnapshot:
    """Return the home as it is, but with no trade-off adopted."""
    snapshot = (await async_home_of(call, POLICY_READ)).snapshot()
    return replace(snapshot, ledger=replace(snapshot.ledger, adopted=None))


async def async_simulate(call: ServiceCall) -> Data:
    """Return the plan of a what-if."""
    if "scenario" in call.data:
        await async_require_any_home(call)
        return await _async_solve(call.hass, partial(_plan_scenario, call.data["scenario"]))
    snapshot = await _async_what_if(call)
    changes = {key: call.data[key] for key in ("goal", "limit_kw") if key in call.data}
    snapshot = replace(snapshot, home=replace(snapshot.home, **changes))
    if "tariff" in call.data:
        check = await async_read_check(call)
        with translated():
            buy = await _async_other_prices(call.hass, call.data["tariff"], check)
        snapshot = replace(snapshot, tariff=replace(snapshot.tariff, buy=buy))
    hidden = await async_hidden_appliances(call, snapshot.home.appliances)
    return await _async_solve(call.hass, lambda x: what_if_view(plan_home(snapshot, x), hidden))


async def _async_solve(hass: HomeAssistant, work: Callable[[Budget], Data]) -> Data:
    async with hass.data.setdefault(_ONE_AT_A_TIME, asyncio.Lock()):
        budget = Budget(DEFAULT_SECONDS)
        try:
            with translated():
                return await hass.async_add_executor_job(work, budget)
        except NoPlanError as err:
            raise HomeAssistantError(translation_domain=DOMAIN, translation_key="no_plan") from err
        finally:
            budget.cancel()


def _front(snapshot: HomeSnapshot, against: str, points: int, budget: Budget) -> Data:
    from ..planner.engine import make_front

    if (drafted := draft(snapshot)).prices is None:
        raise InputError("no_prices")
    return make_front(read_scenario(drafted.scenario), against, points, budget)


def _plan_scenario(data: object, budget: Budget) -> Data:
    from ..planner.engine import make_plan

    try:
        data = json.loads(data) if isinstance(data, str) else data
        scenario = read_scenario(data, MAX_SIMULATED_SIZE)
    except (ScenarioError, json.JSONDecodeError) as err:
        raise InputError("bad_scenario", problem=err) from err
    return make_plan(scenario, budget).as_json()


async def _async_other_prices(
    hass: HomeAssistant, data: Any, check: Callable[[str], None]
) -> PriceSide:
    try:
        data = dict(data) if isinstance(data, Mapping) else {"price": data}
        if "entity_id" in data:
            for entity_id in entities_of(data):
                check(entity_id)
            if not (prices := read_entities(hass, data)):
                raise ValueError(data["entity_id"])
            return PriceSide.from_data({**data, "type": "entity"}, prices)
        if "price" in data:
            data["price"] = parse_number(data["price"])
        await hass.async_add_executor_job((rates := Rates.from_data(data)).check)
    except (InputError, KeyError, TypeError, ValueError, AttributeError) as err:
        raise InputError("bad_tariff") from err
    return PriceSide(rates)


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
        ledger = coordinator.ledger
        recent = (e for e in ledger.events if e.end > now - _KEPT_FOR)
        kept = [e for e in recent if (e.start, e.end) != (start, end)]
        if len(kept) >= MAX_EVENTS:
            raise InputError("too_many_events", limit=MAX_EVENTS)
        surcharge, limit = call.data.get("surcharge", 0), call.data.get("limit_kw")
        event = GridEvent(start=start, end=end, surcharge=surcharge, limit_kw=limit)
        ledger.events = [*kept, event]


async def async_clear_events(call: ServiceCall) -> None:
    """End every event now. What has passed stays, for the savings."""
    coordinator = await async_home_of(call)
    with user_change(coordinator) as now:
        ledger = coordinator.ledger
        ledger.events = [replace(e, end=min(e.end, now)) for e in ledger.events if e.start < now]
