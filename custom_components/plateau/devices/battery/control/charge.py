"""A battery's state of charge, checked against the energy that has flowed."""

from datetime import datetime

from ....observations import NEVER, Observation
from ....timeline import HOUR, MINUTE
from ...plausibility import PlausibleReading
from ..config import BatteryConfig

# A battery management system corrects its own estimate by up to this.
_CORRECTION_PERCENT = 10
# A reading comes in whole steps, so it lags by up to this.
_STEP_PERCENT = 1.5
# A reading that has not moved for this much energy is out of date.
_OUTDATED_PERCENT = 30
_UNMOVED_PERCENT = 10
_STANDBY_KW = 0.1


class ChargeEstimate:
    """The last plausible reading, carried forward by coulomb counting while the sensor lags."""

    def __init__(self, battery: BatteryConfig) -> None:
        self._battery = battery
        self.reading = PlausibleReading(
            bridged_for=2 * MINUTE,
            most_rise=_CORRECTION_PERCENT,
            most_fall=_CORRECTION_PERCENT,
            most_per_hour=100 * max(battery.charge_kw, battery.discharge_kw) / battery.capacity_kwh,
        )
        self.percent: float | None = None
        # Its reading has been seen to answer to its setpoint.
        self.is_moving = False
        # What it has gained since the reading, and all that it was told to move since that changed.
        self._gain_percent = self._told_percent = 0.0
        self._kw, self._told_kw, self._at = 0.0, 0.0, NEVER

    def update(
        self, soc: Observation[float], measured_kw: float | None, told_kw: float, now: datetime
    ) -> None:
        battery, before, hours = self._battery, self.reading.last, (now - self._at) / HOUR
        self._gain_percent += battery.gain_kwh(self._kw, hours) / battery.kwh(1)
        self._told_percent += abs(self._told_kw) * hours / battery.kwh(1)
        value = self.reading.update(soc, now)
        if self.reading.last != before:
            self.is_moving |= self._told_percent > 0
            self._gain_percent = self._told_percent = 0.0
        elif value is None or (measured_kw is None and soc.reported_at > self._at):
            # Without a power sensor, a reading that has just been repeated is the better evidence.
            self._gain_percent = 0.0
        self.is_moving &= self._told_percent < _UNMOVED_PERCENT
        kw = told_kw if measured_kw is None else measured_kw
        self._kw, self._told_kw, self._at = kw * (abs(kw) > _STANDBY_KW), told_kw, now
        if value is not None and abs(self._gain_percent) > _STEP_PERCENT:
            value = min(max(value + self._gain_percent, 0.0), 100.0)
        self.percent = None if abs(self._gain_percent) > _OUTDATED_PERCENT else value

    def is_faulty(self, now: datetime) -> bool:
        return abs(self._gain_percent) > _OUTDATED_PERCENT or self.reading.is_stuck(now)
