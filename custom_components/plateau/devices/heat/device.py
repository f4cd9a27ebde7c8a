"""A tank or a zone in the control loop."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from datetime import datetime
from typing import override

from homeassistant.helpers.recorder import get_instance
from homeassistant.util import dt as dt_util

from ...control.adapters.controls import may_start_heating
from ...control.adopted_plan import AdoptedPlan
from ...issue_manager import Issue
from ...sources.meters.log import PowerLog
from ...timeline import DAY, MINUTE, SECOND
from ..actuator import Parameters, Target
from ..base import Device, Grant, Site, Write
from .adapter import heat_adapter
from .config import Level, TankConfig, ZoneConfig
from .control.base import HeatContext
from .control.command import UNPLANNED, HeatCommand
from .control.tank import Tank
from .control.zone import Zone
from .plan import HeatReason
from .recorded import recorded_history

# Beyond this many commands in 24 hours, only the way back to normal is sent.
WRITES_A_DAY = 40
# After a start, its sensors and the first plan get this long before it is put back to normal.
_START_UP = 5 * MINUTE


class HeatDevice(Device[TankConfig | ZoneConfig]):
    """One tank or zone. Its policy says what it should do, and its adapter what that means."""

    unresponsive_repair = "heater_unresponsive"

    def __init__(self, site: Site, config: TankConfig | ZoneConfig) -> None:
        super().__init__(site, config)
        self.record = record = site.ledger.heat_record(config.id)
        self.policy = (
            Tank(config, record) if isinstance(config, TankConfig) else Zone(config, record)
        )
        self.command = UNPLANNED
        self._adapter = heat_adapter(site.hass, config)
        parameters = Parameters(
            spacing=config.min_time,
            daily_budget=WRITES_A_DAY,
            longest_retry=60 * MINUTE,
            attempts_before_repair=5,
            echo=90 * SECOND,
            override=config.hand_minutes * MINUTE,
            falls_back=False,
            relative_tolerance=0,
        )
        self._driver = self.add_control(self._adapter.control, parameters)
        self.actuator = self._driver.actuator
        self.entities.update(filter(None, (config.temperature_sensor, config.power_sensor)))
        self.is_busy = True
        self._starting_until = dt_util.utcnow() + _START_UP
        self._context: HeatContext | None = None
        self._was_full = self._has_read_history = False
        self._could_be_planned: bool | None = None

    @property
    @override
    def shown(self) -> object:
        return self.command.reason, self.command.level, self.actuator.sent, self.actuator.pending

    @property
    @override
    def reading(self) -> object:
        since = dt_util.utcnow() - DAY
        return replace(self.policy.reading, commands=sum(x > since for x in self.actuator.writes))

    @override
    def adopt(self, plan: AdoptedPlan) -> None:
        self.policy.plan = plan.devices.get(self.id)

    @override
    def observe(self, now: datetime) -> None:
        policy, adapter, driver, actuator = self.policy, self._adapter, self._driver, self.actuator
        if adapter.tolerance != driver.parameters.tolerance:
            driver.parameters = replace(driver.parameters, tolerance=adapter.tolerance)
        # Until it is read, it cannot be planned: reading it may raise.
        policy.temperature_c = None
        super().observe(now)
        if not self.site.ledger.enabled or not self.record.automatic:
            actuator.override_until = None
        policy.is_overridden = actuator.override_until is not None
        policy.observe(adapter.observe(self.site.hass.states.get), now)
        if isinstance(policy, Zone):
            policy.is_shifted = actuator.original not in (None, actuator.sent)
        else:
            policy.may_heat = adapter.allows_heating(actuator.shown, policy.normal)

    @override
    async def async_read_history(self, logs: Callable[[], Mapping[str, PowerLog]]) -> bool:
        hass, home, record = self.site.hass, self.site.home, self.record
        # What each of several devices drew on one sensor is not recorded.
        is_new = record.learned_at is None and not len(record.history) and len(self._sharing) < 2
        if not is_new or self._has_read_history or "recorder" not in hass.config.components:
            return False
        self._has_read_history = True
        history = await get_instance(hass).async_add_executor_job(
            recorded_history, hass, home, self.config, logs(), dt_util.utcnow()
        )
        if record.learned_at is None and len(history) > len(record.history):
            record.history = history
        return record.history is history

    @property
    def _sharing(self) -> list[Tank | Zone]:
        """Return the policies of the devices on its power sensor."""
        sensor = self.config.power_sensor
        policies = (x.policy for x in self.site.all_of(HeatDevice))
        return [x for x in policies if sensor and x.config.power_sensor == sensor]

    def _own_kw(self) -> float | None:
        """Return its power. A sensor of several devices is split among those at work."""
        policy, config, sharing = self.policy, self.config, self._sharing
        if policy.metered_kw is None or len(sharing) < 2:
            return policy.unshared_kw
        working = [x for x in sharing if x.seems_to_draw]
        # A compressor serves its tank first.
        working = [x for x in working if isinstance(x, Tank)] or working
        working = working or [x for x in sharing if x.seems_to_draw is None]
        share = config.power_kw / sum(x.config.power_kw for x in working or sharing)
        return policy.metered_kw * share * (policy in working)

    @override
    def demand(self, now: datetime) -> None:
        site, ledger, policy = self.site, self.site.ledger, self.policy
        policy.kw = self._own_kw()
        outdoor_c, sun, grid_kw = None, None, site.grid_kw(now)
        if isinstance(self.config, ZoneConfig):
            outdoor_c, sun = site.listeners.outdoors(self.config.weather, now)
        self._context = HeatContext(
            now=now,
            zone=site.home.zone,
            enabled=ledger.enabled,
            watching=ledger.watching,
            away=ledger.is_away_at(now),
            back_at=ledger.returns_at,
            export_kw=None if grid_kw is None else min(site.battery_kw, 0) - grid_kw,
            outdoor_c=outdoor_c,
            sun=sun,
        )
        policy.decide(self._context)
        self.load, self.drawn_kw = policy.load(), policy.kw or 0.0

    @override
    def decide(self, grant: Grant, now: datetime) -> Write | None:
        policy, context, command = self.policy, self._context, self.policy.command
        assert context
        if self.load and grant.cap_kw < self.load.due_kw:
            command = replace(policy.held_back(context), is_urgent=grant.is_protecting)
        elif policy.is_steered and now < self.actuator.budget_at(self._driver.parameters):
            command = policy.resting(context, HeatReason.NORMAL)
        if (command.reason, command.level) != (self.command.reason, self.command.level):
            inputs = policy.observed, context, self.load, grant
            self.site.trace.add(self.id, now, type(policy).decide, inputs, command)
        self.command = command
        write = self._set_control(command, now)
        policy.sample(context)
        self._ask_for_a_plan()
        return write

    def _set_control(self, command: HeatCommand, now: datetime) -> Write | None:
        actuator, driver, reason = self.actuator, self._driver, command.reason
        is_unready = reason in (HeatReason.NO_PLAN, HeatReason.STALE_INPUTS)
        if is_unready and now < self._starting_until and self.policy.plan is None:
            return None
        if reason in (HeatReason.MANUAL_OVERRIDE, HeatReason.INACTIVE):
            actuator.confirm()
            return None
        wanted, normal = map(self._adapter.setting_for, (command, self.policy.normal))
        is_normal = command.level is Level.NORMAL and not command.shift_k
        target = Target(
            value=None if reason is HeatReason.SWITCHING_OFF else wanted,
            resting=normal,
            is_urgent=command.is_urgent,
            is_exempt=is_normal or (reason is HeatReason.PEAK and command.is_urgent),
        )
        actuator.is_locked &= not self.record.automatic
        write = self.drive({driver: target}, f"entity.sensor.heat_state.state.{reason}", now)
        if isinstance(self.config, TankConfig) and not self.record.automatic:
            # It is put back once, as Automatic is turned off. Later it may have been drained.
            actuator.is_locked = may_start_heating(
                driver.control, actuator.shown, actuator.original
            )
        return write

    def _ask_for_a_plan(self) -> None:
        """Ask when it has come into or out of use, or a tank turns out to be full."""
        policy = self.policy
        is_full = isinstance(policy, Tank) and policy.is_full
        is_news = is_full and not self._was_full and policy.plan and not policy.plan.is_learning
        if is_news or self._could_be_planned not in (None, policy.can_be_planned):
            self.site.listeners.on_outdated()
        self._was_full, self._could_be_planned = is_full, policy.can_be_planned

    @override
    def issues(self, now: datetime) -> dict[str, Issue]:
        issues, policy, config = super().issues(now), self.policy, self.config
        names = {"appliance": config.name}
        if isinstance(policy, Tank) and policy.is_not_heating and not issues:
            issues["heating"] = Issue("tank_not_heating", names)
        if isinstance(policy, Tank) and policy.lacks_room:
            issues["room"] = Issue("tank_lacks_room", names)
        if problem := self._adapter.problem(self.site.hass.states.get(config.control)):
            issues["control"] = Issue(problem, names | {"entity": config.control})
        if isinstance(policy, Tank) and policy.has_missed_hygiene(self.site.ledger):
            issues["hygiene"] = Issue("hygiene_missed", names)
        if policy.temperature.is_stuck(now):
            sensor = {"entity": config.temperature_sensor or config.control}
            issues["sensor"] = Issue("implausible_reading", names | sensor)
        return issues
