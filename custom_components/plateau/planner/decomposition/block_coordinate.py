"""Block coordinate descent: homes take turns, each planning against the total of the rest.

Time and memory grow in step with the number of homes. docs/model.md says more.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

from ..analysis.baseline import under_baseline_peak
from ..budget import Budget, NoPlanError
from ..feasibility import serve
from ..heuristics.greedy import greedy_plan
from ..heuristics.local_search import LocalSearch
from ..heuristics.search import search
from ..heuristics.tie_breaking import break_ties
from ..scenario import Scenario
from ..schedule import Schedule
from .community import Community

_EFFORT = 0.3
# The rounds of storage, and those of the loads before each. Multipliers take longer to settle.
_REPEATS = 2
_REPEATS_WITH_MULTIPLIERS = 5
_REPAIRS = 4
# A step with the solver takes about this many times as long as one without.
_SOLVER_WORK = 40

# Told which share of the work is done.
type Progress = Callable[[float], object]
# What a home does in its turn, which homes take one, and the work of each.
type _Round = tuple[Callable[[int], None], Sequence[int], int]


def block_coordinate_descent(
    scenario: Scenario, budget: Budget, progress: Progress
) -> tuple[Schedule, bool]:
    """Return the schedule once it has settled, and whether a baseline peak had to be passed."""
    descent = _Descent(Community(scenario), budget)
    rounds = descent.rounds()
    done, whole = 0, sum(len(numbers) * work for _, numbers, work in rounds)
    for turn, numbers, work in rounds:
        for number in numbers:
            turn(number)
            progress((done := done + work) / whole)
        descent.community.update_multipliers()
    return descent.community.schedule(), descent.above_baseline


class _Descent:
    """The steps that a home can take, and their order."""

    def __init__(self, community: Community, budget: Budget) -> None:
        self.community = community
        self.above_baseline = False
        self._budget = budget

    def rounds(self) -> list[_Round]:
        homes, coupled = self.community.homes, bool(self.community.multipliers)
        everyone = range(len(homes))
        shift: _Round = (self._shift, everyone, 1)
        with_storage = [i for i in everyone if homes[i].storage]
        dispatch: _Round = (self._dispatch_storage, with_storage, _SOLVER_WORK)
        repeats = _REPEATS_WITH_MULTIPLIERS if coupled else _REPEATS
        return [
            (self._begin, everyone, 2),
            *([shift] * repeats + [dispatch]) * repeats,
            *[shift] * _REPEATS,
            *[(self._make_room, everyone, 1)] * _REPAIRS * coupled,
            (self._solve, everyone, 2 * _SOLVER_WORK),
            *[(self._serve_less, everyone, 1)] * coupled,
            (self._break_ties, everyone, 5),
        ]

    def _begin(self, number: int) -> None:
        """Give a home a valid schedule, without the solver if that can be done."""
        community = self.community
        scenario = community.relaxed_subproblem(number).scenario
        greedy = greedy_plan(scenario.with_homes(under_baseline_peak))
        schedule = greedy.schedule
        if greedy.shortfalls or greedy.notes or LocalSearch(schedule).violation():
            found, above_baseline = serve(scenario, self._budget, _EFFORT)
            self.above_baseline |= above_baseline
            schedule = found.schedule
        # As far as it can be served, and under its baseline peak if that holds.
        community.homes[number] = replace(schedule.scenario.homes[0], below_habit_peak=False)
        community.take(number, schedule)

    def _shift(self, number: int) -> None:
        if self._budget.left:
            self._move_loads(number, self.community.relaxed_subproblem(number))

    def _make_room(self, number: int) -> None:
        self._move_loads(number, self.community.subproblem(number))

    def _move_loads(self, number: int, subproblem: Schedule) -> None:
        local = LocalSearch(subproblem)
        before = local.value()
        if local.reinsert_each(local.groups) and local.value() < before:
            self.community.take(number, local.schedule())

    def _dispatch_storage(self, number: int) -> None:
        if self._budget.left:
            self._search(number, self.community.relaxed_subproblem(number), effort=0)

    def _solve(self, number: int) -> None:
        if self._budget.left:
            self._search(number, self.community.subproblem(number), _EFFORT)

    def _search(self, number: int, subproblem: Schedule, effort: float) -> None:
        start = None if LocalSearch(subproblem).violation() else subproblem
        if found := search(subproblem.scenario, self._budget, start, effort):
            self.community.take(number, found.schedule)

    def _serve_less(self, number: int) -> None:
        """Serve a home less if it is still over the joint limit, now that all have tried."""
        community = self.community
        if LocalSearch(subproblem := community.subproblem(number)).violation():
            if not self._budget.left:
                raise NoPlanError
            schedule = serve(subproblem.scenario, self._budget, _EFFORT)[0].schedule
            limit_kw = community.homes[number].import_limit_kw
            community.homes[number] = replace(schedule.scenario.homes[0], import_limit_kw=limit_kw)
            community.take(number, schedule)

    def _break_ties(self, number: int) -> None:
        self.community.take(number, break_ties(self.community.subproblem(number), self._budget))
