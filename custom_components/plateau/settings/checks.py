"""Refuses appliances that could never run as they are entered."""

import math
from collections.abc import Mapping
from datetime import UTC, date

from ..devices.appliance.config import Appliance, Control
from ..exceptions import InputError
from ..timeline import DAY, MINUTE, Period
from .windows import WEEKDAYS

MAX_WINDOWS = 21
_A_MONDAY = date(2024, 1, 1)


def check_appliance(appliance: Appliance, limit_kw: float | None) -> None:
    """Raise InputError, with the reason, if a run is impossible."""
    if len(appliance.windows) > MAX_WINDOWS:
        raise InputError("too_many_windows", limit=MAX_WINDOWS)
    if appliance.min_kw > appliance.max_kw:
        raise InputError("min_above_max")
    if appliance.min_on > appliance.duration:
        raise InputError("min_on_too_long", minutes=math.floor(appliance.duration / MINUTE))
    is_direct = appliance.switch and appliance.control is Control.DIRECT
    if appliance.load_and_forget and not (appliance.power_sensor and is_direct):
        raise InputError("load_and_forget_needs")
    if appliance.on_mode and appliance.on_mode in (appliance.off_mode, "off"):
        raise InputError("same_modes")
    check_limit(appliance, limit_kw)
    for number, weekday in enumerate(WEEKDAYS):
        for periods in appliance.runs_on(_A_MONDAY + number * DAY, UTC):
            _check_room(appliance, periods, weekday)


def _check_room(appliance: Appliance, periods: list[Period], weekday: str) -> None:
    usable = [period for period in periods if period.length >= appliance.min_on]
    if appliance.max_starts:
        usable = sorted(usable, key=lambda period: period.length)[-appliance.max_starts :]
    if (room := appliance.room_in(usable)) < appliance.duration:
        raise InputError(
            "window_too_short",
            weekday=weekday,
            needed=math.ceil(appliance.duration / MINUTE),
            available=room // MINUTE,
            missing=math.ceil((appliance.duration - room) / MINUTE),
        )
    if appliance.max_off is not None:
        most_by_length = appliance.duration // max(appliance.min_on, MINUTE)
        stretches = min(appliance.max_starts or math.inf, most_by_length)
        pauses = (stretches + len(periods)) * appliance.max_off
        if appliance.max_off < appliance.min_off or room - appliance.duration > pauses:
            raise InputError("max_off_too_short")


def check_order(appliance: Appliance, others: Mapping[str, Appliance]) -> None:
    """Raise InputError if the appliance would wait for itself."""
    first = appliance.after
    for _ in range(len(others) + 1):
        if first == appliance.id:
            raise InputError("order_circle")
        first = others[first].after if first and first in others else None


def check_limit(appliance: Appliance, limit_kw: float | None) -> None:
    """Raise InputError if the connection cannot carry the appliance."""
    if limit_kw is not None and appliance.min_kw > limit_kw:
        power, limit = f"{appliance.min_kw:.2f}", f"{limit_kw:g}"
        raise InputError("above_limit", appliance=appliance.name, power=power, limit=limit)
