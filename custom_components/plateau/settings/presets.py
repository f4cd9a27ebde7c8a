"""Typical appliances, as starting points for the form."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum


class Kind(StrEnum):
    """How an appliance takes its power."""

    CYCLE = "cycle"
    INTERRUPTIBLE = "interruptible"
    FLEXIBLE = "flexible"


@dataclass(frozen=True)
class Preset:
    """`shape` is a cycle's relative power over equal parts of its duration."""

    kind: Kind | None
    defaults: Mapping[str, object] = field(default_factory=dict)
    shape: tuple[float, ...] = (1,)


def _times(not_before: str, finish_by: str, repeat: str) -> dict[str, object]:
    return {"not_before": not_before, "finish_by": finish_by, "repeat": repeat}


PRESETS = {
    "dishwasher": Preset(
        Kind.CYCLE,
        {"minutes": 120, "energy_kwh": 1.2, **_times("20:00:00", "07:00:00", "on_request")},
        shape=(2, 18, 7, 1, 1, 15, 3, 1),
    ),
    "washer": Preset(
        Kind.CYCLE,
        {"minutes": 90, "energy_kwh": 0.9, **_times("07:00:00", "22:00:00", "on_request")},
        shape=(12, 16, 2, 2, 2, 4),
    ),
    "dryer": Preset(
        Kind.CYCLE,
        {"minutes": 90, "energy_kwh": 2.4, **_times("07:00:00", "22:00:00", "on_request")},
        shape=(9, 10, 10, 10, 8, 4),
    ),
    "water_heater": Preset(
        Kind.INTERRUPTIBLE,
        {
            "minutes": 180,
            "power_kw": 2.0,
            "min_on_minutes": 30,
            **_times("20:00:00", "06:00:00", "daily"),
        },
    ),
    "pool_pump": Preset(
        Kind.INTERRUPTIBLE,
        {
            "minutes": 240,
            "power_kw": 0.8,
            "min_on_minutes": 60,
            "min_off_minutes": 30,
            "max_starts": 3,
            **_times("08:00:00", "20:00:00", "daily"),
        },
    ),
    "car": Preset(
        Kind.FLEXIBLE,
        {"energy_kwh": 15, "power_kw": 3.7, **_times("18:00:00", "07:00:00", "on_request")},
    ),
    "air_conditioner": Preset(
        Kind.INTERRUPTIBLE,
        {
            "minutes": 240,
            "power_kw": 1.2,
            "min_on_minutes": 30,
            "min_off_minutes": 15,
            **_times("11:00:00", "19:00:00", "daily"),
        },
    ),
    "other": Preset(
        None,
        {"minutes": 60, "power_kw": 1, "energy_kwh": 1, **_times("00:00:00", "00:00:00", "daily")},
    ),
}
