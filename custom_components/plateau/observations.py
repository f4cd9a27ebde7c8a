"""What devices and meters show, with when they measured it and whether it can be used."""

from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any

NEVER = datetime(1970, 1, 1, tzinfo=UTC)


@dataclass(frozen=True, slots=True)
class Observation[T]:
    """A value, or None if there is no valid one.

    `measured_at` is when the value first appeared. Repeating it only moves `reported_at`.
    """

    value: T | None = None
    measured_at: datetime = NEVER
    reported_at: datetime = NEVER
    # One of Home Assistant's users caused it.
    by_user: bool = False

    @property
    def valid(self) -> bool:
        return self.value is not None

    def is_newer_than(self, moment: datetime | None) -> bool:
        return self.valid and self.measured_at >= (moment or NEVER)


UNKNOWN: Observation[Any] = Observation()


@dataclass(frozen=True, kw_only=True, slots=True)
class MeterObservations:
    """The net import, and the load on each phase that has a sensor."""

    grid_kw: Observation[float] = UNKNOWN
    phase_kw: dict[str, Observation[float]] = field(default_factory=dict)
