"""The variables of each home and of all together, and the rules that tie them."""

from __future__ import annotations

from functools import cached_property
from itertools import pairwise

import numpy as np
from pulp import LpVariable

from .arrays import Mask, Series, slots_of
from .battery import BatteryDecision
from .curve import Curve
from .loads import Decision
from .loads.cycle import CycleDecision
from .loads.order import require_order
from .model import Model, Terms
from .scenario import Home, Scenario


def _limited(
    model: Model, least: Series, idle: Series, most: Series, limit: Series
) -> tuple[Series, Series]:
    """Return a curve's range under a limit, which gives way to what no plan can avoid."""
    return least, np.clip(limit, idle if model.may_fall_short else least, most)


def _overshoots(model: Model, curve: Curve, limit: Series) -> list[LpVariable]:
    """Return what is drawn above the limit where a battery could prevent that, at a push."""
    slots = slots_of((curve.most > limit) & (curve.most > curve.least))
    return [curve.above(model, slot, float(limit[slot])) for slot in slots]


class HomeParts:
    """One home's variables. `breaches` are the amounts by which rules give way, if they may."""

    def __init__(self, model: Model, scenario: Scenario, home: Home) -> None:
        self.home = home
        counts_heavy = scenario.weights["coincidence"] > 0 and not model.may_fall_short
        apart = {i for pair in home.kept_apart for i in pair}
        self.decisions: list[Decision] = [
            load.formulate(model, needs_on=i in apart or (load.heavy and counts_heavy))
            for i, load in enumerate(home.loads)
        ]
        self._keep_order(model)
        self._keep_apart(model)
        self.load_terms: list[Terms] = [
            [term for decision in self.decisions for term in decision.power[slot]]
            for slot in range(scenario.slots)
        ]
        self.most_load_kw = sum(
            (load.most_kw * load.allowed for load in home.loads), np.zeros(scenario.slots)
        )
        self.battery: BatteryDecision | None = None
        self.grid = self._connect(model, scenario)
        self.breaches = _overshoots(model, self.grid, home.import_limit_kw)
        if home.ramp_kw is not None:
            self._keep_ramp(model, home.ramp_kw)

    def battery_kw(self, values: Series) -> Series:
        return self.battery.read(values) if self.battery else np.zeros(len(self.load_terms))

    def _connect(self, model: Model, scenario: Scenario) -> Curve:
        home, idle = self.home, self.home.idle_kw
        most = idle + self.most_load_kw
        if home.battery is None:
            span = _limited(model, idle, idle, most, home.import_limit_kw)
            return Curve(model, idle, self.load_terms, span, self.decisions)
        battery = self.battery = BatteryDecision(
            model, home.battery, scenario.slot_hours, idle, self._waste_may_pay(scenario)
        )
        least, most = idle - home.battery.discharge_kw, most + battery.most_charge_kw
        if not home.battery.export:
            least = np.maximum(least, np.minimum(idle, 0))
        flows = zip(self.load_terms, battery.charge, battery.discharge, strict=True)
        terms = [[*loads, (charge, 1), (discharge, -1)] for loads, charge, discharge in flows]
        grid = Curve(model, idle, terms, _limited(model, least, idle, most, home.import_limit_kw))
        battery.keep_off_grid(model, grid)
        return grid

    def _waste_may_pay(self, scenario: Scenario) -> Mask:
        """Return the slots in which a battery might gain by charging and discharging at once."""
        assert self.home.battery
        anywhere = (
            bool(scenario.weights["flatness"] and not scenario.flatten_consumption)
            or self.home.ramp_kw is not None
            or not self.home.battery.export
            or not scenario.weights["cost"]
        )
        return (np.minimum(scenario.tariff.buy, scenario.tariff.sell) <= 0) | anywhere

    def _keep_ramp(self, model: Model, ramp_kw: Series) -> None:
        for (before, after), ramp in zip(pairwise(self.grid.kw), ramp_kw[1:].tolist(), strict=True):
            self.breaches.append(model.real(0, np.inf if model.may_fall_short else 0))
            model.require(after - before - self.breaches[-1] <= ramp)
            model.require(before - after - self.breaches[-1] <= ramp)

    def _keep_apart(self, model: Model) -> None:
        for i, j in self.home.kept_apart:
            for one, other in zip(self.decisions[i].on, self.decisions[j].on, strict=True):
                if one and other:
                    model.require(model.weighted(one + other) <= 1)

    def _keep_order(self, model: Model) -> None:
        cycles = {d.load.name: d for d in self.decisions if isinstance(d, CycleDecision)}
        for cycle in cycles.values():
            if cycle.load.after is not None:
                require_order(model, cycles[cycle.load.after], cycle)


class Parts:
    """All variables of a scenario."""

    def __init__(self, model: Model, scenario: Scenario) -> None:
        self._model = model
        self.scenario = scenario
        self.homes = [HomeParts(model, scenario, home) for home in scenario.homes]
        self.decisions = [decision for home in self.homes for decision in home.decisions]
        self.breaches = [breach for home in self.homes for breach in home.breaches]
        if np.isfinite(scenario.import_limit_kw).any():
            self.breaches += _overshoots(model, self.total, scenario.import_limit_kw)

    @cached_property
    def total(self) -> Curve:
        """Return the net import of all homes together."""
        scenario, grids = self.scenario, [home.grid for home in self.homes]
        fixed = -scenario.shared_solar_kw
        if len(grids) == 1 and not fixed.any() and np.isinf(scenario.import_limit_kw).all():
            return grids[0]
        terms: list[Terms] = [[(grid.kw[slot], 1) for grid in grids] for slot in range(len(fixed))]
        span = _limited(
            self._model,
            fixed + np.sum([grid.least for grid in grids], axis=0),
            fixed + np.sum([home.idle_kw for home in scenario.homes], axis=0),
            fixed + np.sum([grid.most for grid in grids], axis=0),
            scenario.import_limit_kw,
        )
        has_battery = any(home.battery for home in scenario.homes)
        return Curve(self._model, fixed, terms, span, () if has_battery else self.decisions)

    @cached_property
    def level(self) -> Curve:
        """Return the curve that is to be flattened."""
        if not self.scenario.flatten_consumption:
            return self.total
        base = np.sum([home.base_kw for home in self.scenario.homes], axis=0)
        most = base + np.sum([home.most_load_kw for home in self.homes], axis=0)
        terms = [
            [term for home in self.homes for term in home.load_terms[slot]]
            for slot in range(self.scenario.slots)
        ]
        return Curve(self._model, base, terms, (base, most))
