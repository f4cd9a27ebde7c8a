"""What passes between the planning and the control of a tank or a zone. None of it is stored."""

from dataclasses import dataclass, field
from datetime import datetime
from enum import StrEnum

from ...planner.arrays import Series
from ...timeline import HOUR, Period, Span, TimeGrid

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
    """A device's current state, for planning. `kwh` and `has_cut_out` cover this quarter hour."""

    temperature_c: float | None = None
    # The sensors work, and nothing keeps Plateau from controlling the device.
    can_be_planned: bool = False
    is_active: bool = True
    kwh: float = 0.0
    has_cut_out: bool = False
    # A tank may heat, and its thermostat is idle.
    is_satisfied: bool = False
    is_drawing: bool = False
    # What the schedule asks for now, as in `HeatPlan.schedule`.
    setting: float = 0.0
    # The smallest change of its setpoint.
    step_k: float = 0.5
    # In the last 24 hours.
    commands: int = 0


@dataclass(frozen=True, eq=False, kw_only=True)
class HeatPlan:
    """What a device is to do. Without a model it has no `kw` and no temperatures."""

    grid: TimeGrid
    lowest_c: Series
    highest_c: Series
    # A zone's setpoint in K above its normal temperature; a tank's level as -1, 0 or 1.
    schedule: list[Span] = field(default_factory=list)
    # The schedule is the plain rule, because no model can be relied on yet.
    is_learning: bool = True
    kw: Series | None = None
    # The predicted temperature at the end of each slot.
    temperature_c: Series | None = None
    hygiene: Period | None = None
    # A tank's expected use, if its sensor reads low while there is still hot water above it.
    use_kw: list[Span] | None = None
    # The share of a tank's power that surplus must cover for heating to pay; infinite if never.
    surplus_share: Series | None = None

    def slot_at(self, now: datetime) -> int | None:
        """Return the present slot, unless the plan is too old."""
        is_valid = now in self.grid.period and now < self.grid.start + _VALID_FOR
        return self.grid.index(now) if is_valid else None
