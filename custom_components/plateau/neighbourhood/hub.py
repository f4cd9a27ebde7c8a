"""What the host keeps: each member's latest totals, their sum, and whose turn it is."""

import math
from collections.abc import Collection
from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np

from ..planner.arrays import Series
from ..timeline import HOUR, MINUTE, TimeGrid, floor_time
from .protocol import LEAST_WAIT_SECONDS, Answer, Report, Totals

EXPIRES_AFTER = 10 * MINUTE
_QUARTER = 15 * MINUTE
# One in this many homes may plan at once, so that a round takes as long in any neighbourhood.
_HOMES_PER_PLACE = 20
_LONGEST_TURN = MINUTE
_SOON = timedelta(seconds=LEAST_WAIT_SECONDS)
# Members poll more often for a while after the total has changed.
_BRISK, _CALM = timedelta(seconds=10), MINUTE


@dataclass
class _Member:
    """The host's record of one member."""

    totals: Totals
    # On the hub's grid.
    curves: Series
    last_response: datetime


@dataclass
class _Place:
    """A member's place in the queue, which it loses at `until`."""

    until: datetime
    has_turn: bool = False


def _grid_at(now: datetime) -> TimeGrid:
    """Return quarter hours that cover any member's horizon, from the start of its present slot."""
    return TimeGrid(floor_time(now, _QUARTER) - 3 * _QUARTER, _QUARTER, 50 * HOUR // _QUARTER)


class Hub:
    """The members' totals and the queue of turns.

    It has no timers and stores nothing: every report brings all that is needed.
    """

    def __init__(self, now: datetime) -> None:
        self.members: dict[str, _Member] = {}
        self._queue: dict[str, _Place] = {}
        self._grid = _grid_at(now)
        self._sum: Series = np.zeros((2, self._grid.count))
        self._changed = self._swept = now
        self.revision = 0

    def keep_only(self, members: Collection[str]) -> None:
        for member in self.members.keys() - members:
            self._drop(member)

    def exchange(self, member: str, report: Report, now: datetime, limit: float | None) -> Answer:
        """Take a member's report, and return the answer."""
        self._sweep(now)
        if report.totals:
            self._take(member, report.totals, now)
        moving = max(1, math.ceil(len(self.members) / _HOMES_PER_PLACE))
        turn, wait = False, _BRISK if now - self._changed < _CALM else _CALM
        if report.wants_turn and member in self.members:
            turn, wait = self._line_up(member, moving, now)
        else:
            self._queue.pop(member, None)
        return Answer(
            totals=Totals(self._grid, *self._sum),
            members=len(self.members),
            moving=moving,
            limit_kw=limit,
            turn=turn,
            wait=wait,
        )

    def _take(self, member: str, totals: Totals, now: datetime) -> None:
        curves, old = totals.on(self._grid), self.members.get(member)
        change = curves - old.curves if old else curves
        if old is None or np.abs(change).max() > 1e-6:
            self._sum, self._changed = self._sum + change, now
            self.revision += 1
        self.members[member] = _Member(totals, curves, now)

    def _drop(self, member: str) -> None:
        self._sum = self._sum - self.members.pop(member).curves
        self._queue.pop(member, None)
        self.revision += 1

    def _sweep(self, now: datetime) -> None:
        if abs(now - self._swept) < _SOON:
            return
        self._swept = now
        oldest = now - EXPIRES_AFTER
        self.keep_only({key for key, x in self.members.items() if x.last_response > oldest})
        self._queue = {key: place for key, place in self._queue.items() if place.until > now}
        if (grid := _grid_at(now)) != self._grid:
            self._grid, self._sum = grid, np.zeros((2, grid.count))
            for member in self.members.values():
                member.curves = member.totals.on(grid)
                self._sum += member.curves

    def _line_up(self, member: str, moving: int, now: datetime) -> tuple[bool, timedelta]:
        """Return whether it is a member's turn, and when it should ask again."""
        place = self._queue.setdefault(member, _Place(now))
        batches_ahead = list(self._queue).index(member) // moving
        wait = min(_SOON * max(batches_ahead, 1), _CALM)
        if not place.has_turn:
            place.has_turn = not batches_ahead
            place.until = now + (_LONGEST_TURN if place.has_turn else wait + _BRISK)
        return place.has_turn, wait
