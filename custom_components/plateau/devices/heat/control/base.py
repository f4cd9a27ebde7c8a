"""The control logic that tanks and zones share. It needs no Home Assistant."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from datetime import datetime, tzinfo
from typing import ClassVar

from ....control.peak_guard import SheddableLoad
from ....timeline import HOUR, MINUTE
from ...plausibility import PlausibleReading
from ..config import HeatConfig
from ..plan import HeatPlan, HeatReading, HeatReason
from ..state import Column, HeatRecord
from .command import UNPLANNED, HeatCommand, HeatObservations
from .sampler import Sampler, Values

# How long a sensor's last value bridges a dropout, and how long a silent sensor is believed.
_BRIDGED_FOR = 10 * MINUTE
_SILENT_FOR = 6 * HOUR
# A device is idle below this share of its power.
IDLE_SHARE = 0.1
# A sensor shows the room in steps, and late.
_BACKUP_MARGIN_K = 0.35
# A thermostat whose room is this near to its setpoint is about to cut out.
_NEARLY_THERE_K = 0.3
# The reasons for which Plateau is not controlling the device.
NOT_STEERED = (
    HeatReason.MANUAL_OVERRIDE,
    HeatReason.INACTIVE,
    HeatReason.STALE_INPUTS,
    HeatReason.SWITCHING_OFF,
)


@dataclass(frozen=True, kw_only=True, slots=True)
class HeatContext:
    """The state of the home that a tank's or zone's decision depends on."""

    now: datetime
    zone: tzinfo
    enabled: bool
    watching: bool = False
    away: bool = False
    back_at: datetime | None = None
    # The net export, less battery discharge. None without a meter.
    export_kw: float | None = None
    outdoor_c: float | None = None
    sun: float | None = None


class HeatPolicy[C: HeatConfig](ABC):
    """One device's readings, its plan, and the command that follows from them."""

    # Plausibility: the largest jump between two readings. Any fall to above `floor_c` is accepted.
    most_step_k: ClassVar[float]
    floor_c: ClassVar[float] = math.inf

    def __init__(self, config: C, record: HeatRecord) -> None:
        self.config, self.record = config, record
        self.plan: HeatPlan | None = None
        self.command = UNPLANNED
        self.setting = 0.0
        self.observed = HeatObservations()
        self.temperature_c: float | None = None
        # The power sensor's reading, which several devices may share; and this device's part.
        self.metered_kw: float | None = None
        self.kw: float | None = None
        self.is_overridden = False
        self.temperature = PlausibleReading(
            bridged_for=_BRIDGED_FOR,
            silent_for=_SILENT_FOR,
            most_rise=self.most_step_k,
            most_fall=self.most_step_k,
            most_per_hour=self.most_step_k,
            floor=self.floor_c,
        )
        self._power = PlausibleReading(bridged_for=_BRIDGED_FOR)
        self._sampler = Sampler(record)
        self._would_be_steered = False

    def observe(self, observed: HeatObservations, now: datetime) -> None:
        self.observed = observed
        self.temperature_c = self.temperature.update(observed.temperature_c, now)
        kw = self._power.update(observed.power_kw, now)
        self.metered_kw = None if kw is None else abs(kw)

    @property
    @abstractmethod
    def seems_to_draw(self) -> bool | None:
        """Return whether the device seems to draw power, judged without a power sensor."""

    @property
    def unshared_kw(self) -> float | None:
        """Return its power, if no other device is on its power sensor."""
        if self.config.power_sensor:
            return self.metered_kw
        return None if self.seems_to_draw is None else self.config.power_kw * self.seems_to_draw

    @property
    @abstractmethod
    def normal(self) -> HeatCommand:
        """Return the command that the device is left with when Plateau stops controlling it."""

    @abstractmethod
    def _follow(self, context: HeatContext, slot: int | None) -> HeatCommand:
        """Return the command while Plateau is in control, given the plan's current slot."""

    @abstractmethod
    def resting(self, context: HeatContext, reason: HeatReason) -> HeatCommand:
        """Return the fallback command, for when there is no plan or it cannot be followed."""

    @abstractmethod
    def _columns(self, context: HeatContext) -> Values:
        """Return the current values of the history columns specific to this kind of device."""

    @abstractmethod
    def load(self) -> SheddableLoad | None:
        """Return the device's demand for the peak guard, or None if it cannot be shed."""

    @abstractmethod
    def held_back(self, context: HeatContext) -> HeatCommand:
        """Return the command for when the peak guard sheds the device."""

    def decide(self, context: HeatContext) -> None:
        """Set `command` to what the device should do, before the peak guard is applied."""
        reason = self._obstacle(context)
        slot = self.plan.slot_at(context.now) if self.plan else None
        self._would_be_steered = context.watching and reason is None
        if reason is HeatReason.SWITCHING_OFF or context.watching:
            self.command, self.setting = self.normal, 0.0
        else:
            command = self.resting(context, reason) if reason else self._follow(context, slot)
            self.setting = self._setting(command)
            self.command = command if reason else self._without_backup_heat(command)

    @abstractmethod
    def _setting(self, command: HeatCommand) -> float:
        """Return a command as a value of `HeatPlan.schedule`."""

    def _without_backup_heat(self, command: HeatCommand) -> HeatCommand:
        """Return the command with a rise of its setpoint that starts no backup heat."""
        machine, set_c, now_c = self.record.machine, self.observed.setpoint_c, self.temperature_c
        gap_k, target_c = machine and machine.backup_gap_k, command.target_c
        is_exempt = command.is_urgent or command.reason is HeatReason.HYGIENE
        if is_exempt or not gap_k or set_c is None or now_c is None or target_c is None:
            return command
        assert command.band
        most_c = now_c + gap_k - _BACKUP_MARGIN_K
        if target_c <= max(most_c, set_c + 0.01):
            return command
        # Each step costs a command, so the next is taken only when the machine would stop.
        if self.kw and now_c < set_c - _NEARLY_THERE_K:
            most_c = set_c
        step_k, (lowest_c, normal_c, _) = self.observed.step_k, command.band
        steps = math.floor((max(most_c, set_c, lowest_c) - normal_c) / step_k + 0.02)
        return replace(command, shift_k=max(steps * step_k, lowest_c - normal_c))

    def _obstacle(self, context: HeatContext) -> HeatReason | None:
        if not (context.enabled or context.watching) or not self.record.automatic:
            return HeatReason.SWITCHING_OFF
        if not self.observed.is_active:
            return HeatReason.INACTIVE
        if self.is_overridden:
            return HeatReason.MANUAL_OVERRIDE
        has_power = self.metered_kw is not None or not self.config.power_sensor
        return None if has_power and self.temperature_c is not None else HeatReason.STALE_INPUTS

    def sample(self, context: HeatContext) -> None:
        """Add the current readings to the device's history."""
        values = {
            Column.TEMPERATURE: self.temperature_c,
            Column.POWER: self.kw,
            Column.STEERED: float(self.is_steered and bool(self.setting)),
            **self._columns(context),
        }
        self._sampler.take(values, context.now)

    @property
    def is_steered(self) -> bool:
        return self.command.reason not in NOT_STEERED

    @property
    def can_be_planned(self) -> bool:
        return self.is_steered or self._would_be_steered

    @property
    def reading(self) -> HeatReading:
        return HeatReading(
            temperature_c=self.temperature_c,
            can_be_planned=self.can_be_planned and self.temperature_c is not None,
            is_active=self.observed.is_active,
            kwh=self._sampler.total(Column.POWER),
            is_drawing=(self.kw or 0) > IDLE_SHARE * self.config.power_kw,
            setting=self.setting,
            step_k=self.observed.step_k,
        )
