"""Finds the prices in an entity's attributes."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, tzinfo
from typing import Any

from ...timeline import DAY, HOUR, Span
from .lists import Entry, read_day, read_entries, read_moment, read_price, to_spans
from .units import PRICE_UNITS, price_factor

_BARE_DAYS = {"today": 0, "prices_today": 0, "tomorrow": 1, "prices_tomorrow": 1}
_PVPC_HOUR = re.compile(r"price_(next_day_)?([01]\d|2[0-3])h(_d)?")
_CLOCK = re.compile(r"([01]\d|2[0-3]):([0-5]\d)(_[12])?")
_ISO_TIME = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:.*")


def read_attributes(
    attributes: Mapping[str, Any], settings: Mapping[str, Any], today: date, zone: tzinfo
) -> list[Span]:
    """Return the prices of the first format that has any. The settings may name one attribute."""
    stated = price_factor(str(attributes.get("unit_of_measurement", "")))
    factor = PRICE_UNITS.get(settings.get("unit", "")) or stated or 1.0
    if "attribute" in settings:
        attributes = {name: x for name, x in attributes.items() if name == settings["attribute"]}
    return _Reader(attributes, today, zone, factor).read()


@dataclass(frozen=True)
class _Reader:
    """An entity's attributes, with a method for each format. `factor` converts to per kWh."""

    attributes: Mapping[str, Any]
    today: date
    zone: tzinfo
    factor: float

    def read(self) -> list[Span]:
        listed = (self._export_clocks, self._business_day, self._lists, self._forecasts)
        formats = (*listed, self._bare_days, self._named_by_time, self._named_by_hour)
        return next(filter(None, (to_spans(read()) for read in formats)), [])

    def _local(self, day: date, clock: time) -> datetime:
        return datetime.combine(day, clock, self.zone).astimezone(UTC)

    def _read_lists(self, attributes: Mapping[str, Any]) -> list[Entry]:
        lists = (x for x in attributes.values() if isinstance(x, list | tuple))
        return [entry for items in lists for entry in read_entries(items, self.zone, self.factor)]

    def _lists(self) -> list[Entry]:
        published = {name: x for name, x in self.attributes.items() if "forecast" not in str(name)}
        return self._read_lists(published)

    def _forecasts(self) -> list[Entry]:
        """Read forecast lists too. They are tried later, since a prediction is no known price."""
        return self._read_lists(self.attributes)

    def _bare_days(self) -> list[Entry]:
        return [
            entry
            for name, offset in _BARE_DAYS.items()
            if isinstance(prices := self.attributes.get(name), list | tuple)
            for entry in read_day(prices, self.today + offset * DAY, self.zone, self.factor)
        ]

    def _business_day(self) -> list[Entry]:
        """RCE: a day's quarters in order. Their times are ends, and not ISO at a clock change."""
        rows = self.attributes.get("prices")
        rows = [x for x in rows if isinstance(x, Mapping)] if isinstance(rows, list | tuple) else []
        if not rows or not (midnight := read_moment(rows[0].get("business_date"), self.zone)):
            return []
        day = midnight.astimezone(self.zone).date()
        return read_day([x.get("rce_pln") for x in rows], day, self.zone, self.factor)

    def _named_by_time(self) -> list[Entry]:
        """Czech spot prices: an attribute for each slot. Others keep that in one attribute."""
        nested = (x for x in self.attributes.values() if isinstance(x, Mapping))
        return [
            Entry(start, None, read_price(value, self.factor))
            for mapping in (self.attributes, *nested)
            for name, value in mapping.items()
            if _ISO_TIME.fullmatch(str(name)) and (start := read_moment(name, self.zone))
        ]

    def _named_by_hour(self) -> list[Entry]:
        """PVPC: price_07h and price_next_day_07h, with _d for the repeated hour."""
        entries = []
        for name, value in self.attributes.items():
            if match := _PVPC_HOUR.fullmatch(str(name)):
                clock = time(int(match[2]), fold=bool(match[3]))
                start = self._local(self.today + bool(match[1]) * DAY, clock)
                entries.append(Entry(start, start + HOUR, read_price(value, self.factor)))
        return entries

    def _export_clocks(self) -> list[Entry]:
        """GE-Spot's export sensors: times of day only. They carry the import lists as well."""
        entries = []
        for offset, name in enumerate(("export_today_prices", "export_tomorrow_prices")):
            for item in self.attributes.get(name) or ():
                if isinstance(item, Mapping) and (match := _CLOCK.fullmatch(str(item.get("time")))):
                    clock = time(int(match[1]), int(match[2]), fold=match[3] == "_2")
                    start = self._local(self.today + offset * DAY, clock)
                    entries.append(Entry(start, None, read_price(item.get("value"), self.factor)))
        return entries
