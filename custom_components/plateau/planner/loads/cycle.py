"""A programme that runs once, unbroken: a dishwasher."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Self

import numpy as np

from ..arrays import OFF_KW, Mask, Series, slots_of, stretches
from ..fields import Fields, quoted
from .base import Common, Decision, Load

if TYPE_CHECKING:
    from pulp import LpVariable

    from ..model import Model

_LONGEST_PROFILE = 10_000


@dataclass(frozen=True, eq=False, kw_only=True)
class Cycle(Load):
    """An empty profile stands for a cycle that was left out of the plan."""

    unit = "slots"

    profile_kw: Series
    after: str | None
    max_wait_slots: int | None
    delay_cost: float
    usual_start: int

    @classmethod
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
    def need(self) -> int:
        return len(self.profile_kw)

    @property
    def most_kw(self) -> float:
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

    def received(self, kw: Series) -> float:
        return 0 if self.start_of(kw) is None else self.need

    def reduced_to(self, kw: Series) -> Self:
        return self if self.received(kw) else replace(self, profile_kw=np.zeros(0), after=None)

    def discomfort(self, kw: Series) -> float:
        return 0.0 if (start := self.start_of(kw)) is None else self.delay(start)

    def starts(self, kw: Series) -> int:
        return int(self.received(kw) > 0)

    def formulate(self, model: Model, *, needs_on: bool) -> Decision:
        return CycleDecision(model, self)


class CycleDecision(Decision):
    """A binary for each slot in which the cycle could start."""

    def __init__(self, model: Model, load: Cycle) -> None:
        slots = len(load.allowed)
        super().__init__(model, slots)
        self.load = load
        self.binaries = {start: model.binary() for start in load.possible_starts}
        draws = [(step, float(load.profile_kw[step])) for step in slots_of(load.profile_kw > 0)]
        for start, begins in self.binaries.items():
            for step, kw in draws:
                self.power[start + step].append((begins, kw))
                if kw > OFF_KW:
                    self.on[start + step].append((begins, 1))
        self.require_served(model, model.total(self.binaries.values()), min(load.need, 1))
        self.discomfort = model.weighted((x, load.delay(s)) for s, x in self.binaries.items())
        self.lateness = [(begins, start / slots) for start, begins in self.binaries.items()]

    def read(self, values: Series) -> Series:
        begun = (start for start, begins in self.binaries.items() if values[begins.id] > 0.5)
        return self.load.placed(next(begun, None))

    def chosen(self, kw: Series) -> Mask:
        mask = np.zeros(len(kw), bool)
        if (start := self.load.start_of(kw)) is not None:
            mask[start] = True
        return mask

    def follow(self, model: Model, first: CycleDecision) -> None:
        """Start only once another cycle has ended, and not too long after.

        Comparing "has started by" for every slot is far tighter than comparing start times.
        """
        mine, theirs = self._started_by(model), first._started_by(model)
        for start in self.binaries:
            ended = [slot for slot in theirs if slot <= start - first.load.need]
            model.require(mine[start] <= (theirs[ended[-1]] if ended else 0))
        if (wait := self.load.max_wait_slots) is None:
            return
        # The first cycle may still run if this one has to be left out.
        left_out = 1 - self.served if model.may_fall_short else 0
        for start in first.binaries:
            in_time = [slot for slot in mine if slot <= start + first.load.need + wait]
            model.require(theirs[start] <= (mine[in_time[-1]] if in_time else 0) + left_out)

    def _started_by(self, model: Model) -> dict[int, LpVariable]:
        started: dict[int, LpVariable] = {}
        before: LpVariable | int = 0
        for start, begins in self.binaries.items():
            started[start] = model.real(0, 1)
            model.require(started[start] == begins + before)
            before = started[start]
        return started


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
