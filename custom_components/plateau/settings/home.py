"""One home."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import timedelta, tzinfo
from enum import StrEnum
from functools import cached_property
from itertools import permutations
from typing import Any, Protocol

from ..const import CONF_BELOW_BASELINE_PEAK, CONF_CHARGES, CONF_WEIGHTS
from ..devices.appliance.config import PHASES, Appliance
from ..devices.battery.config import BatteryConfig
from ..devices.heat.config import TankConfig, ZoneConfig
from ..devices.solar.config import SolarConfig
from ..timeline import HOUR, MINUTE
from .charges import Capacity, Tiers

DEFAULT_ALLOWANCE_PERCENT = 2
DEFAULT_OPTIONS = {"slot_minutes": "15", "horizon_hours": 24, "time_limit_seconds": 20}
MAX_APPLIANCES = 30
MAX_BATTERIES = 8


@dataclass(frozen=True, kw_only=True)
class Membership:
    """The settings of a home's place in a neighbourhood. Its fields are the subentry's data.

    With neither `address` nor `host_id`, the home hosts.
    """

    id: str
    name: str
    allowance_percent: float
    # Hosted by another Home Assistant.
    address: str | None = None
    token: str | None = field(default=None, repr=False)
    # Hosted by another home of this one: the id of that home's membership.
    host_id: str | None = None
    # Only the host has these.
    limit_kw: float | None = None
    shared_meter: bool = False

    @property
    def hosts(self) -> bool:
        return self.address is None and self.host_id is None


class DeviceConfig(Protocol):
    """The settings of a device. If it has a `power_sensor`, that sensor's readings are logged."""

    @property
    def id(self) -> str: ...
    @property
    def name(self) -> str: ...


class Goal(StrEnum):
    """What the plan aims for."""

    CHEAPEST = "cheapest"
    BALANCED = "balanced"
    FLATTEST = "flattest"
    CUSTOM = "custom"


class MeterKind(StrEnum):
    """What the house meter shows."""

    GRID = "grid"
    INVERTED = "inverted"
    HOUSE = "house"


def goals_for(custom_weights: Mapping[str, float] | None) -> list[str]:
    """Return the goals on offer; Custom needs weights."""
    has_weights = any((custom_weights or {}).values())
    return [goal.value for goal in Goal if has_weights or goal is not Goal.CUSTOM]


