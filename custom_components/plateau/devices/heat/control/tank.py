"""Lets a tank heat, or makes it wait."""

from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import override

import numpy as np

from ....control.peak_guard import SheddableLoad
from ....observations import NEVER, UNKNOWN
from ....state.ledger import Ledger
from ....timeline import HOUR, MINUTE, NO_TIME, SECOND, floor_time, value_at
from ..config import Band, Level, TankConfig
from ..plan import HeatPlan, HeatReading, HeatReason
from ..state import SAMPLE_STEP, Column, HeatRecord
from .base import IDLE_SHARE, HeatContext, HeatPolicy
from .command import HeatCommand, HeatObservations
from .rescue import Rescue
from .sampler import Values

BOOST_LASTS = 4 * HOUR
FROST_C = 10.0
# A one-wire probe that has lost its power reads exactly this, also as its first value.
_PROBE_RESET_C = 85.0
# Hysteresis: water that got too cold is reheated to this far above its lowest temperature.
_HYSTERESIS_K = 1.0
# A hygiene cycle aims higher by this, because the thermostat's dead band lets the water cool.
_HYGIENE_MARGIN_K = 2.0
# Water always cools, so a reading that is unchanged for this long means a dead sensor.
_FROZEN_AFTER = 8 * HOUR
# The thermostat has cut out once heating has paused for this long. Without heating before, it
# takes longer to tell: a compressor is slow to start, and a power sensor may be slow to report.
_CUT_OUT_AFTER = 2 * MINUTE
_IDLE_FOR = 15 * MINUTE
# A thermostat with a setpoint has cut out, and is not just defrosting, if the water is this near.
_AT_SETPOINT_K = 2.0
_NOT_HEATING_AFTER = HOUR
# Without a power sensor, assume heating while the water is this far below full, or rose lately.
_NEARLY_FULL_K = 5.0
_FULL_K = 1.0
_UNSEEN_FOR = 2 * HOUR
_RISEN_WITHIN = 15 * MINUTE
_STAYS_FULL_FOR = 2 * HOUR
_SURPLUS_START_DELAY = 2 * MINUTE
_SURPLUS_STOP_DELAY = 5 * MINUTE
_RECOVERY = 8 * HOUR
_LEVELS = {-1: Level.LESS, 0: Level.NORMAL, 1: Level.MORE}


@dataclass
class _Since:
    """Tracks how long a condition has been true without a break."""

    since: datetime | None = None

    def update(self, holds: bool, now: datetime) -> None:
        self.since = (self.since or now) if holds else None

    def has_lasted(self, length: timedelta, now: datetime) -> bool:
        return self.since is not None and now - self.since >= length - SECOND


