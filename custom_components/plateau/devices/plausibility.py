"""Believes a sensor only as far as physics allows. It needs no Home Assistant."""

import math
from dataclasses import dataclass
from datetime import datetime, timedelta

from ..observations import NEVER, Observation
from ..timeline import HOUR, MINUTE

# A cloud may go on showing an old value for this long.
_LONGEST_LAG = 30 * MINUTE
_REPORTED_AFTER = HOUR


@dataclass(kw_only=True)
class PlausibleReading:
    """A sensor's last plausible value.

    After a jump, the sensor is believed again when it is back, or when it moves on from the new
    value. A failed probe does not: it stays at its error value.
    """

    # The last value stands in for a dropout or a jump for this long.
    bridged_for: timedelta
    silent_for: timedelta = timedelta.max
    # What it can rise and fall by at once, and how much more in each hour that it was not seen.
    most_rise: float = math.inf
    most_fall: float = math.inf
    most_per_hour: float = 0.0
    # It can fall to anything above this at once.
    floor: float = math.inf
    last: float | None = None
    changed_at: datetime = NEVER
    _valid_at: datetime = NEVER
    _doubted: float | None = None

    def update(self, reading: Observation[float], now: datetime) -> float | None:
        """Take a reading, and return the value to go by."""
        if (value := reading.value) is not None:
            if now - reading.reported_at > self.silent_for:
                return None
            if self._is_plausible(value, now):
                self.changed_at = self.changed_at if value == self.last else now
                self.last, self._valid_at, self._doubted = value, now, None
                return value
            self._doubted = value
        return self.last if now < self._valid_at + self.bridged_for else None

    def _is_plausible(self, value: float, now: datetime) -> bool:
        if self.last is None or value == self._doubted:
            return self.last is None
        if self.floor < value < self.last:
            return True
        unseen = now - max(self.changed_at, self._valid_at - _LONGEST_LAG)
        drift = self.most_per_hour * (unseen / HOUR)
        origins = (x for x in (self.last, self._doubted) if x is not None)
        return any(-self.most_fall - drift <= value - x <= self.most_rise + drift for x in origins)

    def is_stuck(self, now: datetime) -> bool:
        """Return whether it has long shown a value that it jumped to."""
        return self._doubted is not None and now - self._valid_at >= _REPORTED_AFTER
