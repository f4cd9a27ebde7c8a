"""The variables of each home and of all together, their power balances and the other rows."""

import math
from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np
from pulp import LpVariable

from ..arrays import Series, slots_of
from ..scenario import Home, Scenario
from .builder import Linear, Model
from .loads import LoadVariables
from .loads.cycle import CycleVariables
from .loads.order import add_precedence
from .storage import StorageVariables
from .storage.base import Site


class PowerBalance:
    """A power in each slot that equals `fixed + terms`, and lies between `least` and `most`.

    `loads` is given if the power is `least` plus those loads and nothing else. What each of them
    does alone then bounds its peak and its excess, which the plain LP badly understates by
    spreading slivers of every load over the day. `storage_flows` are the terms that are not loads.
    """

    def __init__(
        self,
        model: Model,
        fixed: Series,
        terms: Sequence[Linear],
        span: tuple[Series, Series],
        loads: Sequence[LoadVariables] = (),
        name: str = "power",
        storage_flows: Sequence[Linear] | None = None,
    ) -> None:
        self.name = name
        self.least, self.most = span
        self.kw = model.add_series(len(fixed), *span, name=f"{name}(%s)")
        slots = enumerate(zip(self.kw, fixed.tolist(), terms, strict=True))
        self.rows = [
            model.add_row([*parts, (kw, -1)], "==", -constant, f"{name}_balance({slot})")
            for slot, (kw, constant, parts) in slots
        ]
        self._loads = loads
        self._fixed = fixed
        self._storage_flows = storage_flows

    def highest(self, model: Model, floor: float, intervals: Series) -> LpVariable:
        """Return a variable that is at least the floor and the mean of each interval."""
        unavoidable, name = float((intervals @ self.least).max(initial=floor)), f"{self.name}_peak"
        highest = model.add_continuous(unavoidable, name=name)
        for number in slots_of(intervals @ self.most > unavoidable):
            shares = intervals[number]
            mean = [(self.kw[slot], shares[slot]) for slot in slots_of(shares > 0)]
            model.add_row([*mean, (highest, -1)], "<=", 0, f"{name}({number})")
        is_plain = len(intervals) == len(self.kw) and (intervals.max(axis=1) == 1).all()
        for load in self._loads if is_plain else ():
            if (lowest := load.lowest_peak(model, self.least, unavoidable)) is not None:
                model.add_valid_inequality(highest >= lowest, f"{name}({load.index})")
        return highest

    def above(self, model: Model, slot: int, threshold: float) -> LpVariable:
        """Return a variable that is at least 0 and the power above a threshold."""
        name = f"{self.name}_excess({slot})"
        excess = model.add_continuous(name=name)
        model.add_row([(excess, 1), (self.kw[slot], -1)], ">=", -threshold, f"min_{name}")
        room = threshold - float(self.least[slot])
        if room > 0 and (terms := [t for x in self._loads for t in x.above(model, slot, room)]):
            model.add_valid_inequality(model.dot([*terms, (excess, -1)]) <= 0, name)
        return excess

    def add_direction_cuts(
        self, model: Model, slot: int, exported: LpVariable, importing: LpVariable
    ) -> None:
        """Bound a slot's export by what is there to export, and its import by what can take it.

        The plain LP imports and exports at once from the same sliver of a slot's time.
        """
        if (flows := self._storage_flows) is None:
            return
        fixed, terms = float(self._fixed[slot]), flows[slot]
        if any(x.lowBound != 0 or x.upBound in (None, math.inf) for x, _ in terms):
            return
        supply = [(x, kw) for x, kw in terms if kw < 0]
        most_taken = sum(kw * (x.upBound or 0) for x, kw in terms if kw > 0)
        exports = model.dot([*supply, (exported, 1), (importing, -fixed)])
        model.add_valid_inequality(exports <= -fixed, f"{self.name}_export({slot})")
        # Import, which is the export and the net draw, less what the loads take.
        imports = model.dot([*terms, (exported, 1), (importing, -fixed - most_taken)])
        model.add_valid_inequality(imports <= -fixed, f"{self.name}_import({slot})")


def _limited(
    model: Model, least: Series, idle: Series, most: Series, limit: Series
) -> tuple[Series, Series]:
    """Return a power's range under a limit, which gives way to what no plan can avoid."""
    return least, np.clip(limit, idle if model.elastic else least, most)


def _overshoots(model: Model, balance: PowerBalance, limit: Series) -> list[LpVariable]:
    """Return the excess over the limit, in the slots where storage could lower it."""
    slots = slots_of((balance.most > limit) & (balance.most > balance.least))
    return [balance.above(model, slot, float(limit[slot])) for slot in slots]