class Tank(HeatPolicy[TankConfig]):
    """The policy of a hot water tank. Its own thermostat still limits the temperature."""

    # The reading can fall to the cold mains temperature at once, when fresh water reaches it.
    most_step_k, floor_c = 15.0, 2.0

    def __init__(self, config: TankConfig, record: HeatRecord) -> None:
        super().__init__(config, record)
        # Whether the tank's control currently shows a setting that allows heating.
        self.may_heat = False
        self.full_at = NEVER
        self.is_not_heating = False
        self.is_full = self._on_surplus = False
        self._rescue: Rescue | None = None
        self._idle, self._hot, self._surplus_differs = _Since(), _Since(), _Since()
        self._now = self._changed_at = self._risen_at = NEVER
        self._allowed = _Since()
        self._heated_at = self.cut_out_at = self._held_back_at = NEVER
        self._cold = _Since()
        self._last_c: float | None = None
        temperatures = record.history[Column.TEMPERATURE]
        self._highest_c = float(np.nanmax(temperatures, initial=-np.inf))

    @override
    def observe(self, observed: HeatObservations, now: datetime) -> None:
        if observed.temperature_c.value == _PROBE_RESET_C and self.temperature.last is None:
            observed = replace(observed, temperature_c=UNKNOWN)
        super().observe(observed, now)
        self._now = now
        if (temperature_c := self.temperature_c) is None:
            return
        if temperature_c != self._last_c:
            if self._last_c is not None and temperature_c > self._last_c:
                self._risen_at = now
            self._last_c, self._changed_at = temperature_c, now
            self._highest_c = max(self._highest_c, temperature_c)
        if self.command.reason is HeatReason.AWAY:
            # A tank that has cooled down may well stay at one reading.
            self._changed_at = now
        if now > self._changed_at + _FROZEN_AFTER:
            self.temperature_c = None

    @property
    @override
    def seems_to_draw(self) -> bool | None:
        if self.temperature_c is None:
            return None
        model = self.record.tank.model
        full_c = self.config.normal_c or (model.full_c if model else self._highest_c)
        is_rising = self._now < self._risen_at + _RISEN_WITHIN
        # Heat from the bottom of the tank can take hours to reach the sensor.
        allowed_at = self._allowed.since or self._now
        is_unseen = self._risen_at < allowed_at and self._now < allowed_at + _UNSEEN_FOR
        lacking_k = _FULL_K if is_unseen else _NEARLY_FULL_K
        return self.may_heat and (is_rising or self.temperature_c < full_c - lacking_k)

    def _command(self, level: Level, reason: HeatReason, *, is_urgent: bool = False) -> HeatCommand:
        config, band, shift_k = self.config, None, 0.0
        if (normal_c := config.normal_c) is not None:
            lowest_c = FROST_C if reason is HeatReason.AWAY else config.lowest_c
            highest_c = config.highest_c or normal_c
            if reason is HeatReason.HYGIENE and config.hygiene:
                highest_c = max(normal_c, config.hygiene.temperature_c + _HYGIENE_MARGIN_K)
            band = Band(lowest_c, normal_c, highest_c)
            shift_k = {Level.LESS: lowest_c, Level.MORE: highest_c}.get(level, normal_c) - normal_c
        return HeatCommand(
            reason=reason, level=level, band=band, shift_k=shift_k, is_urgent=is_urgent
        )

    @property
    @override
    def normal(self) -> HeatCommand:
        return self._command(Level.NORMAL, HeatReason.SWITCHING_OFF, is_urgent=True)

    @override
    def resting(self, context: HeatContext, reason: HeatReason) -> HeatCommand:
        return self._command(Level.NORMAL, reason, is_urgent=reason is HeatReason.STALE_INPUTS)

    @override
    def decide(self, context: HeatContext) -> None:
        self._watch_thermostat(context.now)
        self._count_hygiene(context)
        super().decide(context)

    def _watch_thermostat(self, now: datetime) -> None:
        config, record, kw = self.config, self.record, self.kw
        self._allowed.update(self.may_heat, now)
        is_idle = kw is not None and kw < IDLE_SHARE * config.power_kw
        self._idle.update(self.may_heat and is_idle, now)
        if self.may_heat and kw is not None and not is_idle:
            self._heated_at = now
        has_heated = self._heated_at > max(self._allowed.since or now, self.cut_out_at)
        water_c, set_c = self.temperature_c or -np.inf, self.observed.setpoint_c
        is_clear = water_c >= set_c - _AT_SETPOINT_K if set_c else not config.is_heat_pump
        wait = _CUT_OUT_AFTER if has_heated and is_clear and config.power_sensor else _IDLE_FOR
        is_warm = water_c > config.lowest_c
        self._cold.update(self.temperature_c is not None and not is_warm, now)
        has_waited = self._idle.has_lasted(NO_TIME if self.is_full else wait, now)
        self.is_full = is_warm and has_waited
        if self.is_full and has_heated:
            self.cut_out_at = now
        self.is_not_heating = (
            self.temperature_c is not None
            and not is_warm
            and self._idle.has_lasted(_NOT_HEATING_AFTER, now)
        )
        if self.is_full:
            self.full_at = now
        if record.boost_until:
            began = record.boost_until - BOOST_LASTS
            is_done = self.cut_out_at > began or now > began + _IDLE_FOR
            if now >= record.boost_until or (self.is_full and is_done):
                record.boost_until = None

    @property
    def lacks_room(self) -> bool:
        """Return whether the water is long cold, and the peak guard keeps the tank off."""
        is_held_back = self._now < self._held_back_at + _NOT_HEATING_AFTER
        return is_held_back and self._cold.has_lasted(2 * _NOT_HEATING_AFTER, self._now)

    @property
    @override
    def reading(self) -> HeatReading:
        has_cut_out = self.cut_out_at >= floor_time(self._now, SAMPLE_STEP)
        return replace(super().reading, has_cut_out=has_cut_out, is_satisfied=self.is_full)

    def _count_hygiene(self, context: HeatContext) -> None:
        """Track the hygiene cycle. Time at its temperature counts, whatever heated the water."""
        record, now = self.record, context.now
        if (hygiene := self.config.hygiene) is None:
            record.hygiene_at = record.hygiene_until = None
            return
        record.hygiene_at = record.hygiene_at or now
        self._hot.update((self.temperature_c or -np.inf) >= hygiene.temperature_c, now)
        if self._hot.has_lasted(hygiene.hold_minutes * MINUTE, now):
            record.hygiene_at, record.hygiene_until = now, None
        elif (period := self.plan.hygiene if self.plan else None) and now in period:
            # The plan may be older than a cycle that has just been completed or attempted.
            is_due = now >= record.hygiene_at + hygiene.interval / 4
            if is_due and period.start >= (record.hygiene_until or NEVER):
                record.hygiene_until = period.start + hygiene.longest

    @property
    def _is_in_hygiene_cycle(self) -> bool:
        return self._now < (self.record.hygiene_until or NEVER)

    def has_missed_hygiene(self, ledger: Ledger) -> bool:
        """Return whether the hygiene cycle is overdue while somebody is home."""
        hygiene, record = self.config.hygiene, self.record
        if hygiene is None or record.hygiene_at is None or ledger.away:
            return False
        late = self._now - record.hygiene_at - hygiene.interval
        return late > (hygiene.longest if self._is_in_hygiene_cycle else NO_TIME)

    @override
    def _follow(self, context: HeatContext, slot: int | None) -> HeatCommand:
        now, plan = context.now, self.plan if slot is not None else None
        has_model = plan is not None and not plan.is_learning
        returning = context.back_at is not None and now >= context.back_at - _RECOVERY
        away = context.away and (has_model or not returning)
        self._watch_temperature(plan, away=context.away, has_model=has_model)
        takes_surplus = self._takes_surplus(context, plan, slot)
        if self.record.boost_until:
            return self._command(Level.MORE, HeatReason.BOOST, is_urgent=True)
        if self._is_in_hygiene_cycle:
            return self._command(Level.MORE, HeatReason.HYGIENE)
        if self._rescue and self._rescue.is_heating:
            return self._command(self._rescue_level, HeatReason.AT_LIMIT, is_urgent=True)
        if away and not has_model:
            return self._command(Level.LESS, HeatReason.AWAY)
        if plan is None:
            return self.resting(context, HeatReason.NO_PLAN)
        if takes_surplus:
            return self._command(Level.MORE, HeatReason.SURPLUS)
        return self._as_planned(plan, now, away=away)

    def _as_planned(self, plan: HeatPlan, now: datetime, *, away: bool) -> HeatCommand:
        level = _LEVELS[round(value_at(plan.schedule, now))]
        if plan.is_learning:
            return self._command(level, HeatReason.LEARNING)
        if level is Level.LESS:
            return self._command(level, HeatReason.AWAY if away else HeatReason.WAITING)
        is_resting = level is Level.NORMAL and self.is_full
        return self._command(level, HeatReason.NORMAL if is_resting else HeatReason.STORING)

    @override
    def _setting(self, command: HeatCommand) -> float:
        return next(key for key, level in _LEVELS.items() if level is command.level)

    @property
    def _rescue_level(self) -> Level:
        """Return More if the normal setpoint has not started the heater, as in a wide dead band."""
        is_raised = self.command.reason is HeatReason.AT_LIMIT and self.command.level is Level.MORE
        is_needed = is_raised or self._idle.has_lasted(_IDLE_FOR, self._now)
        return Level.MORE if is_needed and self.config.headroom_k else Level.NORMAL

    def _watch_temperature(self, plan: HeatPlan | None, *, away: bool, has_model: bool) -> None:
        assert self.temperature_c is not None
        lowest_c = FROST_C if away else self.config.lowest_c
        if not (has_model or away):
            # Without a model the hot water left is unknown, so reheat from halfway up the range.
            lowest_c = max(lowest_c, (lowest_c + (self.config.normal_c or self._highest_c)) / 2)
        below_k = lowest_c - self.temperature_c
        if below_k + _HYSTERESIS_K * bool(self._rescue) <= 0:
            self._rescue = None
            return
        self._rescue = self._rescue or Rescue(self._now, self._now)
        self._rescue.update(self._now, self.kw or 0, below_k, None if away else plan)

    def _takes_surplus(self, context: HeatContext, plan: HeatPlan | None, slot: int | None) -> bool:
        now, enough = context.now, False
        if plan and plan.surplus_share is not None and slot is not None:
            needed_kw = plan.surplus_share[slot] * self.config.power_kw
            has_room = self._on_surplus or now > self.full_at + _STAYS_FULL_FOR
            is_seen = context.export_kw is not None and not context.away
            enough = is_seen and has_room and (context.export_kw or 0) + (self.kw or 0) >= needed_kw
        self._surplus_differs.update(enough != self._on_surplus, now)
        delay = _SURPLUS_STOP_DELAY if self._on_surplus else _SURPLUS_START_DELAY
        if self._surplus_differs.has_lasted(delay, now):
            self._on_surplus, self._surplus_differs = bool(enough), _Since()
        return self._on_surplus

    @override
    def load(self) -> SheddableLoad | None:
        command, config = self.command, self.config
        if not self.is_steered or command.level is Level.LESS or self.is_full:
            return None
        can_wait = command.reason in (HeatReason.STORING, HeatReason.SURPLUS, HeatReason.NORMAL)
        can_wait |= command.reason is HeatReason.LEARNING and command.level is Level.MORE
        return SheddableLoad(
            id=config.id,
            on=self.may_heat,
            kw=(self.kw or 0.0) * self.may_heat,
            due_kw=config.power_kw,
            least_kw=config.power_kw,
            urgent=not can_wait,
            rest=config.min_time,
        )

    @override
    def held_back(self, context: HeatContext) -> HeatCommand:
        self._held_back_at = context.now
        return self._command(Level.LESS, HeatReason.PEAK)

    @override
    def _columns(self, context: HeatContext) -> Values:
        columns = {Column.FULL: float(self.is_full), Column.DISTURBED: float(context.away)}
        setpoint = {Column.SETPOINT: self.observed.setpoint_c} if self.config.has_setpoint else {}
        return {**columns, **setpoint}
