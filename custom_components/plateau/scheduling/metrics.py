"""A plan's metrics, beside those of the baseline."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..devices.appliance.scenario.baseline import baseline_spans
from ..devices.battery.scenario.storage import cost_of, self_consumption, use_of
from ..planner.arrays import Series, load_factor
from ..timeline import Span
from .charges import bill, prices_on, tariff_keys
from .draft import ScenarioDraft, base_kw
from .parts import PartsResult
from .snapshot import HomeSnapshot


@dataclass(frozen=True, eq=False)
class PlanMetrics:
    """A plan's cost, peak and load factor, beside the baseline's.

    They are over the horizon, but savings count each run whole. Money is None without prices.
    """

    power_kw: Series
    baseline_kw: Series
    peak_kw: float
    baseline_peak_kw: float
    load_factor: float | None
    baseline_load_factor: float | None
    cost: float | None
    savings: float | None
    # The value of the charge and the heat that are gained.
    stored_value: float = 0.0
    # What heat and the other scenario parts save per hour. Only worked out while watching.
    parts_savings_per_hour: float = 0.0

    @property
    def net_cost(self) -> float:
        """Return the cost by which plans compare: emptying a battery saves nothing."""
        return (self.cost or 0) - self.stored_value


def _within(kw: Series, limit_kw: float | None, actual_kw: Series) -> Series:
    """Return a baseline in which power above the connection limit is delayed to later slots."""
    if limit_kw is None or kw.max() <= limit_kw:
        return kw
    within, waiting = kw.copy(), 0.0
    for slot, most_kw in enumerate(np.maximum(actual_kw, limit_kw)):
        within[slot] = min(kw[slot] + waiting, most_kw)
        waiting += kw[slot] - within[slot]
    return within


def _parts_savings_per_hour(
    snapshot: HomeSnapshot, draft: ScenarioDraft, runs: list[Span], parts: PartsResult
) -> float:
    """Return their saving with runs as planned, batteries left alone, and no capacity charge."""
    if not snapshot.ledger.watching or not draft.parts or draft.prices is None:
        return 0.0
    grid = draft.grid
    rest_kw = base_kw(snapshot, grid) - snapshot.solar_kw(grid) + grid.mean(runs)
    savings = cost_of(snapshot, grid, draft.prices, rest_kw + parts.baseline_kw)
    savings -= cost_of(snapshot, grid, draft.prices, rest_kw + parts.total_kw)
    savings += parts.stored_value - parts.baseline_stored_value
    return savings / (grid.count * grid.slot_hours)


def plan_metrics(
    snapshot: HomeSnapshot,
    draft: ScenarioDraft,
    planned: Mapping[str, list[Span]],
    batteries: Mapping[str, list[Span]],
    parts: PartsResult,
) -> PlanMetrics:
    """Return the figures of the planned spans, by run id and by battery id."""
    grid, zone = draft.grid, snapshot.home.zone
    actual: list[Span] = []
    baseline: list[Span] = []
    for job in draft.jobs:
        spans = job.run.delivered + planned[job.run.id]
        actual += spans
        baseline += baseline_spans(job.appliance, job.run, spans, zone)
    # The baseline may have begun before now, so compare over a grid that reaches back to it.
    wide = snapshot.grid_around([grid.period, *actual, *baseline])
    horizon = slice(first := wide.index(grid.start), first + grid.count)
    base = base_kw(snapshot, wide) - snapshot.solar_kw(wide)
    actual_kw, baseline_kw = base + wide.mean(actual), base + wide.mean(baseline)
    actual_kw[horizon] += parts.total_kw
    baseline_kw[horizon] += parts.baseline_kw
    used = use_of(snapshot, wide, {key: wide.mean(spans) for key, spans in batteries.items()})
    left_alone = self_consumption(snapshot, wide, baseline_kw, first=first) if batteries else {}
    usual = use_of(snapshot, wide, left_alone)
    actual_kw = np.maximum(actual_kw + used.kw, -snapshot.export_limit_kw(wide))
    baseline_kw = np.maximum(baseline_kw + usual.kw, -snapshot.home.export_limit_kw)
    baseline_kw[:] = _within(baseline_kw, snapshot.home.limit_kw, actual_kw)
    prices = prices_on(snapshot, wide) if draft.prices else None
    cost = savings = None
    if prices and draft.prices:
        keys = tariff_keys(snapshot, wide, prices)
        own_keys = tariff_keys(snapshot, grid, draft.prices)
        # On a shared meter, a home costs what it adds to the bill.
        rest_kw = snapshot.sharing_kw(wide)
        meter_kw = actual_kw + rest_kw
        cost = bill(own_keys, meter_kw[horizon], grid) + used.wear
        cost -= bill(own_keys, rest_kw[horizon], grid)
        savings = bill(keys, baseline_kw + rest_kw, wide) - bill(keys, meter_kw, wide)
        savings += usual.wear - used.wear + used.stored_value - usual.stored_value
        savings += parts.stored_value - parts.baseline_stored_value
    return PlanMetrics(
        power_kw=actual_kw[horizon],
        baseline_kw=baseline_kw[horizon],
        peak_kw=float(actual_kw[horizon].max()),
        baseline_peak_kw=float(baseline_kw.max()),
        load_factor=load_factor(actual_kw[horizon]),
        baseline_load_factor=load_factor(baseline_kw),
        cost=cost,
        savings=savings,
        stored_value=used.stored_value + parts.stored_value,
        parts_savings_per_hour=_parts_savings_per_hour(snapshot, draft, actual, parts),
    )
