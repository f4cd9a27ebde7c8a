"""What one load's power costs while everything else stays as it is."""

from dataclasses import dataclass

import numpy as np

from ..arrays import OFF_KW, Mask, Series
from ..model.terms.base import Insertion

_TRIALS = np.linspace(0, 1, 16)
_FAR_KW = 1e3
# In absolute gaps, for each kW by which a limit is broken.
INFEASIBILITY_PENALTY = 1e7


@dataclass(frozen=True, eq=False, kw_only=True)
class Perturbation:
    """A change to a load's costs, so that a search does not keep making the same choice.

    A peak up to `ceiling_kw` counts as free. `prices` add to the true costs.
    """

    ceiling_kw: float = 0.0
    prices: Series | float = 0.0


@dataclass(eq=False, kw_only=True)
class MarginalCost:
    """The weighted sum of the terms' marginal costs, with a penalty above the headroom."""

    insertion: Insertion
    perturbation: Perturbation
    start_cost: float
    comfort_weight: float
    # The slots in which a peak is charged for, if there are any.
    charged: Mask | None
    headroom_kw: Series
    # How far the draw may fall before it passes an export limit, where that is priced.
    footroom_kw: Series | None = None
    # The slots that are taken by a load which it may not run with.
    blocked: Mask | None
    running_cost: Series | None

    def of_net_draw(self, kw: Series) -> Series:
        """Return what a change of the home's net draw costs, whichever device makes it."""
        insertion = self.insertion
        scenario = insertion.scenario
        cost = INFEASIBILITY_PENALTY * scenario.abs_gap * np.maximum(kw - self.headroom_kw, 0)
        if self.footroom_kw is not None:
            cost += INFEASIBILITY_PENALTY * scenario.abs_gap * np.maximum(-kw - self.footroom_kw, 0)
        for term, weight in scenario.weighted_terms:
            if not term.is_of_consumption(scenario):
                cost += weight * term.marginal_cost(insertion, kw)
        return cost

    def of_load(self, kw: Series) -> Series:
        """Return what a load's own power costs, even if storage keeps the net draw as it is."""
        scenario, cost = self.insertion.scenario, kw * self.perturbation.prices
        for term, weight in scenario.weighted_terms:
            if term.is_of_consumption(scenario):
                cost += weight * term.marginal_cost(self.insertion, kw)
        if self.blocked is not None:
            cost += INFEASIBILITY_PENALTY * scenario.abs_gap * kw * self.blocked
        return cost

    def marginal(self, kw: Series) -> Series:
        cost = self.of_net_draw(kw) + self.of_load(kw)
        return cost if self.running_cost is None else cost + self.running_cost * (kw > OFF_KW)

    def breakpoints(self) -> list[Series]:
        terms = self.insertion.scenario.weighted_terms
        limit = [] if self.footroom_kw is None else [np.maximum(-self.footroom_kw, -_FAR_KW)]
        return limit + [kw for term, _ in terms for kw in term.breakpoints(self.insertion)]

    def room(
        self, allowed: Mask, least: float, most: float, whole_kw: float, step: float
    ) -> Series:
        def stepped(kw: Series) -> Series:
            return np.floor(kw / step + 1e-6) * step if step else kw

        allowed = allowed if self.blocked is None else allowed & ~self.blocked
        top = stepped(self.headroom_kw.clip(0, most) * allowed)
        if (charged := self.charged) is None:
            return top

        def under(ceiling: Series | float) -> Series:
            below_kw = np.minimum(top, ceiling - self.insertion.peak_kw)
            room = stepped(np.where(charged, below_kw, top))
            return room * (room >= least - 1e-9)

        # Raise the ceiling just enough for the energy to fit.
        low = high = self.insertion.ceiling_kw
        if under(low).sum() < whole_kw - 1e-9:
            high += most
            for _ in range(3):
                trials = low + (high - low) * _TRIALS
                too_low = int((under(trials[:-1, None]).sum(axis=1) < whole_kw - 1e-9).sum())
                low, high = trials[max(too_low - 1, 0)], trials[too_low]
        self.insertion.ceiling_kw = high
        return under(high)
