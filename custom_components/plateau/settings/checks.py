"""Refuses appliances that could never run as they are entered."""

import math
from datetime import UTC, date

from ..problems import InputError
from ..timeline import DAY, MINUTE
from .appliance import Appliance
from .windows import WEEKDAYS, periods_on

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
    check_limit(appliance, limit_kw)
    for number, weekday in enumerate(WEEKDAYS):
        day = _A_MONDAY + number * DAY
        if not (periods := periods_on(appliance.windows, day, UTC)):
            continue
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


def check_limit(appliance: Appliance, limit_kw: float | None) -> None:
    """Raise InputError if the connection cannot carry the appliance."""
    if limit_kw is not None and appliance.min_kw > limit_kw:
        raise InputError(
            "above_limit",
            appliance=appliance.name,
            power=f"{appliance.min_kw:.2f}",
            limit=f"{limit_kw:g}",
        )
