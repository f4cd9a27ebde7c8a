"""A load that takes an amount of energy at a power of the planner's choice: a car."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Self

import numpy as np

from ..arrays import OFF_KW, Mask, Series, slots_of
from ..fields import Fields
from .base import Common, Decision, Load

if TYPE_CHECKING:
    from ..model import Model

# While starts are counted, "on" must mean at least this share of full power.
_LEAST_SHARE_WHEN_ON = 0.01


@dataclass(frozen=True, eq=False, kw_only=True)
class Flexible(Load):
    """Unless it can pause, it draws at least `min_kw` in every allowed slot."""

    unit = "kWh"

    energy_kwh: float
    min_kw: float
    max_kw: float
    can_pause: bool

    @classmethod
    def read(cls, fields: Fields, common: Common) -> Self:
        max_kw = fields.positive("max_kw")
        return cls(
            **common,
            energy_kwh=fields.number("energy_kwh"),
            min_kw=fields.number("min_kw", 0, most=max_kw),
            max_kw=max_kw,
            can_pause=fields.flag("can_pause", True),
        )

    @property
    def need(self) -> float:
        return self.energy_kwh

    @property
    def most_kw(self) -> float:
        return min(self.max_kw, self.energy_kwh / self.slot_hours)

    def received(self, kw: Series) -> float:
        return float(kw.sum() * self.slot_hours)

    def reduced_to(self, kw: Series) -> Self:
        allowed = self.allowed if self.can_pause or not self.min_kw else kw > OFF_KW
        energy = self.received(kw)
        if energy > self.energy_kwh - OFF_KW:
            energy = self.energy_kwh
        return replace(self, energy_kwh=energy, allowed=allowed)

    def formulate(self, model: Model, *, needs_on: bool) -> Decision:
        return _Power(model, self, needs_on)


class _Power(Decision):
    """A power for each allowed slot, with a binary only where a rule or a term needs one."""

    def __init__(self, model: Model, load: Flexible, needs_on: bool) -> None:
        slots = len(load.allowed)
        super().__init__(model, slots)
        self.load = load
        unbroken = not load.can_pause and load.min_kw > 0
        always_on = unbroken and not model.may_fall_short
        most = max(load.most_kw, load.min_kw)
        self._kw = {
            slot: model.real(load.min_kw if always_on else 0, most)
            for slot in slots_of(load.allowed)
        }
        whole_kw = load.energy_kwh / load.slot_hours
        for slot, kw in self._kw.items():
            self.power[slot].append((kw, 1))
            self.lateness.append((kw, slot / slots / max(whole_kw, OFF_KW)))
        self.require_served(model, model.total(self._kw.values()), whole_kw)
        if always_on:
            one = model.real(1, 1)
            for slot in self._kw:
                self.on[slot].append((one, 1))
        elif load.min_kw or needs_on or model.counts_starts:
            self._switch(model, most)
        if unbroken and not always_on and self.binaries:
            # It may not pause, so it either runs throughout or is left out.
            first, *rest = self.binaries.values()
            for on in rest:
                model.require(on == first)

    def _switch(self, model: Model, most: float) -> None:
        least = self.load.min_kw or (_LEAST_SHARE_WHEN_ON * most if model.counts_starts else 0)
        for slot, kw in self._kw.items():
            on = self.binaries[slot] = model.binary()
            self.on[slot].append((on, 1))
            model.require(kw <= most * on)
            if least:
                model.require(kw >= least * on)
        if model.counts_starts:
            self.count_starts(model)

    def read(self, values: Series) -> Series:
        kw = np.zeros(len(self.power))
        kw[list(self._kw)] = values[[power.id for power in self._kw.values()]]
        kw[[slot for slot, on in self.binaries.items() if values[on.id] < 0.5]] = 0
        return np.clip(kw, 0, self.load.max_kw)

    def chosen(self, kw: Series) -> Mask:
        return kw > OFF_KW
