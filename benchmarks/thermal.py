"""Measures the room model's day-ahead error on a building's history."""

from __future__ import annotations

import argparse
import math
import sys
from datetime import UTC
from pathlib import Path

import numpy as np

from custom_components.plateau.devices.heat.thermal.room_model import RoomSeries
from custom_components.plateau.devices.heat.thermal.room_prediction import (
    learn_room,
    prediction_errors,
    root_mean_square,
)
from custom_components.plateau.planner.arrays import Series
from custom_components.plateau.settings.parsing import parse_number

from .series_file import SeriesError, read_rows, read_time

_LEARNED_FROM_DAYS = 14
_GAPS = ("", "nan", "na", "null", "unknown", "unavailable")
_MOST_DAYS = 800


def _value(line: int, cell: str) -> float:
    try:
        return math.nan if cell.lower() in _GAPS else parse_number(cell)
    except ValueError as err:
        raise SeriesError(f"line {line}: {cell[:30]!r} is not a number") from err


def _table(path: Path, names: list[str]) -> Series:
    """Return Unix times and some columns, a row for each line that is not empty."""
    rows = [(line, row) for line, row in enumerate(read_rows(path), 1) if any(row)]
    first = next((i for i, (_, row) in enumerate(rows) if any(map(read_time, row))), 0)
    if not first:
        raise SeriesError("it needs a header, and times such as 2024-01-31 00:00")
    header = [cell.lower() for cell in rows[first - 1][1]]
    if missing := [name for name in ("time", *names) if name.lower() not in header]:
        raise SeriesError(f"it has no column {missing[0]!r}, only {', '.join(header)[:200]}")
    table = []
    for line, row in rows[first:]:
        cells = dict(zip(header, row, strict=False))
        if (at := read_time(cells.get("time", ""))) is None or any(row[len(header) :]):
            raise SeriesError(f"line {line} has no time, or more fields than the header")
        values = (_value(line, cells.get(name.lower(), "")) for name in names)
        table.append([at.replace(tzinfo=at.tzinfo or UTC).timestamp(), *values])
    return np.array(sorted(table))


def read_building(path: Path, heat: str, sun: str | None) -> RoomSeries:
    """Return a file's columns in steps of 15 minutes, or in its own if those are longer."""
    times, *columns = _table(path, ["indoor_c", "outdoor_c", heat, *filter(None, [sun])]).T
    if not 0 < times[-1] - times[0] <= _MOST_DAYS * 86400:
        raise SeriesError(f"its times must differ, and span at most {_MOST_DAYS} days")
    if (spacing := float(np.median(np.diff(np.unique(times))))) > 3600:
        raise SeriesError("it needs a row for every hour at least")
    seconds = next(x for x in (900, 1800, 3600) if x >= spacing and (x % spacing < 1 or x > 900))
    steps = ((times - times[0]) // seconds).astype(np.intp)
    columns[0] = np.where(np.diff(steps, prepend=-1) > 0, columns[0], np.nan)
    indoor_c, outdoor_c, heated, *sunshine = (_means(steps, column) for column in columns)
    hours, none = (times[0] + seconds * np.arange(len(heated))) / 3600, np.zeros(len(heated))
    return RoomSeries(seconds / 3600, hours, indoor_c, outdoor_c, sum(sunshine, none), heated, none)


def _means(steps: np.typing.NDArray[np.intp], values: Series) -> Series:
    known = ~np.isnan(values)
    sums, counts = (np.bincount(steps, x) for x in (np.where(known, values, 0), known))
    return np.where(counts > 0, sums / np.maximum(counts, 1), np.nan)


def replay(series: RoomSeries) -> tuple[int, int, Series, Series]:
    """Learn each day from the 14 before, as the integration does, and predict from that day.

    Return the days, those with a model, and the errors with and without. On the other days, the
    prediction is that the temperature stays as it is.
    """
    day = round(24 / series.step_hours)
    errors: list[Series] = [np.zeros(0)]
    unchanged: list[Series] = [np.zeros(0)]
    days = used = 0
    for now in range(_LEARNED_FROM_DAYS * day, len(series) - day, day):
        seen = series[now - _LEARNED_FROM_DAYS * day : now + 2 * day]
        fit = learn_room(seen[: _LEARNED_FROM_DAYS * day])
        model = fit.model if fit.is_validated else None
        first = _LEARNED_FROM_DAYS * day
        own, plain = prediction_errors(model, seen, range(first, first + day))
        errors.append(own)
        unchanged.append(plain)
        days, used = days + bool(len(own)), used + bool(model and len(own))
    return days, used, np.concatenate(errors), np.concatenate(unchanged)


def main() -> None:
    """Print the errors for one file."""
    parser = argparse.ArgumentParser(prog="scripts/thermal", description=__doc__)
    parser.add_argument("file", type=Path, help="a CSV file with time, indoor_c and outdoor_c")
    parser.add_argument("--heat", required=True, help="the column of the heat, in any unit")
    parser.add_argument("--sun", help="the column of the sun, in any unit")
    options = parser.parse_args()
    try:
        days, used, errors, unchanged = replay(
            read_building(options.file, options.heat, options.sun)
        )
    except SeriesError as err:
        sys.exit(f"{options.file}: {err}")
    if not days:
        sys.exit(f"{options.file}: it needs over {_LEARNED_FROM_DAYS + 1} days with few gaps")
    error, plain = root_mean_square(errors), root_mean_square(unchanged)
    print(f"A model is used on {used} of {days} days, and declined on the others.")
    print(f"Error 1 to 24 hours ahead: {error:.2f} K. It stays as it is: {plain:.2f} K.")
    change = error / plain - 1 if plain else 0
    print(f"The error is {abs(change):.0%} {'higher' if change > 0 else 'lower'}.")


if __name__ == "__main__":
    main()
