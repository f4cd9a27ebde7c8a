"""A tariff's charges beyond the price per kWh, as keys of a scenario."""

from typing import Any

from ..timeline import Grid
from .situation import Situation


def charges(situation: Situation, grid: Grid) -> dict[str, Any]:
    """Return the block rate and the demand charges over a grid."""
    settings, demand = situation.home.charges, None
    if capacity := settings.get("capacity"):
        demand = {"price_per_kw": capacity["price_per_kw"], "paid_kw": capacity.get("floor_kw", 0)}
    return {"block": settings.get("block"), "demand": demand}
