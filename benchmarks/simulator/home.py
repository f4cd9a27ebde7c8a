"""A home to simulate: its days, its series, its devices as they start, and its owner's wishes."""

from dataclasses import dataclass, field
from datetime import UTC, date, datetime, time, timedelta
from functools import cached_property
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from custom_components.plateau.planner.arrays import Series

from .devices import Battery, Building, Car, Machine, Tank

DAY = 1440
GOALS = ("cheapest", "balanced", "flattest")
DEFAULT_GOAL = "balanced"
MAX_HOMES = 200
MAX_WEEKS = 52
MAX_WARM_UP_DAYS = 90
MAX_TOTAL_DAYS = 5000
_MINUTE = timedelta(minutes=1)
_FORECAST_DAYS = 3


class InputError(ValueError):
    """Homes that cannot be simulated. The message names the cause."""


def check_total_days(days: int) -> None:
    """Refuse more days than fit in memory, where every series has a value a minute."""
    if days > MAX_TOTAL_DAYS:
        raise InputError(f"the homes' days add up to more than the limit of {MAX_TOTAL_DAYS}")


@dataclass(frozen=True)
class Calendar:
    """A home's days. Minutes count from the local midnight at which the warm-up starts."""

    zone: ZoneInfo
    start: date
    warm_up_days: int
    days: int

    @property
    def total_days(self) -> int:
        return self.warm_up_days + self.days

    @property
    def first(self) -> int:
        """The first minute that is judged."""
        return self.warm_up_days * DAY

    @property
    def end(self) -> int:
        return self.total_days * DAY

    @property
    def series_minutes(self) -> int:
        """The length of each series, since forecasts look past the end."""
        return self.end + _FORECAST_DAYS * DAY

    @cached_property
    def _origin(self) -> datetime:
        return datetime.combine(self.start, time(), self.zone).astimezone(UTC)

    def utc(self, minute: int) -> datetime:
        return self._origin + minute * _MINUTE

    def local(self, minute: int) -> datetime:
        return self.utc(minute).astimezone(self.zone)

    def minute(self, day: int, clock: time = time()) -> int:
        """Return the minute at which the local clock shows a time on a day."""
        local = datetime.combine(self.start + timedelta(day), clock, self.zone)
        return (local - self._origin) // _MINUTE

    def span(self, day: int, opens: time, closes: time) -> range:
        """Return the minutes from a time on a day to the next `closes`."""
        return range(self.minute(day, opens), self.minute(day + (closes <= opens), closes))


@dataclass(frozen=True)
class MachineUse:
    """A machine, and when it is loaded. `days` are those of each week, from the home's start."""

    machine: Machine
    loaded: time
    finish_by: time
    days: tuple[int, ...] = tuple(range(7))

    def windows(self, calendar: Calendar) -> list[range]:
        """Return the minutes from each loading to its deadline."""
        days = (day for day in range(calendar.total_days) if day % 7 in self.days)
        spans = (calendar.span(day, self.loaded, self.finish_by) for day in days)
        # A load across an end of the judged days might be paid for in only one of two runs.
        first, end = calendar.first, calendar.end
        return [x for x in spans if not x.start < first < x.stop and x.stop <= end]


@dataclass(frozen=True, eq=False)
class Home:
    """What a simulation starts from. Each series has a value for each of `series_minutes`."""

    name: str
    calendar: Calendar
    load: Series
    buy: Series
    sell: Series
    outdoor: Series
    taps: Series
    pv: Series | None = None
    battery: Battery | None = None
    car: Car | None = None
    car_away: tuple[time, time] = (time(17), time(21))
    tank: Tank | None = None
    building: Building | None = None
    machines: dict[str, MachineUse] = field(default_factory=dict)
    goal: str | None = None
    price_per_kw: float = 0.0
    charger_minutes: int | None = None
    place: tuple[float, float] | None = None  # Latitude and longitude.
    seed: int = 0
    description: str = ""

    @property
    def pv_or_zeros(self) -> Series:
        return np.zeros_like(self.load) if self.pv is None else self.pv

    @property
    def price_of_peak(self) -> float:
        """The judged days' share of the monthly capacity charge, for each kW."""
        return self.price_per_kw * self.calendar.days / 30

    @property
    def price_of_stored(self) -> float:
        """What a kWh that is left in a device counts for: a low price of the judged days."""
        return float(np.quantile(self.buy[self.calendar.first : self.calendar.end], 0.1))

    @property
    def final_cop(self) -> float:
        """What turns heat that is left in the building into electricity."""
        return Building.cop(float(self.outdoor[self.calendar.end]))

    def car_is_home(self) -> np.typing.NDArray[np.bool_]:
        """Return for each minute whether the car is plugged in."""
        plugged = np.ones(self.calendar.series_minutes, bool)
        for day in range(-1, self.calendar.total_days + 1):
            away = self.calendar.span(day, *self.car_away)
            plugged[max(away.start, 0) : max(away.stop, 0)] = False
        return plugged

    def nameplates(self) -> dict[str, dict[str, Any]]:
        """Return the home's parts, each with what its owner knows of it."""
        goal = self.goal or DEFAULT_GOAL
        parts: dict[str, dict[str, Any]] = {
            "home": {"goal": goal, "price_per_kw": self.price_per_kw}
        }
        if self.pv is not None:
            parts["pv"] = {}
        if self.battery:
            parts["battery"] = {"capacity_kwh": self.battery.capacity, "kw": self.battery.most_kw}
        if self.car:
            parts["car"] = {
                "capacity_kwh": self.car.capacity,
                "leaves": f"{self.car_away[0]:%H:%M}",
                "returns": f"{self.car_away[1]:%H:%M}",
                "dial_minutes": self.charger_minutes,
            }
        if self.tank:
            parts["tank"] = {"kw": self.tank.element_kw, "litres": self.tank.litres}
        if self.building:
            parts["building"] = {"kw": self.building.most_kw}
        for name, use in self.machines.items():
            parts[name] = {
                "loaded": f"{use.loaded:%H:%M}",
                "finish_by": f"{use.finish_by:%H:%M}",
                "longest_minutes": -(-max(map(len, use.machine.programmes)) // 15) * 15,
            }
        return parts
