"""Hot water tanks and heated or cooled zones. Temperatures are stored in °C."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime, timedelta, tzinfo
from enum import StrEnum
from typing import Any, NamedTuple, override

from ...settings.windows import Window, each_period_on
from ...timeline import DAY, HOUR, MINUTE, Period, local_days

MAX_HEAT_DEVICES = 12
MAX_COMFORT_PERIODS = 20
RELAY_DOMAINS = ("switch", "input_boolean")
THERMOSTAT_DOMAINS = ("climate", "water_heater")


class Level(StrEnum):
    """How much a device is asked to do. For an air conditioner, more is colder."""

    LESS = "less"
    NORMAL = "normal"
    MORE = "more"


class Band(NamedTuple):
    """The temperature that a zone is usually set to, and the range that it may be moved in."""

    lowest_c: float
    normal_c: float
    highest_c: float


@dataclass(frozen=True, kw_only=True)
class HeatConfig:
    """What tanks and zones share. The fields of each are its subentry's data."""

    id: str
    name: str
    control: str
    power_kw: float
    # Without one, the control's own temperature is read.
    temperature_sensor: str | None = None
    power_sensor: str | None = None
    is_heat_pump: bool = False
    # The control's preset, mode or option for each level. Without them its setpoint is moved.
    mode_options: Mapping[str, str] = field(default_factory=dict)
    # The id of another device on the same compressor.
    shares_with: str | None = None
    min_minutes: float = 30
    hand_minutes: float = 240

    @property
    def domain(self) -> str:
        return self.control.partition(".")[0]

    @property
    def has_setpoint(self) -> bool:
        return self.domain in THERMOSTAT_DOMAINS and not self.mode_options

    @property
    def direction(self) -> int:
        """Return 1 if more power raises the temperature, and else -1."""
        return 1

    @property
    def min_time(self) -> timedelta:
        """Return the shortest time between two changes of its setting."""
        return self.min_minutes * MINUTE


@dataclass(frozen=True, kw_only=True)
class Hygiene:
    """A temperature that a tank is to hold for some time, every so many days."""

    temperature_c: float
    hold_minutes: float
    interval_days: float

    @property
    def interval(self) -> timedelta:
        return self.interval_days * DAY

    @property
    def longest(self) -> timedelta:
        """Return how long one attempt may take."""
        return 6 * HOUR + self.hold_minutes * MINUTE


@dataclass(frozen=True, kw_only=True)
class TankConfig(HeatConfig):
    """A hot water tank. Only one with a setpoint has a normal and a highest temperature."""

    lowest_c: float
    normal_c: float | None = None
    highest_c: float | None = None
    takes_surplus: bool = True
    hygiene: Hygiene | None = None

    @classmethod
    def from_data(cls, device_id: str, name: str, data: Mapping[str, Any]) -> TankConfig:
        hygiene = Hygiene(**data["hygiene"]) if "hygiene" in data else None
        return cls(id=device_id, name=name, **{**data, "hygiene": hygiene})

    @property
    def headroom_k(self) -> float:
        """Return how far its setpoint may be raised above normal."""
        return self.highest_c - self.normal_c if self.highest_c and self.normal_c else 0.0


@dataclass(frozen=True, kw_only=True)
class ZoneConfig(HeatConfig):
    """A room or a house that is heated, or cooled."""

    weather: str
    band: Band
    away_c: float
    cools: bool = False
    # The first period that covers a moment replaces `band` then.
    periods: tuple[tuple[Window, Band], ...] = ()
    # With SG-Ready the control is the boost contact, and this is the blocking contact.
    block_switch: str | None = None
    # What an offset number is set to at the normal temperature.
    normal_value: float = 0.0
    window_sensors: tuple[str, ...] = ()

    @classmethod
    def from_data(cls, device_id: str, name: str, data: Mapping[str, Any]) -> ZoneConfig:
        def band(keys: Mapping[str, Any]) -> Band:
            return Band(*(keys[key] for key in Band._fields))

        parsed = {
            "band": band(data),
            "periods": tuple((Window.from_data(x), band(x)) for x in data.get("periods", ())),
            "window_sensors": tuple(data.get("window_sensors", ())),
        }
        plain = {key: value for key, value in data.items() if key not in Band._fields}
        return cls(id=device_id, name=name, **(plain | parsed))

    @property
    @override
    def direction(self) -> int:
        return -1 if self.cools else 1

    @property
    def takes_levels(self) -> bool:
        """Return whether its control has only Less, Normal and More, and no temperature."""
        return bool(self.mode_options) or self.domain in RELAY_DOMAINS

    @property
    def away_band(self) -> Band:
        """Return the band while nobody is home. It includes the usual one, to allow recovery."""
        lowest, _, highest = self.band
        return Band(min(lowest, self.away_c), self.away_c, max(highest, self.away_c))

    def band_at(self, moment: datetime, zone: tzinfo, *, away: bool = False) -> Band:
        if away:
            return self.away_band
        days = list(local_days(Period(moment, moment), zone)) if self.periods else []
        for window, band in self.periods:
            if any(moment in x for day in days for x in each_period_on([window], day, zone)):
                return band
        return self.band
