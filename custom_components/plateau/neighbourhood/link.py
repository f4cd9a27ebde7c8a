"""Keeps one home in touch with its neighbourhood, wherever that is hosted."""

from __future__ import annotations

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

from ..planner.arrays import Series
from ..problems import InputError
from ..scheduling.outlook import Outlook
from ..scheduling.situation import Situation
from ..scheduling.surroundings import Building
from ..settings.neighbourhood import Membership
from ..timeline import HOUR, MINUTE, Grid, Period
from .client import async_exchange
from .hosting import Host, LocalPlan, async_hosts, signal
from .invitation import Invitation
from .member import Member, StreetFigures
from .protocol import Report, Totals

_LOGGER = logging.getLogger(__name__)

_AT_ONCE = timedelta(seconds=1)
_FIRST_RETRY, _LAST_RETRY = timedelta(seconds=5), MINUTE
# A home next to its host is told of changes, and need not ask.
_LOCAL_HEARTBEAT = 4 * MINUTE
# One lost request is no reason to plan again.
_FAILURES_TO_GO_ALONE = 2


class Standing(StrEnum):
    """How a home stands with its neighbourhood."""

    CONNECTING = "connecting"
    TOGETHER = "together"
    ONLY_MEMBER = "only_member"
    NO_HOST = "no_host"
    REFUSED = "refused"


class Link:
    """`on_turn` makes a new plan; `on_update` is told when there is something new to show."""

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
        self._building: Building | None = None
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
    def standing(self) -> Standing:
        if heard := self.member.heard:
            return Standing.TOGETHER if heard.answer.members > 1 else Standing.ONLY_MEMBER
        if self.problem is None:
            return Standing.CONNECTING
        return Standing.REFUSED if self.problem.key == "invitation_refused" else Standing.NO_HOST

    @property
    def figures(self) -> StreetFigures | None:
        heard = self.member.heard
        return StreetFigures.of(heard, dt_util.utcnow()) if heard else None

    async def async_start(self, situation: Situation) -> None:
        """Tell what is already planned, so that the first plan knows of the others."""
        now, ledger = situation.now, situation.ledger
        grid = situation.grid_over(Period(now, now + situation.home.horizon))
        runs = [run for record in ledger.books.values() for run in record.open_runs]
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
        """Return what a plan is made and published inside."""
        return host.planning if (host := self.host) else nullcontext()

    @callback
    def async_surround(self, situation: Situation) -> Situation:
        """Return the situation with the neighbours in it, and note that a plan is made for them."""
        if host := self.host:
            totals = self.member.totals
            report = Report(totals, wants_turn=self._polling.locked())
            self.member.hear(host.exchange(self._entry.entry_id, report), totals)
        self._building = host.building(self._entry.entry_id) if host else None
        return replace(situation, crowd=self.member.begin_plan(), building=self._building)

    @callback
    def async_publish(self, outlook: Outlook) -> None:
        kw, self._has_planned = outlook.figures.power_kw, True
        alone_kw = kw if outlook.alone_kw is None else outlook.alone_kw
        wished_kw = kw if outlook.wished_kw is None else np.maximum(kw, outlook.wished_kw)
        self._tell(outlook.draft.grid, kw, alone_kw, wished_kw)

    def _tell(self, grid: Grid, kw: Series, alone_kw: Series, wished_kw: Series) -> None:
        totals = self.member.totals = Totals.rounded(grid, kw, alone_kw)
        if host := self.host:
            key = self._entry.entry_id
            host.local_plans[key] = LocalPlan(grid, kw, wished_kw)
            self.member.hear(host.exchange(key, Report(totals)), totals)
        # To every home of this neighbourhood here, this one too.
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
        heard = self.member.heard
        return self.problem, heard and heard.answer.members, self.figures

    async def _async_take_part(self) -> timedelta:
        """Report, and plan again if there is news and it is this home's turn. Return the wait."""
        await self._async_report(wants_turn=self._wants_turn())
        heard = self.member.heard
        if self._wants_turn() and heard and not heard.answer.turn and not self._failures:
            await self._async_report(wants_turn=True)
        heard = self.member.heard
        if self._wants_turn() and (heard is None or (heard.answer.turn and not self._failures)):
            self.member.count_turn(dt_util.utcnow())
            await self._on_turn()
            if heard:
                await self._async_report(wants_turn=False)
        if self._failures or self.member.heard is None:
            wait: timedelta = min(_FIRST_RETRY * 2 ** min(self._failures - 1, 10), _LAST_RETRY)
            return HOUR if self.standing is Standing.REFUSED else wait
        is_told = self.settings.address is None and not self._wants_turn()
        return _LOCAL_HEARTBEAT if is_told else self.member.heard.answer.wait

    def _wants_turn(self) -> bool:
        now, host = dt_util.utcnow(), self.host
        building = host.building(self._entry.entry_id) if host else None
        old = self._building
        news = building.differs_from(old) if building and old else building is not old
        news = news or self.member.has_news(now)
        return self._has_planned and news and self.member.may_take_turn(now)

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
        if self._failures < _FAILURES_TO_GO_ALONE and self.member.heard:
            return
        if self.lost_since is None:
            _LOGGER.info("%r plans alone for now: %s", self._entry.title, problem.key)
        self.member.heard, self.problem = None, problem
        self.lost_since = self.lost_since or dt_util.utcnow()
