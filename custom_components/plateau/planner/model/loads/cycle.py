"""A programme that runs once, unbroken: a dishwasher."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Self, override

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.random import Generator

from ...arrays import OFF_KW, Indices, Series, slots_of, stretches
from ...fields import Fields
from .base import Common, InsertionCost, Load, LoadVariables

if TYPE_CHECKING:
    from pulp import LpAffineExpression

    from ..builder import Linear, Model

_LONGEST_PROFILE = 10_000


@dataclass(frozen=True, eq=False, kw_only=True)
class Cycle(Load):
    """A power profile that runs once, unbroken. It is empty if the cycle was left out."""

    unit = "slots"
    discrete = True

    profile_kw: Series
    after: str | None
    max_wait_slots: int | None
    delay_cost: float
    usual_start: int

    @classmethod
    @override
    def read(cls, fields: Fields, common: Common) -> Self:
        profile = fields.numbers("profile_kw", _LONGEST_PROFILE)
        if not (profile > OFF_KW).any():
            raise fields.error("profile_kw", "must draw power in at least one slot")
        return cls(
            **common,
            profile_kw=profile,
            after=fields.text("after") if fields.has("after") else None,
            max_wait_slots=fields.whole("max_wait_slots") if fields.has("max_wait_slots") else None,
            delay_cost=fields.number("delay_cost", 0),
            usual_start=fields.whole("usual_start", int(common["allowed"].argmax()), least=-1e6),
        )

    @property
    @override
    def need(self) -> int:
        return len(self.profile_kw)

    @property
    @override
    def peak_kw(self) -> float:
        return float(self.profile_kw.max(initial=0))

    @cached_property
    def possible_starts(self) -> list[int]:
        windows = stretches(self.allowed) if self.need else []
        return [start for first, end in windows for start in range(first, end - self.need + 1)]

    def placed(self, start: int | None) -> Series:
        """Return its power when it starts in this slot."""
        kw = np.zeros(len(self.allowed))
        if start is not None:
            kw[start : start + self.need] = self.profile_kw
        return kw

    def start_of(self, kw: Series) -> int | None:
        drawing = kw > OFF_KW
        if not drawing.any():
            return None
        return int(drawing.argmax() - (self.profile_kw > OFF_KW).argmax())

    def delay(self, start: int) -> float:
        return self.delay_cost * abs(start - self.usual_start) * self.slot_hours

    @override
    def received(self, kw: Series) -> float:
        return 0 if self.start_of(kw) is None else self.need

    @override
    def reduced_to(self, kw: Series) -> Self:
        return self if self.received(kw) else replace(self, profile_kw=np.zeros(0), after=None)

    @override
    def discomfort(self, kw: Series) -> float:
        return 0.0 if (start := self.start_of(kw)) is None else self.delay(start)

    @override
    def starts(self, kw: Series) -> int:
        return int(self.received(kw) > 0)

    @cached_property
    def _cells(self) -> tuple[Series, Indices, Indices, Indices]:
        """Return the distinct powers, the starts, and each start's rows and slots in a table."""
        powers, rows = np.unique(self.profile_kw, return_inverse=True)
        starts = np.array(self.possible_starts, np.intp)
        return powers[:, None], starts, rows, starts[:, None] + np.arange(self.need)

    def start_costs(self, cost: InsertionCost) -> Series:
        """Return what starting in each slot adds to the objective."""
        powers, starts, rows, slots = self._cells
        costs = np.full(len(self.allowed), np.inf)
        delays = np.abs(starts - self.usual_start) * (self.delay_cost * self.slot_hours)
        costs[starts] = cost.marginal(powers)[rows, slots].sum(axis=1)
        costs[starts] += cost.comfort_weight * delays
        return costs

    @override
    def cheapest(self, cost: InsertionCost) -> Series | None:
        if not self.need:
            return self.placed(None)
        costs = self.start_costs(cost)
        return self.placed(int(costs.argmin())) if costs.min() < np.inf else None

    @override
    def baseline(self, rng: Generator, draws: int) -> Series:
        slots = len(self.allowed)
        if self.need > slots:
            return np.zeros((draws, slots))
        weights = np.zeros(0) if self.habit is None else self.habit[: slots - self.need + 1]
        if weights.any():
            starts = rng.choice(len(weights), draws, p=weights / weights.sum())
        else:
            starts = np.full(draws, np.clip(self.usual_start, 0, slots - self.need))
        distinct, each = np.unique(starts, return_inverse=True)
        return np.array([self.placed(start) for start in distinct])[each]

    @property
    @override
    def slots_lacking(self) -> int:
        longest = max((end - first for first, end in stretches(self.allowed)), default=0)
        return max(0, self.need - longest)

    @override
    def with_unit_discomfort(self) -> Self:
        return replace(self, delay_cost=1)

    @override
    def formulate(self, model: Model, *, needs_on: bool, index: str = "") -> LoadVariables:
        return CycleVariables(model, self, index)


class CycleVariables(LoadVariables):
    """A binary for each slot in which the cycle could start."""

    def __init__(self, model: Model, load: Cycle, index: str = "") -> None:
        super().__init__(model, len(load.allowed), index)
        self.load = load
        draws = [(step, float(load.profile_kw[step])) for step in slots_of(load.profile_kw > 0)]
        for start in load.possible_starts:
            begins = self.binaries[start] = model.add_binary(name=f"start({index},{start})")
            for step, kw in draws:
                self.power[start + step].append((begins, kw))
                if kw > OFF_KW:
                    self.on[start + step].append((begins, 1))
        self.add_need(model, model.total(self.binaries.values()), min(load.need, 1))
        self.discomfort = model.dot((x, load.delay(s)) for s, x in self.binaries.items())

    @override
    def lowest_peak(
        self, model: Model, other_kw: Series, floor: float
    ) -> LpAffineExpression | None:
        if not self.binaries or model.elastic:
            return None
        peaks = (sliding_window_view(other_kw, self.load.need) + self.load.profile_kw).max(axis=1)
        return model.dot((x, max(floor, peaks[s])) for s, x in self.binaries.items())

    @override
    def above(self, model: Model, slot: int, threshold: float) -> Linear:
        return [(x, kw - threshold) for x, kw in self.power[slot] if kw > threshold]

    @override
    def read(self, values: Series) -> Series:
        begun = (start for start, begins in self.binaries.items() if values[begins.id] > 0.5)
        return self.load.placed(next(begun, None))

    @override
    def choices(self, kw: Series) -> Series:
        begun: Series = (np.array(list(self.binaries)) == self.load.start_of(kw)).astype(float)
        return begun
