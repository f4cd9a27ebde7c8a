"""Finds a good schedule fast.

The LP relaxation gives a bound and a first guess. Heuristics then share the work until the gap is
small or they stop paying. Effort is counted in work, not in seconds, so a scenario gets the same
plan on every machine. docs/model.md says more.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

from ..budget import Budget
from ..model.storage import Battery, Curtailment, ThermalStore
from ..scenario import Scenario
from ..schedule import Bounded, Schedule
from .incumbent import SearchState
from .local_search import LocalSearch
from .neighbourhoods import Neighbourhoods
from .polishing import Polisher

# A unit of work takes about 12 microseconds on a desktop core.
_MOST_WORK = 50_000
# The work without a gain that is reason to stop. Moves settle far sooner where each slot has its
# own price and nothing more: no peak to pack loads under, and no storage.
_PATIENCE = 30_000
_PATIENCE_BY_SLOT = 1_500
# With this few integers, HiGHS proves the optimum sooner than the heuristics would give up.
_SMALL = 60
# With this few, it is still quick enough to finish what they leave open.
_MODEST = 160
# With this few, a short run of it helps where marginal costs miss something.
_LARGE = 1000
_NODES = 2000
_FEW_NODES = 50
_FEW_CHECKS = 30


def search(
    scenario: Scenario, budget: Budget, start: Schedule | None = None, effort: float = 1
) -> Bounded | None:
    """Return the best schedule found that meets every need, if any. `start` must be valid."""
    if not any(home.loads or home.storage for home in scenario.homes):
        idle = Schedule.idle(scenario)
        return None if LocalSearch(idle).violation() else Bounded(idle, idle.objective)
    state = _searched(SearchState(scenario, budget), start, effort)
    if state.bound_before_rounding is not None and state.incumbent in (None, start):
        # The rounding may have taken the room that a load needs.
        state = _searched(SearchState(scenario, budget, rounding=False), start, effort)
    if state.incumbent is None:
        return None
    bound = state.bound if state.bound_before_rounding is None else state.bound_before_rounding
    return Bounded(state.incumbent, min(bound, state.value))


def _searched(state: SearchState, start: Schedule | None, effort: float) -> SearchState:
    if start is not None:
        state.take(start)
    if state.relaxed is None:
        return state
    if state.formulation.variables.loads:
        _Search(state, state.relaxed, effort).run()
        state.smooth()
    else:
        _dispatch(state)
    return state


def _dispatch(state: SearchState) -> None:
    """Plan storage alone. Its LP seldom breaks a rule, and so is mostly the answer."""
    if (values := state.level_root()) is None:
        return
    if not len(state.diver.columns):
        state.keep(values)
        return
    Polisher(state).complete(values)
    if state.settled:
        return
    state.smooth()
    if state.curved and state.incumbent and _is_one_plain_battery(state.scenario):
        # A dive makes up for the coarse steps of the best response, and is far quicker than HiGHS.
        state.offer(state.diver.dive(state.diver.free, state.ranks(()), state.cutoff, 0))
        state.smooth()
        if state.proven:
            return
    _branch_unless_settled(state)
    state.smooth()


def _is_priced_by_slot(scenario: Scenario) -> bool:
    """Return whether marginal costs tell the whole of what a move costs."""
    of_terms = all(term.is_priced_by_slot(scenario) for term, _ in scenario.weighted_terms)
    return of_terms and all(home.ramp_kw is None for home in scenario.homes)


def _is_one_plain_battery(scenario: Scenario) -> bool:
    """Return whether the LP leaves only one thing open: in which slots one battery charges."""
    devices = (device for home in scenario.homes for device in home.storage)
    match [x for x in devices if not isinstance(x, Curtailment | ThermalStore)]:
        case [Battery(min_charge_kw=0, min_discharge_kw=0)]:
            return _is_priced_by_slot(scenario) and not scenario.caps
    return False


def _branch_unless_settled(state: SearchState) -> None:
    if not state.settled:
        gap, curved = state.scenario.abs_gap, state.curved
        state.branch(gap / (2 if curved else 100), _FEW_NODES if curved else _NODES)


@dataclass
class _Heuristic:
    """A step of the search, which gets work in proportion to its share and its successes."""

    step: Callable[[], object]
    share: float
    work: float = 1.0
    gains: int = 0


class _Search:
    """The order in which the heuristics are tried, and when they stop."""

    def __init__(self, state: SearchState, relaxed: Schedule, effort: float) -> None:
        self._state, scenario = state, state.scenario
        self._effort = effort * math.sqrt(len(scenario.homes))
        self._moves = Neighbourhoods(state, relaxed)
        self._has_storage = any(home.storage for home in scenario.homes)
        self._all_priced = _is_priced_by_slot(scenario) and self._moves.all_storage_bids

    def run(self) -> None:
        state, moves, gap = self._state, self._moves, self._state.scenario.abs_gap
        kept = moves.start()
        if len(state.diver.columns) <= _SMALL // (1 + state.curved):
            _branch_unless_settled(state)
            if state.proven:
                return
        if not state.proven or (kept and state.value - state.bound > gap):
            moves.round()
        if not state.proven and state.scenario.most_cost is not None:
            # The LP knows how much of a move a cap allows; the other moves are all or nothing.
            moves.dive(moves.groups, backtracks=10)
        if self._effort and len(state.scenario.homes) == 1:
            moves.descend()
        # The last plan was searched for already. If these moves find little, little has changed.
        if kept and state.value > kept.objective - state.tolerance / 2:
            return
        self._improve()
        if not state.proven and self._effort >= 1:
            self._finish()

    def _heuristics(self) -> list[_Heuristic]:
        moves, one_home = self._moves, len(self._state.scenario.homes) == 1
        by_bids = moves.has_bidders and one_home
        bids_suffice = by_bids and self._all_priced and not self._has_storage
        shares = {
            moves.wander: moves.has_bidders * (4 if one_home and self._all_priced else 1),
            moves.restart: 1.5 if by_bids and not self._has_storage else 0,
            moves.anneal: 0.5 if by_bids else 3,
            moves.anneal_afresh: 0 if by_bids else 2,
            moves.dive_for_some: 0.5 if bids_suffice else 1.5,
            moves.dive_for_all: 0 if self._all_priced else 3,
        }
        return [_Heuristic(step, share) for step, share in shares.items() if share]

    @property
    def _patience(self) -> float:
        """Return how much work without a gain is reason to stop."""
        state, scenario = self._state, self._state.scenario
        has_peak = any(term.peak_charges(scenario) for term, _ in scenario.weighted_terms)
        by_slot = self._all_priced and not has_peak and not self._has_storage
        patience = (_PATIENCE_BY_SLOT if by_slot else _PATIENCE) * self._effort
        if len(scenario.homes) == 1:
            # Just outside the tolerance, there is little left to gain.
            patience *= min(max((state.value - state.bound) / state.tolerance - 1.2, 0.08), 1)
        return patience * min(1, len(self._moves.groups) / 5) ** 2

    def _improve(self) -> None:
        state, heuristics = self._state, self._heuristics()
        last = state.work + _MOST_WORK * self._effort
        gained_at = state.work
        while not state.finished and state.work < last:
            if state.work >= gained_at + self._patience:
                return
            if state.incumbent is None:
                self._moves.dive(self._moves.groups, backtracks=20)
                self._moves.anneal_afresh()
                continue
            heuristic = min(heuristics, key=lambda x: x.work / (x.share * (1 + x.gains)))
            value, work = state.value, state.work
            heuristic.step()
            heuristic.work += state.work - work + 1
            if state.value < value - state.tolerance / 10:
                heuristic.gains, gained_at = heuristic.gains + 1, state.work

    def _finish(self) -> None:
        """Hand what the heuristics left open to HiGHS, where it is likely to do better soon."""
        state, size = self._state, len(self._state.diver.columns)
        is_modest = size <= _MODEST and not state.curved
        if state.incumbent is None or not self._moves.all_storage_bids or is_modest:
            state.branch(state.tolerance, _FEW_NODES)
        elif size <= _LARGE and not self._all_priced and not state.curved:
            state.branch(state.tolerance, _FEW_NODES, _FEW_CHECKS)
