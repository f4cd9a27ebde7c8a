"""Improves a board by lifting a few loads at a time and putting them down in another order."""

import math

import numpy as np
from numpy.random import Generator

from .arrays import OFF_KW, Series
from .board import Board, Piece
from .terrain import Bias

_PIECES_PER_MOVE = (1, 2, 2, 3, 3, 4, 5)
_MOST_EVICTED = 8


def some(pieces: list[Piece], rng: Generator) -> list[Piece]:
    """Return a few pieces in random order."""
    count = _PIECES_PER_MOVE[rng.integers(len(_PIECES_PER_MOVE))]
    return [pieces[i] for i in rng.permutation(len(pieces))[:count]]


def noise(rng: Generator, slots: int, size: float) -> Series:
    """Return random prices that hold for several slots, so that they can move a whole run."""
    return rng.normal(0, size * rng.random(), slots // 5 + 1).repeat(5)[:slots]


def anneal(board: Board, rng: Generator, *, goal: float, warmth: float, patience: int) -> None:
    """Leave the best arrangement found. Moves that lose about `warmth` are taken, to get on."""
    current = lowest = board.value()
    state = best = board.snapshot()
    idle = 0
    for _ in range(4 * patience):
        if lowest <= goal or idle > patience:
            break
        idle += 1
        value = board.value() if _move(board, rng) else math.inf
        if value >= current + warmth * rng.exponential():
            board.restore(state)
            continue
        current, state = value, board.snapshot()
        if value < lowest - warmth / 5:
            idle = 0
        if value < lowest:
            lowest, best = value, state
    board.restore(best)


def _move(board: Board, rng: Generator) -> bool:
    scenario, pieces = board.scenario, some(board.pieces, rng)
    ceiling, mood = board.ceiling(pieces[0]), rng.random()
    change = 0.25 * rng.random() ** 3
    if mood < 0.35 and ceiling > board.paid_kw:
        # Try for a lower peak, which takes moving every load that is part of it.
        ceiling = max(board.paid_kw, ceiling * (1 - change) - OFF_KW)
        drawing = board.kw[:, board.peak_curve(pieces[0]) > ceiling].sum(axis=1) > OFF_KW
        evicted = [p for p in board.pieces if p not in pieces and any(drawing[row] for row in p)]
        pieces += evicted[:_MOST_EVICTED]
        pieces = [pieces[i] for i in rng.permutation(len(pieces))]
    elif mood < 0.5:
        ceiling *= 1 + change
    for piece in pieces:
        board.lift(piece)
    size = (
        0.15 * scenario.weights["cost"] * np.abs(scenario.tariff.buy).mean() * scenario.slot_hours
    )
    for piece in pieces:
        shaken = piece is not pieces[-1] and rng.random() < 0.5
        prices = noise(rng, scenario.slots, size or scenario.cent) if shaken else 0.0
        if not board.place(piece, Bias(ceiling_kw=ceiling, prices=prices)):
            return False
    if len(pieces) == 1:
        return True
    # The first was placed blind to the others.
    board.lift(pieces[0])
    return board.place(pieces[0], Bias(ceiling_kw=ceiling))
