"""One appliance."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, time, timedelta
from enum import StrEnum
from typing import Any

from ..timeline import HOUR, MINUTE, Period, Span, clip, total_length
from .presets import PRESETS, Kind
from .typed import parse_time
from .windows import Window

# Two appliances that each draw this much are kept from running together, if the goal asks.
_HEAVY_KW = 1.5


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

    @classmethod
    def from_data(cls, appliance_id: str, name: str, data: Mapping[str, Any]) -> Appliance:
        kind = Kind(data["kind"])
        if kind is Kind.FLEXIBLE:
            duration = data["energy_kwh"] / data["power_kw"] * HOUR
        else:
            duration = data["minutes"] * MINUTE
        if kind is Kind.CYCLE:
            shape = PRESETS[data["preset"]].shape
            mean_kw = data["energy_kwh"] / (duration / HOUR)
            profile = tuple(part * mean_kw * len(shape) / sum(shape) for part in shape)
        else:
            profile = (data["power_kw"],)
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
            min_kw=data.get("min_kw", max(profile)),
            min_on=data.get("min_on_minutes", 0) * MINUTE,
            min_off=data.get("min_off_minutes", 0) * MINUTE,
            max_starts=int(data["max_starts"]) if "max_starts" in data else None,
        )

    @property
    def can_pause(self) -> bool:
        return self.kind is not Kind.CYCLE

    @property
    def max_kw(self) -> float:
        return max(self.profile_kw)

    @property
    def heavy(self) -> bool:
        return self.max_kw >= _HEAVY_KW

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
