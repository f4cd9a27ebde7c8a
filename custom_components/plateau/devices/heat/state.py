"""What the ledger keeps about a tank or a zone."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from enum import StrEnum
from functools import cached_property

import numpy as np

from ...planner.arrays import Series
from ...timeline import DAY, HOUR, MINUTE, TimeGrid

SAMPLE_STEP = 15 * MINUTE
STEP_HOURS = SAMPLE_STEP / HOUR
DAY_STEPS = DAY // SAMPLE_STEP
KEPT_FOR = 14 * DAY
_MOST_SAMPLES = KEPT_FOR // SAMPLE_STEP


class Column(StrEnum):
    """The history's columns, by quarter hour: the temperature at its start, flags, and means."""

    TEMPERATURE = "temperature_c"
    POWER = "kw"
    # The share of the time in which Plateau had set the device to more or less than normal.
    STEERED = "steered"
    # 1 if the sample is unfit for learning: a window was open, or a tank was not in use.
    DISTURBED = "disturbed"
    # Tanks only: 1 if the thermostat was seen to have cut out.
    FULL = "full"
    # What the thermostat showed, if it has a setpoint and was in the right mode.
    SETPOINT = "setpoint_c"
    # The remaining columns are for zones only.
    OUTDOOR = "outdoor_c"
    SUN = "sun"
    NORMAL = "normal_c"


@dataclass(frozen=True)
class HeatHistory:
    """A device's last 14 days, by quarter hour. It is immutable, so copies may share it."""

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
        """Return the history with one more sample. Missed quarter hours are filled with None."""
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


@dataclass(frozen=True, kw_only=True)
class Machine:
    """What a heater or an air conditioner draws."""

    # At full power without backup heat: at 0 °C outdoors, and the change for each K.
    full_kw: float
    full_kw_per_k: float = 0.0
    # Backup heat starts when the sensor reads this far under the setpoint. None if none was seen.
    backup_gap_k: float | None = None
    backup_kw: float = 0.0


@dataclass(frozen=True, kw_only=True)
class RoomModel:
    """An RC network: the air, joined to the outdoors and to some thermal masses.

    Heat is counted in electric kW at the rated COP, since nothing measures the heat itself.
    """

    loss_kw_per_k: float
    air_kwh_per_k: float
    # Each mass's time constant, and its conductance to the air.
    mass_hours: list[float]
    mass_kw_per_k: list[float]
    # A factor for each of `room_model.gain_columns`.
    gains_kw: list[float]
    # The share of the rated COP that is lost for each K between indoors and outdoors.
    cop_slope: float
    # The heat from a kW of backup power: the inverse of the rated COP.
    backup_efficiency: float = 0.35


@dataclass(frozen=True, kw_only=True)
class RoomFit:
    """A zone's fit. A model that is not validated serves for estimates, but not for planning."""

    hours: float = 0.0
    model: RoomModel | None = None
    is_validated: bool = False
    error_k: float | None = None
    persistence_error_k: float | None = None
    # While the thermostat regulates, the sensor reads `offset_k` above the setpoint on average,
    # and swings this far to each side of that: half of the dead band.
    offset_k: float = 0.0
    swing_k: float = 0.0


@dataclass(frozen=True, kw_only=True)
class TankModel:
    """A tank's learned model. Its energies are electric kWh, not heat."""

    full_c: float
    # The energy that can be drawn from a full tank before its sensor reads the lowest temperature.
    usable_kwh: float
    # The daily use, including the standing loss of a full tank; and its standard deviation.
    daily_kwh: float
    daily_error_kwh: float
    # The standing loss, as a share of the stored heat.
    loss_per_hour: float
    # The share of the daily use in each of the 24 hours of the local day.
    profile: list[float]
    # How far the sensor falls before the thermostat cuts in.
    dead_band_k: float = 0.0
    # The hot water that is left when the sensor has fallen to the lowest temperature.
    above_sensor_kwh: float = 0.0


@dataclass(frozen=True, kw_only=True)
class TankFit:
    """A tank's fit: the hours of usable history, and a model once there are enough."""

    hours: float = 0.0
    model: TankModel | None = None


@dataclass(kw_only=True)
class HeatRecord:
    """Everything that is stored about one tank or zone."""

    automatic: bool = True
    history: HeatHistory = field(default_factory=HeatHistory)
    room: RoomFit = field(default_factory=RoomFit)
    tank: TankFit = field(default_factory=TankFit)
    machine: Machine | None = None
    learned_at: datetime | None = None
    boost_until: datetime | None = None
    # When the last hygiene cycle was completed, and when the attempt since then times out.
    hygiene_at: datetime | None = None
    hygiene_until: datetime | None = None

    def forget(self, now: datetime) -> None:
        """Discard the history and the fitted models."""
        self.history, self.room, self.tank = HeatHistory(), RoomFit(), TankFit()
        self.machine, self.learned_at = None, now
