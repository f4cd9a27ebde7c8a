"""What passes between the planning and the control of a tank or a zone. None of it is stored."""

from dataclasses import dataclass, field
from datetime import datetime
from enum import StrEnum

from ...planner.arrays import Series
from ...timeline import HOUR, Period, TimeGrid

# An older plan should have been replaced by now, and is no longer followed.
_VALID_FOR = 3 * HOUR
# Dead band: a smaller shift from the normal temperature counts as none.
NOTABLE_SHIFT_K = 0.25


class HeatReason(StrEnum):
    """Why a device is set as it is."""

    NORMAL = "normal"
    STORING = "storing"
    WAITING = "waiting"
    SURPLUS = "surplus"
    AT_LIMIT = "at_limit"
    BOOST = "boost"
    HYGIENE = "hygiene"
    LEARNING = "learning"
    AWAY = "away"
    PEAK = "peak"
    MANUAL_OVERRIDE = "manual_override"
    INACTIVE = "inactive"
    NO_PLAN = "no_plan"
    STALE_INPUTS = "stale_inputs"
    SWITCHING_OFF = "switching_off"


@dataclass(frozen=True, kw_only=True)
class HeatReading:
    """A device's current state, for planning. `kwh` and `was_full` cover this quarter hour."""

    temperature_c: float | None = None
    # The sensors work, and nothing keeps Plateau from controlling the device.
    can_be_planned: bool = False
    is_active: bool = True
    kwh: float = 0.0
    was_full: bool = False


@dataclass(frozen=True, eq=False, kw_only=True)
class HeatPlan:
    """What a device is to do in each slot. Without a model it has no `kw` and no temperatures."""

    grid: TimeGrid
    lowest_c: Series
    highest_c: Series
    kw: Series | None = None
    # The predicted temperature at the end of each slot.
    temperature_c: Series | None = None
    # A zone's setpoint, relative to its normal temperature.
    shift_k: Series | None = None
    # When a tank is left off.
    pauses: list[Period] = field(default_factory=list)
    # When a tank stays on until its thermostat cuts out.
    top_offs: list[Period] = field(default_factory=list)
    hygiene: Period | None = None
    # The share of a tank's power that surplus must cover for heating to pay; infinite if never.
    surplus_share: Series | None = None

    def slot_at(self, now: datetime) -> int | None:
        """Return the present slot, unless the plan is too old."""
        is_valid = now in self.grid.period and now < self.grid.start + _VALID_FOR
        return self.grid.index(now) if is_valid else None