@dataclass(frozen=True, kw_only=True)
class HomeConfig:
    """The settings of a config entry and its subentries."""

    zone: tzinfo
    meter: str | None
    meter_kind: MeterKind
    export_meter: str | None
    more_meters: tuple[str, ...] = ()
    more_export_meters: tuple[str, ...] = ()
    limit_kw: float | None
    # A grid operator's limit: a power, or an entity that is on while the reduced one holds.
    limit_entity: str | None = None
    reduced_limit_kw: float | None = None
    export_limit_kw: float
    goal: Goal
    watch_only: bool = False
    custom_weights: Mapping[str, float]
    tariff: Mapping[str, Any]
    export: Mapping[str, Any]
    slot: timedelta
    horizon: timedelta
    time_limit_seconds: float
    devices: Mapping[str, DeviceConfig]
    grid_fees: Mapping[str, Any] | None = None
    block: Mapping[str, Any] | None
    capacity: Capacity | None
    tiers: Tiers | None
    billing_day: int
    workday_sensor: str | None
    ramp_kw: float | None
    below_habit_peak: bool
    # The sensor of each phase's current, by its name in PHASES.
    phase_sensors: Mapping[str, str]
    fuse_amps: float | None
    neighbourhood: Membership | None = None

    @classmethod
    def from_data(
        cls, data: Mapping[str, Any], devices: Iterable[DeviceConfig], zone: tzinfo
    ) -> HomeConfig:
        """Read an entry's data and options, merged."""
        data = {**DEFAULT_OPTIONS, **data}
        charges = data.get(CONF_CHARGES, {})
        return cls(
            zone=zone,
            meter=data.get("meter"),
            meter_kind=MeterKind(data.get("meter_kind", MeterKind.GRID)),
            export_meter=data.get("export_meter"),
            more_meters=tuple(data.get("more_meters", ())),
            more_export_meters=tuple(data.get("more_export_meters", ())),
            limit_kw=data.get("limit_kw"),
            limit_entity=data.get("limit_entity"),
            reduced_limit_kw=data.get("reduced_limit_kw"),
            export_limit_kw=data.get("export_limit_kw", data.get("limit_kw", math.inf)),
            goal=Goal(data["goal"]),
            watch_only=data.get("watch_only", False),
            custom_weights=data.get(CONF_WEIGHTS, {}),
            tariff=data["tariff"],
            export=data.get("export", {}),
            slot=int(data["slot_minutes"]) * MINUTE,
            horizon=data["horizon_hours"] * HOUR,
            time_limit_seconds=data["time_limit_seconds"],
            devices={device.id: device for device in devices},
            grid_fees=charges.get("grid_fees"),
            block=charges.get("block"),
            capacity=Capacity.from_data(charges["capacity"]) if "capacity" in charges else None,
            tiers=Tiers.from_data(charges["tiers"]) if "tiers" in charges else None,
            billing_day=int(charges.get("calendar", {}).get("billing_day", 1)),
            workday_sensor=charges.get("calendar", {}).get("workday_sensor"),
            ramp_kw=data.get("ramp_kw"),
            below_habit_peak=data.get(CONF_BELOW_BASELINE_PEAK, False),
            phase_sensors={x: data[f"{x}_sensor"] for x in PHASES if f"{x}_sensor" in data},
            fuse_amps=data.get("fuse_amps"),
        )

    def all_of[C](self, *types: type[C]) -> list[C]:
        """Return the settings of the devices of some types."""
        return [x for x in self.devices.values() if isinstance(x, types)]

    @cached_property
    def appliances(self) -> Mapping[str, Appliance]:
        return {x.id: x for x in self.all_of(Appliance)}

    @cached_property
    def batteries(self) -> Sequence[BatteryConfig]:
        return self.all_of(BatteryConfig)

    @cached_property
    def heat(self) -> Sequence[TankConfig | ZoneConfig]:
        return [*self.all_of(TankConfig), *self.zones]

    @property
    def zones(self) -> list[ZoneConfig]:
        return self.all_of(ZoneConfig)

    @cached_property
    def solar(self) -> SolarConfig | None:
        return next(iter(self.all_of(SolarConfig)), None)

    @property
    def minds_peaks(self) -> bool:
        return self.capacity is not None or self.goal is not Goal.CHEAPEST

    @property
    def compressors(self) -> dict[str, str]:
        """Return a name for each device's compressor. One power sensor means one compressor."""
        names = {x.id: x.id for x in self.heat}
        for one, other in permutations(self.heat, 2):
            same_sensor = one.power_sensor and one.power_sensor == other.power_sensor
            if one.shares_with == other.id or (same_sensor and one.is_heat_pump):
                old, new = names[one.id], names[other.id]
                names = {key: new if name == old else name for key, name in names.items()}
        return names

    @property
    def without_entity_settings(self) -> HomeConfig:
        """Return it without the settings that entities change: the goal, and cars' targets."""
        appliances = {
            key: replace(x, car=x.car and replace(x.car, target_percent=0))
            for key, x in self.appliances.items()
        }
        return replace(self, goal=Goal.BALANCED, devices={**self.devices, **appliances})

    @cached_property
    def added_meters(self) -> dict[str, tuple[str, ...]]:
        """Return the sensors that are added to a meter, by that meter."""
        pairs: list[tuple[str | None, Sequence[str]]] = [
            (self.meter, self.more_meters),
            (self.export_meter, self.more_export_meters),
            *([(self.solar.meter, self.solar.more_meters)] if self.solar else []),
            *((x.charge_meter, x.more_charge_meters) for x in self.batteries),
            *((x.discharge_meter, x.more_discharge_meters) for x in self.batteries),
        ]
        return {first: tuple(more) for first, more in pairs if first and more}

    def with_added(self, meter: str | None) -> list[str]:
        """Return a meter and the sensors that are added to it."""
        return [meter, *self.added_meters.get(meter, ())] if meter else []

    @property
    def meter_entities(self) -> set[str]:
        """Return every power and energy sensor."""
        entities = [
            self.meter,
            self.export_meter,
            *(getattr(x, "power_sensor", None) for x in self.devices.values()),
            self.solar.meter if self.solar else None,
            *(meter for battery in self.batteries for meter in battery.meters),
        ]
        return {x for meter in entities for x in self.with_added(meter)}
