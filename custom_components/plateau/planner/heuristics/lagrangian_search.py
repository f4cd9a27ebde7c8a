"""Simulated annealing whose moves are found and screened by bids, and then judged by the LP."""

import numpy as np
from numpy.random import Generator

from ..arrays import OFF_KW, Series
from .annealing import recreate, ruin
from .local_search import LoadGroup
from .marginal_cost import Perturbation
from .polishing import Polished, Polisher
from .recourse import RelaxedSearch, bidders

# In tolerances.
_TEMPERATURE = 0.3
# An insertion among bidders takes this many times as long as a plain one.
_WORK = 2


class LagrangianSearch:
    """A walk through the schedules of one home's discrete loads."""

    def __init__(
        self, polisher: Polisher, home: int, groups: list[LoadGroup], rng: Generator
    ) -> None:
        self._state = polisher.state
        self._polisher = polisher
        self._home = home
        self._groups = groups
        self._rng = rng
        self._judged: set[bytes] = set()

    def start_from(self, here: Polished, duals: Series | None = None) -> None:
        """Stand at a schedule, with its own multipliers or with others."""
        variables = self._state.formulation.variables
        bids = bidders(variables, self._home, here.duals if duals is None else duals)
        self._here, self._local = here, RelaxedSearch(here.schedule, bids)
        self._ceiling_kw = self._local.ceiling_of(here.schedule, self._home)
        self._value = self._local.lagrangian(self._groups[0], self._ceiling_kw)
        self._snapshot = self._local.snapshot()
        self._state.count_insertions(2 * _WORK)

    def descend(self) -> None:
        """Offer the car, and then each group, its best place."""
        if self._local.car:
            self._judge(self._ceiling_kw, 0)
        for group in self._groups:
            if not self._state.finished:
                self._move([group], self._ceiling_kw, -self._state.scenario.abs_gap / 20, None)

    def wander(self, moves: int) -> None:
        """Make random moves, and accept those that lose only a little."""
        state, rng = self._state, self._rng
        for _ in range(moves):
            if state.finished:
                return
            self._local.restore(self._snapshot)
            evict = not self._local.bidders.storage
            groups, ceiling_kw = ruin(self._local, self._groups, self._ceiling_kw, rng, evict=evict)
            self._move(groups, ceiling_kw, _TEMPERATURE * state.tolerance * rng.exponential(), rng)

    def _move(
        self, groups: list[LoadGroup], ceiling_kw: float, loss: float, rng: Generator | None
    ) -> None:
        local = self._local
        local.restore(self._snapshot)
        before = local.insertions
        placed = recreate(local, groups, ceiling_kw, rng)
        moved = ceiling_kw != self._ceiling_kw or bool((local.kw != self._snapshot[0]).any())
        self._state.count_insertions(_WORK * (local.insertions - before + moved))
        if placed and moved and local.lagrangian(groups[0], ceiling_kw) < self._value + loss:
            self._judge(ceiling_kw, loss)

    def _judge(self, ceiling_kw: float, loss: float) -> None:
        """Put the car back, and go where the LP then leads if that loses no more than given."""
        state, local, here = self._state, self._local, self._here
        state.count_insertions(_WORK * len(local.car))
        if local.car and not local.insert(local.car, Perturbation(ceiling_kw=ceiling_kw)):
            return
        if (key := np.packbits(local.kw > OFF_KW).tobytes()) in self._judged:
            return
        self._judged.add(key)
        worst = here.schedule.objective + loss
        if (there := self._polisher.polish(local, worst)) and there.schedule.objective < worst:
            self.start_from(there)
        elif local.bidders.storage:
            # The bids were too hopeful, and the multipliers of the failed LP say how.
            share = 0.5 * self._rng.random()
            self.start_from(here, share * state.solver.duals() + (1 - share) * here.duals)
