"""Turns a device's readings into its history, a quarter of an hour at a time."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime

from ....timeline import HOUR, floor_time
from ..state import SAMPLE_STEP, Column, HeatRecord

type Values = Mapping[Column, float | None]

_FLAGS = (Column.FULL, Column.DISTURBED)
# A mean is stored only if readings cover at least this share of the quarter hour.
_SEEN_ENOUGH = 0.5


@dataclass
class Sampler:
    """Averages the current quarter hour by time. Each reading holds until the next."""

    record: HeatRecord
    _at: datetime | None = None
    _values: Values = field(default_factory=dict)
    _first_c: float | None = None
    # For each column: its integral over time in hours, and the hours in which it was known.
    _sums: dict[Column, tuple[float, float]] = field(default_factory=dict)
    # The flags that have been set, however briefly.
    flags: set[Column] = field(default_factory=set)

    def total(self, column: Column) -> float:
        """Return a column's integral over this quarter hour so far: kWh, for the power."""
        return self._sums.get(column, (0.0, 0.0))[0]

    def take(self, values: Values, now: datetime) -> None:
        """Add the current values, and append a sample to the history when a quarter hour ends."""
        at = self._at or now
        start = floor_time(at, SAMPLE_STEP)
        if self._at is None or abs(now - at) > SAMPLE_STEP:
            # First reading, or the clock jumped: discard the partial quarter hour.
            self._sums, self._first_c, at = {}, values[Column.TEMPERATURE], now
            self.flags = set()
        elif now >= start + SAMPLE_STEP:
            self._add(at, at := start + SAMPLE_STEP)
            self.record.history = self.record.history.with_sample(start, self._means())
            self._sums, self._first_c = {}, values[Column.TEMPERATURE]
            self.flags = {x for x in _FLAGS if self._values.get(x) and now > at}
        self._add(at, now)
        self._at, self._values = now, values
        self.flags |= {x for x in _FLAGS if values.get(x)}

    def _add(self, start: datetime, end: datetime) -> None:
        hours = max(0.0, (end - start) / HOUR)
        for column, value in self._values.items():
            if value is not None:
                total, seen = self._sums.get(column, (0.0, 0.0))
                self._sums[column] = (total + value * hours, seen + hours)

    def _means(self) -> Values:
        enough = _SEEN_ENOUGH * (SAMPLE_STEP / HOUR)
        means = {x: total / seen for x, (total, seen) in self._sums.items() if seen >= enough}
        flags = {x: float(x in self.flags) for x in _FLAGS if x in self._values}
        return {**dict.fromkeys(self._values), **means, **flags, Column.TEMPERATURE: self._first_c}
