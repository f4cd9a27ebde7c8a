"""What the ledger keeps about a battery."""

from dataclasses import dataclass, field
from datetime import datetime
from enum import StrEnum

from ...timeline import HOUR, Period
from .config import BatteryMode

# A battery that did not follow its commands is tried again after this long.
_RETRIED_AFTER = 6 * HOUR


class BatteryReason(StrEnum):
    """Why a battery is in its mode."""

    DEFAULT = "default"
    CHEAP_POWER = "cheap_power"
    HIGH_EXPORT_PRICE = "high_export_price"
    NEEDED_LATER = "needed_later"
    CHARGES_LATER = "charges_later"
    CAR = "car"
    PEAK = "peak"
    NO_PLAN = "no_plan"
    STALE_INPUTS = "stale_inputs"
    NOT_FOLLOWING = "not_following"
    SWITCHING_OFF = "switching_off"
    MANUAL_OVERRIDE = "manual_override"
    # The inverter shows another mode: a command is not confirmed yet, or something else set it.
    NOT_CONFIRMED = "not_confirmed"
    SET_ELSEWHERE = "set_elsewhere"


@dataclass(frozen=True, kw_only=True)
class BatteryIntent:
    """A battery's planned mode and power. `kw` is positive when charging."""

    mode: BatteryMode = BatteryMode.SELF_CONSUMPTION
    kw: float = 0.0
    # Peak shaving: in any mode, the battery covers the grid import above this power.
    ceiling_kw: float | None = None
    supplies_cars: bool = False

    def power_kw(self, house_kw: float) -> float:
        """Return the battery's power in this mode, given the net import without the battery."""
        match self.mode:
            case BatteryMode.HOLD:
                return max(-house_kw, 0.0)
            case BatteryMode.NO_CHARGE:
                return min(-house_kw, 0.0)
            case BatteryMode.CHARGE:
                return max(-house_kw, self.kw)
            case BatteryMode.EXPORT:
                return min(-house_kw, self.kw)
        return -house_kw


@dataclass(frozen=True)
class BatteryStep:
    """One period of a battery's plan."""

    period: Period
    intent: BatteryIntent


@dataclass(kw_only=True)
class BatteryRecord:
    """A battery's plan for the next hours, and whether it follows its commands."""

    steps: list[BatteryStep] = field(default_factory=list)
    # When the battery last failed to follow its commands. Cleared once it follows again.
    failed_at: datetime | None = None
    # The mode select's option that its owner is known to have chosen; empty if there is none.
    owners_option: str | None = None

    def is_trusted(self, now: datetime) -> bool:
        return self.failed_at is None or now >= self.failed_at + _RETRIED_AFTER

    def step_at(self, now: datetime) -> BatteryStep | None:
        return next((step for step in self.steps if now in step.period), None)
