"""The bills."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..arrays import Series
from ..scenario import Scenario
from ..schedule import Schedule

if TYPE_CHECKING:
    from pulp import LpAffineExpression

    from ..model import Model, Terms
    from ..parts import Curve, Parts


def bill(scenario: Scenario, grid_kw: Series) -> float:
    """Return what one meter pays."""
    tariff = scenario.tariff
    return float(np.where(grid_kw > 0, tariff.buy, tariff.sell) @ grid_kw * scenario.slot_hours)


def measure(schedule: Schedule) -> float:
    """Return the sum of the bills."""
    return sum(bill(schedule.scenario, grid) for grid in schedule.grid_kw)


def formulate(model: Model, parts: Parts) -> LpAffineExpression:
    """Return the sum of the bills."""
    return model.sum(_formulate_bill(model, parts.scenario, home.grid) for home in parts.homes)


def _formulate_bill(model: Model, scenario: Scenario, meter: Curve) -> LpAffineExpression:
    hourly: Terms = []
    for slot, kw in enumerate(meter.kw):
        buy, sell = float(scenario.tariff.buy[slot]), float(scenario.tariff.sell[slot])
        least, most = float(meter.least[slot]), float(meter.most[slot])
        hourly.append((kw, sell if most <= 0 else buy))
        if least >= 0 or most <= 0 or buy == sell:
            continue
        exported = model.real(0, -least)
        hourly.append((exported, buy - sell))
        model.require(exported + kw >= 0)
        if sell > buy:
            # Here it would pay to import and export at once, which no meter does.
            exporting = model.binary()
            model.require(exported <= -least * exporting)
            model.require(exported + kw + most * exporting <= most)
    return model.weighted(hourly) * scenario.slot_hours
