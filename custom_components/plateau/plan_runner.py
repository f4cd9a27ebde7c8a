"""Makes and explains a home's plans, off the event loop."""

import logging
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from importlib import import_module

from homeassistant.core import HomeAssistant

from .devices.appliance.scenario.surplus import with_surplus_plans
from .devices.battery.scenario.modes import with_battery_modes
from .exceptions import isolated
from .planner.budget import Budget
from .planner.heuristics.greedy import greedy_plan
from .scheduling.chart_series import ChartSeries, make_chart_series
from .scheduling.draft import draft
from .scheduling.explain import Reasons, explain
from .scheduling.result import PlanResult, fallback_result, plan_home, solve_draft
from .scheduling.snapshot import HomeSnapshot

_LOGGER = logging.getLogger(__name__)


def _plan_what_can_be(snapshot: HomeSnapshot, budget: Budget, keep_plans: bool) -> PlanResult:
    """Plan all devices. If that raises, plan again without those that are to blame."""
    try:
        return _plan(snapshot, budget, keep_plans)
    except Exception:
        if not (faulty := _faulty_devices(snapshot)):
            raise
    snapshot = snapshot.without(faulty)
    try:
        return replace(_plan(snapshot, budget, keep_plans), left_out=faulty)
    except Exception:  # The first attempt may have used up the time.
        return replace(fallback_result(snapshot), left_out=faulty)


def _faulty_devices(snapshot: HomeSnapshot) -> set[str]:
    """Return the devices with which even a plan that needs no solver raises an exception."""
    with suppress(Exception):
        _dry_run(snapshot)
        return set()
    faulty = set(snapshot.home.devices)
    # If this raises, no device is to blame.
    _dry_run(snapshot.without(faulty))
    # Appliances come last, so that one which fails only beside panels is the one left out.
    for device_id in reversed(list(snapshot.home.devices)):
        with isolated("plan", device_id):
            _dry_run(snapshot.without(faulty - {device_id}))
            faulty.remove(device_id)
    return faulty


def _dry_run(snapshot: HomeSnapshot) -> None:
    result = solve_draft(snapshot, draft(snapshot), greedy_plan)
    with_surplus_plans(snapshot, with_battery_modes(snapshot, result), Budget(0))


def _plan(snapshot: HomeSnapshot, budget: Budget, keep_plans: bool) -> PlanResult:
    result = _with_margins_if_they_fit(snapshot, lambda x: _solve(x, budget, keep_plans), budget)
    return with_surplus_plans(snapshot, with_battery_modes(snapshot, result), budget)


def _with_margins_if_they_fit(
    snapshot: HomeSnapshot, solve: Callable[[HomeSnapshot], PlanResult], budget: Budget | None
) -> PlanResult:
    result = solve(snapshot)
    if not result.misses_for_a_margin or (budget and not budget.left):
        return result
    tight = solve(replace(snapshot, margins=False))
    return min(result, tight, key=lambda x: sum(short.missing_kwh for short in x.shortfalls))


def _solve(snapshot: HomeSnapshot, budget: Budget, keep_plans: bool) -> PlanResult:
    if snapshot.neighbourhood_load is None and snapshot.shared_connection is None:
        return plan_home(snapshot, budget)
    # Imported here because it loads PuLP.
    from .scheduling.cooperative import plan_with_neighbours

    return plan_with_neighbours(snapshot, budget, keep_plans=keep_plans)


class PlanRunner:
    """The runner of a home's solves. Whatever fails, there is a plan that meets the deadlines."""

    def __init__(self, hass: HomeAssistant) -> None:
        self._hass = hass
        self._budget: Budget | None = None
        self._failing = self._stopped = self._loaded = False
        self._has_prices = True

    async def async_load_solver(self) -> None:
        """Import the solver first: on a slow disk, that could use up a plan's time limit."""
        if not self._loaded:
            self._loaded = True
            # A failure recurs when the plan is made, and is dealt with there.
            with suppress(Exception):
                module = f"{__package__}.scheduling.cooperative"
                await self._hass.async_add_executor_job(import_module, module)

    def stop(self) -> None:
        self._stopped = True
        if self._budget:
            self._budget.cancel()

    async def async_plan(self, snapshot: HomeSnapshot, *, keep_plans: bool) -> PlanResult:
        budget = self._budget = Budget(snapshot.home.time_limit_seconds)
        try:
            result = await self._hass.async_add_executor_job(
                _plan_what_can_be, snapshot, budget, keep_plans
            )
        except Exception:
            if not self._failing and not self._stopped:
                _LOGGER.warning("The solver gave no plan, so a plain one is used", exc_info=True)
            self._failing = True
            return await self._hass.async_add_executor_job(
                _with_margins_if_they_fit, snapshot, fallback_result, None
            )
        finally:
            budget.cancel()
        if self._failing:
            _LOGGER.info("The solver gives plans again")
        self._failing = False
        if self._has_prices != (has_prices := result.draft.prices is not None):
            _LOGGER.info("Prices are back" if has_prices else "There are no prices to plan by")
        self._has_prices = has_prices
        return result

    async def async_explain(
        self, snapshot: HomeSnapshot, result: PlanResult, before: Reasons
    ) -> tuple[Reasons, ChartSeries | None]:
        if result.left_out:
            snapshot = snapshot.without(result.left_out)
        try:
            return await self._hass.async_add_executor_job(
                lambda: (explain(snapshot, result, before), make_chart_series(snapshot, result))
            )
        except Exception:  # A plan must be followed even if it cannot be shown.
            _LOGGER.exception("Could not explain the plan")
            return {}, None
