"""Dispatches bids against a cost of net draw, in each slot on its own."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Series
from ..model.bids import BidCurve


class Dispatch(NamedTuple):
    """The bidders' response. Axes: without and with the car, side, a load's power, slot."""

    grid_kw: Series
    worth: Series
    # What each bid takes, in the order of their prices.
    taken_kw: list[Series]


class MeritOrder:
    """Bids sorted by price in each slot, each with the net draw up to which it is taken.

    That is the cheapest dispatch where the cost is convex. `costs` has what each of `grid_kw`
    costs, once for each side of a point where it is not convex, and is infinite on the other side.
    A car's bids count only if it is on, and both cases are worked out.
    """

    def __init__(
        self, storage: Sequence[BidCurve], car: BidCurve | None, grid_kw: Series, costs: Series
    ) -> None:
        self._curves = curves = [*storage, car] if car else storage
        bids = [bid for curve in curves for bid in curve.bids]
        slots, prices = np.arange(grid_kw.shape[1]), np.array([bid.price for bid in bids])
        self._owners = np.array([i for i, curve in enumerate(curves) for _ in curve.bids])
        self._order = order = np.argsort(-prices, axis=0, kind="stable"), slots
        self._prices = prices[order]
        best = (costs[:, None] - prices[:, None] * grid_kw).argmin(axis=2)
        least, most = np.array([(bid.least_grid_kw, bid.most_grid_kw) for bid in bids]).T[..., None]
        targets = grid_kw[best, slots].clip(least, most)[:, *order]
        self._targets = targets.swapaxes(0, 1)[:, None, :, None]
        kw, none = np.array([bid.kw for bid in bids])[order], np.zeros(len(slots))
        least_kw = sum((curve.least_kw for curve in storage), none)
        cases = [(kw * (self._owners[order[0]] < len(storage)), least_kw, none)]
        if car:
            cases.append((kw, least_kw + car.least_kw, car.least_kw * car.bids[0].price))
        sizes, self._least_kw, self._least_worth = (
            np.array(part)[:, None, None] for part in zip(*cases, strict=True)
        )
        self._sizes = np.moveaxis(sizes, 3, 0)
        self._has_car = car is not None

    def dispatch(self, grid_kw: Series, *, with_car: bool) -> Dispatch:
        """Return the bidders' response to each row of net draws that leave them out."""
        cases = slice(None if with_car else 1)
        grid_kw, worth, taken = grid_kw + self._least_kw[cases], self._least_worth[cases], []
        for price, size, target in zip(self._prices, self._sizes, self._targets, strict=True):
            taken.append(np.minimum(np.maximum(target - grid_kw, 0), size[cases]))
            grid_kw, worth = grid_kw + taken[-1], worth + price * taken[-1]
        return Dispatch(grid_kw, worth, taken)

    def powers(self, dispatch: Dispatch, costs: Series) -> tuple[Series, float]:
        """Return each bidder's power in the cheapest case of each slot, and the worth of it all."""
        slots = self._order[1]
        case = costs.reshape(-1, len(slots)).argmin(axis=0)
        by_bid = np.zeros(self._prices.shape)
        taken_kw = np.reshape(dispatch.taken_kw, (len(by_bid), -1, len(slots)))
        by_bid[self._order] = taken_kw[:, case, slots]
        kw = np.array([curve.least_kw for curve in self._curves])
        if self._has_car:
            kw[-1] *= case >= costs.shape[1]
        np.add.at(kw, self._owners, by_bid)
        return kw, float(dispatch.worth.reshape(-1, len(slots))[case, slots].sum())
