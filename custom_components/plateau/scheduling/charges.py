"""A home's whole tariff over a grid, as the `tariff` of a scenario."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np

from ..planner.arrays import Mask, Series, stretches
from ..planner.fields import Fields
from ..planner.tariff import Tariff
from ..settings.charges import Capacity, Tiers, days_between, month_of
from ..sources.prices.schedule import Prices
from ..timeline import DAY, HOUR, Period, Span, TimeGrid, floor_time
from .snapshot import HomeSnapshot, once_per_snapshot

type Data = dict[str, Any]


def ranges(mask: Mask) -> list[list[int]]:
    """Return a mask as a scenario's windows."""
    return [list(stretch) for stretch in stretches(mask)]


@once_per_snapshot
def prices_on(snapshot: HomeSnapshot, grid: TimeGrid) -> Prices | None:
    """Return the prices of a grid, with those of announced events."""
    if (prices := snapshot.tariff.on(grid)) is None:
        return None
    events = snapshot.ledger.events
    surcharges = grid.mean(Span(e.start, e.end, e.surcharge) for e in events if e.surcharge)
    return replace(prices, buy=prices.buy + surcharges)


def real_prices_on(snapshot: HomeSnapshot, grid: TimeGrid) -> Prices | None:
    """Return the prices of a grid, unless any is an estimate."""
    prices = prices_on(snapshot, grid)
    return None if prices is None or prices.either_estimated.any() else prices


def limit_kw(snapshot: HomeSnapshot, grid: TimeGrid) -> Series:
    """Return the connection limit, lowered where an event says so."""
    limit = np.full(grid.count, snapshot.home.limit_kw or np.inf)
    for event in snapshot.ledger.events:
        if event.limit_kw is not None:
            during = grid.touched([Period(event.start, event.end)])
            limit[during] = np.minimum(limit[during], event.limit_kw)
    return limit


def tariff_keys(
    snapshot: HomeSnapshot, grid: TimeGrid, prices: Prices, *, capacity: bool = True
) -> Data:
    """Return the prices and charges."""
    home, buy = snapshot.home, prices.buy.copy()
    tiers = list(_tiers(snapshot, home.tiers, grid, buy)) if home.tiers else []
    charge = home.capacity if capacity else None
    return {
        "import": buy.tolist(),
        "export": prices.sell.tolist(),
        "block": home.block,
        "tiers": tiers,
        "demand": list(_demands(snapshot, charge, grid)) if charge else [],
    }


def bill(keys: Data, kw: Series, grid: TimeGrid) -> float:
    """Return what a net draw costs under some `tariff_keys`."""
    return float(read_tariff(keys, grid).bill(kw, grid.slot_hours))


def read_tariff(keys: Data, grid: TimeGrid) -> Tariff:
    """Return some `tariff_keys` as the planner reads them."""
    return Tariff.read(Fields(keys, slots=grid.count), grid.slot_hours)


def _billing_periods(
    snapshot: HomeSnapshot, grid: TimeGrid, *, daily: bool
) -> Iterator[tuple[date, date]]:
    zone = snapshot.home.zone
    day = grid.start.astimezone(zone).date()
    while days_between(day, day, zone).start < grid.end:
        first, day = (day, day + DAY) if daily else month_of(day, snapshot.home.billing_day)
        yield first, day


def _demands(snapshot: HomeSnapshot, capacity: Capacity, grid: TimeGrid) -> Iterator[Data]:
    zone, daily = snapshot.home.zone, capacity.top_days > 1
    offset = grid.start - floor_time(grid.start, capacity.interval, zone)
    counted = grid.touched(capacity.counted(grid.period, zone, snapshot.tariff.holidays))
    for first, end in _billing_periods(snapshot, grid, daily=daily):
        slots = counted & grid.touched([days_between(first, end, zone)])
        # With both, the price per kW and the next step each have a power of their own.
        parts = [capacity]
        if capacity.price_per_kw and capacity.steps:
            parts.append(replace(capacity, price_per_kw=0))
        for part in parts if slots.any() else ():
            paid_kw, fee = snapshot.ledger.results.free_peak(part, first, snapshot.home.billing_day)
            # With steps alone, a slope too, so that a peak which must pass the step stays near it.
            slope = part.price_per_kw / part.top_days or fee / 20
            yield {
                "price_per_kw": slope,
                "fee": max(0, fee),
                "paid_kw": paid_kw,
                "windows": ranges(slots),
                "interval_slots": max(1, capacity.interval // grid.slot),
                "interval_offset": offset // grid.slot,
            } | ({"weights": capacity.weights(grid, zone).tolist()} if capacity.reduced else {})


def _tiers(snapshot: HomeSnapshot, tiers: Tiers, grid: TimeGrid, buy: Series) -> Iterator[Data]:
    """Yield the tiers that a plan could cross, and add to `buy` those that it cannot avoid."""
    zone = snapshot.home.zone
    for first, end in _billing_periods(snapshot, grid, daily=tiers.daily):
        period = days_between(first, end, zone)
        slots = grid.touched([period])
        # What is used outside the grid counts too: the marginal kWh pays the last tier reached.
        before = _imported(snapshot, period.between(None, grid.start))
        elsewhere = before + _imported(snapshot, period.between(grid.end, None))
        certain = elsewhere + _imported(snapshot, period.between(grid.start, grid.end), base=True)
        below = 0.0
        for above_kwh, surcharge in tiers.steps:
            rise, below = surcharge - below, surcharge
            if elsewhere >= above_kwh or (rise < 0 and certain >= above_kwh):
                buy[slots] += rise
            elif rise > 0:
                fee = rise * above_kwh * tiers.on_the_whole
                left = above_kwh - elsewhere
                yield {"windows": ranges(slots), "above_kwh": left, "surcharge": rise, "fee": fee}


def _imported(snapshot: HomeSnapshot, period: Period, *, base: bool = False) -> float:
    """Return the kWh imported in a period: as metered, and in the future the base load's."""
    if period.end <= period.start:
        return 0.0
    grid = TimeGrid.covering(period, HOUR, snapshot.home.zone)
    kw = snapshot.base.on(grid) - snapshot.solar_kw(grid) if base else snapshot.past_grid_kw(grid)
    return float(np.maximum(kw, 0) @ grid.mean([Span(period.start, period.end, 1)]))
