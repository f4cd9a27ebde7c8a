"""A scenario's LP, its bound, and the best integer solution so far."""

from collections.abc import Iterable
from itertools import product

import numpy as np

from ..arrays import Series
from ..budget import Budget
from ..model.formulation import Formulation
from ..model.highs import Solver
from ..scenario import Scenario
from ..schedule import Schedule
from .diving import Bounds, Diver

_ROOT_REFINEMENTS = 12
_ROUNDINGS = 8
_BRANCHINGS = 4
_SMOOTHINGS = 6
_WORK_PER_INSERTION = 14
# In absolute gaps: what it takes to replace the previous plan.
_GAIN_OVER_PREVIOUS = 0.25
# In absolute gaps: by how much a finished plan's tangents may understate its flatness.
_SMOOTH = 0.02
# In absolute gaps: a gap that is not worth starting HiGHS's branch and bound for.
_NEGLIGIBLE = 0.1
_NEGLIGIBLE_IF_CURVED = 0.5


class SearchState:
    """What all heuristics share: the LP, the incumbent, the bound and the work done.

    Loads are known by their row, counted through all homes.
    """

    def __init__(self, scenario: Scenario, budget: Budget, *, rounding: bool = True) -> None:
        self.scenario = scenario
        self._budget = budget
        self.formulation = formulation = Formulation(scenario)
        self._overstated = formulation.minimise_objective()
        model = formulation.model
        # Some term is approximated by tangents.
        self.curved = bool(model.refiners)
        # A plain LP is solved once. The search re-solves from a basis, where presolve is no help.
        is_lp = not model.integers and not self.curved
        self.solver = Solver(model, budget, scenario.abs_gap, presolve=is_lp)
        self.diver = Diver(model, self.solver, scenario.abs_gap / 10)
        self._loads = formulation.variables.loads
        self._positions = [self.diver.positions(load.integers) for load in self._loads]
        self._other_work = 0.0
        self.incumbent: Schedule | None = None
        self.choices: Series | None = None
        self.value = self._to_beat = np.inf
        self.bound = -np.inf
        self.relaxed: Schedule | None = None
        # Once storage is rounded, `bound` holds only for schedules that are rounded the same way.
        self.bound_before_rounding: float | None = None
        self._root: Series | None = None
        if (values := self._solve_root()) is not None and rounding:
            self._round_storage(values)

    def _round_storage(self, values: Series) -> None:
        for device, left in product(self.formulation.variables.storage, range(_ROUNDINGS)[::-1]):
            if (bounds := device.rounded(values, last=not left)) is None:
                continue
            if self.bound_before_rounding is None:
                self.bound_before_rounding = self.bound
            self.solver.set_bounds(*bounds)
            self.relaxed = None
            if (following := self._solve_root()) is None:
                return
            values = following

    def _solve_root(self, tolerance: float | None = None) -> Series | None:
        for _ in range(_ROOT_REFINEMENTS):
            root = self.diver.relax(self.diver.free)
            if root.values is None:
                return None
            self.bound = self._root_bound = root.bound - self._overstated
            if not self.refine(root.values, tolerance or self.tolerance / 3):
                break
        assert root.values is not None
        self._root, self.relaxed = root.values, self.formulation.read_relaxed(root.values)
        self._reduced_costs = self.solver.reduced_costs()[self.diver.columns]
        return root.values

    def level_root(self) -> Series | None:
        """Return the LP's solution, with tangents as fine as those of `smooth`."""
        fine = _SMOOTH * self.scenario.abs_gap
        if self._root is not None and self.refine(self._root, fine):
            self._solve_root(fine)
        return self._root

    def refine(self, values: Series, tolerance: float) -> bool:
        """Tighten the model's approximations at a solution, and return whether any was loose."""
        return self.formulation.model.refine(self.solver, values, tolerance)

    @property
    def work(self) -> float:
        """Return the effort so far, in a unit that is the same on every machine."""
        return self.solver.work + self._other_work

    def count_insertions(self, count: int) -> None:
        self._other_work += _WORK_PER_INSERTION * (count + 1)

    @property
    def tolerance(self) -> float:
        return self.scenario.tolerance(self.bound)

    @property
    def proven(self) -> bool:
        return self.value - self.bound <= self.tolerance

    @property
    def settled(self) -> bool:
        """Return whether even a small model has nothing worth branching for."""
        negligible = _NEGLIGIBLE_IF_CURVED if self.curved else _NEGLIGIBLE
        return self.value - self.bound <= negligible * self.scenario.abs_gap

    @property
    def finished(self) -> bool:
        return self.proven or not self._budget.left

    @property
    def cutoff(self) -> float:
        return min(self._to_beat, self.value - self.scenario.abs_gap / 20)

    def take(self, schedule: Schedule) -> None:
        """Make a valid schedule the incumbent, if it is the best so far."""
        if schedule.objective < self._to_beat:
            self.incumbent, self.choices = schedule, None
            self.value = self._to_beat = schedule.objective

    def keep_unless_beaten(self, schedule: Schedule) -> None:
        """Take a valid schedule, and from then on replace it only for a gain that counts."""
        self.take(schedule)
        self._to_beat = self.value - _GAIN_OVER_PREVIOUS * self.scenario.abs_gap

    def keep(self, values: Series) -> Schedule:
        """Take an integer solution, and return its schedule."""
        self.take(schedule := self.formulation.read(values))
        if schedule is self.incumbent:
            self.choices = values[self.diver.columns].round()
        return schedule

    def offer(self, values: Series | None) -> Schedule | None:
        """Keep an integer solution, if there is one, and refine the model around it."""
        if values is None:
            return None
        self.refine(values, self.tolerance / 4)
        return self.keep(values)

    def raise_bound(self, bound: float) -> None:
        self.bound = max(self.bound, min(bound - self._overstated, self.value))

    def promising(self) -> Bounds:
        """Return the bounds outside which, by the root's reduced costs, nothing is better."""
        low, high = self.diver.free
        gap = self.value - self._root_bound
        return Bounds(
            np.where(self._reduced_costs < -gap, high, low),
            np.where(self._reduced_costs > gap, low, high),
        )

    def holding(self, bounds: Bounds, kw: Series, rows: Iterable[int]) -> Bounds:
        """Return the bounds with some loads' choices fixed to those behind this power."""
        low, high = bounds.low.copy(), bounds.high.copy()
        for row in rows:
            positions = self._positions[row]
            low[positions] = high[positions] = self._loads[row].choices(kw[row])
        return Bounds(low, high)

    def ranks(self, rows: Iterable[int]) -> Series:
        """Return a rank for each integer: those of these loads in order, then all others."""
        ranks = np.full(len(self.diver.columns), np.inf)
        for rank, row in enumerate(rows):
            ranks[self._positions[row]] = rank
        return ranks

    def branch(self, gap: float, nodes: int, checks: float = np.inf) -> None:
        """Run branch and bound, and repeat it while its solution refines an approximation."""
        diver = self.diver
        diver.load(diver.free)
        for _ in range(_BRANCHINGS):
            start = self.choices
            if start is None and self.incumbent:
                start = self.formulation.choices(self.incumbent)
            found = self.solver.branch(diver.columns, gap, nodes=nodes, start=start, checks=checks)
            if found.values is None:
                return
            self.keep(found.values)
            self.raise_bound(found.bound)
            if not self.refine(found.values, self.scenario.abs_gap / 4):
                return

    def smooth(self) -> None:
        """Keep the best choices, and level their variable powers with finer tangents.

        It gains less than the tolerance, but a ragged curve is not what flattening promises.
        """
        for _ in range(_SMOOTHINGS * self.curved):
            if self.choices is None:
                return
            values = self.diver.relax(Bounds(self.choices, self.choices)).values
            if values is None:
                return
            self.keep(values)
            if not self.refine(values, _SMOOTH * self.scenario.abs_gap):
                return
