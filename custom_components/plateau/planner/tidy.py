"""Of the schedules that are equally good, finds one with the fewest and earliest starts."""

import numpy as np

from .annealing import some
from .arrays import OFF_KW
from .board import Board, Piece
from .budget import Budget
from .joining import join_stretches
from .schedule import Schedule
from .terrain import Bias

_JOINT_MOVES = 40


def tidy(schedule: Schedule, budget: Budget) -> Schedule:
    """Return a schedule that is no worse, and no less tidy unless it is better."""
    board, rng = Board(schedule), np.random.default_rng(0)
    value = board.value()
    for piece in board.pieces:
        if budget.left:
            value = _try(board, [piece], value)
    for _ in range(_JOINT_MOVES):
        if not budget.left or not (split := _split_in_a_tie(board)):
            break
        piece = split[rng.integers(len(split))]
        home = board.home_of[piece[0]]
        others = [p for p in board.pieces if p is not piece and board.home_of[p[0]] == home]
        pieces = some(others, rng)
        pieces.insert(0 if rng.random() < 0.7 else len(pieces), piece)
        value = _try(board, pieces, value)
    return join_stretches(board.schedule(), budget)


def _try(board: Board, pieces: list[Piece], value: float) -> float:
    """Put some pieces down afresh, keep that if it is a gain, and return the board's value."""
    rows = [row for piece in pieces for row in piece]
    before, untidiness = board.snapshot(), board.untidiness(rows)
    bias = Bias(ceiling_kw=board.ceiling(pieces[0]))
    for piece in pieces:
        board.lift(piece)
    if all(board.place(piece, bias, tidying=before[0]) for piece in pieces):
        change, rounding = board.value() - value, 1e-5 * board.scenario.cent
        if (
            change <= rounding
            and change * (change < -rounding) + board.untidiness(rows) < untidiness
        ):
            return value + change
    board.restore(before)
    return value


def _split_in_a_tie(board: Board) -> list[Piece]:
    """Return the pieces that start more than once, with unused slots at a price that they pay."""
    buy, split = board.scenario.tariff.buy, []
    for piece in board.pieces:
        load, kw = board.loads[piece[0]], board.kw[piece[0]]
        on = kw > OFF_KW
        if load.starts(kw) > 1 and set(buy[on]) & set(buy[load.allowed & ~on]):
            split.append(piece)
    return split
