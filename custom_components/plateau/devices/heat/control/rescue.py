"""Decides when a tank that has run low is heated outside its schedule."""

from dataclasses import dataclass
from datetime import datetime

from ....timeline import HOUR, MINUTE, clip, energy_kwh
from ..plan import HeatPlan

# A rescue may end with the sensor still low, if planned heating follows within this time. It has
# then run for some minutes, and given this multiple of the use that is expected until then.
_BRIDGES_AT_MOST = 2 * HOUR
_LEAST_RUN = 10 * MINUTE
_SAFETY_FACTOR = 1.3
# This far below the lowest temperature, the cold water has passed the sensor and heating goes on.
_MOST_BELOW_K = 12.0


@dataclass
class Rescue:
    """One spell of low water, from when the sensor falls below the limit until it is back."""

    began: datetime
    seen_at: datetime
    kwh: float = 0.0
    paused_until: datetime | None = None

    def update(self, now: datetime, kw: float, below_k: float, plan: HeatPlan | None) -> None:
        """Count the heat given, and pause if that is enough until the schedule heats again."""
        self.kwh += kw * ((now - self.seen_at) / HOUR)
        self.seen_at = now
        if plan is None or plan.use_kw is None or below_k > _MOST_BELOW_K:
            self.paused_until = min(self.paused_until, now) if self.paused_until else None
        elif self.paused_until is None and now >= self.began + _LEAST_RUN:
            until = next((x.start for x in clip(plan.schedule, now) if x.value >= 0), None)
            if until and until <= now + _BRIDGES_AT_MOST:
                needed_kwh = _SAFETY_FACTOR * energy_kwh(clip(plan.use_kw, now, until))
                self.paused_until = until if self.kwh >= needed_kwh else None

    @property
    def is_heating(self) -> bool:
        """Return whether the tank must heat. A rescue pauses only once."""
        return self.paused_until is None or self.seen_at >= self.paused_until
