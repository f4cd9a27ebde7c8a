"""Checks whether a battery follows its commands, by the energy that it moves."""

import math
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

from ....observations import NEVER
from ....timeline import HOUR
from ..config import BatteryConfig

# Skip small powers, which standby use hides, and a nearly full or empty battery, which tapers.
_LEAST_KW = 0.3
_MARGIN_PERCENT = 5
# A verdict needs this much commanded energy: more with no meter, as a state of charge may lag.
_ASKED_PERCENT = 10
_ASKED_PERCENT_BY_SOC = 25
# The battery follows if it moves at least this share of the commanded energy.
_LEAST_SHARE = 0.25


class Expectation(NamedTuple):
    """A battery's power as commanded, as expected without the command, and as measured."""

    told_kw: float
    untold_kw: float
    measured_kw: float | None
    soc_percent: float


@dataclass
class FollowingCheck:
    """The energy that a battery was asked to move since the last verdict, and what it moved."""

    _asked_kwh: float = 0.0
    _moved_kwh: float = 0.0
    _last: Expectation | None = None
    _last_at: datetime = NEVER

    def update(
        self, battery: BatteryConfig, present: Expectation | None, now: datetime
    ) -> bool | None:
        """Return whether the battery follows its commands, or None until there is a verdict."""
        last, hours = self._last, (now - self._last_at) / HOUR
        self._last, self._last_at = present, now
        if last is None or present is None:
            return None
        if (last.told_kw or last.untold_kw) > 0:
            is_free = last.soc_percent < battery.max_percent - _MARGIN_PERCENT
        else:
            is_free = last.soc_percent > battery.reserve_percent + _MARGIN_PERCENT
        if not is_free or abs(asked_kw := last.told_kw - last.untold_kw) < _LEAST_KW:
            return None
        taken_kwh = battery.kwh(present.soc_percent - last.soc_percent)
        taken_kwh = taken_kwh if last.measured_kw is None else last.measured_kw * hours
        self._asked_kwh += abs(asked_kw) * hours
        self._moved_kwh += (taken_kwh - last.untold_kw * hours) * math.copysign(1, asked_kw)
        needed = _ASKED_PERCENT_BY_SOC if last.measured_kw is None else _ASKED_PERCENT
        if self._asked_kwh < battery.kwh(needed):
            return None
        follows = self._moved_kwh >= _LEAST_SHARE * self._asked_kwh
        self._asked_kwh = self._moved_kwh = 0.0
        return follows
