"""Capacity charges and tiers."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date, time, timedelta, tzinfo
from statistics import fmean
from typing import Any

import numpy as np

from ..planner.arrays import Series
from ..timeline import DAY, MINUTE, Period, TimeGrid, daily_period, instant, local_days
from .parsing import parse_number, parse_time
from .rates import month_numbers
from .windows import weekday_numbers


def month_of(day: date, first_day: int) -> tuple[date, date]:
    """Return the first day of the billing month that a day is in, and that of the next."""
    start = (day if day.day >= first_day else day.replace(day=1) - DAY).replace(day=first_day)
    return start, (start.replace(day=1) + 32 * DAY).replace(day=first_day)


def days_between(first: date, end: date, zone: tzinfo) -> Period:
    """Return the period from the start of one local day to the start of another."""
    return Period(instant(first, time(), zone), instant(end, time(), zone))


def _steps(rows: Any, threshold: str, amount: str) -> tuple[tuple[float, float], ...]:
    return tuple(sorted((parse_number(row[threshold]), parse_number(row[amount])) for row in rows))


@dataclass(frozen=True, kw_only=True)
class Capacity:
    """A monthly charge on the mean of the `top_days` highest daily peaks.

    `steps` are pairs of a power and the fee that is due from that power on.
    """

    price_per_kw: float
    floor_kw: float
    interval: timedelta
    top_days: int
    steps: tuple[tuple[float, float], ...]
    start: time
    end: time
    days: frozenset[int]
    months: frozenset[int] = field(default_factory=lambda: month_numbers(None))
    # The start and end of the daily hours in which power counts for less, and its weight then.
    reduced: tuple[time, time, float] | None = None

    @classmethod
    def from_data(cls, data: Mapping[str, Any]) -> Capacity:
        reduced = None
        if "reduced_percent" in data:
            start, end = parse_time(data["reduced_start"]), parse_time(data["reduced_end"])
            reduced = start, end, data["reduced_percent"] / 100
        return cls(
            price_per_kw=data.get("price_per_kw", 0),
            floor_kw=data.get("floor_kw", 0),
            interval=int(data.get("interval_minutes", 15)) * MINUTE,
            top_days=int(data.get("top_days", 1)),
            steps=_steps(data.get("steps", ()), "from_kw", "fee"),
            start=parse_time(data.get("start", 0)),
            end=parse_time(data.get("end", 0)),
            days=weekday_numbers(data.get("days")),
            months=month_numbers(data.get("months")),
            reduced=reduced,
        )

    def counted(self, period: Period, zone: tzinfo, holidays: frozenset[date]) -> list[Period]:
        """Return the times at which a peak counts. A holiday is a Sunday."""
        return [
            daily_period(day, self.start, self.end, zone)
            for day in local_days(period, zone)
            if (6 if day in holidays else day.weekday()) in self.days and day.month in self.months
        ]

    def weights(self, grid: TimeGrid, zone: tzinfo) -> Series:
        """Return the share with which the power of each slot counts."""
        if self.reduced is None:
            return np.ones(grid.count)
        start, end, share = self.reduced
        periods = (daily_period(day, start, end, zone) for day in local_days(grid.period, zone))
        return np.where(grid.inside(periods), share, 1.0)

    def billed_kw(self, daily_peaks: list[float]) -> float:
        """Return the peak so far, given each day's."""
        return fmean(sorted(daily_peaks)[-self.top_days :] or [0])

    def fee(self, kw: float) -> float:
        return max((fee for above, fee in self.steps if kw >= above), default=0)

    def charge(self, daily_peaks: list[float]) -> float:
        kw = self.billed_kw(daily_peaks)
        return self.price_per_kw * max(kw, self.floor_kw) + self.fee(kw)

    def free_kw(self, today_kw: float, other_days: list[float]) -> tuple[float, float]:
        """Return how high a day's peak can go at no extra charge, and the fee for passing that."""
        billed, count = self.billed_kw([today_kw, *other_days]), self.top_days
        highest = sorted(other_days, reverse=True)
        above = next((above for above, _ in self.steps if above > billed), None)
        if self.price_per_kw or above is None:
            displaced = highest[count - 1] if len(highest) >= count else billed
            return max(today_kw, displaced, self.floor_kw), 0
        # Later days could match this one, so it gets no more than the step itself.
        ceiling = above * 0.99
        others = highest[: count - 1]
        room = min(ceiling, ceiling * (len(others) + 1) - sum(others))
        return max(today_kw, room), self.fee(above) - self.fee(billed)


@dataclass(frozen=True, kw_only=True)
class Tiers:
    """Surcharges by consumption. `steps` pair an amount with the surcharge from there on."""

    daily: bool
    on_the_whole: bool
    steps: tuple[tuple[float, float], ...]

    @classmethod
    def from_data(cls, data: Mapping[str, Any]) -> Tiers:
        return cls(
            daily=data.get("per") == "day",
            on_the_whole=data.get("on_the_whole", False),
            steps=_steps(data["steps"], "above_kwh", "surcharge"),
        )
