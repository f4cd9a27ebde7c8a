"""Plans a home whenever something changes."""

import logging
from collections.abc import Collection, Coroutine, Iterable, Sequence
from contextlib import nullcontext
from dataclasses import replace
from datetime import datetime
from typing import Any, override

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers.debounce import Debouncer
from homeassistant.helpers.dispatcher import async_dispatcher_send
from homeassistant.helpers.event import async_track_state_change_event, async_track_time_change
from homeassistant.helpers.start import async_at_started
from homeassistant.helpers.update_coordinator import DataUpdateCoordinator
from homeassistant.util import dt as dt_util

from . import issues
from .accounting.accountant import Accountant
from .const import DOMAIN, SIGNAL_DEVICE_UPDATED, SIGNAL_UPDATED
from .control.adapters.activity import async_text
from .control.adapters.home import meter_is_stale
from .control.controller import Controller
from .control.listeners import Listeners
from .devices.base import Device
from .devices.kind import DeviceKind
from .entity_references import used_entities
from .inputs import Inputs
from .issue_manager import IssueManager
from .neighbourhood.client import NeighbourhoodClient
from .plan_runner import PlanRunner
from .scheduling.chart_series import ChartSeries
from .scheduling.explain import Reason, Reasons
from .scheduling.result import PlanResult, Status
from .scheduling.snapshot import HomeSnapshot
from .settings.home import HomeConfig
from .state.ledger import Ledger
from .timeline import HOUR, MINUTE

_LOGGER = logging.getLogger(__name__)

type PlateauConfigEntry = ConfigEntry[PlateauCoordinator]

DEBOUNCE_SECONDS = 2
_PLAN_LIFE = 4 * HOUR
# On a slow machine, a flapping plug could outdate each plan before it is finished.
_MOST_ATTEMPTS = 4
_SEARCHED = (Status.OPTIMAL, Status.UNPROVEN)


def _billed_peak_kw(result: PlanResult) -> float:
    """Return the plan's highest draw in the hours that the present capacity charge counts."""
    if not (demands := result.draft.scenario["tariff"].get("demand")):
        return 0.0
    keys = demands[0]
    kw = result.metrics.power_kw * keys.get("weights", 1)
    return max(float(kw[a:b].max()) for a, b in keys["windows"])


