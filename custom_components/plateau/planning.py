"""Makes and explains a home's plans, off the event loop."""

import logging
from contextlib import suppress
from dataclasses import replace
from importlib import import_module

from homeassistant.core import HomeAssistant

from .planner.budget import Budget
from .scheduling.backdrop import Backdrop, backdrop
from .scheduling.outlook import Outlook, fallback_outlook, make_outlook
from .scheduling.reasons import Reasons, explain
from .scheduling.situation import Situation

_LOGGER = logging.getLogger(__name__)


def _plan(situation: Situation, budget: Budget, keep_plans: bool) -> Outlook:
    outlook = _solve(situation, budget, keep_plans)
    if not outlook.misses_for_a_margin or not budget.left:
        return outlook
    tight = _solve(replace(situation, margins=False), budget, keep_plans)
    return min(outlook, tight, key=lambda x: sum(short.missing_kwh for short in x.shortfalls))


def _solve(situation: Situation, budget: Budget, keep_plans: bool) -> Outlook:
    if situation.crowd is None and situation.building is None:
        return make_outlook(situation, budget)
    # Imported here because it loads PuLP.
    from .scheduling.together import plan_together

    return plan_together(situation, budget, keep_plans=keep_plans)


class Planning:
    """Whatever fails in the solver, there is a plan that meets the deadlines."""

    def __init__(self, hass: HomeAssistant) -> None:
        self._hass = hass
        self._budget: Budget | None = None
        self._failing = self._stopped = self._loaded = False
        self._has_prices = True

    async def async_load_solver(self) -> None:
        """Load it ahead of the first plan, whose time limit that could use up on a slow disk."""
        if not self._loaded:
            self._loaded = True
            # A failure recurs when the plan is made, and is dealt with there.
            with suppress(Exception):
                module = f"{__package__}.scheduling.together"
                await self._hass.async_add_executor_job(import_module, module)

    def stop(self) -> None:
        self._stopped = True
        if self._budget:
            self._budget.cancel()

    async def async_plan(self, situation: Situation, *, keep_plans: bool) -> Outlook:
        budget = self._budget = Budget(situation.home.time_limit_seconds)
        try:
            outlook = await self._hass.async_add_executor_job(_plan, situation, budget, keep_plans)
        except Exception:
            if not self._failing and not self._stopped:
                _LOGGER.warning("The solver gave no plan, so a plain one is used", exc_info=True)
            self._failing = True
            return await self._hass.async_add_executor_job(fallback_outlook, situation)
        finally:
            budget.cancel()
        if self._failing:
            _LOGGER.info("The solver gives plans again")
        self._failing = False
        if self._has_prices != (has_prices := outlook.draft.prices is not None):
            _LOGGER.info("Prices are back" if has_prices else "There are no prices to plan by")
        self._has_prices = has_prices
        return outlook

    async def async_explain(
        self, situation: Situation, outlook: Outlook, before: Reasons
    ) -> tuple[Reasons, Backdrop | None]:
        try:
            return await self._hass.async_add_executor_job(
                lambda: (explain(situation, outlook, before), backdrop(situation, outlook))
            )
        except Exception:  # A plan must be followed even if it cannot be shown.
            _LOGGER.exception("Could not explain the plan")
            return {}, None
