"""Exchanges one home's totals with its neighbourhood's host, local or remote."""

import asyncio
import logging
from collections.abc import Awaitable, Callable
from contextlib import AbstractAsyncContextManager, nullcontext
from dataclasses import replace
from datetime import datetime, timedelta
from enum import StrEnum

import numpy as np
from homeassistant.config_entries import ConfigEntry
from homeassistant.core import CALLBACK_TYPE, HomeAssistant, callback
from homeassistant.helpers.dispatcher import async_dispatcher_connect, async_dispatcher_send
from homeassistant.helpers.event import async_call_later
from homeassistant.util import dt as dt_util

from ..exceptions import InputError
from ..planner.arrays import Series
from ..scheduling.result import PlanResult
from ..scheduling.snapshot import HomeSnapshot, SharedConnection
from ..settings.home import Membership
from ..timeline import HOUR, MINUTE, Period, TimeGrid
from .hosting import Host, LocalPlan, async_hosts, signal
from .member import Member, NeighbourhoodMetrics
from .protocol import Invitation, Report, Totals
from .transport import async_exchange

_LOGGER = logging.getLogger(__name__)

_AT_ONCE = timedelta(seconds=1)
_FIRST_RETRY, _LAST_RETRY = timedelta(seconds=5), MINUTE
# A home in its host's Home Assistant gets a signal on each change, so it polls rarely.
_LOCAL_HEARTBEAT = 4 * MINUTE
# One lost request is no reason to plan again.
_FAILURES_TO_GO_ALONE = 2


class ConnectionStatus(StrEnum):
    """The state of a home's connection to its neighbourhood."""

    CONNECTING = "connecting"
    TOGETHER = "together"
    ONLY_MEMBER = "only_member"
    NO_HOST = "no_host"
    REFUSED = "refused"


