"""Moves a zone's setpoint within its band."""

from dataclasses import replace
from datetime import datetime
from typing import override

from ....control.peak_guard import SheddableLoad
from ....observations import NEVER
from ....timeline import HOUR, value_at
from ..config import Band, Level, ZoneConfig
from ..plan import NOTABLE_SHIFT_K, HeatReason
from ..state import Column, HeatRecord
from .base import HeatContext, HeatPolicy
from .command import HeatCommand
from .sampler import Values

# Without a model, a zone returns to its normal temperature this long before people come home.
_RECOVERY = 12 * HOUR
# A level that has taken the room to its target waits this long, so that commands stay few.
_LEVEL_REST = 2.5 * HOUR


class Zone(HeatPolicy[ZoneConfig]):
    """The policy of a heated or cooled zone. Plateau only moves its thermostat's setpoint."""

    most_step_k = 5.0

    def __init__(self, config: ZoneConfig, record: HeatRecord) -> None:
        super().__init__(config, record)
        # Whether the thermostat shows another setpoint than its normal one.
        self.is_shifted = False
        self._held_at: dict[Level, datetime] = {}

    @property
    @override
    def seems_to_draw(self) -> bool | None:
        return self.observed.is_active and self.observed.is_working.value

    @property
    @override
    def normal(self) -> HeatCommand:
        # Use the default band, not the current period's: nothing would end a night setback.
        return HeatCommand(reason=HeatReason.SWITCHING_OFF, band=self.config.band, is_urgent=True)

    def _band(self, context: HeatContext, *, is_planned: bool) -> Band:
        returning = context.back_at is not None and context.now >= context.back_at - _RECOVERY
        away = context.away and (is_planned or not returning)
        return self.config.band_at(context.now, context.zone, away=away)

    @override
    def resting(self, context: HeatContext, reason: HeatReason) -> HeatCommand:
        band = self._band(context, is_planned=False)
        return HeatCommand(reason=reason, band=band, is_urgent=reason is HeatReason.STALE_INPUTS)

    @override
    def _follow(self, context: HeatContext, slot: int | None) -> HeatCommand:
        plan, sign = self.plan, self.config.direction
        if plan is None or slot is None:
            return self.resting(context, HeatReason.NO_PLAN)
        band = self._band(context, is_planned=not plan.is_learning)
        least_k, most_k = band.lowest_c - band.normal_c, band.highest_c - band.normal_c
        shift_k = min(max(value_at(plan.schedule, context.now), least_k), most_k)
        reason = HeatReason.STORING if sign * shift_k > 0 else HeatReason.WAITING
        reason = reason if abs(shift_k) >= NOTABLE_SHIFT_K else HeatReason.NORMAL
        if plan.is_learning:
            reason = HeatReason.LEARNING
        if band == self.config.away_band and context.away and reason is not HeatReason.STORING:
            reason = HeatReason.AWAY
        level = self._level(band.normal_c + shift_k, context.now)
        return HeatCommand(reason=reason, level=level, band=band, shift_k=shift_k)

    @override
    def _setting(self, command: HeatCommand) -> float:
        return command.shift_k

    def _level(self, target_c: float, now: datetime) -> Level:
        """Return the level that moves the room toward `target_c`.

        Nothing says where a level would take the room, so it ends at the target. After a rest, it
        begins again when the room is halfway back to normal.
        """
        assert self.temperature_c is not None
        normal_c = self.config.band.normal_c
        if abs(shift_k := target_c - normal_c) < NOTABLE_SHIFT_K:
            return Level.NORMAL
        level = Level.MORE if self.config.direction * shift_k > 0 else Level.LESS
        if not self.config.takes_levels:
            return level
        progress = (self.temperature_c - self.record.room.offset_k - normal_c) / shift_k
        if self.command.level is level:
            self._held_at[level] = now
            return level if progress < 1 else Level.NORMAL
        has_rested = now >= self._held_at.get(level, NEVER) + _LEVEL_REST
        return level if has_rested and progress < 0.5 else Level.NORMAL

    @override
    def load(self) -> SheddableLoad | None:
        """Only preheating or precooling beyond the normal temperature can be shed."""
        command = self.command
        if not self.is_steered or self.config.direction * command.shift_k < NOTABLE_SHIFT_K:
            return None
        kw = self.kw or 0.0
        due_kw = max(kw, self.config.power_kw / 2)
        on = self.is_shifted and kw > 0
        return SheddableLoad(id=self.config.id, on=on, kw=kw, due_kw=due_kw, least_kw=due_kw)

    @override
    def held_back(self, context: HeatContext) -> HeatCommand:
        return replace(self.command, reason=HeatReason.PEAK, level=Level.NORMAL, shift_k=0.0)

    @override
    def _columns(self, context: HeatContext) -> Values:
        config, command = self.config, self.command
        band = config.band_at(context.now, context.zone, away=context.away)
        setpoint_c = self.observed.setpoint_c
        if config.takes_levels and command.level is Level.NORMAL and self.can_be_planned:
            setpoint_c = config.band.normal_c
        # A reversible unit in its other mode heats or cools by an amount that is not known.
        other_mode = not self.observed.is_active and bool(self.observed.is_working.value)
        return {
            Column.OUTDOOR: context.outdoor_c,
            Column.SUN: context.sun,
            Column.NORMAL: band.normal_c,
            Column.SETPOINT: setpoint_c,
            Column.DISTURBED: float(self.observed.is_window_open or other_mode),
        }
