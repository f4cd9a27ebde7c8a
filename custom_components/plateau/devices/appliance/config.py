"""The settings of an appliance, and the checks that it could run as it is entered."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from enum import StrEnum
from typing import Any

from ...const import (
    CONF_OVERRIDE_MINUTES,
    CONF_POWER_CONTROL,
    CONF_POWER_CONTROL_ACTION,
    CONF_POWER_CONTROL_MINUTES,
)
from ...exceptions import InputError
from ...settings.parsing import parse_time
from ...settings.windows import WEEKDAYS, Window, each_period_on
from ...settings.wiring import PhaseSwitch, PowerControl, StateSensor, Trigger
from ...timeline import DAY, HOUR, MINUTE, SECOND, Period, Span, clip, merge, total_length
from .presets import PRESETS, Kind

# Two appliances that each draw this much are kept from running together, if the goal asks.
_HEAVY_KW = 1.5


PRIORITIES = {"low": -1, "normal": 0, "high": 1}
PHASES = ("l1", "l2", "l3")
ALL_PHASES = "all"
# No more than this is drawn from one phase: 32 A.
_MOST_ON_ONE_PHASE_KW = 7.7
MAX_WINDOWS = 21
_A_MONDAY = date(2024, 1, 1)


@dataclass(frozen=True)
class Car:
    """A car whose state of charge is known."""

    soc_sensor: str
    capacity_kwh: float
    target_percent: float
    efficiency: float
    # The limit that is set in the car itself.
    limit_entity: str | None = None

    @classmethod
    def from_data(cls, data: Mapping[str, Any]) -> Car:
        efficiency = 1 - data.get("loss_percent", 10) / 100
        target, limit = data.get("target_percent", 80), data.get("limit_entity")
        return cls(data["soc_sensor"], data["capacity_kwh"], target, efficiency, limit)

    def wall_kwh(self, percent: float) -> float:
        """Return the energy from the wall that adds so many per cent."""
        return percent / 100 * self.capacity_kwh / self.efficiency


class Control(StrEnum):
    """Who switches the device."""

    DIRECT = "direct"
    AUTOMATION = "automation"
    ADVICE = "advice"


@dataclass(frozen=True, kw_only=True)
class Appliance:
    """The settings of an appliance.

    `duration` is how long a run takes at full power; `profile_kw` spreads evenly over it.
    """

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
    # A programme keeps its power this long: as entered, or as learned if that is longer.
    min_powered: timedelta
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
    ready_sensor: StateSensor | None
    running_sensor: StateSensor | None
    location_tracker: str | None
    power_control: PowerControl | None
    car: Car | None
    start: Trigger | None
    stop: Trigger | None
    # Its switch shows whether it is charging, not whether it may.
    self_switching: bool
    # The shortest time between two commands, to its switch and to its power control.
    switch_interval: timedelta
    power_control_interval: timedelta
    dead_band_kw: float
    # One of PHASES, ALL_PHASES, or None for one phase that is not known.
    phase: str | None
    load_and_forget: bool
    on_mode: str | None
    off_mode: str | None
    carries_on: bool
    override_duration: timedelta
    # Up to this it is idle; a cycle that is idle for `longest_rest` has ended.
    idle_kw: float
    longest_rest: timedelta
    # It takes nothing but solar surplus, unless a person starts it.
    solar_only: bool = False
    phase_switch: PhaseSwitch | None = None
    # How often people started it in each hour of the day.
    learned_usage: tuple[int, ...] | None = None

    @classmethod
    def from_data(cls, appliance_id: str, name: str, data: Mapping[str, Any]) -> Appliance:
        kind, preset = Kind(data["kind"]), data["preset"]
        if kind is Kind.FLEXIBLE:
            duration = data["energy_kwh"] / data["power_kw"] * HOUR
        else:
            duration = data.get("minutes", 0) * MINUTE
        if kind is Kind.CYCLE:
            shape = PRESETS[preset].shape
            mean_kw = data["energy_kwh"] / (duration / HOUR)
            profile = tuple(part * mean_kw * len(shape) / sum(shape) for part in shape)
        else:
            profile = (data["power_kw"],)
        power_control = None
        if CONF_POWER_CONTROL in data:
            actions = data.get(CONF_POWER_CONTROL_ACTION, ())
            power_control = PowerControl(**data[CONF_POWER_CONTROL], actions=actions)
        on_three_phases = data.get("phases") == "3" or max(profile) > _MOST_ON_ONE_PHASE_KW
        least = data.get("min_kw", power_control.min_kw if power_control else max(profile))
        return cls(
            id=appliance_id,
            name=name,
            preset=preset,
            kind=kind,
            switch=data.get("switch"),
            power_sensor=data.get("power_sensor"),
            control=Control(data["control"]),
            daily=data["repeat"] == "daily",
            windows=tuple(Window.from_data(window) for window in data["windows"]),
            usual_start=parse_time(data["usual_start"]) if "usual_start" in data else None,
            duration=duration,
            min_powered=duration,
            profile_kw=profile,
            min_kw=max(least, power_control.min_kw) if power_control else least,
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
            ready_sensor=StateSensor.from_data(data, "ready"),
            running_sensor=StateSensor.from_data(data, "running"),
            location_tracker=data.get("location_tracker"),
            power_control=power_control,
            start=Trigger.from_data(data, "start"),
            stop=Trigger.from_data(data, "stop"),
            self_switching=data.get("self_switching", False),
            switch_interval=data.get("switch_seconds", 60 if preset == "car" else 10) * SECOND,
            power_control_interval=data.get(CONF_POWER_CONTROL_MINUTES, 5) * MINUTE,
            dead_band_kw=data.get("dead_band_watts", min(100, 50 * max(profile))) / 1000,
            phase=data.get("phase", ALL_PHASES if on_three_phases else None),
            load_and_forget=data.get("load_and_forget", False),
            on_mode=data.get("on_mode"),
            off_mode=data.get("off_mode"),
            carries_on=data.get("carry_on", False),
            override_duration=data.get(CONF_OVERRIDE_MINUTES, 60) * MINUTE,
            idle_kw=data.get("idle_watts", 10) / 1000,
            longest_rest=data.get("rest_minutes", 30) * MINUTE,
            car=Car.from_data(data) if "soc_sensor" in data else None,
            solar_only=data.get("solar_only", False),
            phase_switch=PhaseSwitch.from_data(data),
        )

    def is_on_one_phase(self, kw: float) -> bool:
        """Return whether a charger has to be switched to one phase for so little power."""
        return self.phase_switch is not None and 0 < kw < self.min_kw - 1e-3

    @property
    def device(self) -> str | None:
        """Return the entity that turns it on."""
        control = self.start or self.power_control
        return self.switch or (control.entity_id if control else None)

    @property
    def is_switched_by_power_control(self) -> bool:
        """Return whether setting its power control to 0 is how it is turned off."""
        return self.power_control is not None and not (self.switch or self.stop)

    @property
    def is_switched(self) -> bool:
        """Return whether Plateau can turn it off, itself or through an automation."""
        return self.can_be_controlled and bool(self.switch or self.stop or self.power_control)

    @property
    def can_be_controlled(self) -> bool:
        return self.control is not Control.ADVICE

    @property
    def can_pause(self) -> bool:
        return self.kind is not Kind.CYCLE

    @property
    def max_kw(self) -> float:
        return max(self.profile_kw)

    @property
    def cycles_by_itself(self) -> bool:
        """Return whether its own thermostat pauses it, so that idle time counts as run time."""
        regulates = self.preset == "air_conditioner" or self.max_off is not None
        return regulates or self.kind is Kind.DIMMABLE

    @property
    def stops_when_full(self) -> bool:
        """Return whether drawing no power means that it is full. That is not so for a pump."""
        return self.can_pause and not self.cycles_by_itself and self.preset != "pool_pump"

    @property
    def working_kw(self) -> float:
        """Return the power above which it is running. A parked car's electronics stay below it."""
        if self.kind is not Kind.FLEXIBLE:
            return self.idle_kw
        return max(self.idle_kw, min(0.05 * self.max_kw, self.min_kw / 2))

    def derated(self, kw: float | None) -> Appliance:
        """Return it as a load that takes no more than some power, and so takes longer."""
        if kw is None or kw >= self.max_kw or self.kind is not Kind.FLEXIBLE:
            return self
        if self.power_control and kw >= self.min_kw + self.power_control.step_kw:
            step_kw = self.power_control.step_kw
            kw, least = (kw / step_kw + 1e-6) // 1 * step_kw, self.min_kw
        else:
            least = kw if self.power_control else min(self.min_kw, kw)
        duration = self.duration * (self.max_kw / kw)
        return replace(self, profile_kw=(kw,), min_kw=least, duration=duration)

    @property
    def heavy(self) -> bool:
        return self.max_kw >= _HEAVY_KW

    def avoids(self, other: Appliance) -> bool:
        """Return whether the two must never be on together."""
        return other.id in self.not_with or self.id in other.not_with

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
        """Return its power when it runs at full power from `start`, after `done` of its run."""
        if self.can_pause:
            return clip([Span(start, start + length, self.max_kw)])
        origin, parts = start - done, len(self.profile_kw)
        edges = [origin + self.duration * part / parts for part in range(parts)]
        edges.append(max(origin + self.duration, start + length))
        spans = map(Span, edges, edges[1:], self.profile_kw, strict=False)
        return clip(spans, start, start + length)