class NeighbourhoodClient:
    """A home's connection to its neighbourhood.

    `on_turn` makes a new plan; `on_update` is told when there is something new to show.
    """

    def __init__(
        self,
        hass: HomeAssistant,
        entry: ConfigEntry,
        settings: Membership,
        on_turn: Callable[[], Awaitable[None]],
        on_update: Callable[[], None],
    ) -> None:
        self._hass = hass
        self._entry = entry
        self.settings = settings
        self._on_turn = on_turn
        self._on_update = on_update
        self.member = Member()
        self.problem: InputError | None = None
        self.lost_since: datetime | None = None
        self._failures = 0
        self._has_planned = False
        self._shared_connection: SharedConnection | None = None
        self._polling = asyncio.Lock()
        self._again = False
        self._stopped = False
        self._cancel_timer: CALLBACK_TYPE | None = None
        self._signal = signal(settings.host_id or settings.id)

    @property
    def host(self) -> Host | None:
        """Return the host, if it is in this Home Assistant and enabled."""
        host = async_hosts(self._hass).get(self.settings.host_id or self.settings.id)
        return host if host and not host.entry.disabled_by else None

    @property
    def status(self) -> ConnectionStatus:
        if response := self.member.last_response:
            has_others = response.answer.members > 1
            return ConnectionStatus.TOGETHER if has_others else ConnectionStatus.ONLY_MEMBER
        if self.problem is None:
            return ConnectionStatus.CONNECTING
        is_refused = self.problem.key == "invitation_refused"
        return ConnectionStatus.REFUSED if is_refused else ConnectionStatus.NO_HOST

    @property
    def metrics(self) -> NeighbourhoodMetrics | None:
        last_response = self.member.last_response
        return NeighbourhoodMetrics.of(last_response, dt_util.utcnow()) if last_response else None

    async def async_start(self, snapshot: HomeSnapshot) -> None:
        """Report the stored plan, so that the first new plan already has the others' total."""
        now, ledger = snapshot.now, snapshot.ledger
        grid = snapshot.grid_over(Period(now, now + snapshot.home.horizon))
        runs = [run for record in ledger.records.values() for run in record.open_runs]
        kw = grid.mean([*ledger.battery_plan, *(span for run in runs for span in run.planned)])
        self._entry.async_on_unload(self._async_stop)
        self._entry.async_on_unload(async_dispatcher_connect(self._hass, self._signal, self._soon))
        self._tell(grid, kw, kw, kw)
        await self._async_poll()

    @callback
    def _async_stop(self) -> None:
        self._stopped = True
        if self._cancel_timer:
            self._cancel_timer()
        async_dispatcher_send(self._hass, self._signal)

    def planning(self) -> AbstractAsyncContextManager[object]:
        """Return the host's lock, which is held while a local home plans and publishes."""
        return host.planning if (host := self.host) else nullcontext()

    @callback
    def async_add_neighbours(self, snapshot: HomeSnapshot) -> HomeSnapshot:
        """Return the snapshot with the neighbours in it, and note that a plan is made for them."""
        if host := self.host:
            totals = self.member.totals
            report = Report(totals, wants_turn=self._polling.locked())
            self.member.hear(host.exchange(self._entry.entry_id, report), totals)
        self._shared_connection = host.shared_connection(self._entry.entry_id) if host else None
        load, shared = self.member.begin_plan(), self._shared_connection
        return replace(snapshot, neighbourhood_load=load, shared_connection=shared)

    @callback
    def async_publish(self, result: PlanResult) -> None:
        kw, self._has_planned = result.metrics.power_kw, True
        alone_kw = kw if result.alone_kw is None else result.alone_kw
        wished_kw = kw if result.wished_kw is None else np.maximum(kw, result.wished_kw)
        self._tell(result.draft.grid, kw, alone_kw, wished_kw)

    def _tell(self, grid: TimeGrid, kw: Series, alone_kw: Series, wished_kw: Series) -> None:
        totals = self.member.totals = Totals.rounded(grid, kw, alone_kw)
        if host := self.host:
            key = self._entry.entry_id
            host.local_plans[key] = LocalPlan(grid, kw, wished_kw)
            self.member.hear(host.exchange(key, Report(totals)), totals)
        # The signal reaches every local home of this neighbourhood, including this one.
        async_dispatcher_send(self._hass, self._signal)

    @callback
    def _soon(self) -> None:
        if not self._again:
            self._again = True
            self._poll_in(_AT_ONCE)

    def _poll_in(self, wait: timedelta) -> None:
        @callback
        def poll(_: datetime) -> None:
            self._cancel_timer = None
            self._entry.async_create_background_task(self._hass, self._async_poll(), "plateau poll")

        if self._cancel_timer:
            self._cancel_timer()
        self._cancel_timer = None if self._stopped else async_call_later(self._hass, wait, poll)

    async def _async_poll(self) -> None:
        if self._polling.locked():
            return
        async with self._polling:
            shown = self._shown()
            self._again, wait = False, _LAST_RETRY
            try:
                wait = await self._async_take_part()
            finally:
                self._poll_in(_AT_ONCE if self._again else wait)
        if self.lost_since or shown != self._shown():
            self._on_update()

    def _shown(self) -> object:
        last_response = self.member.last_response
        return self.problem, last_response and last_response.answer.members, self.metrics

    async def _async_take_part(self) -> timedelta:
        """Report, and plan again if there is news and it is this home's turn. Return the wait."""
        await self._async_report(wants_turn=self._wants_turn())
        response = self.member.last_response
        if self._wants_turn() and response and not response.answer.turn and not self._failures:
            await self._async_report(wants_turn=True)
        response = self.member.last_response
        may_plan = response is None or (response.answer.turn and not self._failures)
        if may_plan and self._wants_turn():
            self.member.turns.take(dt_util.utcnow())
            await self._on_turn()
            if response:
                await self._async_report(wants_turn=False)
        if self._failures or self.member.last_response is None:
            wait: timedelta = min(_FIRST_RETRY * 2 ** min(self._failures - 1, 10), _LAST_RETRY)
            return HOUR if self.status is ConnectionStatus.REFUSED else wait
        is_told = self.settings.address is None and not self._wants_turn()
        return _LOCAL_HEARTBEAT if is_told else self.member.last_response.answer.wait

    def _wants_turn(self) -> bool:
        now, host = dt_util.utcnow(), self.host
        old = self._shared_connection
        new = host.shared_connection(self._entry.entry_id) if host else None
        has_changed = new.differs_from(old) if new and old else new is not old
        news = has_changed or self.member.has_news(now)
        return self._has_planned and news and self.member.turns.allows(now)

    async def _async_report(self, *, wants_turn: bool) -> None:
        settings, report = self.settings, Report(self.member.totals, wants_turn)
        try:
            if settings.address and settings.token:
                invitation = Invitation(settings.address, settings.token)
                answer = await async_exchange(self._hass, invitation, report)
            elif host := self.host:
                answer = host.exchange(self._entry.entry_id, report)
            else:
                raise InputError("host_gone")
        except InputError as problem:
            self._fail(problem)
            return
        if self.lost_since:
            _LOGGER.info("%r is back in touch with its neighbourhood", self._entry.title)
        self._failures, self.problem, self.lost_since = 0, None, None
        self.member.hear(answer, report.totals)

    def _fail(self, problem: InputError) -> None:
        self._failures += 1
        if self._failures < _FAILURES_TO_GO_ALONE and self.member.last_response:
            return
        if self.lost_since is None:
            _LOGGER.info("%r plans alone for now: %s", self._entry.title, problem.key)
        self.member.last_response, self.problem = None, problem
        self.lost_since = self.lost_since or dt_util.utcnow()
