"""A load that is on or off, for a number of slots in all: a water heater."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import TYPE_CHECKING, Self, override

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.random import Generator

from ...arrays import OFF_KW, Mask, Series, slots_of, stretches
from ...fields import Fields
from .base import Common, InsertionCost, Load, LoadVariables
from .cheapest_slots import OnOffRules, cheapest_slots

if TYPE_CHECKING:
    from pulp import LpAffineExpression, LpVariable

    from ..builder import Linear, Model


@dataclass(frozen=True, eq=False, kw_only=True)
class Interruptible(Load):
    """A fixed power for a number of slots, which may be split.

    With `running`, it is on as its first window opens, and carrying on is not a start.
    """

    unit = "slots"
    discrete = True

    power_kw: float
    run_slots: int
    min_on_slots: int
    min_off_slots: int
    max_starts: int | None
    max_off_slots: int | None
    off_for_slots: int
    change_cost: float
    usual: Mask | None
    running: bool

    @classmethod
    @override
    def read(cls, fields: Fields, common: Common) -> Self:
        return cls(
            **common,
            power_kw=fields.number("power_kw", least=10 * OFF_KW),
            run_slots=fields.whole("run_slots"),
            min_on_slots=max(1, fields.whole("min_on_slots", 1)),
            min_off_slots=max(1, fields.whole("min_off_slots", 1)),
            max_starts=fields.whole("max_starts") if fields.has("max_starts") else None,
            max_off_slots=fields.whole("max_off_slots") if fields.has("max_off_slots") else None,
            off_for_slots=fields.whole("off_for_slots", 0),
            change_cost=fields.number("change_cost", 0),
            usual=fields.slot_set("usual_slots") if fields.has("usual_slots") else None,
            running=fields.flag("running", False),
        )

    @property
    @override
    def need(self) -> int:
        return self.run_slots

    @property
    @override
    def peak_kw(self) -> float:
        return self.power_kw

    @property
    def on_before(self) -> int | None:
        """Return the slot that begins with the load already on."""
        return int(self.allowed.argmax()) if self.running else None

    @override
    def received(self, kw: Series) -> int:
        return int((kw > OFF_KW).sum())

    @override
    def reduced_to(self, kw: Series) -> Self:
        longest = self.max_off_slots if self.keeps_pauses(kw) else None
        return replace(self, run_slots=self.received(kw), max_off_slots=longest)

    def keeps_pauses(self, kw: Series) -> bool:
        """Return whether it is never off for longer than it may be."""
        opens = int(self.allowed.argmax())
        return self.max_off_slots is None or all(
            end - first + self.off_for_slots * (first == opens) <= self.max_off_slots
            for first, end in stretches(self.allowed & (kw <= OFF_KW))
        )

    @override
    def may_regroup_as(self, kw: Series) -> bool:
        before = [] if self.on_before is None else [(0, self.on_before)]
        pauses = (b[0] - a[1] for a, b in pairwise([*before, *stretches(kw > OFF_KW)]))
        return self.keeps_pauses(kw) and not any(0 < x < self.min_off_slots for x in pauses)

    @override
    def discomfort(self, kw: Series) -> float:
        if self.usual is None:
            return 0.0
        return self.change_cost * self.slot_hours * int(((kw > OFF_KW) != self.usual).sum())

    @override
    def starts(self, kw: Series) -> int:
        carries_on = self.on_before is not None and kw[self.on_before] > OFF_KW
        return super().starts(kw) - int(carries_on)

    @override
    def cheapest(self, cost: InsertionCost) -> Series | None:
        if self.slots_lacking:
            return None
        costs = cost.marginal(np.array([[self.power_kw]]))[0]
        if self.usual is not None:
            change = cost.comfort_weight * self.change_cost * self.slot_hours
            costs = costs + np.where(self.usual, -change, change)
        rules = OnOffRules(
            self.run_slots,
            self.min_on_slots,
            self.min_off_slots,
            self.max_starts,
            self.max_off_slots,
            self.off_for_slots,
            self.running,
        )
        on = cheapest_slots(rules, self.allowed, costs, cost.start_cost)
        return None if on is None else on * self.power_kw

    @override
    def baseline(self, rng: Generator, draws: int) -> Series:
        if self.habit is None and self.usual is not None:
            return np.tile(self.usual * self.power_kw, (draws, 1))
        return self.in_habitual_slots(rng, draws, self.run_slots) * self.power_kw

    @property
    @override
    def slots_lacking(self) -> int:
        return max(0, self.run_slots - int(self.allowed.sum()))

    @override
    def with_unit_discomfort(self) -> Self:
        at_once = self.allowed & (self.allowed.cumsum() <= self.run_slots)
        return replace(self, change_cost=1, usual=at_once if self.usual is None else self.usual)

    @override
    def formulate(self, model: Model, *, needs_on: bool, index: str = "") -> LoadVariables:
        return InterruptibleVariables(model, self, index)


class InterruptibleVariables(LoadVariables):
    """A binary for each allowed slot, with minimum times in their tightest known form."""

    def __init__(self, model: Model, load: Interruptible, index: str) -> None:
        super().__init__(model, len(load.allowed), index)
        self.load = load
        for slot in slots_of(load.allowed):
            on = self.binaries[slot] = model.add_binary(name=f"on({index},{slot})")
            self.power[slot].append((on, load.power_kw))
            self.on[slot].append((on, 1))
        self.add_need(model, model.total(self.binaries.values()), load.run_slots)
        counted = load.max_starts is not None or max(load.min_on_slots, load.min_off_slots) > 1
        starts = self._add_starts(model) if counted else {}
        if load.max_starts is not None:
            count = model.total(starts.values())
            model.add_constraint(count <= load.max_starts, f"max_starts({index})")
        if load.max_off_slots is not None:
            self._add_max_down_time(model, load.max_off_slots)
        if load.min_on_slots > 1:
            self._add_min_up_time(model, starts)
        if load.min_off_slots > 1:
            self._add_min_down_time(model, starts)
        if load.usual is not None:
            signs = np.where(load.usual, -1.0, 1.0)
            changes = model.dot((on, signs[slot]) for slot, on in self.binaries.items())
            changes += int(load.usual.sum())
            self.discomfort = changes * (load.change_cost * load.slot_hours)

    def _add_starts(self, model: Model) -> dict[int, LpVariable]:
        """Return a variable for each slot, which is 1 at least where the load comes on."""
        starts = {}
        for slot, on in self.binaries.items():
            if (before := self.binaries.get(slot - 1)) is not None:
                starts[slot] = model.add_continuous(0, 1, name=f"start({self.index},{slot})")
                rise: Linear = [(on, 1), (before, -1), (starts[slot], -1)]
                model.add_row(rise, "<=", 0, f"start_up({self.index},{slot})")
            elif slot != self.load.on_before:
                starts[slot] = on
        return starts

    def _add_max_down_time(self, model: Model, longest: int) -> None:
        # A load that falls short is excused: it should still get what it can.
        excused = [model.add_binary(name=f"excused({self.index})")] if model.elastic else []
        if excused:
            self.served -= excused[0] / (2 * max(1, self.load.run_slots))
        spans = [
            range(slot, slot + longest + 1)
            for first, end in stretches(self.load.allowed)
            for slot in range(first, end - longest)
        ]
        for first, end in stretches(self.load.allowed)[:1]:
            if (due := first + max(0, longest - self.load.off_for_slots)) < end:
                spans.append(range(first, due + 1))
        for span in spans:
            on = model.total([*(self.binaries[slot] for slot in span), *excused])
            model.add_constraint(on >= 1, f"max_down_time({self.index},{span.start})")

    def _add_min_up_time(self, model: Model, starts: dict[int, LpVariable]) -> None:
        """Be on after any recent start; so no start comes too near a window's end."""
        length = min(self.load.min_on_slots, len(self.power) + 1)
        for slot in range(len(self.power) + 1):
            if recent := [starts[s] for s in range(slot - length + 1, slot + 1) if s in starts]:
                on = self.binaries.get(slot, 0)
                model.add_constraint(model.total(recent) <= on, f"min_up_time({self.index},{slot})")

    def _add_min_down_time(self, model: Model, starts: dict[int, LpVariable]) -> None:
        """Forbid a start too soon after being on."""
        length = min(self.load.min_off_slots, len(self.power))
        for slot, on in self.binaries.items():
            if soon := [starts[s] for s in range(slot + 1, slot + length + 1) if s in starts]:
                name = f"min_down_time({self.index},{slot})"
                model.add_constraint(model.total(soon) + on <= 1, name)
        if (first := self.load.on_before) is not None:
            soon = [starts[s] for s in range(first, first + length) if s in starts]
            model.add_constraint(model.total(soon) <= 0, f"min_down_time({self.index})")

    @override
    def lowest_peak(
        self, model: Model, other_kw: Series, floor: float
    ) -> LpAffineExpression | None:
        load = self.load
        if model.elastic or not 0 < load.run_slots <= len(self.binaries):
            return None
        # Every slot that it uses lies in a stretch of its minimum length.
        length = 1 if load.running else min(load.min_on_slots, load.run_slots)
        highest = sliding_window_view(np.where(load.allowed, other_kw, np.inf), length).max(axis=1)
        lowest = sliding_window_view(np.pad(highest, length - 1, constant_values=np.inf), length)
        peak = np.sort(lowest.min(axis=1))[load.run_slots - 1] + load.power_kw
        return model.total([]) + float(peak) if floor < peak < np.inf else None

    @override
    def above(self, model: Model, slot: int, threshold: float) -> Linear:
        return [(x, kw - threshold) for x, kw in self.power[slot] if kw > threshold]

    @override
    def read(self, values: Series) -> Series:
        kw = np.zeros(len(self.power))
        kw[[slot for slot, on in self.binaries.items() if values[on.id] > 0.5]] = self.load.power_kw
        return kw
