"""Reads a JSON file of homes. docs/simulator.md has its format."""

import json
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import date, time
from difflib import get_close_matches
from functools import cache
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from benchmarks.house_set_up import MACHINES
from benchmarks.series_file import SeriesError
from custom_components.plateau.planner.arrays import Series
from custom_components.plateau.settings.parsing import parse_number, parse_time

from .devices import Battery, Building, Car, Machine, Tank
from .home import (
    GOALS,
    MAX_HOMES,
    MAX_WARM_UP_DAYS,
    MAX_WEEKS,
    Calendar,
    Home,
    InputError,
    MachineUse,
    check_total_days,
)
from .measured import Table

type Limits = dict[str, tuple[float, float]]

MAX_FILE_MB = 1
MAX_NAME_LENGTH = 80
_SERIES: Limits = {
    "load": (-100, 100),
    "pv": (-100, 100),
    "buy": (-100, 100),
    "sell": (-100, 100),
    "outdoor": (-60, 60),
    "taps": (0, 200),
}
_BATTERY: Limits = {
    "capacity": (0.5, 200),
    "most_kw": (0.1, 100),
    "efficiency": (0.5, 1),
    "floor": (0, 200),
    "stored": (0, 200),
    "charge_limit_kw": (0, 100),
    "discharge_limit_kw": (0, 100),
}
_CAR: Limits = {
    "capacity": (5, 200),
    "efficiency": (0.5, 1),
    "limit": (1, 200),
    "stored": (0, 200),
    "trip_kwh": (0, 200),
}
_TANK: Limits = {"litres": (30, 2000), "element_kw": (0.5, 20), "loss_kw_per_k": (0, 0.05)}
_BUILDING: Limits = {
    "loss_kw_per_k": (0.01, 2),
    "coupling_kw_per_k": (0.1, 10),
    "air_kwh_per_k": (0.5, 50),
    "fabric_kwh_per_k": (1, 500),
    "gains_kw": (0, 5),
    "sun_share": (0, 5),
    "most_kw": (0.2, 20),
}
_HOME_KEYS = (
    *("zone", "start", "warm_up_days", "days", "seed", "goal", "price_per_kw", "charger_minutes"),
    *("battery", "car", "car_away", "tank", "building", "machines", "description", "place"),
    *_SERIES,
)


@contextmanager
def _naming(place: str) -> Iterator[None]:
    """Put a place in front of the message of any error within."""
    try:
        yield
    except (InputError, SeriesError) as err:
        raise InputError(f"{place}: {err}") from None


def _shown(value: object) -> str:
    return json.dumps(value, ensure_ascii=False)[:60]


def _unknown(what: str, name: str, known: Collection[str]) -> InputError:
    close = get_close_matches(name[:MAX_NAME_LENGTH], known, 1)
    hint = f"did you mean {close[0]}?" if close else f"there are: {', '.join(known)}"
    return InputError(f"there is no {what} {_shown(name)}; {hint}")


class _Object:
    """A JSON object with known keys, whose errors name the key."""

    def __init__(self, value: object, keys: Collection[str]) -> None:
        if not isinstance(value, dict):
            raise InputError(f"{_shown(value)} is not an object in braces")
        for key in value:
            if key not in keys:
                raise _unknown("key", key, keys)
        self.values: dict[str, Any] = {key: x for key, x in value.items() if x is not None}

    def need[T](self, key: str, read: Callable[[Any], T]) -> T:
        if key not in self.values:
            raise InputError(f"{key} is missing")
        with _naming(key):
            return read(self.values[key])

    def get[T, D](self, key: str, read: Callable[[Any], T], default: D) -> T | D:
        return self.need(key, read) if key in self.values else default


def _number(least: float, most: float) -> Callable[[object], float]:
    def read(value: object) -> float:
        try:
            number = parse_number(value)
        except ValueError:
            raise InputError(f"{_shown(value)} is not a number") from None
        if not least <= number <= most:
            raise InputError(f"{_shown(value)} is not from {least:.10g} to {most:.10g}")
        return number

    return read


def _whole(least: int, most: int) -> Callable[[object], int]:
    def read(value: object) -> int:
        if not (number := _number(least, most)(value)).is_integer():
            raise InputError(f"{_shown(value)} is not a whole number")
        return int(number)

    return read


def _text(value: object) -> str:
    if isinstance(value, dict | list | bool) or not (text := str(value).strip()).isprintable():
        raise InputError(f"{_shown(value)} is not a line of text")
    return text


def _zone(value: object) -> ZoneInfo:
    try:
        return ZoneInfo(_text(value))
    except KeyError, OSError, ValueError:
        raise InputError(f"{_shown(value)} is not a time zone such as Europe/Berlin") from None


