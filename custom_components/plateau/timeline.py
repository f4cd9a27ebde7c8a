"""Periods of time, and the grid of slots. Every instant here is in UTC."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from functools import cached_property
from itertools import accumulate, groupby, pairwise, starmap
from operator import add, attrgetter
from typing import Self

import numpy as np

from .planner.arrays import Indices, Mask, Series

NO_TIME = timedelta()
_MICROSECOND = timedelta(microseconds=1)
SECOND = timedelta(seconds=1)
MINUTE = timedelta(minutes=1)
HOUR = timedelta(hours=1)
DAY = timedelta(days=1)
# No time zone changes its clocks twice within this time.
_BETWEEN_CLOCK_CHANGES = 28 * DAY
# Every grid starts on a multiple of this step, and its slots are a whole number of steps long.
STEP = 5 * MINUTE
_MIDNIGHT = datetime(2000, 1, 1, tzinfo=UTC)


@dataclass(frozen=True, order=True, slots=True)
class Period:
    """The time from `start` up to, but not including, `end`."""

    start: datetime
    end: datetime

    @property
    def length(self) -> timedelta:
        return self.end - self.start

    def __contains__(self, moment: datetime) -> bool:
        return self.start <= moment < self.end

    def overlaps(self, other: Period) -> bool:
        return self.start < other.end and other.start < self.end

    def between(self, start: datetime | None, end: datetime | None) -> Self:
        """Return the part between two instants; its length is not positive if there is none."""
        start, end = max(self.start, start or self.start), min(self.end, end or self.end)
        if start is self.start and end is self.end:
            return self
        return replace(self, start=start, end=end)


@dataclass(frozen=True, order=True, slots=True)
class Span(Period):
    """A period with a steady value: a power in kW or a price per kWh."""

    value: float


class SpanSeries(tuple[Span, ...]):
    """Spans that cache their arrays, because they are resampled onto many grids."""

    @cached_property
    def columns(self) -> Series:
        return _columns(self)


def _columns(periods: Iterable[Period]) -> Series:
    """Return three rows: starts, ends and values. Times are Unix microseconds."""
    rows = [
        (x.start.timestamp(), x.end.timestamp(), x.value if isinstance(x, Span) else 0.0)
        for x in periods
    ]
    columns = np.array(rows).reshape(-1, 3).T
    columns[:2] = (columns[:2] * 1e6).round()
    return columns


def clip[P: Period](
    periods: Iterable[P], start: datetime | None = None, end: datetime | None = None
) -> list[P]:
    """Return the parts of the periods that lie between two instants."""
    near = (x for x in periods if not ((start and x.end <= start) or (end and x.start >= end)))
    parts = (period.between(start, end) for period in near)
    return [part for part in parts if part.start < part.end]


def merge(periods: Iterable[Period]) -> list[Period]:
    """Return the periods in order, with those that touch or overlap joined."""
    starts: list[datetime] = []
    ends: list[datetime] = []
    for period in sorted(periods, key=attrgetter("start")):
        if ends and period.start <= ends[-1]:
            ends[-1] = max(ends[-1], period.end)
        else:
            starts.append(period.start)
            ends.append(period.end)
    return list(map(Period, starts, ends, strict=False))


def without[P: Period](periods: Iterable[P], holes: Iterable[Period]) -> list[P]:
    """Return the parts of the periods that lie in no hole."""
    left = list(periods)
    for hole in holes:
        left = clip(left, end=hole.start) + clip(left, start=hole.end)
    return left


def spans_near(groups: Iterable[Sequence[Span]], period: Period) -> list[Span]:
    """Return the spans of each group that overlaps a period. Each group must be sorted."""
    near = (x for x in groups if x and x[0].start < period.end and period.start < x[-1].end)
    return [span for spans in near for span in spans]


def total_length(periods: Iterable[Period]) -> timedelta:
    """Return the sum of the lengths."""
    return sum((period.length for period in periods), timedelta())


def energy_kwh(spans: Iterable[Span]) -> float:
    """Return the energy of spans whose values are in kW."""
    return sum(x.value * ((x.end - x.start) / HOUR) for x in spans)


def value_at(spans: Iterable[Span], moment: datetime) -> float:
    """Return the sum of the values of the spans that cover an instant."""
    return sum((x.value for x in spans if x.start <= moment < x.end), 0.0)


def instant(day: date, clock: time, zone: tzinfo) -> datetime:
    """Return when the local clock first shows this time, or skips it for daylight saving."""
    wall = datetime.combine(day, clock)
    moment = wall.replace(tzinfo=zone).astimezone(UTC)
    if moment.astimezone(zone).replace(tzinfo=None) != wall:
        while (moment - MINUTE).astimezone(zone).replace(tzinfo=None) > wall:
            moment -= MINUTE
    return moment


def daily_period(day: date, start: time, end: time, zone: tzinfo) -> Period:
    """Return the period that opens on a day; it ends next day unless `end` is after `start`."""
    return Period(instant(day, start, zone), instant(day if end > start else day + DAY, end, zone))


def local_days(period: Period, zone: tzinfo) -> Iterator[date]:
    """Yield each local date that a period touches, and the day before for overnight windows."""
    day = period.start.astimezone(zone).date() - DAY
    while day <= period.end.astimezone(zone).date():
        yield day
        day += DAY


def floor_time(moment: datetime, step: timedelta, zone: tzinfo = UTC) -> datetime:
    """Round down to a step of the local clock, which may be half an hour off UTC."""
    offset = moment.astimezone(zone).utcoffset() or NO_TIME
    return moment - (moment - _MIDNIGHT + offset) % step


@dataclass(frozen=True)
class TimeGrid:
    """`count` consecutive slots of equal length, from `start`."""

    start: datetime
    slot: timedelta
    count: int

    @classmethod
    def covering(cls, period: Period, slot: timedelta, zone: tzinfo) -> TimeGrid:
        start = floor_time(period.start, slot, zone)
        return cls(start, slot, -((start - period.end) // slot))

    @property
    def end(self) -> datetime:
        return self.time(self.count)

    @property
    def period(self) -> Period:
        return Period(self.start, self.end)

    @property
    def periods(self) -> list[Period]:
        edges = accumulate([self.slot] * self.count, add, initial=self.start)
        return list(starmap(Period, pairwise(edges)))

    @property
    def slot_hours(self) -> float:
        return self.slot / HOUR

    def time(self, slot: int) -> datetime:
        return self.start + slot * self.slot

    def index(self, moment: datetime) -> int:
        return (moment - self.start) // self.slot

    def local_minutes(self, zone: tzinfo) -> Indices:
        """Return when each slot begins by the local clock, in minutes since 1970."""
        first, last = (x.astimezone(zone).utcoffset() or NO_TIME for x in (self.start, self.end))
        if self.count > 1 and (first != last or self.period.length >= _BETWEEN_CLOCK_CHANGES):
            earlier = TimeGrid(self.start, self.slot, self.count // 2)
            later = TimeGrid(earlier.end, self.slot, self.count - earlier.count)
            return np.concatenate([x.local_minutes(zone) for x in (earlier, later)])
        minute = int((self.start + first).timestamp() // 60)
        return minute + np.arange(self.count) * (self.slot // MINUTE)

    def minutes_of_day(self, zone: tzinfo) -> Indices:
        """Return the minutes since local midnight at which each slot begins."""
        return self.local_minutes(zone) % 1440

    def _sums(self, periods: Iterable[Period]) -> tuple[Series, Series]:
        """Return each slot's mean of the values, and the share of it that is covered."""
        if not (periods := periods if isinstance(periods, tuple) else tuple(periods)):
            return np.zeros(self.count), np.zeros(self.count)
        columns = periods.columns if isinstance(periods, SpanSeries) else _columns(periods)
        edges = (columns[:2] - round(self.start.timestamp() * 1e6)) / (self.slot // _MICROSECOND)
        first, last = np.maximum(edges[0], 0), np.minimum(edges[1], self.count)
        lowest = first.astype(np.intp)
        counts = (np.ceil(last).astype(np.intp) - lowest) * (first < last)
        # One entry for each pair of a period and a slot that it reaches into.
        owner = np.arange(len(counts)).repeat(counts)
        slots = np.arange(len(owner)) + (lowest + counts - counts.cumsum())[owner]
        shares = np.minimum(last[owner], slots + 1) - np.maximum(first[owner], slots)
        means = np.bincount(slots, columns[2, owner] * shares, self.count)
        # Without any entry, bincount returns integers.
        return means.astype(float), np.bincount(slots, shares, self.count).astype(float)

    def mean(self, spans: Iterable[Span]) -> Series:
        """Return each slot's mean, counting what no span covers as 0."""
        return self._sums(spans)[0]

    def mean_where_covered(self, spans: Iterable[Span], otherwise: float = 0.0) -> Series:
        """Return each slot's mean over the part of it that the spans cover."""
        means, shares = self._sums(spans)
        return np.where(shares > 1e-9, means / np.maximum(shares, 1e-9), otherwise)

    def steps(self, source: TimeGrid, values: Series) -> Series:
        """Return another grid's values as a row per slot and a column per `STEP`; 0 outside it."""
        each = self.slot // STEP
        steps = np.arange(self.count * each) + (self.start - source.start) // STEP
        index = steps.reshape(self.count, each) // (source.slot // STEP)
        return np.where((index >= 0) & (index < source.count), values.take(index, mode="clip"), 0.0)

    def resampled(self, source: TimeGrid, values: Series) -> Series:
        """Return each slot's mean of another grid's values, ignoring NaN; NaN if it has none."""
        if not source.count:
            return np.full(self.count, np.nan)
        known = ~np.isnan(values)
        sums, counts = (
            self.steps(source, x).sum(axis=1) for x in (np.nan_to_num(values), known * 1.0)
        )
        return np.where(counts > 0, sums / np.maximum(counts, 1), np.nan)

    def inside(self, periods: Iterable[Period]) -> Mask:
        """Return a mask of the slots that the periods cover completely."""
        return self._sums(merge(periods))[1] > 1 - 1e-9

    def touched(self, periods: Iterable[Period]) -> Mask:
        """Return a mask of the slots that the periods overlap."""
        return self._sums(periods)[1] > 1e-9

    def spans(self, values: Iterable[float]) -> list[Span]:
        """Return a span for each slot, with equal neighbours joined."""
        spans, start, count = [], self.start, 0
        for value, same in groupby(map(float, values)):
            count += len(list(same))
            spans.append(Span(start, start := self.time(count), value))
        return spans
