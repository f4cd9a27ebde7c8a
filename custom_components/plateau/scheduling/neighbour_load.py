"""What a home knows of its neighbours when it plans."""

from dataclasses import dataclass

import numpy as np

from ..planner.arrays import Series
from ..timeline import TimeGrid

_NOTABLE_KW = 0.1


@dataclass(frozen=True, eq=False, kw_only=True)
class OtherHomes:
    """The total of some other homes, and a limit on that together with this home."""

    grid: TimeGrid
    kw: Series
    limit_kw: float | None

    def mean_kw(self, grid: TimeGrid) -> Series:
        means: Series = grid.steps(self.grid, self.kw).mean(axis=1)
        return means

    def room_kw(self, grid: TimeGrid) -> Series:
        """Return what they leave of the limit."""
        room: Series = (self.limit_kw or np.inf) - grid.steps(self.grid, self.kw).max(axis=1)
        return room


@dataclass(frozen=True, eq=False, kw_only=True)
class NeighbourhoodLoad(OtherHomes):
    """The rest of the neighbourhood. The home gives way to it only within its allowance."""

    homes: float


@dataclass(frozen=True, eq=False, kw_only=True)
class SharedConnection(OtherHomes):
    """The other members in this Home Assistant. Their limit is a hard constraint.

    `wished_kw` is their total if those that the limit leaves short got all that they need.
    """

    wished_kw: Series
    shared_meter: bool

    def differs_from(self, old: SharedConnection) -> bool:
        change = old.grid.steps(self.grid, self.wished_kw)[:, 0] - old.wished_kw
        coming = change[max(0, old.grid.index(self.grid.start)) :]
        same_rules = (self.limit_kw, self.shared_meter) == (old.limit_kw, old.shared_meter)
        return not same_rules or bool(np.abs(coming).max(initial=0) > _NOTABLE_KW)
