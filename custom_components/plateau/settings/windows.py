"""Times of day that come back on certain weekdays."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date, time, timedelta, tzinfo
from typing import Any

from ..timeline import Period, daily_period
from .parsing import parse_time

WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")


def weekday_numbers(names: Iterable[str] | None) -> frozenset[int]:
    """Return the numbers of some weekdays; none named means all."""
    return frozenset(WEEKDAYS.index(name) for name in names or WEEKDAYS)


@dataclass(frozen=True)
class Window:
    """A time of day on some weekdays. One that passes midnight belongs to the day it opens on."""

    days: frozenset[int]
    not_before: time
    finish_by: time

    @classmethod
    def from_data(cls, data: Mapping[str, Any]) -> Window:
        days = weekday_numbers(data.get("days"))
        return cls(days, parse_time(data["not_before"]), parse_time(data["finish_by"]))


def each_period_on(windows: Iterable[Window], day: date, zone: tzinfo) -> list[Period]:
    """Return the period of each window that opens on a day."""
    opening = (x for x in windows if day.weekday() in x.days)
    periods = (daily_period(day, x.not_before, x.finish_by, zone) for x in opening)
    return sorted(period for period in periods if period.length > timedelta())
