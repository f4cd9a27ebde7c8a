"""What a load costs when a home's storage and its car make room for it.

Holding them still overstates the cost of a move, and only an LP can tell the truth. But once the
rows that tie their slots together are priced at an LP's multipliers, each slot stands alone, and
their response follows from their bids. That is a Lagrangian relaxation: right for small moves, and
too hopeful for large ones.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, override

import numpy as np

from ..arrays import OFF_KW, Mask, Series
from ..model.bids import BidCurve
from ..model.variables import ModelVariables
from ..schedule import Schedule
from .local_search import LoadGroup, LocalSearch
from .marginal_cost import MarginalCost, Perturbation

# The net draws at which costs are sampled, beside those at which they are known to bend.
_SAMPLES = np.linspace(0, 1, 24)[:, None]


class Dispatch(NamedTuple):
    """The bidders' response. Axes: without and with the car, side, a load's power, slot."""

    grid_kw: Series
    worth: Series
    # What each bid takes, in the order of their prices.
    taken_kw: list[Series]


class MeritOrder:
    """Bids sorted by price in each slot, each with the net draw up to which it is dispatched.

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


class Bidders(NamedTuple):
    """The devices of one home that respond: storage by its place in the home, and a car by row."""

    home: int
    storage: Mapping[int, BidCurve]
    car: tuple[int, BidCurve] | None


def bidders(variables: ModelVariables, home: int, duals: Series) -> Bidders:
    """Return the bids of a home's storage, and of its largest load that has any."""
    scenario, own = variables.scenario, variables.homes[home]
    curves = (device.bid_curve(duals, scenario.weights["cost"]) for device in own.storage)
    storage = {row: curve for row, curve in enumerate(curves) if curve}
    # Bids are dispatched against the net draw alone.
    if not any(term.is_of_consumption(scenario) for term, _ in scenario.weighted_terms):
        loads, exclusive = own.home.loads, {i for pair in own.home.exclusive_pairs for i in pair}
        for i in sorted(set(range(len(loads))) - exclusive, key=lambda i: -loads[i].need):
            if curve := own.loads[i].bid_curve(duals, scenario.weights["comfort"]):
                return Bidders(home, storage, (variables.loads.index(own.loads[i]), curve))
    return Bidders(home, storage, None)


