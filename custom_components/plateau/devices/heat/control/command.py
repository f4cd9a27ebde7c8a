"""The observations of a tank or a zone, and the command to it."""

from dataclasses import dataclass

from ....observations import UNKNOWN, Observation
from ..config import Band, Level
from ..plan import HeatReason


@dataclass(frozen=True, kw_only=True, slots=True)
class HeatObservations:
    """The readings of one tank or zone."""

    temperature_c: Observation[float] = UNKNOWN
    power_kw: Observation[float] = UNKNOWN
    is_working: Observation[bool] = UNKNOWN
    # A thermostat that is off, or in the opposite mode, is left as it is.
    is_active: bool = True
    is_window_open: bool = False
    # What a thermostat is set to, and the smallest change of that.
    setpoint_c: float | None = None
    step_k: float = 0.5


@dataclass(frozen=True, kw_only=True)
class HeatCommand:
    """A level for controls with modes or relays, and a shift from normal in K for setpoints."""

    reason: HeatReason
    level: Level = Level.NORMAL
    band: Band | None = None
    shift_k: float = 0.0
    # An urgent command skips the minimum time between two writes.
    is_urgent: bool = False

    @property
    def shifts_k(self) -> tuple[float, float, float]:
        """Return the lowest allowed, the wanted and the highest allowed shift from normal."""
        assert self.band
        lowest_c, normal_c, highest_c = self.band
        return lowest_c - normal_c, self.shift_k, highest_c - normal_c

    @property
    def target_c(self) -> float | None:
        return self.band.normal_c + self.shift_k if self.band else None


UNPLANNED = HeatCommand(reason=HeatReason.NO_PLAN)
