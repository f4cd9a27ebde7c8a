"""Physical devices, each with its own control. Power is in kW, energy in kWh and time in hours."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import ClassVar

WATER_KWH_PER_LITRE_K = 4.186 / 3600


def _clamp(value: float, least: float, most: float) -> float:
    return least if value < least else most if value > most else value


@dataclass(slots=True)
class Battery:
    """A hybrid inverter. It holds the meter at zero, or in the mode `manual` a given power."""

    capacity: float
    most_kw: float
    floor: float
    stored: float
    charge_limit_kw: float
    discharge_limit_kw: float
    efficiency: float = 0.95
    mode: str = "self_consumption"
    manual_kw: float = 0.0

    @classmethod
    def sized(cls, capacity: float, most_kw: float) -> Battery:
        """Return one that is half full, and keeps a tenth back."""
        return cls(capacity, most_kw, capacity / 10, capacity / 2, most_kw, most_kw)

    def power(self, house_kw: float, hours: float) -> float:
        """Return its power, which is positive when it charges."""
        wanted = self.manual_kw if self.mode == "manual" else -house_kw
        if wanted > 0:
            room = (self.capacity - self.stored) / self.efficiency / hours
            return min(wanted, self.charge_limit_kw, room)
        left = (self.stored - self.floor) * self.efficiency / hours
        return -min(-wanted, self.discharge_limit_kw, max(left, 0.0))

    def advance(self, kw: float, hours: float) -> None:
        self.stored += kw * hours * (self.efficiency if kw > 0 else 1 / self.efficiency)


@dataclass(slots=True)
class Car:
    """A car on one phase. Left alone, it charges at full power to its limit."""

    LEAST_AMPS: ClassVar = 6
    MOST_AMPS: ClassVar = 32
    KW_PER_AMP: ClassVar = 0.23

    capacity: float
    limit: float
    stored: float
    trip_kwh: float = 10.0
    efficiency: float = 0.9
    plugged: bool = False
    on: bool = True
    amps: float = MOST_AMPS
    missing_kwh: float = 0.0

    @classmethod
    def sized(cls, capacity: float) -> Car:
        """Return one that is at its limit of 80%."""
        return cls(capacity, 0.8 * capacity, 0.8 * capacity)

    @property
    def enough(self) -> float:
        """The charge that it must leave with: one per cent short of the limit will do."""
        return self.limit - 0.01 * self.capacity

    def power(self, hours: float) -> float:
        if not (self.plugged and self.on):
            return 0.0
        room = (self.limit - self.stored) / self.efficiency / hours
        return _clamp(room, 0.0, self.amps * self.KW_PER_AMP)

    def advance(self, kw: float, hours: float) -> None:
        self.stored += kw * hours * self.efficiency

    def leave(self) -> None:
        self.missing_kwh += max(0.0, self.enough - self.stored)
        self.plugged, self.stored = False, max(0.0, self.stored - self.trip_kwh)


@dataclass(slots=True)
class Machine:
    """A dishwasher, washer or dryer behind a plug. It resumes after a power cut."""

    HARMLESS_CUT_MINUTES: ClassVar = 10

    programmes: list[list[float]]  # kW for each minute. They are used in turn.
    on: bool = True
    minute: float | None = None
    loads: int = 0
    spoiled: int = 0
    is_spoiled: bool = False

    @property
    def programme(self) -> list[float]:
        return self.programmes[(self.loads - 1) % len(self.programmes)]

    def load(self) -> None:
        self.loads, self.minute, self.is_spoiled = self.loads + 1, 0.0, False

    def spoil(self) -> None:
        """Count an unfinished load as late or cut, once."""
        if self.minute is not None and not self.is_spoiled:
            self.spoiled, self.is_spoiled = self.spoiled + 1, True

    def power(self) -> float:
        if self.minute is None or not self.on:
            return 0.0
        return self.programme[int(self.minute + 1e-6)]

    def advance(self, hours: float) -> None:
        if self.minute is None:
            return
        if not self.on and self.minute > self.HARMLESS_CUT_MINUTES:
            self.spoil()
        self.minute += 60 * hours * self.on
        if self.minute > len(self.programme) - 1e-3:
            self.minute = None


@dataclass(slots=True)
class Tank:
    """Layers of water, bottom first. A relay feeds the element and thermostat at the bottom."""

    MAINS_C: ClassVar = 10.0
    ROOM_C: ClassVar = 18.0
    TAP_C: ClassVar = 40.0
    CUT_IN_C: ClassVar = 58.0
    CUT_OUT_C: ClassVar = 65.0

    litres: float = 250.0
    element_kw: float = 3.0
    loss_kw_per_k: float = 0.0015
    layers: list[float] = field(default_factory=lambda: [60.0] * 10)
    on: bool = True
    calling: bool = False
    drawn_litres: float = 0.0
    cold_litres: float = 0.0

    @property
    def kwh_per_k(self) -> float:
        return self.litres * WATER_KWH_PER_LITRE_K

    @property
    def stored(self) -> float:
        return self.kwh_per_k * (sum(self.layers) / len(self.layers) - self.MAINS_C)

    @property
    def sensor(self) -> float:
        return self.layers[6]

    def power(self) -> float:
        self.calling = self.layers[1] < (self.CUT_OUT_C if self.calling else self.CUT_IN_C)
        return self.element_kw if self.on and self.calling else 0.0

    def advance(self, kw: float, hours: float, litres: float) -> None:
        """Let time pass, in which `litres` are wanted at the tap, mixed to `TAP_C`."""
        if litres:
            self._draw(litres)
        kwh_per_k, room = self.kwh_per_k, self.ROOM_C
        lost = self.loss_kw_per_k * hours / kwh_per_k
        layers = self.layers = [x - lost * (x - room) for x in self.layers]
        layers[0] += kw * hours / kwh_per_k * len(layers)
        if layers != sorted(layers):
            self._let_warm_water_rise()

    def _draw(self, litres: float) -> None:
        layers = self.layers
        self.drawn_litres += litres
        self.cold_litres += litres * (layers[-1] < self.TAP_C)
        hot = litres * min(1, (self.TAP_C - self.MAINS_C) / max(layers[-1] - self.MAINS_C, 1))
        moved = min(1, hot / (self.litres / len(layers)))
        below = [self.MAINS_C, *layers[:-1]]
        self.layers = [x + moved * (under - x) for x, under in zip(layers, below, strict=True)]

    def _let_warm_water_rise(self) -> None:
        layers = self.layers
        for top in range(1, len(layers)):
            if layers[top] >= layers[top - 1]:
                continue
            bottom, total, count = top - 1, layers[top] + layers[top - 1], 2
            while bottom and layers[bottom - 1] > total / count:
                bottom, total, count = bottom - 1, total + layers[bottom - 1], count + 1
            layers[bottom : top + 1] = [total / count] * count


@dataclass(slots=True)
class Building:
    """Air and fabric, heated by a modulating heat pump that follows its own thermostat."""

    NORMAL_C: ClassVar = 21.0
    LOWEST_C: ClassVar = 20.0
    HIGHEST_C: ClassVar = 22.5

    loss_kw_per_k: float = 0.2
    coupling_kw_per_k: float = 2.5
    air_kwh_per_k: float = 2.0
    fabric_kwh_per_k: float = 18.0
    gains_kw: float = 0.4
    sun_share: float = 0.5
    most_kw: float = 3.0
    air: float = NORMAL_C
    fabric: float = NORMAL_C
    target: float = NORMAL_C
    on: bool = True
    integral: float = 0.3

    @staticmethod
    def cop(outdoor: float) -> float:
        return _clamp(3.0 + 0.09 * outdoor, 1.8, 5.0)

    @property
    def stored(self) -> float:
        return self.air_kwh_per_k * self.air + self.fabric_kwh_per_k * self.fabric

    def power(self) -> float:
        return self.most_kw * self.on * _clamp(self.integral + (self.target - self.air), 0, 1)

    def advance(self, kw: float, hours: float, outdoor: float, pv_kw: float) -> None:
        self.integral = _clamp(self.integral + (self.target - self.air) * hours / 2, 0, 1)
        into_fabric = self.coupling_kw_per_k * (self.air - self.fabric)
        heat = kw * self.cop(outdoor) + self.gains_kw + self.sun_share * pv_kw
        lost = self.loss_kw_per_k * (self.air - outdoor)
        self.air += hours * (heat - into_fabric - lost) / self.air_kwh_per_k
        self.fabric += hours * into_fabric / self.fabric_kwh_per_k
