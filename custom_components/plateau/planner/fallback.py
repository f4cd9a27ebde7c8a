"""A plain plan that needs no solver."""

import numpy as np

from .board import Board
from .plan import Plan, Shortfall
from .scenario import Scenario
from .schedule import Schedule
from .terrain import Bias


def plain_plan(scenario: Scenario) -> Plan:
    """Put each load in turn where it is cheapest, those with the least choice first.

    Batteries stay idle. A load that breaks a rule wherever it goes is left out.
    """
    rows = sum(len(home.loads) for home in scenario.homes)
    idle = np.zeros((len(scenario.homes), scenario.slots))
    board = Board(Schedule.of_rows(scenario, np.zeros((rows, scenario.slots)), idle))
    loads, left_out = board.loads, []
    for piece in sorted(
        board.pieces, key=lambda p: (-loads[p[0]].priority, loads[p[0]].allowed.sum())
    ):
        before, breach = board.snapshot(), board.breach()
        if not board.place(piece, Bias(ceiling_kw=board.ceiling(piece))) or board.breach() > breach:
            board.restore(before)
            left_out += piece
    shortfalls = [
        Shortfall(
            scenario.homes[board.home_of[row]].name,
            loads[row].name,
            loads[row].need,
            loads[row].unit,
            "unknown",
        )
        for row in left_out
    ]
    return Plan(board.schedule(), -np.inf, False, shortfalls, False, 0.0)
