"""What the ledger keeps about a tank or a zone."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from enum import StrEnum
from functools import cached_property

import numpy as np

from ...planner.arrays import Series
from ...timeline import DAY, MINUTE, TimeGrid

SAMPLE_STEP = 15 * MINUTE
_MOST_SAMPLES = 14 * DAY // SAMPLE_STEP


class Column(StrEnum):
    """What is noted of each quarter hour. The temperature is as it begins; the rest are means."""

    TEMPERATURE = "temperature_c"
    POWER = "kw"
    # 1 if Plateau was in charge.
    STEERED = "steered"
    # 1 if there is nothing to learn: a window was open, or a tank was not in use.
    DISTURBED = "disturbed"
    # A tank's: 1 if its thermostat was seen to be satisfied.
    FULL = "full"
    # A zone's.
    OUTDOOR = "outdoor_c"
    SUN = "sun"
    NORMAL = "normal_c"
    SETPOINT = "setpoint_c"


@dataclass(frozen=True)
class HeatHistory:
    """The last 14 days of a device. It is replaced and never changed, so copies may share it."""

    end: datetime | None = None
    columns: dict[str, list[float | None]] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.columns.get(Column.POWER, ()))

    def __getitem__(self, column: Column) -> Series:
        """Return a column, with NaN where it is unknown."""
        known = self._arrays.get(column)
        return np.full(len(self), np.nan) if known is None else known.copy()

    @cached_property
    def _arrays(self) -> dict[str, Series]:
        return {name: np.array(values, float) for name, values in self.columns.items() if values}

    def grid(self, now: datetime) -> TimeGrid:
        return TimeGrid((self.end or now) - len(self) * SAMPLE_STEP, SAMPLE_STEP, len(self))

    def with_sample(self, start: datetime, values: Mapping[Column, float | None]) -> HeatHistory:
        """Return it with one more quarter hour, and with a gap before that if any was missed."""
        missed = (start - (self.end or start)) // SAMPLE_STEP
        kept = max(0, len(self) + min(missed, 0))
        gap: list[float | None] = [None] * min(max(missed, 0), _MOST_SAMPLES)
        columns = {}
        for name in {*self.columns, *values}:
            before = (self.columns.get(name) or [None] * kept)[:kept]
            value = values.get(Column(name))
            sample = None if value is None or math.isnan(value) else round(value, 3)
            columns[str(name)] = [*before, *gap, sample][-_MOST_SAMPLES:]
        return HeatHistory(start + SAMPLE_STEP, columns)


@dataclass(frozen=True)
class RoomModel:
    """Two time constants, and where each state settles for 1 of heat, sun, outdoor °C and 1."""

    slow_hours: float
    fast_hours: float
    slow_gains: list[float]
    fast_gains: list[float]


@dataclass(frozen=True, kw_only=True)
class RoomFit:
    """What has been learned of a zone. It has a model only if that beats persistence."""

    hours: float = 0.0
    model: RoomModel | None = None
    error_k: float | None = None
    persistence_error_k: float | None = None
    # How much warmer its sensor reads than its thermostat is set to.
    offset_k: float = 0.0


@dataclass(frozen=True, kw_only=True)
class TankModel:
    """What has been learned of a tank, in electric kWh."""

    full_c: float
    # What it can lack before its sensor reads the lowest temperature.
    usable_kwh: float
    # With the standing loss of a full tank.
    daily_kwh: float
    daily_error_kwh: float
    # The share of its heat that it loses in an hour.
    loss_per_hour: float
    # The share of the daily use in each hour of the clock.
    profile: list[float]


@dataclass(frozen=True, kw_only=True)
class TankFit:
    """What has been learned of a tank. It has a model once it has seen enough."""

    hours: float = 0.0
    model: TankModel | None = None


@dataclass(kw_only=True)
class HeatRecord:
    """Everything that is stored about one tank or zone."""

    automatic: bool = True
    history: HeatHistory = field(default_factory=HeatHistory)
    room: RoomFit = field(default_factory=RoomFit)
    tank: TankFit = field(default_factory=TankFit)
    learned_at: datetime | None = None
    boost_until: datetime | None = None
    # When the hygiene cycle last counted as done, and when the attempt since then gives up.
    hygiene_at: datetime | None = None
    hygiene_until: datetime | None = None

    def forget(self, now: datetime) -> None:
        """Start learning afresh."""
        self.history, self.room, self.tank = HeatHistory(), RoomFit(), TankFit()
        self.learned_at = now
