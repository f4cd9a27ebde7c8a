"""The rows of a time-of-use tariff, and its week, in Home Assistant's language and clock.

The frontend shows a row's values as they are, so each value is a word or a time as it is read.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import time
from itertools import groupby
from typing import Any, override

import numpy as np
from homeassistant.core import HomeAssistant
from homeassistant.helpers import selector
from homeassistant.helpers.translation import async_get_translations

from ..const import DOMAIN
from ..exceptions import InputError
from ..planner.arrays import stretches
from ..settings.parsing import parse_number, parse_time
from ..settings.rates import MONTHS, Rate, Rates, month_range
from ..settings.tariff_shapes import DAY_GROUPS
from ..settings.windows import WEEKDAYS
from .fields import as_rows, dropdown, price_field, rows
from .forms import Data

_TWELVE_HOUR_COUNTRIES = ("US", "CA", "AU", "NZ", "IN", "PH")
_GROUPS = ("weekdays", "weekends")


class _Rows(selector.ObjectSelector):
    """Rows that `Periods.read` checks, since it also takes them as they are stored."""

    @override
    def __call__(self, data: Any) -> Any:
        return data


@dataclass(frozen=True)
class Periods:
    """Converts periods between their stored form and the translated rows that a user edits."""

    hass: HomeAssistant
    words: Mapping[str, str]
    all_day: str

    @classmethod
    async def async_create(cls, hass: HomeAssistant) -> Periods:
        texts = await async_get_translations(hass, hass.config.language, "selector", [DOMAIN])
        kinds = {"weekday": WEEKDAYS, "month": MONTHS, "day_group": tuple(DAY_GROUPS)}
        prefix = f"component.{DOMAIN}.selector"
        words = {x: texts[f"{prefix}.{k}.options.{x}"] for k in kinds for x in kinds[k]}
        common = await async_get_translations(hass, hass.config.language, "common", [DOMAIN])
        return cls(hass, words, common[f"component.{DOMAIN}.common.all_day"])

    def clock(self, moment: time) -> str:
        config = self.hass.config
        if config.country in _TWELVE_HOUR_COUNTRIES and config.language.startswith("en"):
            half = "AM" if moment.hour < 12 else "PM"
            return f"{moment.hour % 12 or 12}:{moment.minute:02} {half}"
        return f"{moment:%H:%M}"

    def _times(self, start: time, end: time) -> str:
        if start == end == time():
            return self.all_day
        return f"{self.clock(start)}\N{EN DASH}{self.clock(end)}"

    def field(self) -> selector.ObjectSelector:
        clocks = [self.clock(time(x // 2, x % 2 * 30)) for x in range(48)]
        times = dropdown(clocks, custom_value=True)
        months = dropdown([self.words[x] for x in MONTHS])
        days = dropdown([self.words[x] for x in (*_GROUPS, *WEEKDAYS)], multiple=True)
        required = {"start": times, "end": times, "price": price_field(self.hass)}
        optional = {"days": days, "first_month": months, "last_month": months}
        return _Rows(rows("periods", required, optional).config)

    def shown(self, stored: list[Data]) -> list[Data]:
        """Return stored periods as rows. One with several ranges of months becomes several."""
        shown = []
        for data in stored:
            rate = Rate.from_data(data)
            row: Data = {"start": self.clock(rate.start), "end": self.clock(rate.end)}
            row["price"] = rate.price
            if len(rate.days) < len(WEEKDAYS):
                may_group = rate.same_day or not rate.passes_midnight
                row["days"] = self._days(rate.days, may_group=may_group)
            shown += [
                row | ({"first_month": first, "last_month": last} if first else {})
                for first, last in self._ranges(rate.months)
            ]
        return shown

    def _days(self, days: frozenset[int], *, may_group: bool = True) -> list[str]:
        names, words = [WEEKDAYS[x] for x in sorted(days)], []
        for group in ("every_day", *_GROUPS) if may_group else ():
            if set(DAY_GROUPS[group]) <= set(names):
                names = [x for x in names if x not in DAY_GROUPS[group]]
                words.append(self.words[group])
        return words + [self.words[x] for x in names]

    def _ranges(self, months: frozenset[int]) -> list[tuple[str, str]]:
        """Return the first and last month of each range; two empty texts for the whole year."""
        if len(months) == len(MONTHS):
            return [("", "")]
        # Counted from a month that is left out, no range is cut at New Year.
        gap = next(x for x in range(12) if x + 1 not in months)
        found = stretches(np.array([(gap + x) % 12 + 1 in months for x in range(12)]))
        return [tuple(self.words[MONTHS[(gap + x) % 12]] for x in (a, b - 1)) for a, b in found]  # type: ignore[misc]

    def read(self, value: Any) -> list[Data]:
        """Return rows as they are stored, or raise InputError."""
        stored = []
        for number, row in enumerate(as_rows(value), 1):
            try:
                stored.append(self._read_row(row))
            except (KeyError, TypeError, ValueError, AttributeError) as err:
                raise InputError("bad_period", number=number) from err
        return stored

    def _read_row(self, row: Data) -> Data:
        keys = {word: key for key, word in self.words.items()} | {x: x for x in self.words}
        data: Data = {x: parse_time(row[x]).isoformat() for x in ("start", "end")}
        data["price"] = parse_number(row["price"])
        if days := [keys[x] for x in row.get("days") or ()]:
            named = {day for x in days for day in DAY_GROUPS.get(x, [x])}
            data["days"] = sorted(named, key=WEEKDAYS.index)
            data |= {"same_day": True} if DAY_GROUPS.keys() & set(days) else {}
        if ends := [keys[row[x]] for x in ("first_month", "last_month") if row.get(x)]:
            data["months"] = month_range(ends[0], ends[-1])
        elif row.get("months"):
            data["months"] = sorted(row["months"], key=MONTHS.index)
        return data

    def describe(self, rate: Rate) -> str:
        parts = [self._times(rate.start, rate.end), *self._days(rate.days)]
        return ", ".join(filter(None, [*parts, self._months(rate.months)]))

    def _months(self, months: frozenset[int]) -> str:
        ranges = (dict.fromkeys(x) for x in self._ranges(months))
        return ", ".join("\N{EN DASH}".join(x) for x in ranges)

    def check(self, rates: Rates) -> None:
        """Raise InputError if some time has no price, or some period never applies. It is slow."""
        try:
            rates.check()
        except InputError as error:
            if error.key == "period_hidden":
                rate = rates.rates[int(error.placeholders["number"]) - 1]
                error.placeholders["period"] = self.describe(rate)
            raise

    def week(self, rates: Rates) -> str:
        """Return Markdown with the prices of a week, for each part of the year that has its own."""
        seasons: dict[bytes, list[int]] = {}
        for month in range(1, 13):
            seasons.setdefault(rates.week_prices(month).tobytes(), []).append(month)
        parts = []
        for months in seasons.values():
            week, alike = rates.week_prices(months[0]), dict[bytes, list[int]]()
            for day, prices in enumerate(week):
                alike.setdefault(prices.tobytes(), []).append(day)
            title = self._months(frozenset(months))
            lines = [f"**{title}**", ""] if title else []
            for days in alike.values():
                lines.append(f"- {', '.join(self._days(frozenset(days)))}")
                lines += (f"  - {x}" for x in self._day(week[days[0]].tolist()))
            parts.append("\n".join(lines))
        return "\n\n".join(parts)

    def _day(self, prices: list[float]) -> list[str]:
        lines, start = [], 0
        for price, minutes in groupby(prices):
            end = start + len(list(minutes))
            times = (time(x // 60 % 24, x % 60) for x in (start, end))
            lines.append(f"{self._times(*times)}: {price:g}")
            start = end
        return lines
