"""The schedule that is nearest to the previous plan, which the needs may no longer match."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Mask, Series
from ..schedule import Schedule
from .local_search import LoadGroup, LocalSearch

# Against a distance of 1 for each kW and slot: fewer starts count first, and then the price.
_START_COST = 1e-2
_PRICE = 1e-4


class Nearest(NamedTuple):
    """A start for the search."""

    local: LocalSearch
    # Every load had a previous power.
    is_whole: bool
    # It keeps every rule as it is, storage included.
    is_valid: bool


@dataclass(eq=False)
class _Distance:
    """An insertion cost that is lowest at the previous power."""

    previous_kw: Series
    prices: Series
    start_cost: float = _START_COST
    comfort_weight: float = 0.0

    def marginal(self, kw: Series) -> Series:
        return np.abs(kw - self.previous_kw) - self.previous_kw + kw * self.prices

    def breakpoints(self) -> list[Series]:
        return [self.previous_kw]

    def room(
        self, allowed: Mask, least: float, most: float, whole_kw: float, step: float
    ) -> Series:
        return np.where(allowed, most, 0)


def has_previous(local: LocalSearch, group: LoadGroup) -> bool:
    """Return whether all of a group's loads were in the previous plan."""
    return all(local.loads[row].previous_kw is not None for row in group)


def move_back(local: LocalSearch, group: LoadGroup) -> bool:
    """Put a group as near to its previous power as its own rules allow, if that can be done."""
    previous = [kw for row in group if (kw := local.loads[row].previous_kw) is not None]
    buy = local.scenario.tariff.buy
    prices = _PRICE * buy / (np.abs(buy).max() or 1)
    return local.insert_by(group, _Distance(np.sum(previous, axis=0), prices))


def nearest_to_previous(relaxed: Schedule) -> Nearest | None:
    """Return it if there is a previous plan. The LP's solution stands in for what is new."""
    scenario, schedule, storage_kept = relaxed.scenario, relaxed, True
    if all(load.previous_kw is None for load, _ in relaxed.each_load()):
        return None
    for number, home in enumerate(scenario.homes):
        for row, device in enumerate(home.storage):
            kw = device.previous_kw
            if kw is not None and device.can_follow(kw, scenario.slot_hours):
                schedule = schedule.with_storage(number, row, kw)
            else:
                storage_kept = False
    local, new = LocalSearch(schedule), []
    for group in local.groups:
        if not has_previous(local, group):
            new.append(group)
        elif not move_back(local, group):
            return None
    if not local.reinsert_each(new):
        return None
    return Nearest(local, not new, storage_kept and not local.violation())
