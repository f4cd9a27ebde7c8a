"""A load that is on or off, for a number of slots in all: a water heater."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Self

import numpy as np

from ..arrays import OFF_KW, Mask, Series, slots_of
from ..fields import Fields
from .base import Common, Decision, Load

if TYPE_CHECKING:
    from pulp import LpVariable

    from ..model import Model


@dataclass(frozen=True, eq=False, kw_only=True)
class Interruptible(Load):
    """With `running`, it is on as its first window opens, and carrying on is not a start."""

    unit = "slots"

    power_kw: float
    run_slots: int
    min_on_slots: int
    min_off_slots: int
    max_starts: int | None
    change_cost: float
    usual: Mask | None
    running: bool

    @classmethod
    def read(cls, fields: Fields, common: Common) -> Self:
        return cls(
            **common,
            power_kw=fields.number("power_kw", least=10 * OFF_KW),
            run_slots=fields.whole("run_slots"),
            min_on_slots=max(1, fields.whole("min_on_slots", 1)),
            min_off_slots=max(1, fields.whole("min_off_slots", 1)),
            max_starts=fields.whole("max_starts") if fields.has("max_starts") else None,
            change_cost=fields.number("change_cost", 0),
            usual=fields.slot_set("usual_slots") if fields.has("usual_slots") else None,
            running=fields.flag("running", False),
        )

    @property
    def need(self) -> int:
        return self.run_slots

    @property
    def most_kw(self) -> float:
        return self.power_kw

    @property
    def on_before(self) -> int | None:
        """Return the slot that begins with the load already on."""
        return int(self.allowed.argmax()) if self.running else None

    def received(self, kw: Series) -> int:
        return int((kw > OFF_KW).sum())

    def reduced_to(self, kw: Series) -> Self:
        return replace(self, run_slots=self.received(kw))

    def discomfort(self, kw: Series) -> float:
        if self.usual is None:
            return 0.0
        return self.change_cost * self.slot_hours * int(((kw > OFF_KW) != self.usual).sum())

    def starts(self, kw: Series) -> int:
        carries_on = self.on_before is not None and kw[self.on_before] > OFF_KW
        return super().starts(kw) - int(carries_on)

    def formulate(self, model: Model, *, needs_on: bool) -> Decision:
        return _OnOff(model, self)


class _OnOff(Decision):
    """A binary for each allowed slot, with minimum times in their tightest known form."""

    def __init__(self, model: Model, load: Interruptible) -> None:
        slots = len(load.allowed)
        super().__init__(model, slots)
        self.load = load
        self.binaries = {slot: model.binary() for slot in slots_of(load.allowed)}
        for slot, on in self.binaries.items():
            self.power[slot].append((on, load.power_kw))
            self.on[slot].append((on, 1))
            self.lateness.append((on, slot / slots / max(1, load.run_slots)))
        self.require_served(model, model.total(self.binaries.values()), load.run_slots)
        starts = self.count_starts(model, load.on_before)
        if load.max_starts is not None:
            model.require(self.starts <= load.max_starts)
        if load.min_on_slots > 1:
            self._keep_on(model, starts)
        if load.min_off_slots > 1:
            self._keep_off(model, starts)
        if load.usual is not None:
            signs = np.where(load.usual, -1.0, 1.0)
            changes = model.weighted((on, signs[slot]) for slot, on in self.binaries.items())
            changes += int(load.usual.sum())
            self.discomfort = changes * (load.change_cost * load.slot_hours)

    def _keep_on(self, model: Model, starts: dict[int, LpVariable]) -> None:
        """Be on after any recent start; so no start comes too near a window's end."""
        length = min(self.load.min_on_slots, len(self.power) + 1)
        for slot in range(len(self.power) + 1):
            if recent := [starts[s] for s in range(slot - length + 1, slot + 1) if s in starts]:
                model.require(model.total(recent) <= self.binaries.get(slot, 0))

    def _keep_off(self, model: Model, starts: dict[int, LpVariable]) -> None:
        """Forbid a start too soon after being on."""
        length = min(self.load.min_off_slots, len(self.power))
        for slot, on in self.binaries.items():
            if soon := [starts[s] for s in range(slot + 1, slot + length + 1) if s in starts]:
                model.require(model.total(soon) + on <= 1)
        if (first := self.load.on_before) is not None:
            soon = [starts[s] for s in range(first, first + length) if s in starts]
            model.require(model.total(soon) <= 0)

    def read(self, values: Series) -> Series:
        kw = np.zeros(len(self.power))
        kw[[slot for slot, on in self.binaries.items() if values[on.id] > 0.5]] = self.load.power_kw
        return kw

    def chosen(self, kw: Series) -> Mask:
        return kw > OFF_KW
