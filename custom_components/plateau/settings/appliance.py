"""One appliance."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta, tzinfo
from enum import StrEnum
from typing import Any

from ..timeline import HOUR, MINUTE, Period, Span, clip, merge, total_length
from .presets import PRESETS, Kind
from .typed import parse_time
from .windows import Window, each_period_on

# Two appliances that each draw this much are kept from running together, if the goal asks.
_HEAVY_KW = 1.5


PRIORITIES = {"low": -1, "normal": 0, "high": 1}


@dataclass(frozen=True, kw_only=True)
class Dial:
    """A number entity that sets the power, in amps, watts or per cent."""

    entity_id: str
    kw_per_unit: float
    step_kw: float
    min_kw: float


@dataclass(frozen=True)
class Car:
    """A car whose state of charge is known."""

    soc_sensor: str
    capacity_kwh: float
    target_percent: float
    efficiency: float

    @classmethod
    def from_data(cls, data: Mapping[str, Any]) -> Car:
        efficiency = 1 - data.get("loss_percent", 10) / 100
        return cls(
            data["soc_sensor"], data["capacity_kwh"], data.get("target_percent", 80), efficiency
        )

    def needs_kwh(self, percent: float) -> float:
        """Return the energy from the wall that takes it to its target."""
        return max(0.0, self.target_percent - percent) / 100 * self.capacity_kwh / self.efficiency


class Control(StrEnum):
    """Who switches the device."""

    DIRECT = "direct"
    AUTOMATION = "automation"
    ADVICE = "advice"


@dataclass(frozen=True, kw_only=True)
class Appliance:
    """`duration` is how long a run takes at full power; `profile_kw` spreads evenly over it."""

    id: str
    name: str
    preset: str
    kind: Kind
    switch: str | None
    power_sensor: str | None
    control: Control
    daily: bool
    windows: tuple[Window, ...]
    usual_start: time | None
    duration: timedelta
    profile_kw: tuple[float, ...]
    min_kw: float
    min_on: timedelta
    min_off: timedelta
    max_starts: int | None
    max_off: timedelta | None
    run_per_window: bool
    priority: int
    after: str | None
    max_wait: timedelta | None
    not_with: frozenset[str]
    # Per hour away from the usual time; for a dimmable appliance, per kWh given up.
    comfort_cost: float
    ready_sensor: str | None
    dial: Dial | None
    car: Car | None
    start_entity: str | None
    load_and_forget: bool
    on_mode: str | None
    off_mode: str | None
    carries_on: bool
    hand_time: timedelta
    # Up to this it is idle; a cycle that is idle for `longest_rest` has ended.
    idle_kw: float
    longest_rest: timedelta
    # How often people started it in each hour of the day.
    learned_usage: tuple[int, ...] | None = None

    @classmethod
    def from_data(cls, appliance_id: str, name: str, data: Mapping[str, Any]) -> Appliance:
        kind = Kind(data["kind"])
        if kind is Kind.FLEXIBLE:
            duration = data["energy_kwh"] / data["power_kw"] * HOUR
        else:
            duration = data.get("minutes", 0) * MINUTE
        if kind is Kind.CYCLE:
            shape = PRESETS[data["preset"]].shape
            mean_kw = data["energy_kwh"] / (duration / HOUR)
            profile = tuple(part * mean_kw * len(shape) / sum(shape) for part in shape)
        else:
            profile = (data["power_kw"],)
        dial = Dial(**data["dial"]) if "dial" in data else None
        least = data.get("min_kw", dial.min_kw if dial else max(profile))
        return cls(
            id=appliance_id,
            name=name,
            preset=data["preset"],
            kind=kind,
            switch=data.get("switch"),
            power_sensor=data.get("power_sensor"),
            control=Control(data["control"]),
            daily=data["repeat"] == "daily",
            windows=tuple(Window.from_data(window) for window in data["windows"]),
            usual_start=parse_time(data["usual_start"]) if "usual_start" in data else None,
            duration=duration,
            profile_kw=profile,
            min_kw=max(least, dial.min_kw) if dial else least,
            min_on=data.get("min_on_minutes", 0) * MINUTE,
            min_off=data.get("min_off_minutes", 0) * MINUTE,
            max_starts=int(data["max_starts"]) if "max_starts" in data else None,
            max_off=data["max_off_minutes"] * MINUTE if "max_off_minutes" in data else None,
            run_per_window=data.get("run_per_window", False),
            priority=PRIORITIES[data.get("priority", "normal")],
            after=data.get("after"),
            max_wait=data["max_wait_minutes"] * MINUTE if "max_wait_minutes" in data else None,
            not_with=frozenset(data.get("not_with", ())),
            comfort_cost=data.get("dim_cost", data.get("delay_cost", 0)),
            ready_sensor=data.get("ready_sensor"),
            dial=dial,
            start_entity=data.get("start_entity"),
            load_and_forget=data.get("load_and_forget", False),
            on_mode=data.get("on_mode"),
            off_mode=data.get("off_mode"),
            carries_on=data.get("carry_on", False),
            hand_time=data.get("hand_minutes", 60) * MINUTE,
            idle_kw=data.get("idle_watts", 10) / 1000,
            longest_rest=data.get("rest_minutes", 30) * MINUTE,
            car=Car.from_data(data) if "soc_sensor" in data else None,
        )

    @property
    def device(self) -> str | None:
        """Return the entity that turns it on."""
        return self.switch or (self.dial.entity_id if self.dial else self.start_entity)

    @property
    def can_pause(self) -> bool:
        return self.kind is not Kind.CYCLE

    @property
    def max_kw(self) -> float:
        return max(self.profile_kw)

    @property
    def fills_up(self) -> bool:
        """Return whether it has had enough once it stops drawing. A room warms up again."""
        stores = (
            self.kind in (Kind.INTERRUPTIBLE, Kind.FLEXIBLE) and self.preset != "air_conditioner"
        )
        return stores and self.max_off is None

    @property
    def heavy(self) -> bool:
        return self.max_kw >= _HEAVY_KW

    def runs_on(self, day: date, zone: tzinfo) -> list[list[Period]]:
        """Return the windows of each of a day's runs."""
        periods = each_period_on(self.windows, day, zone)
        if self.run_per_window:
            return [[period] for period in periods]
        return [merge(periods)] if periods else []

    def room_in(self, periods: Sequence[Period]) -> timedelta:
        """Return the longest run that the periods could hold."""
        if self.can_pause:
            return total_length(periods)
        return max((period.length for period in periods), default=timedelta())

    def unbroken(self, start: datetime, length: timedelta, done: timedelta) -> list[Span]:
        """Return its power when it runs at full power from `start`, with `done` behind it."""
        if self.can_pause:
            return clip([Span(start, start + length, self.max_kw)])
        origin, parts = start - done, len(self.profile_kw)
        edges = [origin + self.duration * part / parts for part in range(parts)]
        edges.append(max(origin + self.duration, start + length))
        spans = map(Span, edges, edges[1:], self.profile_kw)
        return clip(spans, start, start + length)
