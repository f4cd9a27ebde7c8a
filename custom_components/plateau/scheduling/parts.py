"""How a kind of device takes part in planning and in the review."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..planner.arrays import Series
from ..planner.schedule import Schedule
from ..settings.home import DeviceConfig, HomeConfig
from ..sources.prices.schedule import Prices
from ..state.ledger import Ledger
from ..timeline import TimeGrid

if TYPE_CHECKING:
    from .result import PlanResult
    from .snapshot import HomeSnapshot


@dataclass(frozen=True, eq=False, kw_only=True)
class ScenarioPart:
    """One device in a scenario: a load, a storage, or with neither a draw that is not planned."""

    # What it draws if it is left alone.
    baseline_kw: Series
    # An entry of the scenario's `loads` or `storage`, without its name.
    load: Mapping[str, Any] | None = None
    storage: Mapping[str, Any] | None = None
    # Takes its planned power and the whole solution. Returns the power that it will really draw,
    # and a plan that its device finds in `AdoptedPlan.devices`.
    read: Callable[[Series, Schedule], tuple[Series, object]] = lambda kw, _: (kw, None)

    @property
    def is_planned(self) -> bool:
        return bool(self.load or self.storage)


@dataclass(frozen=True, kw_only=True)
class PlannedKind[C: DeviceConfig]:
    """The part of a `DeviceKind` that runs off the event loop, on a snapshot."""

    configs: Callable[[HomeConfig], Iterable[C]]
    # Appliances and batteries have none: `draft` places their runs and modes itself.
    part: Callable[[HomeSnapshot, C, TimeGrid, Prices | None], ScenarioPart] | None = None
    # What the devices with a part drew together. The base load is forecast without that.
    past_kw: Callable[[HomeSnapshot, TimeGrid], Series] | None = None
    # How much more its devices would have drawn without Plateau, for the capacity charge's saving.
    more_if_left_alone_kw: Callable[[HomeSnapshot, TimeGrid], Series] | None = None
    # A device's curves on the chart, for its row of the feed.
    series: Callable[[HomeSnapshot, C, PlanResult, TimeGrid], object] = lambda *_: None
    # Books savings in the results of the snapshot's ledger, and fits models.
    review: Callable[[HomeSnapshot], None] = lambda _: None
    # Copies all else that `review` has changed to the live ledger. Returns whether there was any.
    adopt_review: Callable[[Ledger, Ledger], bool] = lambda *_: False


class PartsResult(NamedTuple):
    """The planned power of each part, their sum, and the value of the energy that they store."""

    kw: Mapping[str, Series]
    total_kw: Series
    baseline_kw: Series
    stored_value: float
    baseline_stored_value: float


def read_parts(
    parts: Mapping[str, ScenarioPart], schedule: Schedule
) -> tuple[PartsResult, dict[str, Any]]:
    """Return what a schedule means for all parts together, and each device's own plan."""
    scenario = schedule.scenario
    solved = {x.name: kw for x, kw in schedule.each_load()}
    solved |= {x.name: kw for x, kw in schedule.each_storage()}
    rows = {x.name: row for row, x in enumerate(scenario.homes[0].storage) if x.name in parts}
    kw, plans = {}, {}
    for key, part in parts.items():
        kw[key], plans[key] = part.read(solved.get(key, part.baseline_kw), schedule)
        if key in rows:
            schedule = schedule.with_storage(0, rows[key], kw[key])
    stores = {key: scenario.homes[0].storage[row] for key, row in rows.items()}
    hours, zero = scenario.slot_hours, np.zeros_like(scenario.homes[0].base_kw)
    result = PartsResult(
        kw,
        sum(kw.values(), zero),
        sum((x.baseline_kw for x in parts.values()), zero),
        sum(x.end_value(kw[key], hours) for key, x in stores.items()),
        sum(x.end_value(parts[key].baseline_kw, hours) for key, x in stores.items()),
    )
    return result, plans
