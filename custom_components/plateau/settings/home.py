"""One home."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import timedelta, tzinfo
from enum import StrEnum
from typing import Any

from ..timeline import HOUR, MINUTE
from .appliance import Appliance
from .battery import Battery

DEFAULT_OPTIONS = {"slot_minutes": "15", "horizon_hours": 24, "time_limit_seconds": 20}
MAX_APPLIANCES = 30


class Goal(StrEnum):
    """What the plan aims for."""

    CHEAPEST = "cheapest"
    BALANCED = "balanced"
    FLATTEST = "flattest"
    CUSTOM = "custom"


def goals_for(custom_weights: Mapping[str, float] | None) -> list[str]:
    """Return the goals on offer; Custom needs weights."""
    return [
        goal.value
        for goal in Goal
        if any((custom_weights or {}).values()) or goal is not Goal.CUSTOM
    ]


@dataclass(frozen=True, kw_only=True)
class Home:
    """The settings of a config entry and its subentries."""

    zone: tzinfo
    meter: str | None
    limit_kw: float | None
    goal: Goal
    custom_weights: Mapping[str, float]
    tariff: Mapping[str, Any]
    slot: timedelta
    horizon: timedelta
    time_limit_seconds: float
    appliances: Mapping[str, Appliance]
    battery: Battery | None
    charges: Mapping[str, Any]
    ramp_kw: float | None
    below_habit_peak: bool

    @classmethod
    def from_data(
        cls,
        data: Mapping[str, Any],
        appliances: list[Appliance],
        battery: Battery | None,
        zone: tzinfo,
    ) -> Home:
        """Read an entry's data and options, merged."""
        data = {**DEFAULT_OPTIONS, **data}
        return cls(
            zone=zone,
            meter=data.get("meter"),
            limit_kw=data.get("limit_kw"),
            goal=Goal(data["goal"]),
            custom_weights=data.get("weights", {}),
            tariff=data["tariff"],
            slot=int(data["slot_minutes"]) * MINUTE,
            horizon=data["horizon_hours"] * HOUR,
            time_limit_seconds=data["time_limit_seconds"],
            appliances={appliance.id: appliance for appliance in appliances},
            battery=battery,
            charges=data.get("charges", {}),
            ramp_kw=data.get("ramp_kw"),
            below_habit_peak=data.get("below_habit_peak", False),
        )
