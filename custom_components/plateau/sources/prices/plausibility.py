"""Tells real prices from placeholders, and from a list that has not moved on with the day."""

from bisect import bisect_left
from collections.abc import Sequence
from datetime import date, datetime, time
from itertools import groupby
from operator import attrgetter
from statistics import median_low

from homeassistant.util import dt as dt_util

from ...timeline import DAY, HOUR, Span, instant, without

# A day with more prices than this is a market's, and those never come out the same twice.
_MOST_CLOCK_RATES = 6
# The longest that a real price of 0 lasts at the end of a list: on a market, and on a free night.
_LONGEST_MARKET_TAIL, _LONGEST_CLOCK_TAIL = 4 * HOUR, 10 * HOUR
_SHORTEST_DAY = 23 * HOUR
# A price above this, and also this many times the usual one, is a sentinel such as 999.
_SENTINEL = 99
# A spike can reach this many times every other price, but it does not stay level for hours.
_SPIKE = 10
_START = attrgetter("start")


def without_placeholders(
    listed: list[Span], known: Sequence[Span], now: datetime, *, export: bool
) -> list[Span]:
    """Return the listed prices, less those that only stand in for unpublished ones."""
    usual = median_low({abs(x.value) for x in (*known, *listed) if x.value} or {0})
    limit = _SENTINEL * max(usual, 1)
    listed = [x for x in listed if abs(x.value) <= limit]
    days = (*_by_day(known).values(), *_by_day(listed).values())
    market = any(len(set(day)) > _MOST_CLOCK_RATES for day in days)
    longest_tail = _LONGEST_MARKET_TAIL if market else _LONGEST_CLOCK_TAIL
    placeholders = []
    for value, group in groupby(listed, attrgetter("value")):
        spans = list(group)
        level = Span(spans[0].start, spans[-1].end, value)
        is_long_tail = level.end == listed[-1].end and level.length > longest_tail
        if not (is_long_tail or level.length >= _SHORTEST_DAY):
            continue
        others = {x.value for x in (*known, *without(listed, [level]))}
        if _is_placeholder(level, others, now, market=market, export=export):
            placeholders.append(level)
    return without(listed, placeholders)


def _is_placeholder(
    level: Span, others: set[float], now: datetime, *, market: bool, export: bool
) -> bool:
    """Judge a price that stays level for very long, by the source's other prices."""
    if level.value <= 0 and not export:
        is_weekend = dt_util.as_local(level.start + level.length / 2).weekday() >= 5
        is_free_weekend = level.value == 0 and is_weekend and not market
        return not is_free_weekend
    # The source may have added its fees to zeros. That is less certain, so the doubt ends in time.
    is_low = len(others) > 1 and level.value < (median_low(others) if market else min(others))
    is_zero_with_fees = is_low and level.value != 0 and level.length >= _SHORTEST_DAY
    is_sentinel = level.value > _SPIKE * max(others, default=0) > 0
    return level.start > now and (is_zero_with_fees or is_sentinel)


def without_old_days(listed: list[Span], known: Sequence[Span], today: date) -> list[Span]:
    """Return the prices of a list without dates, less the days that are earlier ones again."""
    new, old = _by_day(listed), _by_day(known)
    repeated = {
        day
        for day, values in new.items()
        if len(set(values)) > _MOST_CLOCK_RATES
        and any(values == x for before, x in old.items() if before < day)
    }
    if today in new and new[today] == old.get(today - DAY):
        # A tariff by the clock does repeat itself, but not after it has announced something else.
        announced = old.get(today, [])
        is_contradicted = len(announced) == len(new[today]) and announced != new[today]
        if today in repeated or (is_contradicted and new.get(today + DAY, announced) == announced):
            return []
    return [x for x in listed if dt_util.as_local(x.start).date() not in repeated]


def _by_day(prices: Sequence[Span]) -> dict[date, list[float]]:
    """Return the values of prices that are in order, by the local day on which they begin."""
    days, first = {}, 0
    while first < len(prices):
        day = dt_util.as_local(prices[first].start).date()
        midnight = instant(day + DAY, time(), dt_util.get_default_time_zone())
        end = bisect_left(prices, midnight, first + 1, key=_START)
        days[day], first = [span.value for span in prices[first:end]], end
    return days
