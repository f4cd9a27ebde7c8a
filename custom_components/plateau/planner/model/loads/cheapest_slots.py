"""The cheapest slots for an on/off load, by dynamic programming."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...arrays import Mask, Series


class OnOffRules(NamedTuple):
    """The timing rules of an interruptible load, in slots."""

    need: int
    min_on: int = 1
    min_off: int = 1
    max_starts: int | None = None
    max_off: int | None = None
    off_for: int = 0
    running: bool = False


def cheapest_slots(
    rules: OnOffRules, allowed: Mask, costs: Series, start_cost: float
) -> Mask | None:
    """Return the slots to be on in, or None if there are none or the rules are beyond this.

    `costs` may have a row for each slot of the run, if its first costs other than its second.
    """
    first, end = int(allowed.argmax()), len(allowed) - int(allowed[::-1].argmax())
    too_long = max(rules.need, rules.min_on) > end - first
    if rules.max_off is not None and not allowed[first:end].all():
        return None
    on = np.zeros(len(allowed), bool)
    if too_long or not rules.need:
        return None if rules.need else on
    table = _Table(rules, np.atleast_2d(np.where(allowed, costs, np.inf))[:, first:end], start_cost)
    if not (slots := table.best_slots()):
        return None
    on[first:end][slots] = True
    return on


class _Table:
    """The table of the dynamic programme.

    `best[used, starts, end]` is the least cost of `used` slots whose last stretch ends there.
    `ready[used, starts, slot]` is the least from which a new stretch may begin in that slot.
    Starts are told apart only if their limit could bind.
    """

    def __init__(self, rules: OnOffRules, costs: Series, start_cost: float) -> None:
        slots, shortest = costs.shape[1], rules.min_on
        costs = np.broadcast_to(costs, (rules.need, slots))
        self._rules, self._costs = rules, costs
        self._pause = min(rules.min_off, slots + 1)
        self._longest = slots if rules.max_off is None else min(rules.max_off, slots)
        self._step = int(rules.max_starts is not None and rules.max_starts * shortest < rules.need)
        layers = 1 + self._step * (rules.max_starts or 0)
        self._best = best = np.full((rules.need + 1, layers, slots + 1), np.inf)
        self._ready = ready = np.full((rules.need + 1, layers, slots + 1 + self._pause), np.inf)
        latest = slots if rules.max_off is None else max(0, rules.max_off - rules.off_for)
        ready[0, 0, self._pause * rules.running : latest + 1] = 0
        best[0, 0, 0] = 0 if rules.running else np.inf
        rows, width = max(0, len(costs) - shortest + 1), slots - shortest + 1
        opening = np.full((rows, width), start_cost, float)
        for i in range(shortest):
            opening += costs[i : i + rows, i : i + width]
        for used in range(1, rules.need + 1):
            np.add(best[used - 1, :, :-1], costs[used - 1], out=best[used, :, 1:])
            if used >= shortest:
                before = ready[used - shortest, : layers - self._step, :width]
                longer = best[used, self._step :, shortest:]
                np.minimum(longer, before + opening[used - shortest], out=longer)
            self._rest(best[used], ready[used, :, self._pause :])

    def _rest(self, best: Series, ready: Series) -> None:
        if self._rules.max_off is None:
            np.minimum.accumulate(best, axis=1, out=ready)
        elif (width := self._longest - self._pause + 1) > 0:
            padded = np.concatenate((np.full((len(best), width - 1), np.inf), best), axis=1)
            ready[:] = sliding_window_view(padded, width, axis=1).min(axis=2)

    def best_slots(self) -> list[int]:
        best, used, shortest = self._best, self._rules.need, self._rules.min_on
        earliest = self._costs.shape[1] - self._longest
        endings = best[used, :, earliest:]
        if endings.min() == np.inf:
            return []
        layer, end = divmod(int(endings.argmin()), endings.shape[1])
        end += earliest
        slots: list[int] = []
        while used:
            lengthened = best[used - 1, layer, end - 1] + self._costs[used - 1, end - 1]
            carried_on = best[used, layer, end] == lengthened
            length = 1 if carried_on else shortest
            used, end = used - length, end - length
            slots += range(end, end + length)
            if used and not carried_on:
                layer, earliest = layer - self._step, max(0, end - self._longest)
                matches = best[used, layer, earliest:] == self._ready[used, layer, end]
                end = earliest + int(matches.argmax())
        return slots
