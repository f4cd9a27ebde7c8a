"""The steps of the search. Each looks for a better schedule in its own way."""

import numpy as np
from numpy.random import Generator

from ..arrays import OFF_KW, Series
from ..schedule import Schedule
from .annealing import anneal, recreate, ruin, sample_groups
from .diving import Bounds
from .incumbent import SearchState
from .local_search import LoadGroup, LocalSearch
from .marginal_cost import Perturbation
from .polishing import Polished, Polisher
from .recourse import RelaxedSearch, bidders
from .warm_start import nearest_to_previous

# In tolerances.
_TEMPERATURE = 0.3
# An insertion among bidders takes this many times as long as a plain one.
_WORK = 2
_MOVES_PER_STEP = 10


class LagrangianSearch:
    """Simulated annealing of one home's discrete loads: bids screen moves, the LP judges them."""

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
        """Make a schedule the current one, priced by its own multipliers or by `duals`."""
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
        """Reinsert the car and solve the LP. Accept the result if it loses less than `loss`."""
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


class Neighbourhoods:
    """The large-neighbourhood search's moves around one search state."""

    def __init__(self, state: SearchState, relaxed: Schedule) -> None:
        self._state = state
        self._relaxed = relaxed
        self._rng = np.random.default_rng(0)
        self._polisher = Polisher(state)
        local = LocalSearch(relaxed)
        loads = local.loads
        # The hardest to fit come first.
        self.groups = sorted(
            local.groups, key=lambda x: (not loads[x[0]].discrete, -loads[x[0]].peak_kw)
        )
        self._discrete = [group for group in self.groups if loads[group[0]].discrete]
        self._continuous = [group for group in self.groups if not loads[group[0]].discrete]
        self._walks: list[LagrangianSearch] = []
        self.all_storage_bids = True
        duals = state.solver.duals()
        for number, home in enumerate(state.scenario.homes):
            groups = [group for group in self._discrete if local.home_of[group[0]] == number]
            bids = bidders(state.formulation.variables, number, duals)
            self.all_storage_bids &= len(bids.storage) == len(home.storage)
            if groups and (bids.storage or bids.car):
                self._walks.append(LagrangianSearch(self._polisher, number, groups, self._rng))
        self.has_bidders = bool(self._walks)

    def start(self) -> Schedule | None:
        """Begin from the given schedule or the previous plan. Return the latter, if it is whole."""
        state = self._state
        if state.incumbent:
            self._polisher.polish_incumbent()
            return None
        if (nearest := nearest_to_previous(self._relaxed)) is None:
            return None
        state.count_insertions(nearest.local.insertions)
        if nearest.is_valid:
            state.keep_unless_beaten(nearest.local.schedule())
        polished = self._polisher.polish(nearest.local)
        if polished and state.incumbent is polished.schedule:
            state.keep_unless_beaten(polished.schedule)
        return state.incumbent if nearest.is_whole else None

    def round(self, groups: list[LoadGroup] | None = None) -> Polished | None:
        """Replace the LP's fractional loads one at a time by their best responses."""
        local = LocalSearch(self._relaxed)
        placed = local.reinsert_each(groups or self.groups)
        self._state.count_insertions(local.insertions)
        return self._polisher.polish(local) if placed else None

    def _shuffled(self, groups: list[LoadGroup]) -> list[LoadGroup]:
        return [groups[i] for i in self._rng.permutation(len(groups))]

    def _any_walk(self) -> LagrangianSearch:
        return self._walks[self._rng.integers(len(self._walks))]

    def descend(self) -> None:
        """Offer each discrete load its best place once, with the bidders making room."""
        for walk in self._walks:
            if not self._state.finished and (best := self._polisher.polish_incumbent()):
                walk.start_from(best)
                walk.descend()

    def wander(self) -> None:
        """Make random moves from the incumbent, with the bidders making room."""
        if best := self._polisher.polish_incumbent():
            walk = self._any_walk()
            walk.start_from(best)
            walk.wander(_MOVES_PER_STEP)

    def restart(self) -> None:
        """Do the same from another rounding of the LP."""
        if (start := self.round(self._shuffled(self.groups))) and not self._state.finished:
            walk = self._any_walk()
            walk.start_from(start)
            walk.descend()
            walk.wander(_MOVES_PER_STEP)

    def anneal(self) -> None:
        """Anneal the incumbent while storage keeps its power, which needs no LP until the end."""
        if self._state.incumbent:
            self._anneal(LocalSearch(self._state.incumbent))

    def anneal_afresh(self) -> None:
        """Do the same from another rounding of the LP, even one that breaks a rule."""
        local = LocalSearch(self._relaxed)
        if not local.reinsert_each(self._shuffled(self.groups)):
            self._state.count_insertions(local.insertions)
        elif not self._state.finished:
            polished = self._polisher.polish(local)
            self._anneal(LocalSearch(polished.schedule) if polished else local)

    def _anneal(self, local: LocalSearch) -> None:
        state = self._state
        if not state.finished:
            anneal(
                local,
                self._rng,
                goal=state.bound + state.tolerance,
                temperature=state.tolerance / 2,
                patience=15 if len(self._walks) == len(state.scenario.homes) == 1 else 50,
            )
            state.count_insertions(local.insertions)
            self._polisher.polish(local)

    def dive_for_some(self) -> None:
        self.dive(sample_groups(self._discrete, self._rng), backtracks=3)

    def dive_for_all(self) -> None:
        self.dive(self._shuffled(self._discrete), backtracks=3)

    def dive(self, groups: list[LoadGroup], backtracks: int) -> None:
        """Free some groups, and fix their variables one by one as the LP suggests."""
        state = self._state
        ranks = state.ranks(row for group in groups + self._continuous for row in group)
        state.offer(state.diver.dive(self._around(groups), ranks, state.cutoff, backtracks))

    def _around(self, groups: list[LoadGroup]) -> Bounds:
        """Return bounds that hold all discrete loads but these where the incumbent has them."""
        state = self._state
        if state.incumbent is None:
            return state.diver.free
        held = (row for group in self._discrete if group not in groups for row in group)
        return state.holding(state.promising(), np.concatenate(state.incumbent.loads_kw), held)