class PlateauCoordinator(DataUpdateCoordinator[PlanResult | None]):
    """The coordinator of one home, and its entry's runtime data.

    Its data is the latest plan. If planning fails, the ledger still holds the one before.
    """

    config_entry: PlateauConfigEntry

    def __init__(
        self,
        hass: HomeAssistant,
        entry: PlateauConfigEntry,
        controller: Controller,
        kinds: Sequence[DeviceKind[Any]],
    ) -> None:
        debouncer = Debouncer[Coroutine[Any, Any, None]](
            hass, _LOGGER, cooldown=DEBOUNCE_SECONDS, immediate=False, background=True
        )
        super().__init__(
            hass, _LOGGER, config_entry=entry, name=DOMAIN, request_refresh_debouncer=debouncer
        )
        self._debouncer = debouncer
        self.controller = controller
        self.kinds = kinds
        self.issue_manager = IssueManager(hass, entry.entry_id)
        self.inputs = Inputs(hass, entry, controller, kinds)
        self.accountant = Accountant(hass, controller, self.inputs, self.async_update_listeners)
        self._runner = PlanRunner(hass)
        self._used_entities = used_entities(entry)
        self._outdated = False
        self._last_aim: object = None
        # Among neighbours, plans stay put unless the home itself has changed, or moving pays.
        self._may_keep_plans = False
        # The entry is about to be set up again, so its repairs stay.
        self.reloading = False
        self.reasons: Reasons = {}
        self.chart_series: ChartSeries | None = None
        self.neighbourhood_client = None
        if membership := controller.home.neighbourhood:
            self.neighbourhood_client = NeighbourhoodClient(
                hass, entry, membership, self._async_take_turn, self._answered
            )

    @property
    def status(self) -> Status:
        if not self.last_update_success:
            return Status.FAILED
        status = self.data.status if self.data else Status.PLANNING
        if status not in _SEARCHED:
            return status
        if self.inputs.prices.stale_sources:
            return Status.STALE_PRICES
        is_stale = meter_is_stale(self.hass, self.home, dt_util.utcnow())
        return Status.STALE_METER if is_stale else status

    @property
    def home(self) -> HomeConfig:
        return self.controller.home

    @property
    def ledger(self) -> Ledger:
        return self.controller.ledger

    def device[T](self, kind: type[T], device_id: str) -> T:
        device = self.controller.site.devices[device_id]
        assert isinstance(device, kind)
        return device

    def devices_of(self, kind: DeviceKind[Any]) -> list[Device[Any]]:
        """Return the devices of a kind, in the order of the settings."""
        own = {x.id for x in kind.configs(self.home)}
        return [self.controller.site.devices[key] for key in self.home.devices if key in own]

    def reason_of(self, run_id: str) -> str | None:
        """Return why a run is planned as it is."""
        return _reason_text(self.hass, self.reasons.get(run_id, ()))

    async def async_start(self) -> None:
        """Follow the last plan at once, and make a new one in the background."""
        hass, entry = self.hass, self.config_entry
        await self.inputs.async_load()
        self.inputs.async_start(self.async_replan_soon)
        entry.async_on_unload(async_track_time_change(hass, self._tick, minute="/5", second=0))
        entry.async_on_unload(self._async_clear_issues)
        note_battery, outdoors = self.inputs.meters.async_note_battery, self.inputs.outdoors_now
        listeners = Listeners(
            self._show, self.async_replan_soon, note_battery, outdoors, self.reason_of
        )
        self.controller.async_start(listeners, lambda: self.inputs.prices.tariff.holidays)
        limits = list(filter(None, [self.home.limit_entity]))
        follow_limit = self.inputs.async_follow_grid_limit
        entry.async_on_unload(async_track_state_change_event(hass, limits, follow_limit))
        follow_limit()
        entry.async_create_background_task(hass, self._async_begin(), "plateau first plan")

    @callback
    def _async_clear_issues(self) -> None:
        # An issue that is deleted and created again is no longer ignored.
        if not self.reloading:
            self.issue_manager.async_clear()

    async def _async_begin(self) -> None:
        try:
            await self.inputs.async_poll()
            await self.accountant.async_review(whole_month=True)
            if self.neighbourhood_client:
                await self.neighbourhood_client.async_start(self.snapshot())
        except Exception:  # Without a first plan, nothing would ever ask for another.
            _LOGGER.exception("Could not read all inputs for the first plan")
        await self.async_refresh()
        # Other integrations may have come up since.
        self.config_entry.async_on_unload(async_at_started(self.hass, self._started))

    @callback
    def _started(self, _: HomeAssistant) -> None:
        self._tick(dt_util.now(), routine=False)

    @callback
    def _tick(self, now: datetime, *, routine: bool = True) -> None:
        task = self._async_keep_up(now.minute if routine else None)
        self.config_entry.async_create_background_task(self.hass, task, "plateau inputs")

    async def _async_keep_up(self, minute: int | None) -> None:
        """Poll every five minutes, review every quarter, and replan on news or when due."""
        self.inputs.async_follow_grid_limit()
        if self.ledger.away and not self.ledger.is_away_at(dt_util.utcnow()):
            with self.controller.changing():
                self.ledger.away, self.ledger.back_at = False, None
        self._show_device_issues()
        if self._is_due_for_a_plan():
            self._may_keep_plans = self.status not in (Status.FALLBACK, Status.FAILED)
            self._debouncer.async_schedule_call()
        news = await self.inputs.async_poll()
        bad = issues.bad_entities(self.hass, self._used_entities, self.inputs.meters)
        self.issue_manager.async_show("entity", bad)
        self.issue_manager.async_show("prices", issues.bad_prices(self.hass, self.inputs.prices))
        if news or (minute is not None and minute % 15 == 0):
            news |= await self.accountant.async_review(whole_month=news)
            self.async_update_listeners()
        if news:
            self.async_replan_soon()

    def _is_due_for_a_plan(self) -> bool:
        if self.data is None or self.status in (Status.FALLBACK, Status.FAILED):
            return self.status is not Status.PLANNING
        if self.inputs.is_base_load_far_below(self.data.guessed_base_kw):
            return True
        adopted = self.ledger.adopted
        if adopted and self.data.made < adopted.end <= dt_util.utcnow():
            return True
        lives = (x.plan_life for x in self.kinds if x.plan_life and self.devices_of(x))
        life = min(lives, default=_PLAN_LIFE)
        return dt_util.utcnow() - self.data.made > life - 2 * MINUTE

    @callback
    @override
    def async_update_listeners(self) -> None:
        self._show(None)

    @callback
    def _show(self, device_ids: Collection[str] | None) -> None:
        """Refresh the repairs, the card, and the entities of some devices or of all."""
        self._show_device_issues()
        if device_ids is None:
            super().async_update_listeners()
        for device_id in device_ids or ():
            async_dispatcher_send(self.hass, SIGNAL_DEVICE_UPDATED.format(device_id))
        async_dispatcher_send(self.hass, SIGNAL_UPDATED)

    @callback
    def _show_device_issues(self) -> None:
        if self.controller.active:
            self.issue_manager.async_show("device", self.controller.async_issues())

    @callback
    def _answered(self) -> None:
        lost = issues.lost_neighbourhood(self.neighbourhood_client)
        self.issue_manager.async_show("neighbourhood", lost)
        self.async_update_listeners()

    async def _async_take_turn(self) -> None:
        self._may_keep_plans = True
        await self.async_refresh()

    @override
    async def async_shutdown(self) -> None:
        await super().async_shutdown()
        self._runner.stop()

    @callback
    def async_replan_soon(self) -> None:
        self._outdated = True
        self._debouncer.async_schedule_call()

    @callback
    def async_apply_without_reload(self, home: HomeConfig) -> bool:
        """Take over new settings if only the goal or a car's target differs, with no reload."""
        before = self.controller.settings
        if home == before or home.without_entity_settings != before.without_entity_settings:
            return False
        with self.controller.changing():
            self.controller.settings = home
        return True

    def snapshot(self) -> HomeSnapshot:
        """Return a snapshot of all that a plan is made from."""
        self.controller.async_prepare_for_a_plan()
        snapshot = self.inputs.snapshot()
        if not self.ledger.watching:
            return snapshot
        return replace(snapshot, readings=self.accountant.watched.readings(snapshot))

    @override
    async def _async_update_data(self) -> PlanResult | None:
        await self._runner.async_load_solver()
        client = self.neighbourhood_client
        async with client.planning() if client else nullcontext():
            return await self._async_plan_and_follow()

    def _is_last_plan_a_start(self, aim: object) -> bool:
        """Return whether the last plan is a warm start: the home's own best, for the same aim."""
        last = self.data
        is_own_best = last is not None and last.status in _SEARCHED and last.alone_kw is None
        return is_own_best and aim == self._last_aim

    async def _async_plan_and_follow(self) -> PlanResult | None:
        for attempt in range(1, _MOST_ATTEMPTS + 1):
            snapshot, revision = self.snapshot(), self.controller.revision
            aim = snapshot.home.goal, snapshot.ledger.events, snapshot.ledger.adopted
            snapshot = replace(snapshot, from_last_plan=self._is_last_plan_a_start(aim))
            keep_plans = self._may_keep_plans and not self._outdated
            self._outdated = self._may_keep_plans = False
            if self.neighbourhood_client:
                snapshot = self.neighbourhood_client.async_add_neighbours(snapshot)
            result = await self._runner.async_plan(snapshot, keep_plans=keep_plans)
            told = await self._runner.async_explain(snapshot, result, self.reasons)
            # A run that began or ended meanwhile is not in this plan, so make another.
            if self._shutdown_requested:
                break
            is_current = revision == self.controller.revision
            if is_current or attempt == _MOST_ATTEMPTS:
                self._outdated |= not is_current
                (self.reasons, self.chart_series), self._last_aim = told, aim
                self.controller.site.monitor.planned_peak_kw = _billed_peak_kw(result)
                watched = self.accountant.watched
                watched.parts_savings_per_hour = result.metrics.parts_savings_per_hour
                self.controller.async_adopt(result)
                self.ledger.note_planned_power(result.hourly_power(self.home.zone), result.made)
                if self.neighbourhood_client:
                    self.neighbourhood_client.async_publish(result)
                self.issue_manager.async_show("short", issues.shortfalls(self.hass, result))
                self.issue_manager.async_show("unplanned", issues.left_out(self.home, result))
                return result
        return self.data

    @callback
    @override
    def _async_refresh_finished(self) -> None:
        # The debouncer drops a call that comes in during a refresh.
        if self._outdated:
            self.async_replan_soon()


def _reason_text(hass: HomeAssistant, reasons: Iterable[Reason]) -> str | None:
    """Return the reasons, worded as the card words them."""
    point = async_text(hass, "common.decimal_mark")
    parts = [
        async_text(hass, f"common.reason_{reason.key}").format(
            amount=f"{reason.amount or 0:.2f} {hass.config.currency}".replace(".", point),
            time=f"{dt_util.as_local(reason.time):%H:%M}" if reason.time else "",
            name=reason.name,
            number=f"{reason.number or 0:g}".replace(".", point),
        )
        for reason in reasons
    ]
    sentence = "; ".join(parts)
    return sentence[:1].upper() + sentence[1:] or None
