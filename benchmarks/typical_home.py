"""A made-up household for the backtest, entered as a user would enter it."""

from datetime import date
from typing import Any

import numpy as np

from custom_components.plateau.planner.arrays import Series
from custom_components.plateau.settings.appliance import Appliance
from custom_components.plateau.settings.presets import PRESETS

LIMIT_KW = 17

# Hourly means from midnight; about 3,100 kWh a year.
_BASE_KW = (
    np.array(
        [
            20,
            18,
            17,
            17,
            17,
            20,
            35,
            48,
            40,
            30,
            28,
            32,
            38,
            33,
            28,
            28,
            35,
            52,
            70,
            72,
            62,
            50,
            38,
            26,
        ]
    )
    / 100
)


def _appliance(
    preset: str, window: tuple[str, str], usual: str, days: str, **data: Any
) -> Appliance:
    windows = [{"not_before": window[0], "finish_by": window[1], "days": days.split()}]
    given = {"preset": preset, "kind": PRESETS[preset].kind, "control": "advice", "repeat": "daily"}
    merged = {**PRESETS[preset].defaults, **given, "windows": windows, "usual_start": usual, **data}
    return Appliance.from_data(preset, preset, merged)


APPLIANCES = [
    _appliance("dishwasher", ("20:00", "07:00"), "20:00", ""),
    _appliance("washer", ("18:00", "12:00"), "18:00", "mon wed sat"),
    _appliance(
        "dryer", ("18:00", "14:00"), "19:30", "mon wed sat", after="washer", max_wait_minutes=120
    ),
    _appliance("water_heater", ("18:00", "06:00"), "19:00", ""),
    _appliance(
        "car",
        ("18:00", "07:00"),
        "18:00",
        "sun mon wed thu",
        energy_kwh=14,
        power_kw=7.4,
        min_kw=1.4,
    ),
]


def usual_base_kw(hours: list[int]) -> Series:
    """Return the base load that is to be expected in these hours of the day."""
    return _BASE_KW[hours]


def real_base_kw(hours: list[int], day: date) -> Series:
    """Return the base load as it turns out, with kettles that no plan knew of."""
    return _BASE_KW[hours] * np.random.default_rng(day.toordinal()).gamma(4, 1 / 4, len(hours))
