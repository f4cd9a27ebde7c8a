"""Typical appliances, as starting points for the form."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum


class Kind(StrEnum):
    """How an appliance takes its power."""

    CYCLE = "cycle"
    INTERRUPTIBLE = "interruptible"
    FLEXIBLE = "flexible"
    DIMMABLE = "dimmable"


@dataclass(frozen=True)
class Preset:
    """A type of appliance.

    `shape` is a cycle's relative power over equal parts of its duration.
    `usage` has a digit for each hour of the day: how likely a household is to use it then.
    """

    kind: Kind | None
    defaults: Mapping[str, object] = field(default_factory=dict)
    shape: tuple[float, ...] = (1,)
    usage: str = "000001233333333345543210"


def _times(not_before: str, finish_by: str, repeat: str) -> dict[str, object]:
    return {"not_before": not_before, "finish_by": finish_by, "repeat": repeat}


PRESETS = {
    "dishwasher": Preset(
        Kind.CYCLE,
        {"minutes": 120, "energy_kwh": 1.2, **_times("20:00:00", "07:00:00", "on_request")},
        shape=(2, 18, 7, 1, 1, 15, 3, 1),
        usage="100000122222343223699742",
    ),
    "washer": Preset(
        Kind.CYCLE,
        {"minutes": 90, "energy_kwh": 0.9, **_times("07:00:00", "22:00:00", "on_request")},
        shape=(12, 16, 2, 2, 2, 4),
        usage="000000258998654445554210",
    ),
    "dryer": Preset(
        Kind.CYCLE,
        {"minutes": 90, "energy_kwh": 2.4, **_times("07:00:00", "22:00:00", "on_request")},
        shape=(9, 10, 10, 10, 8, 4),
        usage="000000012578876555666420",
    ),
    "water_heater": Preset(
        Kind.INTERRUPTIBLE,
        {"minutes": 180, "power_kw": 2.0, **_times("20:00:00", "06:00:00", "daily")},
        usage="111113897432222235787642",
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
        usage="000000126999999864210000",
    ),
    "car": Preset(
        Kind.FLEXIBLE,
        {"energy_kwh": 15, "power_kw": 3.7, **_times("18:00:00", "07:00:00", "on_request")},
        usage="321100000111112358999875",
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
        usage="111000001235789999875432",
    ),
    "other": Preset(
        None,
        {"minutes": 60, "power_kw": 1, "energy_kwh": 1, **_times("00:00:00", "00:00:00", "daily")},
    ),
}