def _date(value: object) -> date:
    try:
        day = date.fromisoformat(_text(value))
    except ValueError:
        raise InputError(f"{_shown(value)} is not a date such as 2027-01-31") from None
    if not 1971 <= day.year <= 2100:
        raise InputError(f"{day} is not in the years from 1971 to 2100")
    return day


def _time(value: object) -> time:
    try:
        return parse_time(value)
    except ValueError:
        raise InputError(f"{_shown(value)} is not a time such as 07:30") from None


def _goal(value: object) -> str:
    if (goal := _text(value).lower()) not in GOALS:
        raise _unknown("goal", goal, GOALS)
    return goal


def _car_away(value: object) -> tuple[time, time]:
    if not isinstance(value, list) or len(value) != 2 or _time(value[0]) == _time(value[1]):
        raise InputError(f'{_shown(value)} is not two different times, as in ["07:30", "18:00"]')
    return _time(value[0]), _time(value[1])


def _place(value: object) -> tuple[float, float]:
    if not isinstance(value, list) or len(value) != 2:
        raise InputError(f"{_shown(value)} is not a latitude and a longitude, as in [52.5, 13.4]")
    return _number(-90, 90)(value[0]), _number(-180, 180)(value[1])


def _week_days(value: object) -> tuple[int, ...]:
    if not isinstance(value, list):
        raise InputError(f"{_shown(value)} is not a list such as [0, 2, 5]")
    return tuple(map(_whole(0, 6), value))


def _sizes(value: object, limits: Limits) -> dict[str, Any]:
    given = _Object(value, limits)
    return {key: given.need(key, _number(*limits[key])) for key in given.values}


def _check_order(device: object, *keys: str) -> None:
    values = [getattr(device, key) for key in keys]
    if values != sorted(values):
        listed = ", ".join(f"{key} ({x:g})" for key, x in zip(keys, values, strict=True))
        raise InputError(f"each may be at most the next: {listed}")


def _battery(value: object) -> Battery:
    sizes = _sizes(value, _BATTERY)
    battery = replace(Battery.sized(sizes.get("capacity", 10), sizes.get("most_kw", 5)), **sizes)
    _check_order(battery, "floor", "stored", "capacity")
    _check_order(battery, "charge_limit_kw", "most_kw")
    _check_order(battery, "discharge_limit_kw", "most_kw")
    return battery


def _car(value: object) -> Car:
    sizes = _sizes(value, _CAR)
    car = replace(Car.sized(sizes.get("capacity", 60)), **sizes)
    car.stored = sizes.get("stored", car.limit)
    _check_order(car, "stored", "limit", "capacity")
    _check_order(car, "trip_kwh", "limit")
    return car


def _calendar(spec: _Object, days: int | None, warm_up_days: int | None) -> Calendar:
    own_days = spec.get("days", _whole(1, 7 * MAX_WEEKS), 7)
    own_warm_up = spec.get("warm_up_days", _whole(0, MAX_WARM_UP_DAYS), 7)
    warm_up = own_warm_up if warm_up_days is None else warm_up_days
    return Calendar(spec.need("zone", _zone), spec.need("start", _date), warm_up, days or own_days)


