"""Moves a zone's setpoint within its band."""

from dataclasses import replace
from typing import override

from ....control.peak_guard import SheddableLoad
from ....timeline import HOUR
from ..config import RELAY_DOMAINS, Band, Level, ZoneConfig
from ..plan import NOTABLE_SHIFT_K, HeatReason
from ..state import Column
from .base import HeatContext, HeatPolicy
from .command import HeatCommand
from .sampler import Values

_SENSOR_STEP_K = 0.05
_NUDGE_K = 0.5
# Without a model, a zone returns to its normal temperature this long before people come home.
_RECOVERY = 12 * HOUR


class Zone(HeatPolicy[ZoneConfig]):
    """The policy of a heated or cooled zone. Plateau only moves its thermostat's setpoint."""

    most_step_k = 5.0
    # The setpoint that was last written, and whether it differs from the normal temperature.
    setpoint_c: float | None = None
    is_shifted = False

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
        if plan is None or plan.shift_k is None or slot is None:
            return self.resting(context, HeatReason.NO_PLAN)
        assert self.temperature_c is not None
        band = self._band(context, is_planned=plan.kw is not None)
        least_k, most_k = band.lowest_c - band.normal_c, band.highest_c - band.normal_c
        shift_k = min(max(float(plan.shift_k[slot]), least_k), most_k)
        actual_k = self.temperature_c - self.record.room.offset_k - band.normal_c
        reason = HeatReason.STORING if sign * shift_k > 0 else HeatReason.WAITING
        reason = reason if abs(shift_k) >= NOTABLE_SHIFT_K else HeatReason.NORMAL
        if plan.kw is None:
            reason = HeatReason.LEARNING
        if band == self.config.away_band and context.away and reason is not HeatReason.STORING:
            reason = HeatReason.AWAY
        # Thermostats overshoot, so if the room has left the band, move the setpoint inward.
        if actual_k < least_k - _SENSOR_STEP_K and shift_k < min(least_k + _NUDGE_K, 0):
            shift_k, reason = min(least_k + _NUDGE_K, 0), HeatReason.AT_LIMIT
        elif actual_k > most_k + _SENSOR_STEP_K and shift_k > max(most_k - _NUDGE_K, 0):
            shift_k, reason = max(most_k - _NUDGE_K, 0), HeatReason.AT_LIMIT
        level = self._level(band.normal_c + shift_k, band.normal_c + actual_k)
        return HeatCommand(reason=reason, level=level, band=band, shift_k=shift_k)

    def _level(self, target_c: float, actual_c: float) -> Level:
        """Return the level that moves the room toward `target_c`, or normal once it is there."""
        sign = self.config.direction
        beyond_normal = sign * (target_c - self.config.band.normal_c)
        to_go = sign * (target_c - actual_c)
        if beyond_normal >= NOTABLE_SHIFT_K and to_go > 0:
            return Level.MORE
        return Level.LESS if beyond_normal <= -NOTABLE_SHIFT_K and to_go < 0 else Level.NORMAL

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
        takes_levels = config.mode_options or config.domain in RELAY_DOMAINS
        setpoint_c = self.setpoint_c
        if takes_levels:
            setpoint_c = config.band.normal_c if command.level is Level.NORMAL else None
        # A reversible unit in its other mode heats or cools by an amount that is not known.
        other_mode = not self.observed.is_active and bool(self.observed.is_working.value)
        return {
            Column.OUTDOOR: context.outdoor_c,
            Column.SUN: context.sun,
            Column.NORMAL: band.normal_c,
            Column.SETPOINT: setpoint_c if self.is_steered else None,
            Column.DISTURBED: float(self.observed.is_window_open or other_mode),
        }
