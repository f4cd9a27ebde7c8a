"""Prices that follow the clock: one flat price, or time of use."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from datetime import UTC, date, time, tzinfo
from typing import Any

import numpy as np

from ..exceptions import InputError
from ..planner.arrays import Indices, Mask, Series
from ..timeline import DAY, Period, Span, clip, daily_period, local_days, merge, without
from .parsing import parse_number, parse_time
from .windows import WEEKDAYS, weekday_numbers

MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
MAX_PERIODS = 50
_DAY_MINUTES = 1440


def month_range(first: str, last: str) -> list[str]:
    """Return the months from one to another, which may be in the next year."""
    start = MONTHS.index(first)
    return [MONTHS[(start + x) % 12] for x in range((MONTHS.index(last) - start) % 12 + 1)]


def month_numbers(names: Iterable[str] | None) -> frozenset[int]:
    """Return the numbers of some months; none named means all."""
    return frozenset(MONTHS.index(name) + 1 for name in names or MONTHS)


@dataclass(frozen=True)
class Rate:
    """A price for some hours.

    One that passes midnight belongs to the day on which it begins. With `same_day` it holds from
    midnight and until midnight on each of its days instead.
    """

    start: time
    end: time
    days: frozenset[int]
    months: frozenset[int]
    price: float
    same_day: bool = False

    @classmethod
    def from_data(cls, data: Mapping[str, Any]) -> Rate:
        return cls(
            parse_time(data["start"]),
            parse_time(data["end"]),
            weekday_numbers(data.get("days")),
            month_numbers(data.get("months")),
            parse_number(data["price"]),
            data.get("same_day", False),
        )

    @property
    def passes_midnight(self) -> bool:
        return time() < self.end <= self.start

    def on(self, day: date, zone: tzinfo, holiday: bool = False) -> list[Span]:
        if (6 if holiday else day.weekday()) not in self.days or day.month not in self.months:
            return []
        hours = [(self.start, self.end)]
        if self.same_day and self.passes_midnight:
            hours = [(time(), self.end), (self.start, time())]
        periods = (daily_period(day, start, end, zone) for start, end in hours)
        return [Span(x.start, x.end, self.price) for x in periods]

    def minutes_of_week(self) -> Mask:
        """Return the minutes from Monday on that it covers, in one of its months."""
        start, end = (60 * x.hour + x.minute for x in (self.start, self.end))
        minutes = np.arange(start, end if end > start else end + _DAY_MINUTES)
        minutes = minutes % _DAY_MINUTES if self.same_day else minutes
        covered = np.zeros(7 * _DAY_MINUTES, bool)
        for day in self.days:
            covered[(minutes + day * _DAY_MINUTES) % len(covered)] = True
        return covered


@dataclass(frozen=True)
class Rates:
    """A time-of-use tariff. The first rate that applies gives the price, or else `otherwise`."""

    rates: tuple[Rate, ...]
    otherwise: float | None
    # The dates, as 12-25, that are priced as Sundays in every year.
    holidays: frozenset[str] = frozenset()

    @classmethod
    def from_data(cls, data: Mapping[str, Any]) -> Rates:
        rates = tuple(map(Rate.from_data, data.get("periods", ())))
        return cls(rates, data.get("price"), frozenset(data.get("holidays", ())))

    @property
    def prices(self) -> list[float]:
        return [x.price for x in self.rates] + [self.otherwise or 0]

    def spans(self, period: Period, zone: tzinfo, holidays: Collection[date] = ()) -> list[Span]:
        """Return the prices over a period. A holiday is priced as a Sunday."""
        dates = local_days(period, zone) if self.rates else ()
        days = {x: x in holidays or str(x)[5:] in self.holidays for x in dates}
        spans: list[Span] = []
        for rate in self.rates:
            own = (x for day, holiday in days.items() for x in rate.on(day, zone, holiday))
            spans += without(clip(own, period.start, period.end), merge(spans))
        if self.otherwise is not None:
            spans += without([Span(period.start, period.end, self.otherwise)], spans)
        return sorted(spans)

    def _first_matches(self, month: int) -> Indices:
        """Return the number of the rate that applies in each minute of a month's week, or -1."""
        numbers = np.full(7 * _DAY_MINUTES, -1, np.intp)
        for number, rate in reversed(list(enumerate(self.rates))):
            if month in rate.months:
                numbers[rate.minutes_of_week()] = number
        return numbers

    def week_prices(self, month: int) -> Series:
        """Return the price in each minute, a row for each day from Monday on."""
        return np.array(self.prices, float)[self._first_matches(month)].reshape(7, -1)

    def check(self) -> None:
        """Raise InputError, naming the place, if a moment has no price or a rate never applies."""
        if len(self.rates) > MAX_PERIODS:
            raise InputError("too_many_periods", limit=MAX_PERIODS)
        used = {x for month in range(1, 13) for x in np.unique(self._first_matches(month)).tolist()}
        if hidden := sorted(set(range(len(self.rates))) - used):
            raise InputError("period_hidden", number=hidden[0] + 1)
        # A month's first day can inherit a period from the month before, on any weekday.
        firsts = (date(year, month, 1) for year in range(2024, 2036) for month in range(1, 13))
        days = {(day.month, day.day, day.weekday()): day for day in firsts}.values()
        for day in [*(first + DAY for first in days), *days] if self.otherwise is None else ():
            whole = daily_period(day, time(), time(), UTC)
            if gaps := without([whole], self.spans(whole, UTC)):
                gap, weekday, month = min(gaps), WEEKDAYS[day.weekday()], MONTHS[day.month - 1]
                times = f"{gap.start:%H:%M}-{gap.end:%H:%M}"
                raise InputError("periods_gap", gap=times, weekday=weekday, month=month)