def check_appliance(appliance: Appliance, limit_kw: float | None) -> None:
    """Raise InputError, with the reason, if a run is impossible."""
    if len(appliance.windows) > MAX_WINDOWS:
        raise InputError("too_many_windows", limit=MAX_WINDOWS)
    if appliance.min_kw > appliance.max_kw:
        raise InputError("min_above_max")
    if appliance.min_on > appliance.duration:
        raise InputError("min_on_too_long", minutes=math.floor(appliance.duration / MINUTE))
    is_direct = appliance.switch and appliance.control is Control.DIRECT
    if appliance.load_and_forget and not (appliance.power_sensor and is_direct):
        raise InputError("load_and_forget_needs")
    if appliance.on_mode and appliance.on_mode in (appliance.off_mode, "off"):
        raise InputError("same_modes")
    check_limit(appliance, limit_kw)
    for number, weekday in enumerate(WEEKDAYS):
        for periods in appliance.runs_on(_A_MONDAY + number * DAY, UTC):
            _check_room(appliance, periods, weekday)


def _check_room(appliance: Appliance, periods: list[Period], weekday: str) -> None:
    usable = [period for period in periods if period.length >= appliance.min_on]
    if appliance.max_starts:
        usable = sorted(usable, key=lambda period: period.length)[-appliance.max_starts :]
    if (room := appliance.room_in(usable)) < appliance.duration:
        raise InputError(
            "window_too_short",
            weekday=weekday,
            needed=math.ceil(appliance.duration / MINUTE),
            available=room // MINUTE,
            missing=math.ceil((appliance.duration - room) / MINUTE),
        )
    if appliance.max_off is not None:
        most_by_length = appliance.duration // max(appliance.min_on, MINUTE)
        stretches = min(appliance.max_starts or math.inf, most_by_length)
        pauses = (stretches + len(periods)) * appliance.max_off
        if appliance.max_off < appliance.min_off or room - appliance.duration > pauses:
            raise InputError("max_off_too_short")


def check_order(appliance: Appliance, others: Mapping[str, Appliance]) -> None:
    """Raise InputError if the appliance would wait for itself."""
    first = appliance.after
    for _ in range(len(others) + 1):
        if first == appliance.id:
            raise InputError("order_circle")
        first = others[first].after if first and first in others else None


def check_limit(appliance: Appliance, limit_kw: float | None) -> None:
    """Raise InputError if the connection cannot carry the appliance."""
    if limit_kw is not None and appliance.min_kw > limit_kw:
        power, limit = f"{appliance.min_kw:.2f}", f"{limit_kw:g}"
        raise InputError("above_limit", appliance=appliance.name, power=power, limit=limit)
