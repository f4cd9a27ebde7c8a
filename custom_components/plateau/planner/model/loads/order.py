"""Cycles that run after one another: a dryer after a washer."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...arrays import Series
from ...fields import Fields, quoted
from .base import InsertionCost, Load
from .cycle import Cycle, CycleVariables

if TYPE_CHECKING:
    from pulp import LpVariable

    from ..builder import Model


def add_precedence(model: Model, first: CycleVariables, second: CycleVariables) -> None:
    """Start the second only once the first has ended, and not too long after.

    Comparing "has started by" for every slot is far tighter than comparing start times.
    """
    firsts, seconds = _started_by(model, first), _started_by(model, second)
    for start, started in seconds.items():
        ended = [slot for slot in firsts if slot <= start - first.load.need]
        has_ended = firsts[ended[-1]] if ended else 0
        model.add_constraint(started <= has_ended, f"precedence({second.index},{start})")
    if (wait := second.load.max_wait_slots) is None:
        return
    # The first cycle may still run if the second has to be left out.
    left_out = 1 - second.served if model.elastic else 0
    for start, started in firsts.items():
        in_time = [slot for slot in seconds if slot <= start + first.load.need + wait]
        follows = seconds[in_time[-1]] if in_time else 0
        model.add_constraint(started <= follows + left_out, f"max_wait({second.index},{start})")


def _started_by(model: Model, cycle: CycleVariables) -> dict[int, LpVariable]:
    started: dict[int, LpVariable] = {}
    before: LpVariable | int = 0
    for start, begins in cycle.binaries.items():
        at = f"({cycle.index},{start})"
        started[start] = model.add_continuous(0, 1, name=f"started{at}")
        model.add_constraint(started[start] == begins + before, f"started_by{at}")
        before = started[start]
    return started


def chains(loads: Sequence[Load]) -> list[list[int]]:
    """Return the loads' indices in groups that are tied by `after`, leaders first."""
    followers: dict[str | None, list[int]] = {}
    for i, load in enumerate(loads):
        followers.setdefault(load.after if isinstance(load, Cycle) else None, []).append(i)
    groups = [[i] for i in followers.get(None, [])]
    for group in groups:
        for member in group:
            group += followers.get(loads[member].name, [])
    return groups


def cheapest_chain(chain: Sequence[Cycle], cost: InsertionCost) -> list[Series] | None:
    """Return the best power of cycles that follow one another; each comes after its leader."""
    index = {cycle.name: i for i, cycle in enumerate(chain)}
    costs = [cycle.start_costs(cost) for cycle in chain]
    slots = len(costs[0])
    choices: dict[int, Series] = {}
    for i in range(len(chain) - 1, 0, -1):
        cycle, leader = chain[i], index[chain[i].after or ""]
        wait = slots if cycle.max_wait_slots is None else min(cycle.max_wait_slots, slots)
        later = np.concatenate((costs[i], np.full(chain[leader].need + wait, np.inf)))
        choices[i] = sliding_window_view(later[chain[leader].need :], wait + 1)
        costs[leader] += choices[i].min(axis=1)
    starts = [int(costs[0].argmin())]
    if costs[0][starts[0]] == np.inf:
        return None
    for i in range(1, len(chain)):
        leader = index[chain[i].after or ""]
        delay = int(choices[i][starts[leader]].argmin())
        starts.append(starts[leader] + chain[leader].need + delay)
    return [cycle.placed(start) for cycle, start in zip(chain, starts, strict=True)]


def check_order(home: Fields, loads: Sequence[Load]) -> None:
    """Refuse an `after` that names no other cycle, or that goes round in a circle."""
    follows = {load.name: load.after for load in loads if isinstance(load, Cycle)}
    for i, load in enumerate(loads):
        first = follows.get(load.name)
        if first is not None and first not in follows:
            raise home.error(f"loads[{i}].after", f"{quoted(first)} is not a cycle of this home")
        for _ in follows:
            if first == load.name:
                raise home.error(f"loads[{i}].after", "makes this cycle wait for itself")
            first = follows.get(first) if first is not None else None
