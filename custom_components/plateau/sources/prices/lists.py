"""Reads lists of times and prices, whatever their keys are called."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from itertools import pairwise
from typing import Any

from ...settings.parsing import parse_number
from ...timeline import DAY, HOUR, MINUTE, Span, TimeGrid, daily_period
from .units import price_factor

MAX_ENTRIES = 5000

_START_KEYS = (
    *("start", "start_time", "startsat", "starts_at", "start_date", "from", "valid_from"),
    *("period_start", "time", "timestamp", "datetime", "hour", "date"),
)
_END_KEYS = ("end", "end_time", "endsat", "ends_at", "end_date", "till", "to", "valid_to")
_PRICE_KEYS = (
    *("price", "value", "total", "per_kwh", "price_per_kwh", "value_inc_vat", "rate"),
    *("price_ct_per_kwh", "price_pence_per_kwh", "price_eur_per_mwh", "price_gbp_per_mwh"),
)


@dataclass(frozen=True)
class Entry:
    """One listed price, per kWh. It is None where the source has a hole."""

    start: datetime
    end: datetime | None
    price: float | None


def read_moment(value: object, zone: tzinfo) -> datetime | None:
    """Read a datetime, an ISO string or a Unix time, to the minute. Without an offset: local."""
    try:
        if isinstance(value, str):
            value = datetime.fromisoformat(value.strip())
        elif isinstance(value, int | float) and value > 1e9:
            value = datetime.fromtimestamp(value / 1000 if value > 1e11 else value, UTC)
        if not isinstance(value, datetime):
            return None
        moment = (value if value.tzinfo else value.replace(tzinfo=zone)).astimezone(UTC)
        # Sources stamp 02:55:01 or 02:59:59 and mean the minute.
        return (moment + MINUTE / 2).replace(second=0, microsecond=0)
    except ValueError, OverflowError, OSError:
        return None


def read_price(value: object, factor: float) -> float | None:
    """Return a price per kWh, or None for anything but a number."""
    try:
        return round(parse_number(value) * factor, 9)
    except ValueError:
        return None


def read_entries(items: Sequence[Any], zone: tzinfo, factor: float) -> list[Entry]:
    """Read a list of objects, or of [time, price] pairs. Other items are passed over."""
    entries: list[Entry] = []
    for entry in filter(None, (_read_entry(item, zone, factor) for item in items[:MAX_ENTRIES])):
        if entries and entries[-1].start == entry.start and entry.end is None:
            # GE-Spot gives both passes of the repeated hour the same time.
            wall = entry.start.astimezone(zone)
            first, second = (wall.replace(fold=fold).astimezone(UTC) for fold in (0, 1))
            entries[-1:] = [replace(entries[-1], start=first), replace(entry, start=second)]
        else:
            entries.append(entry)
    return entries


def _read_entry(item: object, zone: tzinfo, factor: float) -> Entry | None:
    if isinstance(item, list | tuple) and len(item) == 2:
        item = {"start": item[0], "price": item[1]}
    if not isinstance(item, Mapping):
        return None
    fields = {str(key).lower(): value for key, value in item.items()}
    start, end = (
        next(filter(None, (read_moment(fields[x], zone) for x in keys if x in fields)), None)
        for keys in (_START_KEYS, _END_KEYS)
    )
    # Zonneplan ONE counts in ten-millionths, whatever its sensor's unit says.
    taxed = fields.get("price_tax_included")
    amount = taxed.get("amount") if isinstance(taxed, Mapping) else fields.get("electricity_price")
    if start and amount is not None:
        return Entry(start, end, read_price(amount, 1e-7))
    key = next((key for key in _PRICE_KEYS if key in fields), None)
    if start is None or key is None:
        return None
    # A key that names its unit outranks the entity's, unless it merely says "per kWh".
    named = price_factor(key)
    return Entry(start, end, read_price(fields[key], factor if named in (None, 1) else named))


def read_day(prices: Sequence[Any], day: date, zone: tzinfo, factor: float) -> list[Entry]:
    """Read bare prices that divide a local day evenly."""
    whole = daily_period(day, time(), time(), zone)
    if not prices or (step := whole.length / len(prices)) / MINUTE not in (5, 15, 30, 60):
        return []
    slots = zip(TimeGrid(whole.start, step, len(prices)).periods, prices, strict=True)
    return [Entry(slot.start, slot.end, read_price(price, factor)) for slot, price in slots]


def to_spans(entries: Iterable[Entry]) -> list[Span]:
    """Return the prices in order. An entry without an end lasts no longer than its neighbours."""
    by_start = {entry.start: entry for entry in entries}
    starts = sorted(by_start)
    steps = [DAY, *(later - start for start, later in pairwise(starts)), DAY]
    spans = []
    for i, start in enumerate(starts):
        entry, before, after = by_start[start], steps[i], steps[i + 1]
        if entry.end and entry.end > start:
            length = min(entry.end - start, after)
        else:
            length = _implied_length(before, after, steps[i + 2] if i + 2 < len(steps) else DAY)
        if entry.price is not None:
            spans.append(Span(start, start + length, entry.price))
    return spans


def _implied_length(before: timedelta, after: timedelta, following: timedelta) -> timedelta:
    """Return `after`, unless it is longer than the steps around it and so spans a gap."""
    if after <= HOUR and (after <= before or after == following):
        return after
    if after < DAY and after in (before, following):
        return after
    return min(before, after, HOUR)
