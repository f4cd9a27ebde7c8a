"""A made-up household for the benchmarks, entered as a user would enter it."""

from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np

from custom_components.plateau.devices.appliance.config import Appliance
from custom_components.plateau.devices.appliance.presets import PRESETS
from custom_components.plateau.devices.appliance.runs import Run
from custom_components.plateau.planner.arrays import Series
from custom_components.plateau.scheduling.snapshot import HomeSnapshot
from custom_components.plateau.settings.home import HomeConfig
from custom_components.plateau.settings.rates import Rates
from custom_components.plateau.sources.prices.schedule import PriceSchedule, PriceSide
from custom_components.plateau.state.ledger import Ledger
from custom_components.plateau.timeline import HOUR

from .price_days import Day

_LIMIT_KW = 17

# Hourly means from midnight; about 3,100 kWh a year.
_BASE_WATTS = (
    *(200, 180, 170, 170, 170, 200, 350, 480, 400, 300, 280, 320),
    *(380, 330, 280, 280, 350, 520, 700, 720, 620, 500, 380, 260),
)
_BASE_KW = np.array(_BASE_WATTS) / 1000


def appliance(
    preset: str, window: tuple[str, str], usual: str, days: str, **data: Any
) -> Appliance:
    """Return a preset that runs on some weekdays, or on all if none is named."""
    windows = [{"not_before": window[0], "finish_by": window[1], "days": days.split()}]
    given = {"preset": preset, "kind": PRESETS[preset].kind, "control": "advice", "repeat": "daily"}
    merged = {**PRESETS[preset].defaults, **given, "windows": windows, "usual_start": usual, **data}
    return Appliance.from_data(preset, preset, merged)


APPLIANCES = [
    appliance("dishwasher", ("20:00", "07:00"), "20:00", ""),
    appliance("washer", ("18:00", "12:00"), "18:00", "mon wed sat"),
    appliance(
        "dryer", ("18:00", "14:00"), "19:30", "mon wed sat", after="washer", max_wait_minutes=120
    ),
    appliance("water_heater", ("18:00", "06:00"), "19:00", ""),
    appliance(
        "car",
        ("18:00", "07:00"),
        "18:00",
        "sun mon wed thu",
        energy_kwh=14,
        power_kw=7.4,
        min_kw=1.4,
    ),
]


def snapshot(day: Day, appliances: list[Appliance], **settings: Any) -> HomeSnapshot:
    """Return a home at the start of a day, with that day's runs."""
    data = {"tariff": {}, "limit_kw": _LIMIT_KW, "horizon_hours": day.period.length / HOUR}
    home = HomeConfig.from_data(data | settings, appliances, day.zone)
    ledger, now = Ledger(), day.period.start
    for each in appliances:
        ledger.record(each.id).runs = [
            Run(id=each.id, appliance_id=each.id, created=now, windows=windows)
            for windows in each.runs_on(day.day, day.zone)
        ]
    free = PriceSide(Rates((), 0))
    tariff = PriceSchedule(replace(free, published=day.prices), free, day.zone)
    # These cars do just as planned, so they need no margin.
    return HomeSnapshot(now=now, home=home, ledger=ledger, tariff=tariff, margins=False)


def usual_base_kw(hours: list[int]) -> Series:
    """Return the base load that is to be expected in these hours of the day."""
    return _BASE_KW[hours]


def real_base_kw(hours: list[int], day: date) -> Series:
    """Return the base load as it turns out, with kettles that no plan knew of."""
    return _BASE_KW[hours] * np.random.default_rng(day.toordinal()).gamma(4, 1 / 4, len(hours))
