"""What a tank or a zone shows, and what it is asked."""

from dataclasses import dataclass

from ....observations import UNKNOWN, Observation
from ..config import Band, Level
from ..plan import HeatReason


@dataclass(frozen=True, kw_only=True, slots=True)
class HeatObservations:
    """All that one device shows."""

    temperature_c: Observation[float] = UNKNOWN
    power_kw: Observation[float] = UNKNOWN
    is_working: Observation[bool] = UNKNOWN
    # A thermostat that is off, or in the opposite mode, is left as it is.
    is_active: bool = True
    is_window_open: bool = False


@dataclass(frozen=True, kw_only=True)
class HeatCommand:
    """A level, and for controls that take degrees, a distance from the band's normal."""

    reason: HeatReason
    level: Level = Level.NORMAL
    band: Band | None = None
    shift_k: float = 0.0
    # It may not wait for the least time between two settings.
    is_urgent: bool = False

    @property
    def shifts_k(self) -> tuple[float, float, float]:
        """Return the least shift that the band allows, the wanted one, and the most."""
        assert self.band
        lowest_c, normal_c, highest_c = self.band
        return lowest_c - normal_c, self.shift_k, highest_c - normal_c

    @property
    def target_c(self) -> float | None:
        return self.band.normal_c + self.shift_k if self.band else None


UNPLANNED = HeatCommand(reason=HeatReason.NO_PLAN)
