"""Plans many homes by letting them take turns, each against the total of the rest.

Time and memory grow in step with the number of homes. docs/model.md says more.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

from .board import Board
from .budget import Budget, NoPlanError
from .fallback import plain_plan
from .habits import under_habit_peak
from .scenario import Scenario
from .schedule import Schedule
from .search import search
from .serving import serve
from .street import Street
from .tidy import tidy

_EFFORT = 0.3
# The rounds of the batteries, and those of the loads before each. Tolls take longer to settle.
_REPEATS = 2
_REPEATS_WITH_TOLLS = 5
_REPAIRS = 4
# A step with the solver takes about this many times as long as one without.
_SOLVER_WORK = 40

# Told which share of the work is done.
type Progress = Callable[[float], object]
# What a home does in its turn, which homes take one, and the work of each.
type _Round = tuple[Callable[[int], None], Sequence[int], int]


def take_turns(scenario: Scenario, budget: Budget, progress: Progress) -> tuple[Schedule, bool]:
    """Return the schedule once it has settled, and whether a habitual peak had to be passed."""
    turns = _Turns(Street(scenario), budget)
    rounds = turns.rounds()
    done, whole = 0, sum(len(numbers) * work for _, numbers, work in rounds)
    for turn, numbers, work in rounds:
        for number in numbers:
            turn(number)
            progress((done := done + work) / whole)
        turns.street.settle_tolls()
    return turns.street.schedule(), turns.above_habit


class _Turns:
    def __init__(self, street: Street, budget: Budget) -> None:
        self.street = street
        self.above_habit = False
        self._budget = budget

    def rounds(self) -> list[_Round]:
        homes, tolled = self.street.homes, bool(self.street.tolls)
        everyone = range(len(homes))
        shift: _Round = (self._shift, everyone, 1)
        recharge: _Round = (self._recharge, [i for i in everyone if homes[i].battery], _SOLVER_WORK)
        repeats = _REPEATS_WITH_TOLLS if tolled else _REPEATS
        return [
            (self._begin, everyone, 2),
            *([shift] * repeats + [recharge]) * repeats,
            *[shift] * _REPEATS,
            *[(self._make_room, everyone, 1)] * _REPAIRS * tolled,
            (self._solve, everyone, 2 * _SOLVER_WORK),
            *[(self._ration, everyone, 1)] * tolled,
            (self._tidy, everyone, 5),
        ]

    def _begin(self, number: int) -> None:
        """Give a home a valid schedule, without the solver if that can be done."""
        street = self.street
        scenario = street.tolled_view(number).scenario
        plain = plain_plan(scenario.with_homes(under_habit_peak))
        if plain.shortfalls or plain.notes or Board(plain.schedule).breach():
            found, above_habit = serve(scenario, self._budget, _EFFORT)
            self.above_habit |= above_habit
            schedule = found.schedule
        else:
            schedule = plain.schedule
        # As far as it can be served, and under its habitual peak if that holds.
        home = schedule.scenario.homes[0]
        street.homes[number] = replace(home, below_habit_peak=False)
        street.take(number, schedule)

    def _shift(self, number: int) -> None:
        if self._budget.left:
            self._move_loads(number, self.street.tolled_view(number))

    def _make_room(self, number: int) -> None:
        self._move_loads(number, self.street.view(number))

    def _move_loads(self, number: int, view: Schedule) -> None:
        board = Board(view)
        before = board.value()
        if board.replace_each(board.pieces) and board.value() < before:
            self.street.take(number, board.schedule())

    def _recharge(self, number: int) -> None:
        if self._budget.left:
            self._search(number, self.street.tolled_view(number), effort=0)

    def _solve(self, number: int) -> None:
        if self._budget.left:
            self._search(number, self.street.view(number), _EFFORT)

    def _search(self, number: int, view: Schedule, effort: float) -> None:
        start = None if Board(view).breach() else view
        if found := search(view.scenario, self._budget, start, effort):
            self.street.take(number, found.schedule)

    def _ration(self, number: int) -> None:
        """Serve a home less if it is still over the joint limit, now that all have tried."""
        street = self.street
        if Board(view := street.view(number)).breach():
            if not self._budget.left:
                raise NoPlanError
            schedule = serve(view.scenario, self._budget, _EFFORT)[0].schedule
            limit_kw = street.homes[number].import_limit_kw
            street.homes[number] = replace(schedule.scenario.homes[0], import_limit_kw=limit_kw)
            street.take(number, schedule)

    def _tidy(self, number: int) -> None:
        self.street.take(number, tidy(self.street.view(number), self._budget))
