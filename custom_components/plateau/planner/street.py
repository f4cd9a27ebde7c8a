"""Many homes, each with a schedule of its own, and the street as each of them sees it."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .arrays import Series
from .neighbours import among
from .scenario import Home, Scenario
from .schedule import Schedule
from .tariff import Tariff
from .tolls import tolls

# A home's search stops at this share of what its loads and base load cost.
_GAP = 0.004
# An excess as large as the street's mean draw raises a toll by this share of the typical price.
_STIFFNESS = 0.7


class Street:
    """A view is a schedule of one home, in a scenario that prices all that it does to the rest."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.homes = list(scenario.homes)
        self.tolls = tolls(scenario)
        idle = np.zeros((1, scenario.slots))
        self._own = [
            Schedule(self._alone(home), (np.zeros((len(home.loads), scenario.slots)),), idle)
            for home in self.homes
        ]
        whole = self.schedule()
        self._total_kw, self._use_kw = whole.total_kw, whole.use_kw.sum(axis=0)

    @classmethod
    def of(cls, schedule: Schedule) -> Street:
        street = cls(scenario := schedule.scenario)
        for number, kw in enumerate(schedule.loads_kw):
            street.take(number, Schedule(scenario, (kw,), schedule.battery_kw[number, None]))
        return street

    def _alone(self, home: Home) -> Scenario:
        zero = np.zeros(self.scenario.slots)
        return replace(
            self.scenario,
            homes=(home,),
            shared_solar_kw=zero,
            others_kw=zero,
            import_limit_kw=zero + np.inf,
        )

    def schedule(self) -> Schedule:
        return Schedule(
            replace(self.scenario, homes=tuple(self.homes)),
            tuple(own.loads_kw[0] for own in self._own),
            np.array([own.battery_kw[0] for own in self._own]),
        )

    def take(self, number: int, view: Schedule) -> None:
        """Make a view's powers those of its home."""
        old, new = self._own[number], view.of(self._alone(self.homes[number]))
        self._total_kw = self._total_kw + new.total_kw - old.total_kw
        self._use_kw = self._use_kw + new.use_kw[0] - old.use_kw[0]
        self._own[number] = new

    @property
    def _price(self) -> float:
        """Return what a kWh typically adds to the objective."""
        scenario = self.scenario
        price = scenario.weights["cost"] * float(np.abs(scenario.tariff.buy).mean())
        peak = scenario.weights["peak"] / (scenario.slots * scenario.slot_hours)
        return price + peak or scenario.cent

    @property
    def _stiffness(self) -> float:
        """Return by how much a toll rises for each kW of excess."""
        mean_kw = max(float(np.abs(self._use_kw).mean()), 0.1)
        return _STIFFNESS * self._price * self.scenario.slot_hours / mean_kw

    def settle_tolls(self) -> None:
        for toll in self.tolls:
            toll.settle(self._total_kw, self._stiffness)

    def _base(self, number: int) -> Scenario:
        """Return a home's scenario with the street's flatness, and nothing else that is shared."""
        scenario, own = self.scenario, self._own[number]
        level_kw = self._use_kw if scenario.flatten_consumption else self._total_kw
        kwh = float(np.abs(own.use_kw).sum()) * scenario.slot_hours
        gap = _GAP if scenario.gap is None else scenario.gap
        return replace(
            self._alone(self.homes[number]),
            others_kw=scenario.others_kw + level_kw - own.level_kw,
            cent=max(scenario.cent, gap * kwh * self._price),
            gap=0,
        )

    def view(self, number: int) -> Schedule:
        """Return the exact view: what a home gains in it, the street gains."""
        scenario, own, base = self.scenario, self._own[number], self._base(number)
        rest_kw = self._total_kw - own.total_kw
        if scenario.shared_meter or scenario.weights["peak"]:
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

    def tolled_view(self, number: int) -> Schedule:
        """Return the view in which tolls stand in for the shared limits and charges."""
        scenario, own, base = self.scenario, self._own[number], self._base(number)
        if not self.tolls:
            return own.of(base)
        hours, stiffness, weight = scenario.slot_hours, self._stiffness, scenario.weights["cost"]
        prices: Series = np.sum([x.prices(self._total_kw, stiffness) for x in self.tolls], axis=0)
        prices = prices / hours / (weight or 1)
        tariff = scenario.tariff
        if not weight:
            tariff = Tariff(prices, prices)
        elif scenario.shared_meter:
            prices = prices + np.minimum(tariff.buy, tariff.sell)
            tariff = Tariff(prices, prices)
        else:
            tariff = replace(tariff, buy=tariff.buy + prices, sell=tariff.sell + prices)
        weights = {**scenario.weights, "cost": weight or 1, "peak": 0}
        tolled = replace(base, tariff=tariff, weights=weights, shared_meter=False)
        # The tolls rise as this home moves into a slot, which holds it near where it is.
        return own.of(among(tolled, -own.level_kw, stiffness / hours / 2))
