"""Finds the prices in an entity's attributes."""

from collections.abc import Mapping
from datetime import date, tzinfo
from typing import Any

from ..timeline import DAY, Span
from .price_list import Entry, read_day, read_entries, to_spans
from .units import PRICE_UNITS, price_factor

_BARE_DAYS = {"today": 0, "prices_today": 0, "tomorrow": 1, "prices_tomorrow": 1}


def read_attributes(
    attributes: Mapping[str, Any], settings: Mapping[str, Any], today: date, zone: tzinfo
) -> list[Span]:
    """Return the prices of every list, or of the one attribute that the settings name."""
    factor = (
        PRICE_UNITS.get(settings.get("unit", ""))
        or price_factor(str(attributes.get("unit_of_measurement", "")))
        or 1.0
    )
    lists = {
        name: value
        for name, value in attributes.items()
        if isinstance(value, list | tuple) and settings.get("attribute", name) == name
    }
    entries: list[Entry] = []
    # Later entries win, so forecasts go first and published prices last.
    for name in sorted(lists, key=lambda name: "forecast" not in name):
        entries += read_entries(lists[name], zone, factor)
    if not entries:
        for name in lists.keys() & _BARE_DAYS.keys():
            entries += read_day(lists[name], today + _BARE_DAYS[name] * DAY, zone, factor)
    return to_spans(entries)