class HomeVariables:
    """One home's variables. In an elastic model, `slacks` are by how much its limits give way."""

    def __init__(self, model: Model, scenario: Scenario, home: Home, number: int = 0) -> None:
        self.home = home
        self._number = number
        self.loads = self._add_loads(model, scenario)
        self._add_precedence(model)
        self._add_mutual_exclusion(model)
        slots = range(scenario.slots)
        self.load_terms = [[term for x in self.loads for term in x.power[slot]] for slot in slots]
        peaks_kw = (load.peak_kw * load.allowed for load in home.loads)
        self.most_load_kw = sum(peaks_kw, np.zeros(scenario.slots))
        self.storage = self._add_storage(model, scenario)
        self._add_compressor_sharing(model)
        self.grid = self._add_power_balance(model)
        self.slacks = _overshoots(model, self.grid, home.import_limit_kw)
        if home.ramp_kw is not None:
            self._add_ramp_limit(model, home.ramp_kw)

    def storage_kw(self, values: Series) -> Series:
        """Return the power of each storage device in a solution."""
        return np.array([x.read(values) for x in self.storage]).reshape(-1, len(self.load_terms))

    def _add_loads(self, model: Model, scenario: Scenario) -> list[LoadVariables]:
        terms = [] if model.elastic else scenario.modelled_terms
        exclusive = {i for pair in self.home.exclusive_pairs for i in pair}
        loads = []
        for i, load in enumerate(self.home.loads):
            needs_on = i in exclusive or any(term.needs_on(load) for term in terms)
            loads.append(load.formulate(model, needs_on=needs_on, index=f"{self._number},{i}"))
        return loads

    def _add_storage(self, model: Model, scenario: Scenario) -> list[StorageVariables]:
        # Only a bill makes waste cost something.
        anywhere = self.home.ramp_kw is not None or not scenario.weights["cost"]
        waste_may_pay = np.full(scenario.slots, anywhere)
        for term in scenario.modelled_terms:
            waste_may_pay |= term.may_reward_waste(scenario)
        facts = scenario.slot_hours, self.home.idle_kw, waste_may_pay
        devices = enumerate(self.home.storage)
        return [x.formulate(model, Site(f"{self._number},{i}", *facts)) for i, x in devices]

    def _add_compressor_sharing(self, model: Model) -> None:
        names = dict.fromkeys(x.compressor for x in self.storage if x.compressor)
        for number, name in enumerate(names):
            devices = [x for x in self.storage if x.compressor == name and x.most_kw.any()]
            for slot in range(len(self.load_terms)) if len(devices) > 1 else ():
                shares = [
                    (x, kw / float(device.most_kw.max()))
                    for device in devices
                    for x, kw in device.power[slot]
                ]
                model.add_row(shares, "<=", 1, f"shared_compressor({self._number},{number},{slot})")

    def _add_power_balance(self, model: Model) -> PowerBalance:
        least = idle = self.home.idle_kw
        most = idle + self.most_load_kw
        flows: list[Linear] = [[] for _ in idle]
        for device in self.storage:
            least, most = device.lowest_grid_kw(least), most + device.most_kw
            flows = [rest + own for rest, own in zip(flows, device.power, strict=True)]
        terms = [loads + storage for loads, storage in zip(self.load_terms, flows, strict=True)]
        least = np.maximum(least, -self.home.export_limit_kw)
        span = _limited(model, least, idle, most, self.home.import_limit_kw)
        loads = () if self.storage else self.loads
        grid = PowerBalance(model, idle, terms, span, loads, f"grid{self._number}", flows)
        for device in self.storage:
            device.connect(model, grid)
        return grid

    def _add_ramp_limit(self, model: Model, ramp_kw: Series) -> None:
        for slot, (before, after) in enumerate(pairwise(self.grid.kw), start=1):
            at, ramp = f"({self._number},{slot})", float(ramp_kw[slot])
            slack = model.add_continuous(0, np.inf if model.elastic else 0, name=f"ramp_slack{at}")
            model.add_constraint(after - before - slack <= ramp, f"ramp_up{at}")
            model.add_constraint(before - after - slack <= ramp, f"ramp_down{at}")
            self.slacks.append(slack)

    def _add_mutual_exclusion(self, model: Model) -> None:
        for i, j in self.home.exclusive_pairs:
            both = zip(self.loads[i].on, self.loads[j].on, strict=True)
            for slot, (one, other) in enumerate(both):
                if one and other:
                    name = f"mutual_exclusion({self._number},{i},{j},{slot})"
                    model.add_row(one + other, "<=", 1, name)

    def _add_precedence(self, model: Model) -> None:
        cycles = {x.load.name: x for x in self.loads if isinstance(x, CycleVariables)}
        for cycle in cycles.values():
            if cycle.load.after is not None:
                add_precedence(model, cycles[cycle.load.after], cycle)


class ModelVariables:
    """All variables of a scenario."""

    def __init__(self, model: Model, scenario: Scenario) -> None:
        self._model = model
        self.scenario = scenario
        self.homes = [HomeVariables(model, scenario, x, i) for i, x in enumerate(scenario.homes)]
        self.loads = [load for home in self.homes for load in home.loads]
        self.storage = [device for home in self.homes for device in home.storage]
        self.slacks = [slack for home in self.homes for slack in home.slacks]
        if np.isfinite(scenario.import_limit_kw).any():
            self.slacks += _overshoots(model, self.total, scenario.import_limit_kw)

    @cached_property
    def total(self) -> PowerBalance:
        """Return the net import of all homes together."""
        scenario, grids = self.scenario, [home.grid for home in self.homes]
        fixed = -scenario.shared_solar_kw
        if len(grids) == 1 and not fixed.any() and np.isinf(scenario.import_limit_kw).all():
            return grids[0]
        terms: list[Linear] = [[(grid.kw[slot], 1) for grid in grids] for slot in range(len(fixed))]
        span = _limited(
            self._model,
            fixed + np.sum([grid.least for grid in grids], axis=0),
            fixed + np.sum([home.idle_kw for home in scenario.homes], axis=0),
            fixed + np.sum([grid.most for grid in grids], axis=0),
            scenario.import_limit_kw,
        )
        loads = () if self.storage else self.loads
        return PowerBalance(self._model, fixed, terms, span, loads, "total")

    @cached_property
    def level(self) -> PowerBalance:
        """Return the power that is to be flattened."""
        if not self.scenario.flatten_consumption:
            return self.total
        base = np.sum([home.base_kw for home in self.scenario.homes], axis=0)
        most = base + np.sum([home.most_load_kw for home in self.homes], axis=0)
        by_slot = zip(*(home.load_terms for home in self.homes), strict=True)
        terms = [[term for own in homes for term in own] for homes in by_slot]
        return PowerBalance(self._model, base, terms, (base, most), name="consumption")
