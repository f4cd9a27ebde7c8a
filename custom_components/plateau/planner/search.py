"""Finds a good schedule fast.

The LP relaxation gives a bound and a first guess. Three kinds of move then take turns until the
gap is small or they stop paying. Effort is counted in work, not in seconds, so a scenario gets
the same plan on every machine. docs/model.md says more.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from .annealing import anneal, noise, some
from .arrays import Series
from .board import Board, Piece
from .budget import Budget
from .diving import Bounds
from .scenario import Scenario
from .schedule import Schedule
from .terms import objective
from .terrain import Bias
from .workbench import Workbench

# A unit of work takes about 12 microseconds on a desktop core.
_MOST_WORK = 80_000
_WORK_WITHOUT_GAIN = 30_000
_WORK_PER_PLACEMENT = 14
# With this few integers, HiGHS proves the optimum sooner than the moves would give up.
_SMALL = 60
# With this few, it is still quick enough to finish what they leave open.
_MODEST = 160
_LARGE = 1000
_NODES = 2000
_FEW_NODES = 50
_BRANCHINGS = 4
_WALK_MOVES = 30


@dataclass(frozen=True)
class Found:
    """A schedule, an objective that none can beat, and whether the two are close."""

    schedule: Schedule
    bound: float
    proven: bool


def search(
    scenario: Scenario, budget: Budget, start: Schedule | None = None, effort: float = 1
) -> Found | None:
    """Return the best schedule found that meets every need, if any. `start` must be valid."""
    bench = Workbench(scenario, budget)
    if start is not None:
        bench.take(start)
    if bench.relaxed is not None:
        _Search(bench, bench.relaxed, budget, effort).run()
    if scenario.weights["flatness"]:
        bench.smooth()
    if bench.best is None:
        return None
    return Found(bench.best, min(bench.bound, bench.value), bench.proven)


def _has_cliffs(scenario: Scenario) -> bool:
    """Return whether it has rules or jumps in price that the moves see only after the fact."""
    tariff, batteries = scenario.tariff, [home.battery for home in scenario.homes if home.battery]
    return (
        bool(tariff.block and tariff.block.whole_slot)
        or any(demand.fee for demand in tariff.demands)
        or bool(tariff.tiers)
        or any(home.ramp_kw is not None for home in scenario.homes)
        or any(b.min_charge_kw or b.min_discharge_kw for b in batteries)
        or any(not (b.export and b.grid_charging) for b in batteries)
        or bool(batteries and (tariff.sell > tariff.buy).any())
    )


class _Search:
    def __init__(self, bench: Workbench, relaxed: Schedule, budget: Budget, effort: float) -> None:
        self._bench = bench
        self._relaxed = relaxed
        self._budget = budget
        self._effort = effort * math.sqrt(len(bench.scenario.homes))
        if bench.scenario.weights["flatness"]:
            # Its smooth slopes lead the moves to a good plan sooner, and its tolerance is wider.
            self._effort *= 0.6
        self._rng = np.random.default_rng(0)
        self._placements = 0
        self._has_battery = any(home.battery for home in bench.scenario.homes)
        board = Board(relaxed)
        loads = board.loads
        # The hardest to fit come first.
        self._pieces = sorted(
            board.pieces, key=lambda piece: (not loads[piece[0]].rigid, -loads[piece[0]].most_kw)
        )
        self._rigid = [piece for piece in self._pieces if loads[piece[0]].rigid]
        self._pliant = [piece for piece in self._pieces if not loads[piece[0]].rigid]

    @property
    def _work(self) -> float:
        return self._bench.solver.work + _WORK_PER_PLACEMENT * self._placements

    @property
    def _patience(self) -> float:
        """Return how much work without a gain is reason to stop."""
        scenario = self._bench.scenario
        # A battery makes the bound tight, so a gap means that there is more to find.
        if self._has_battery:
            return _MOST_WORK
        # Packing loads under a peak is the hard part; without it, moves settle soon.
        return _WORK_WITHOUT_GAIN / (
            1 if scenario.weights["peak"] or scenario.tariff.demands else 10
        )

    def run(self) -> None:
        bench = self._bench
        size, curved = len(bench.diver.columns), bool(bench.scenario.weights["flatness"])
        if size <= (_SMALL // 2 if curved else _SMALL) or not self._pieces:
            self._branch(
                bench.scenario.cent / (2 if curved else 100), _FEW_NODES if curved else _NODES
            )
            if bench.proven or not self._pieces:
                return
        if bench.best:
            bench.polish(Board(bench.best))
        if not bench.proven:
            self._round(self._pieces)
        if not bench.proven and bench.scenario.most_cost is not None:
            # The LP knows how much of a move a cap allows; the other moves are all or nothing.
            self._dive(self._pieces, setbacks=10)
        last = self._work + _MOST_WORK * self._effort
        patience = self._patience * self._effort * min(1, len(self._pieces) / 5) ** 2
        give_up, turn = min(last, self._work + patience), 0
        while not bench.proven and self._work < give_up and self._budget.left:
            before, turn = bench.value, turn + 1
            self._take_turn(turn)
            if bench.value < before - bench.tolerance / 10:
                give_up = min(last, self._work + patience)
        self._finish()

    def _finish(self) -> None:
        """Hand what the moves left open to HiGHS, where it is likely to do better soon."""
        bench, scenario = self._bench, self._bench.scenario
        if bench.proven or scenario.weights["flatness"] or self._effort < 1:
            return
        size = len(bench.diver.columns)
        if size <= _MODEST or (size <= _LARGE and _has_cliffs(scenario)):
            bench.diver.relax(bench.diver.free)
            self._branch(bench.tolerance, nodes=_FEW_NODES)

    def _take_turn(self, turn: int) -> None:
        if self._bench.best is None:
            self._dive(self._pieces, setbacks=20)
        if turn % (10 if self._has_battery else 2) == 1 or self._bench.best is None:
            self._anneal(fresh=turn % 4 == 3)
        elif self._has_battery and turn % 4 != 3:
            self._walk()
        else:
            self._dive(some(self._rigid, self._rng), setbacks=3)

    def _branch(self, gap: float, nodes: int) -> None:
        """Leave it to HiGHS, again whenever its answer shows an approximation to be loose."""
        bench = self._bench
        for _ in range(_BRANCHINGS):
            result = bench.solver.branch(bench.diver.columns, gap, nodes=nodes, start=bench.choices)
            if result.values is None:
                return
            bench.keep(result.values)
            bench.raise_bound(result.bound)
            if not bench.refine(result.values, bench.scenario.cent / 4):
                return

    def _round(self, pieces: list[Piece]) -> Board | None:
        """Replace the LP's partial loads one at a time by whole ones."""
        board = Board(self._relaxed)
        placed = board.replace_each(pieces)
        self._placements += board.placements + 1
        if not placed:
            return None
        polished = self._bench.polish(board)
        return Board(polished) if polished else board

    def _anneal(self, *, fresh: bool) -> None:
        bench = self._bench
        if fresh or bench.best is None:
            board = self._round([self._pieces[i] for i in self._rng.permutation(len(self._pieces))])
        else:
            board = Board(bench.best)
        if board is None or bench.proven:
            return
        anneal(
            board,
            self._rng,
            goal=bench.bound + bench.tolerance,
            warmth=bench.tolerance / 2,
            patience=15 if self._has_battery else 50,
        )
        self._placements += board.placements
        bench.polish(board)

    def _walk(self) -> None:
        """Move one load at a time as if the battery followed, and let the LP judge each move."""
        bench, rng = self._bench, self._rng
        if bench.best is None or not self._rigid or not (here := bench.polish(Board(bench.best))):
            return
        board, value, prices = Board(here), objective(here), bench.prices()
        for _ in range(_WALK_MOVES):
            piece, before = self._rigid[rng.integers(len(self._rigid))], board.snapshot()
            bias = self._bias(board, piece, prices)
            board.lift(piece)
            self._placements += len(piece)
            moved = board.place(piece, bias) and (board.kw != before[0]).any()
            worst = value + bench.tolerance / 2 * rng.exponential()
            if moved and (there := bench.polish(board, worst)):
                board, value, prices = Board(there), objective(there), bench.prices()
            else:
                board.restore(before)
            if bench.proven:
                return

    def _bias(self, board: Board, piece: Piece, prices: Series) -> Bias:
        """Return a random blend of two views of what moving a piece costs.

        The board holds the battery still, which overstates it. The LP's prices understate it,
        unless the piece stays where the battery runs neither empty nor full.
        """
        rng, scenario = self._rng, board.scenario
        trust = rng.random() ** 3
        shaken = noise(rng, scenario.slots, 0.3 * scenario.cent)
        return Bias(
            ceiling_kw=board.ceiling(piece),
            trust=trust,
            prices=(1 - trust) * prices[board.home_of[piece[0]]] + shaken,
            corridor=board.corridor(piece, 10 * scenario.cent * rng.random() ** 2),
        )

    def _around(self, pieces: list[Piece]) -> Bounds:
        """Return bounds that hold all rigid loads but these where the best schedule has them."""
        bench = self._bench
        if bench.best is None:
            return bench.diver.free
        held = (row for piece in self._rigid if piece not in pieces for row in piece)
        return bench.holding(bench.promising(), np.concatenate(bench.best.loads_kw), held)

    def _dive(self, pieces: list[Piece], setbacks: int) -> None:
        """Free some pieces and fix their variables one by one, as the LP leans."""
        bench = self._bench
        ranks = bench.ranks(row for piece in pieces + self._pliant for row in piece)
        bench.offer(bench.diver.dive(self._around(pieces), ranks, bench.cutoff, setbacks))
