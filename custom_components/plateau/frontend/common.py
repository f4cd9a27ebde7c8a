"""What the parts of the card's feed share. Times are in milliseconds since the epoch."""

import math
from collections.abc import Iterable
from datetime import datetime
from typing import Any

from homeassistant.auth.models import User
from homeassistant.auth.permissions.const import POLICY_CONTROL, POLICY_READ
from homeassistant.const import Platform
from homeassistant.core import HomeAssistant

from ..entity_references import async_entity_id
from ..planner.arrays import Series
from ..timeline import Period, Span, TimeGrid

type Data = dict[str, Any]


def ms(moment: datetime) -> int:
    """Return a time as JavaScript counts it."""
    return round(moment.timestamp() * 1000)


def periods(each: Iterable[Period]) -> list[list[float]]:
    """Return the start and end of each, and a span's value."""
    return [
        [ms(x.start), ms(x.end), *([round(x.value, 3)] if isinstance(x, Span) else [])]
        for x in each
    ]


def grid_keys(grid: TimeGrid) -> Data:
    """Return a grid's start, step and count."""
    return {"start": ms(grid.start), "step": grid.slot.total_seconds() * 1000, "count": grid.count}


def curve(values: Series, digits: int = 4) -> list[float | None]:
    """Return a series as JSON, with null for what is not finite."""
    return [round(x, digits) if math.isfinite(x) else None for x in values.tolist()]


def allowed(
    hass: HomeAssistant, user: User, owner_id: str, platform: Platform, key: str
) -> str | None:
    """Return one of a device's entities, if the user may read that sensor or use that control."""
    entity_id = async_entity_id(hass, platform, owner_id, key)
    policy = POLICY_READ if platform is Platform.SENSOR else POLICY_CONTROL
    return entity_id if entity_id and user.permissions.check_entity(entity_id, policy) else None
