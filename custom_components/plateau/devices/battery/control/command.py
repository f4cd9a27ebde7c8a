"""A battery's command: the planned mode, corrected for the live meter and for its limits."""

import math
from dataclasses import dataclass, replace
from datetime import datetime

from ....timeline import MINUTE
from ..config import BatteryConfig, BatteryMode
from ..state import BatteryIntent, BatteryReason

# The peak guard turns a battery down before any appliance.
BATTERY_PRIORITY = -9
# A self-regulating inverter keeps a power, or stays in peak shaving, for at least this long.
_STEADY_FOR = 5 * MINUTE
# A share of the rated charging power. Smaller changes are not sent to a self-regulating inverter.
_DEAD_BAND = 0.1
PLANNED_REASONS = {
    BatteryMode.SELF_CONSUMPTION: BatteryReason.DEFAULT,
    BatteryMode.HOLD: BatteryReason.NEEDED_LATER,
    BatteryMode.NO_CHARGE: BatteryReason.CHARGES_LATER,
    BatteryMode.CHARGE: BatteryReason.CHEAP_POWER,
    BatteryMode.EXPORT: BatteryReason.HIGH_EXPORT_PRICE,
}
FORCED = (BatteryMode.CHARGE, BatteryMode.EXPORT)


@dataclass(frozen=True)
class BatteryCommand:
    """A mode with its reason, and the power to set: positive when charging."""

    mode: BatteryMode = BatteryMode.SELF_CONSUMPTION
    reason: BatteryReason = BatteryReason.NO_PLAN
    kw: float = 0.0


@dataclass(frozen=True, kw_only=True)
class BatteryContext:
    """The inputs to a battery's command. `house_kw` is the net import without the battery."""

    intent: BatteryIntent | None
    soc_percent: float
    house_kw: float | None
    car_kw: float = 0.0
    # The grid import above which a limit is exceeded or a new peak is set.
    ceiling_kw: float = math.inf
    export_limit_kw: float = math.inf


def wanted_command(battery: BatteryConfig, context: BatteryContext) -> BatteryCommand:
    """Return the planned command, adjusted to avoid discharging into a car and to shave peaks."""
    command = _by_plan(battery, context)
    house_kw, intent = context.house_kw, context.intent or BatteryIntent()
    spares_car = context.car_kw > 0 and not (intent.supplies_cars or battery.supplies_cars)
    discharges = command.mode in (BatteryMode.SELF_CONSUMPTION, BatteryMode.NO_CHARGE)
    if spares_car and discharges and context.intent and BatteryMode.HOLD in battery.modes:
        kw = max(command.kw, min(0.0, context.car_kw - (house_kw or 0)))
        command = BatteryCommand(BatteryMode.HOLD, BatteryReason.CAR, kw)
    if house_kw is not None:
        planned_kw = math.inf if intent.ceiling_kw is None else intent.ceiling_kw
        relief_kw = max(0.0, min(context.ceiling_kw, planned_kw)) - house_kw
        if relief_kw < min(0.0, command.kw) and context.soc_percent > battery.reserve_percent:
            command = BatteryCommand(BatteryMode.SELF_CONSUMPTION, BatteryReason.PEAK, relief_kw)
    most_kw = battery.charge_kw * (context.soc_percent < battery.max_percent)
    least_kw = -battery.discharge_kw * (context.soc_percent > battery.reserve_percent)
    is_set = command.mode in FORCED or not battery.regulates_itself
    return replace(command, kw=min(max(command.kw, least_kw), most_kw) if is_set else 0.0)


def _by_plan(battery: BatteryConfig, context: BatteryContext) -> BatteryCommand:
    intent, house_kw = context.intent or BatteryIntent(), context.house_kw
    if intent.mode is BatteryMode.CHARGE and context.soc_percent >= battery.max_percent:
        can_hold = BatteryMode.HOLD in battery.modes
        intent = replace(intent, mode=BatteryMode.HOLD, kw=0.0) if can_hold else BatteryIntent()
    if intent.mode is BatteryMode.EXPORT and context.soc_percent <= battery.reserve_percent:
        intent = BatteryIntent()
    reason = PLANNED_REASONS[intent.mode] if context.intent else BatteryReason.NO_PLAN
    if house_kw is None:
        return BatteryCommand(intent.mode, reason, intent.kw)
    kw = max(intent.power_kw(house_kw), min(0.0, -context.export_limit_kw - house_kw))
    return BatteryCommand(intent.mode, reason, kw)


@dataclass
class BatterySetpoint:
    """The command in force, which changes no more often than the write budget allows."""

    command: BatteryCommand = BatteryCommand()
    changed_at: datetime | None = None

    def next_change_at(self, battery: BatteryConfig) -> datetime | None:
        """Return when the write budget allows another value."""
        return self.changed_at and self.changed_at + battery.dial_minutes * MINUTE

    def move_to(
        self, battery: BatteryConfig, wanted: BatteryCommand, now: datetime, *, at_once: bool
    ) -> None:
        """Adopt a new command, subject to the write budget and dead band unless `at_once`."""
        old = self.command
        change_kw = abs(wanted.kw - old.kw)
        same_mode = wanted.mode is old.mode or not battery.regulates_itself
        if same_mode and change_kw < 1e-6:
            self.command = wanted
        elif at_once or (self._is_notable(battery, wanted, now) and self._is_free(battery, now)):
            self.command, self.changed_at = wanted, now
        elif not battery.regulates_itself:
            self.command = replace(wanted, kw=old.kw)

    def _is_free(self, battery: BatteryConfig, now: datetime) -> bool:
        return now >= (self.next_change_at(battery) or now)

    def _is_notable(self, battery: BatteryConfig, wanted: BatteryCommand, now: datetime) -> bool:
        old, least_kw = self.command, battery.dead_band_watts / 1000
        if not battery.regulates_itself:
            return abs(wanted.kw - old.kw) >= least_kw or not wanted.kw
        settled = self.changed_at is None or now >= self.changed_at + _STEADY_FOR
        if wanted.mode is not old.mode:
            return settled or old.reason is not BatteryReason.PEAK
        return settled and abs(wanted.kw - old.kw) >= max(least_kw, _DEAD_BAND * battery.charge_kw)
