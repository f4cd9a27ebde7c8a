"""Reads measured series and programmes from a user's CSV files."""

import re
from bisect import bisect_left
from collections import defaultdict
from dataclasses import dataclass
from datetime import date, datetime, time
from itertools import pairwise
from pathlib import Path
from statistics import median
from zoneinfo import ZoneInfo

import numpy as np

from benchmarks.series_file import SeriesError, read_rows, read_time
from custom_components.plateau.planner.arrays import Series
from custom_components.plateau.settings.parsing import parse_number

from .home import DAY

MAX_GAP_HOURS = 24
MAX_PROGRAMME_HOURS = 12
_STANDBY_WATTS = 15
_MAX_WATTS = 20_000
_SECONDS = re.compile(r":\d\d:([0-5]\d)$")
_SLASHED = re.compile(r"\d{1,2}/\d{1,2}/\d{2,4}.*")


@dataclass(frozen=True)
class _Row:
    line: int
    time: datetime
    cells: list[str]


def _name(cell: str) -> str:
    return " ".join(cell.casefold().replace("_", " ").split())


class Table:
    """A CSV file with a header and a column of times."""

    def __init__(self, path: Path) -> None:
        if path.exists() and not path.is_file():
            raise SeriesError("it is not a file")
        lines = [(line, row) for line, row in enumerate(read_rows(path), 1) if any(row)]
        timed = (i for i, (_, row) in enumerate(lines) if any(map(_is_time, row)))
        if (first := next(timed, None)) is None:
            raise SeriesError("no line has a time such as 2024-01-31 00:00")
        if not first:
            raise SeriesError(f"line {lines[0][0]} should name the columns")
        # A line of units may come between the header and the values.
        self._headers = [row for _, row in lines[max(first - 2, 0) : first]]
        self._width = max(map(len, self._headers))
        place = [_is_time(cell) for cell in lines[first][1]].index(True)
        self.rows = [self._row(line, cells, place) for line, cells in lines[first:]]

    def _row(self, line: int, cells: list[str], place: int) -> _Row:
        if any(cells[self._width :]):
            raise SeriesError(
                f"line {line} has more fields than the header; are decimal commas unquoted?"
            )
        cells = cells + [""] * (self._width - len(cells))
        if (moment := _time(cells[place])) is None or not 1900 < moment.year < 2200:
            if _SLASHED.fullmatch(cells[place]):
                raise SeriesError(f"line {line}: day and month are unclear; write 2024-01-31 00:00")
            raise SeriesError(f"line {line}: {cells[place][:30]!r} is not a date and time")
        return _Row(line, moment, cells)

    def column(self, name: str) -> int:
        cells = [(i, cell) for row in self._headers for i, cell in enumerate(row) if cell]
        places = {i for i, cell in cells if _name(cell) == _name(name)}
        if len(places) != 1:
            names = ", ".join(cell for _, cell in cells)[:300]
            problem = "more than one" if places else "no"
            raise SeriesError(f"it has {problem} column {name!r}; its header is: {names}")
        return places.pop()

    def series(
        self, column: str, start: date | None, zone: ZoneInfo, minutes: int
    ) -> tuple[Series, np.typing.NDArray[np.int64]]:
        """Return a value for each minute from a midnight on, and the line that each is from.

        A value holds until the next. If the file is too short, its whole days are repeated.
        """
        place, timed = self.column(column), _in_order(self.rows, zone)
        first = _first_midnight([row for _, row in timed], start)
        offsets = [(at - timed[first][0]) / 60 for at, _ in timed[first:]]
        last_holds = offsets[-1] - offsets[-2] if len(offsets) > 1 else 0
        if not (period := int((offsets[-1] + last_holds) // DAY * DAY)):
            raise SeriesError(f"it has less than a day from line {timed[first][1].line} on")
        needed = bisect_left(offsets, min(period, minutes))
        rows = [row for _, row in timed[first : first + needed + 1]]
        for row, (before, at) in zip(rows[1:], pairwise(offsets), strict=False):
            if at - before > MAX_GAP_HOURS * 60 + 60:
                raise SeriesError(f"line {row.line} follows a gap of over {MAX_GAP_HOURS} hours")
        held = np.searchsorted(offsets, np.arange(minutes) % period + 0.5) - 1
        values = np.array([_number(row, place) for row in rows[:needed]])
        by_minute = values[held]
        if needed > min(period, minutes):
            # Readings that are closer than a minute are averaged.
            minute_of = np.array(offsets[:needed], int)
            counts = np.bincount(minute_of)
            means = np.bincount(minute_of, values) / counts.clip(1)
            by_minute = np.where(counts[minute_of[held]] > 1, means[minute_of[held]], by_minute)
        return by_minute, np.array([row.line for row in rows])[held]

    def programmes(self, machine: str) -> list[list[float]]:
        """Return a machine's programmes, as kW for each minute from the first draw to the last."""
        of_machine, of_cycle, of_power = map(self.column, ("machine", "cycle", "power_w"))
        cycles = defaultdict(list)
        for row in self.rows:
            if _name(row.cells[of_machine]) == _name(machine):
                cycles[row.cells[of_cycle]].append(row)
        if not cycles:
            known = ", ".join(sorted({row.cells[of_machine] for row in self.rows}))[:300]
            raise SeriesError(f"it has no machine {machine!r}, only: {known}")
        return [_programme(rows, of_power) for rows in cycles.values()]


def _time(cell: str) -> datetime | None:
    """Read a time with its seconds, which `read_time` may drop."""
    if (moment := read_time(cell)) and not moment.tzinfo and (match := _SECONDS.search(cell)):
        return moment.replace(second=int(match[1]))
    return moment


def _is_time(cell: str) -> bool:
    return bool(read_time(cell) or (":" in cell and _SLASHED.fullmatch(cell)))


def _number(row: _Row, place: int) -> float:
    cell = row.cells[place]
    try:
        return parse_number(cell.strip("€$£ \N{NO-BREAK SPACE}"))
    except ValueError:
        raise SeriesError(f"line {row.line}: {cell[:30]!r} is not a number") from None


def _in_order(rows: list[_Row], zone: ZoneInfo) -> list[tuple[float, _Row]]:
    """Return the rows by their timestamps. A local time may come twice when clocks go back."""
    by_time: dict[float, _Row] = {}
    for row in rows:
        moment = row.time if row.time.tzinfo else row.time.replace(tzinfo=zone)
        if (at := moment.timestamp()) in by_time:
            at = moment.replace(fold=1).timestamp()
        if at in by_time:
            raise SeriesError(f"line {row.line} has the time of line {by_time[at].line}")
        by_time[at] = row
    return sorted(by_time.items())


def _first_midnight(rows: list[_Row], start: date | None) -> int:
    """Go by the file's own clock, so that a series from another zone keeps its time of day."""
    for index, row in enumerate(rows):
        if start in (None, row.time.date()) and row.time.time() < time(0, 1):
            return index
    span = f"{rows[0].time:%Y-%m-%d %H:%M} to {rows[-1].time:%Y-%m-%d %H:%M}"
    raise SeriesError(f"no line is at 00:00{f' on {start}' if start else ''}; it runs from {span}")


def _programme(rows: list[_Row], place: int) -> list[float]:
    where = f"the cycle from line {rows[0].line}"
    watts = np.array([_number(row, place) for row in rows]).clip(0)
    times = [row.time.replace(tzinfo=None) for row in rows]
    step = round(median([(b - a).total_seconds() for a, b in pairwise(times)] or [0]))
    if step < 1:
        raise SeriesError(f"{where} needs rising times, at least a second apart")
    if not _STANDBY_WATTS < watts.max() <= _MAX_WATTS:
        raise SeriesError(f"{where} must peak between {_STANDBY_WATTS} and {_MAX_WATTS} W")
    drawing = np.flatnonzero(watts > _STANDBY_WATTS)
    watts = watts[drawing[0] : drawing[-1] + 1]
    if len(watts) * step > MAX_PROGRAMME_HOURS * 3600:
        raise SeriesError(f"{where} is longer than the limit of {MAX_PROGRAMME_HOURS} hours")
    seconds = watts.repeat(step)
    by_minute = np.pad(seconds, (0, -len(seconds) % 60)).reshape(-1, 60).mean(axis=1)
    return [float(x) / 1000 for x in by_minute]