class _Reader:
    """Reads homes, and each of the files that they name once."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._table = folder, cache(Table)

    def home(self, name: str, spec: _Object, calendar: Calendar) -> Home:
        def series(key: str, *, needed: bool = False) -> Series:
            def read(value: object) -> Series:
                return self._series(value, calendar, *_SERIES[key])

            return spec.need(key, read) if needed or key in spec.values else read(0)

        tank = spec.get("tank", lambda x: Tank(**_sizes(x, _TANK)), None)
        building = spec.get("building", lambda x: Building(**_sizes(x, _BUILDING)), None)
        return Home(
            name=name,
            calendar=calendar,
            battery=spec.get("battery", _battery, None),
            car=spec.get("car", _car, None),
            car_away=spec.get("car_away", _car_away, Home.car_away),
            tank=tank,
            building=building,
            goal=spec.get("goal", _goal, None),
            price_per_kw=spec.get("price_per_kw", _number(0, 1000), 0),
            charger_minutes=spec.get("charger_minutes", _whole(1, 1440), None),
            place=spec.get("place", _place, None),
            seed=spec.get("seed", _whole(0, 2**32), 0),
            description=spec.get("description", _text, "")[:200],
            machines=spec.get("machines", self._machines, {}),
            # Meters show a little below zero at night.
            load=series("load", needed=True).clip(0),
            pv=series("pv").clip(0) if "pv" in spec.values else None,
            buy=series("buy", needed=True),
            sell=series("sell"),
            outdoor=series("outdoor", needed=building is not None),
            taps=series("taps", needed=tank is not None),
        )

    def _path(self, value: object) -> Path:
        return self._folder / _text(value).replace("\\", "/")

    def _series(self, value: object, calendar: Calendar, least: float, most: float) -> Series:
        if not isinstance(value, dict):
            return np.full(calendar.series_minutes, _number(least, most)(value))
        spec = _Object(value, ("file", "column", "from", "times", "plus"))
        path, column = spec.need("file", self._path), spec.need("column", _text)
        start, any_number = spec.get("from", _date, None), _number(-1e6, 1e6)
        times, plus = spec.get("times", any_number, 1), spec.get("plus", any_number, 0)
        with _naming(str(path)):
            table = self._table(path)
            values, lines = table.series(column, start, calendar.zone, calendar.series_minutes)
            values = values * times + plus
            if (outside := np.flatnonzero((values < least) | (values > most))).size:
                raise InputError(
                    f"line {lines[outside[0]]} gives {values[outside[0]]:g}, which is not from "
                    f'{least:g} to {most:g}; if its unit is another, scale it with "times"'
                )
        return values

    def _machines(self, value: object) -> dict[str, MachineUse]:
        spec = _Object(value, MACHINES)
        return {name: spec.need(name, self._machine) for name in spec.values}

    def _machine(self, value: object) -> MachineUse:
        spec = _Object(value, ("file", "machine", "loaded", "finish_by", "days"))
        loaded, finish_by = spec.need("loaded", _time), spec.need("finish_by", _time)
        days = spec.get("days", _week_days, MachineUse.days)
        path, machine = spec.need("file", self._path), spec.need("machine", _text)
        with _naming(str(path)):
            programmes = self._table(path).programmes(machine)
        window = (60 * (finish_by.hour - loaded.hour) + finish_by.minute - loaded.minute) % 1440
        if (longest := max(map(len, programmes))) > window:
            raise InputError(f"a programme of {longest} minutes cannot end by {finish_by:%H:%M}")
        return MachineUse(Machine(programmes), loaded, finish_by, days)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key, value in pairs:
        if key in found:
            raise InputError(f"{_shown(key)} is given twice")
        found[key] = value
    return found


def _load(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            content = file.read(MAX_FILE_MB * 2**20 + 1)
    except OSError as err:
        raise InputError(err.strerror) from None
    if len(content) > MAX_FILE_MB * 2**20:
        raise InputError(f"it is larger than the limit of {MAX_FILE_MB} MB")
    try:
        homes = json.loads(content, object_pairs_hook=_without_repeats, parse_int=_integer)
    except json.JSONDecodeError as err:
        raise InputError(f"line {err.lineno}, column {err.colno}: not JSON: {err.msg}") from None
    except UnicodeDecodeError as err:
        line = content[: err.start].count(b"\n") + 1
        raise InputError(f"line {line} is not UTF-8; save the file as UTF-8") from None
    except RecursionError:
        raise InputError("it is nested too deeply") from None
    if not isinstance(homes, dict) or not homes:
        raise InputError('it must hold homes by their names, as in {"my home": {...}}')
    if len(homes) > MAX_HOMES:
        raise InputError(f"it has more than the limit of {MAX_HOMES} homes")
    return homes


def _integer(digits: str) -> float:
    """Read an integer of any length, which `int` will not."""
    return int(digits) if len(digits) < 20 else float(digits)


def read_homes(
    path: Path, names: Sequence[str] = (), days: int | None = None, warm_up_days: int | None = None
) -> list[Home]:
    """Return the named homes of a file, or all. The numbers of days replace each home's own."""
    with _naming(str(path)):
        specs, reader, chosen = _load(path), _Reader(path.parent), {}
        for name in names or specs:
            if name not in specs:
                raise _unknown("home", name, specs)
            with _naming(f"home {_shown(name)}"):
                if not (name.strip() and name.isprintable() and len(name) <= MAX_NAME_LENGTH):
                    raise InputError(f"a name is one line of 1 to {MAX_NAME_LENGTH} characters")
                spec = _Object(specs[name], _HOME_KEYS)
                chosen[name] = (spec, _calendar(spec, days, warm_up_days))
        check_total_days(sum(calendar.total_days for _, calendar in chosen.values()))
        homes = []
        for name, (spec, calendar) in chosen.items():
            with _naming(f"home {_shown(name)}"):
                homes.append(reader.home(name, spec, calendar))
        return homes
