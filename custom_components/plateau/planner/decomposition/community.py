"""Many homes, each with a schedule of its own, and the community as each of them sees it."""

from dataclasses import replace
from typing import Self

import numpy as np

from ..arrays import Series
from ..scenario import Home, Scenario
from ..schedule import Schedule
from ..tariff import Tariff
from .cooperative import among

# A home's search stops at this share of what its loads and base load cost.
_GAP = 0.004
# An excess as large as the homes' mean draw raises a multiplier by this share of a typical price.
_RHO = 0.7


class Multiplier:
    """The prices of one coupling, `rows @ total <= free`: at most `each` a row, `most` in all.

    No single home can lower a peak that many make, or tell who needs a scarce kW most. A price on
    each crowded slot lets all give way a little, and the one to whom that costs least the most.
    """

    def __init__(
        self,
        rows: Series,
        free: Series | float,
        *,
        each: Series | float = np.inf,
        most: float = np.inf,
    ) -> None:
        self._rows = rows
        self._norms = (rows * rows).sum(axis=1).clip(1e-9)
        self._free = free
        self._each = each
        self.most = most
        self._rates: Series = np.zeros(len(rows))

    def _rates_at(self, total_kw: Series, rho: float) -> Series:
        excess = (self._rows @ total_kw - self._free) / self._norms
        rates: Series = (self._rates + rho * excess).clip(0)
        if rates.sum() > self.most:
            # The nearest rates that add up to `most`.
            surplus = np.sort(rates)[::-1].cumsum() - self.most
            rates = (rates - (surplus / np.arange(1, len(rates) + 1)).max()).clip(0)
        return np.minimum(rates, self._each)

    def prices(self, total_kw: Series, rho: float) -> Series:
        """Return what one more kW costs in each slot, in the objective's units."""
        return self._rates_at(total_kw, rho) @ self._rows

    def update(self, total_kw: Series, rho: float) -> None:
        """Carry the present rates into the next round."""
        self._rates = self._rates_at(total_kw, rho)


def multipliers(scenario: Scenario) -> list[Multiplier]:
    """Return a multiplier for each limit and charge on the homes' total."""
    limited = np.isfinite(scenario.import_limit_kw).any()
    limits = [Multiplier(np.eye(scenario.slots), scenario.import_limit_kw)] if limited else []
    return limits + [
        Multiplier(x.rows, x.free, each=weight * x.each, most=weight * x.most)
        for term, weight in scenario.weighted_terms
        for x in term.couplings(scenario)
    ]


class Community:
    """The homes' schedules and their total.

    A subproblem is a schedule of one home, in a scenario that prices what it does to the rest.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.homes = list(scenario.homes)
        self.multipliers = multipliers(scenario)
        self._own = [Schedule.idle(self._alone(home)) for home in self.homes]
        whole = self.schedule()
        self._total_kw, self._use_kw = whole.total_kw, whole.use_kw.sum(axis=0)

    @classmethod
    def of(cls, schedule: Schedule) -> Self:
        community = cls(scenario := schedule.scenario)
        for number, kw in enumerate(schedule.loads_kw):
            community.take(number, Schedule(scenario, (kw,), (schedule.storage_kw[number],)))
        return community

    def _alone(self, home: Home) -> Scenario:
        zero = np.zeros(self.scenario.slots)
        scenario, unlimited = self.scenario, zero + np.inf
        return replace(
            scenario, homes=(home,), shared_solar_kw=zero, others_kw=zero, import_limit_kw=unlimited
        )

    def schedule(self) -> Schedule:
        loads_kw = tuple(own.loads_kw[0] for own in self._own)
        storage_kw = tuple(own.storage_kw[0] for own in self._own)
        return Schedule(replace(self.scenario, homes=tuple(self.homes)), loads_kw, storage_kw)

    def take(self, number: int, subproblem: Schedule) -> None:
        """Make a subproblem's powers those of its home."""
        old, new = self._own[number], subproblem.of(self._alone(self.homes[number]))
        self._total_kw = self._total_kw + new.total_kw - old.total_kw
        self._use_kw = self._use_kw + new.use_kw[0] - old.use_kw[0]
        self._own[number] = new

    @property
    def _price(self) -> float:
        """Return what a kWh typically adds to the objective."""
        scenario = self.scenario
        price = scenario.weights["cost"] * float(np.abs(scenario.tariff.buy).mean())
        of_peaks = sum(x.most for x in self.multipliers if np.isfinite(x.most))
        peak = of_peaks / (scenario.slots * scenario.slot_hours)
        return price + peak or scenario.abs_gap

    @property
    def _rho(self) -> float:
        """Return by how much a multiplier rises for each kW of excess."""
        mean_kw = max(float(np.abs(self._use_kw).mean()), 0.1)
        return _RHO * self._price * self.scenario.slot_hours / mean_kw

    def update_multipliers(self) -> None:
        for multiplier in self.multipliers:
            multiplier.update(self._total_kw, self._rho)

    def _base(self, number: int) -> Scenario:
        """Return a home's scenario with the flatness of all, and nothing else that is shared."""
        scenario, own = self.scenario, self._own[number]
        level_kw = self._use_kw if scenario.flatten_consumption else self._total_kw
        kwh = float(np.abs(own.use_kw).sum()) * scenario.slot_hours
        gap = _GAP if scenario.gap is None else scenario.gap
        return replace(
            self._alone(self.homes[number]),
            others_kw=scenario.others_kw + level_kw - own.level_kw,
            abs_gap=max(scenario.abs_gap, gap * kwh * self._price),
            gap=0,
        )

    def subproblem(self, number: int) -> Schedule:
        """Return the exact subproblem: what a home gains in it, the community gains."""
        scenario, own, base = self.scenario, self._own[number], self._base(number)
        rest_kw = self._total_kw - own.total_kw
        if any(term.couplings(scenario) for term, _ in scenario.weighted_terms):
            seen = replace(
                base,
                shared_solar_kw=-rest_kw,
                others_kw=base.others_kw - (0 if scenario.flatten_consumption else rest_kw),
                import_limit_kw=scenario.import_limit_kw,
            )
            return own.of(seen)
        home = self.homes[number]
        limit_kw = np.minimum(home.import_limit_kw, scenario.import_limit_kw - rest_kw)
        return own.of(replace(base, homes=(replace(home, import_limit_kw=limit_kw),)))

    def relaxed_subproblem(self, number: int) -> Schedule:
        """Return the subproblem in which multipliers stand in for the shared limits and charges."""
        own, relaxed = self._own[number], self._base(number)
        if not self.multipliers:
            return own.of(relaxed)
        for term, _ in self.scenario.weighted_terms:
            relaxed = term.decoupled(relaxed)
        hours, rho, weight = relaxed.slot_hours, self._rho, relaxed.weights["cost"]
        prices: Series = np.sum([x.prices(self._total_kw, rho) for x in self.multipliers], axis=0)
        prices = prices / hours / (weight or 1)
        tariff = relaxed.tariff if weight else Tariff(0 * prices, 0 * prices)
        relaxed = replace(
            relaxed,
            tariff=replace(tariff, buy=tariff.buy + prices, sell=tariff.sell + prices),
            weights={**relaxed.weights, "cost": weight or 1},
            shared_meter=False,
        )
        # The proximal term: prices rise as this home moves into a slot, which damps its moves.
        return own.of(among(relaxed, -own.level_kw, rho / hours / 2))