class RelaxedSearch(LocalSearch):
    """A local search among one home's loads, with its bidders taken out and left to respond."""

    def __init__(self, schedule: Schedule, bidders: Bidders) -> None:
        home, scenario, without = bidders.home, schedule.scenario, schedule
        for row in bidders.storage:
            without = without.with_storage(home, row, np.zeros(scenario.slots))
        super().__init__(without, float(schedule.level_kw.mean()))
        self.bidders = bidders
        self.car: LoadGroup = [bidders.car[0]] if bidders.car else []
        self.remove(self.car)
        curves = [*bidders.storage.values(), *([bidders.car[1]] if bidders.car else [])]
        lowest = scenario.homes[home].idle_kw + sum(x.least_kw for x in bidders.storage.values())
        highest = self.grid_kw[home].max() + sum(x.most_kw for x in curves)
        self._samples_kw = lowest + (np.minimum(highest, self.most_kw[home]) - lowest) * _SAMPLES
        self._has_sides = bool((scenario.tariff.sell > scenario.tariff.buy).any())
        self._orders: dict[float, MeritOrder] = {}

    def _merit_order(self, cost: MarginalCost) -> MeritOrder:
        insertion, grid_kw = cost.insertion, self.grid_kw[self.bidders.home]
        if (order := self._orders.get(insertion.ceiling_kw)) is None:
            bends = *cost.breakpoints(), insertion.ceiling_kw - insertion.peak_kw
            more_kw = np.concatenate((self._samples_kw - grid_kw, bends))
            costs = cost.of_net_draw(more_kw)[None]
            if self._has_sides:
                meter_kw = more_kw + insertion.meter_kw
                costs = np.where([meter_kw >= 0, meter_kw <= 0], costs, np.inf)
            storage, car = list(self.bidders.storage.values()), self.bidders.car
            order = MeritOrder(storage, car and car[1], grid_kw + more_kw, costs)
            self._orders[insertion.ceiling_kw] = order
        return order

    @override
    def insertion_cost(self, group: LoadGroup, perturbation: Perturbation) -> _RecourseCost:
        home, direct = self.bidders.home, self.marginal_cost(group, perturbation)
        # The bidders may bring the draw back under a ceiling or a limit that it is above.
        direct.insertion.ceiling_kw = perturbation.ceiling_kw
        direct.headroom_kw, direct.footroom_kw = self.headroom_kw(home), self.footroom_kw(home)
        beside_car = car_on = None
        if self.bidders.car and group != self.car:
            row, curve = self.bidders.car
            if (car_on := self.running_cost(self.car)) is not None:
                self.kw[row] = curve.most_kw
                beside_car = self.running_cost(group)
                self.kw[row] = 0
        return _RecourseCost(
            direct=direct,
            order=self._merit_order(direct),
            grid_kw=self.grid_kw[home],
            with_car=group != self.car,
            car_on=car_on,
            on_beside_car=direct.running_cost if beside_car is None else beside_car,
            has_storage=bool(self.bidders.storage),
            start_cost=direct.start_cost,
            comfort_weight=direct.comfort_weight,
        )

    def lagrangian(self, group: LoadGroup, ceiling_kw: float) -> float:
        """Return the objective once the bidders have responded, less the worth of what they take.

        `group` is any of this home's. Values compare only between schedules of one such search.
        """
        scenario, home = self.scenario, self.bidders.home
        cost = self.insertion_cost(group, Perturbation(ceiling_kw=ceiling_kw))
        powers, worth = cost.order.powers(*cost.cases(np.zeros((1, scenario.slots))))
        schedule = self.schedule()
        for row, kw in zip(self.bidders.storage, powers, strict=False):
            schedule = schedule.with_storage(home, row, kw)
            # Both are in the bids already.
            device, hours = scenario.homes[home].storage[row], scenario.slot_hours
            net_wear = device.wear(kw, hours) - device.end_value(kw, hours)
            worth += scenario.weights["cost"] * net_wear
        for row in self.car:
            schedule = schedule.with_load(home, row - self.home_of.index(home), powers[-1])
        return schedule.objective - worth


@dataclass(eq=False, kw_only=True, slots=True)
class _RecourseCost:
    """A load's marginal cost, with the bidders' best response in each slot."""

    direct: MarginalCost
    order: MeritOrder
    grid_kw: Series
    with_car: bool
    # What it costs that the car is on, and that the load is on beside it.
    car_on: Series | None
    on_beside_car: Series | None
    has_storage: bool
    start_cost: float
    comfort_weight: float

    def cases(self, kw: Series) -> tuple[Dispatch, Series]:
        """Return the bidders' responses to rows of the load's power, and what each costs."""
        dispatch = self.order.dispatch(self.grid_kw + kw, with_car=self.with_car)
        costs = self.direct.of_net_draw(dispatch.grid_kw - self.grid_kw) - dispatch.worth
        if self.direct.running_cost is not None:
            costs[0] += self.direct.running_cost * (kw > OFF_KW)
        if self.on_beside_car is not None:
            costs[1:] += self.on_beside_car * (kw > OFF_KW)
        if self.car_on is not None:
            costs[1:] += self.car_on
        return dispatch, costs

    def marginal(self, kw: Series) -> Series:
        from_off = np.zeros((len(kw) + 1, len(self.grid_kw)))
        from_off[1:] = kw
        costs = self.cases(from_off)[1].min(axis=(0, 1))
        marginal: Series = costs[1:] - costs[0] + self.direct.of_load(kw)
        return marginal

    def breakpoints(self) -> list[Series]:
        return [] if self.has_storage else self.direct.breakpoints()

    def room(
        self, allowed: Mask, least: float, most: float, whole_kw: float, step: float
    ) -> Series:
        if self.has_storage:
            return np.where(allowed, most, 0)
        return self.direct.room(allowed, least, most, whole_kw, step)
