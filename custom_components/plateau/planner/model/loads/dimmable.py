"""A load that is on throughout its windows, and can be turned down: an air conditioner."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Self, override

import numpy as np
from numpy.random import Generator

from ...arrays import OFF_KW, Series, slots_of
from ...fields import Fields
from .base import Common, InsertionCost, Load, LoadVariables

if TYPE_CHECKING:
    from ..builder import Model

_STEPS = np.linspace(0, 1, 11)[:, None]


@dataclass(frozen=True, eq=False, kw_only=True)
class Dimmable(Load):
    """A steady draw that can be turned down. It needs its minimum; the rest is comfort."""

    unit = "kWh"

    normal_kw: float
    min_kw: Series
    dim_cost: Series

    @classmethod
    @override
    def read(cls, fields: Fields, common: Common) -> Self:
        normal_kw = fields.positive("normal_kw")
        return cls(
            **common,
            normal_kw=normal_kw,
            min_kw=fields.number("min_kw", most=normal_kw) * common["allowed"],
            dim_cost=fields.series("dim_cost"),
        )

    @property
    @override
    def need(self) -> float:
        return self.received(self.min_kw)

    @property
    @override
    def peak_kw(self) -> float:
        return self.normal_kw

    @override
    def received(self, kw: Series) -> float:
        return float(np.minimum(kw, self.min_kw).sum() * self.slot_hours)

    @override
    def reduced_to(self, kw: Series) -> Self:
        return replace(self, min_kw=self.min_kw * (kw >= self.min_kw - OFF_KW))

    @override
    def discomfort(self, kw: Series) -> float:
        return float(self.dim_cost @ ((self.normal_kw - kw) * self.allowed) * self.slot_hours)

    @override
    def starts(self, kw: Series) -> int:
        return 0

    @override
    def cheapest(self, cost: InsertionCost) -> Series | None:
        levels = (self.min_kw + (self.normal_kw - self.min_kw) * _STEPS) * self.allowed
        comfort = cost.comfort_weight * self.dim_cost * self.slot_hours * levels
        best = (cost.marginal(levels) - comfort).argmin(axis=0)
        kw: Series = levels[best, np.arange(len(best))]
        return kw

    @override
    def baseline(self, rng: Generator, draws: int) -> Series:
        return np.tile(self.normal_kw * self.allowed, (draws, 1))

    @override
    def with_unit_discomfort(self) -> Self:
        return replace(self, dim_cost=np.ones(len(self.allowed)))

    @override
    def formulate(self, model: Model, *, needs_on: bool, index: str = "") -> LoadVariables:
        return DimmableVariables(model, self, needs_on, index)


class DimmableVariables(LoadVariables):
    """A power for each allowed slot."""

    def __init__(self, model: Model, load: Dimmable, needs_on: bool, index: str) -> None:
        super().__init__(model, len(load.allowed), index)
        self.load = load
        self._kw = {}
        for slot in slots_of(load.allowed):
            least, at = float(load.min_kw[slot]), f"({index},{slot})"
            optional = model.elastic if least else needs_on
            lowest = 0 if optional else least
            kw = self._kw[slot] = model.add_continuous(lowest, load.normal_kw, name=f"power{at}")
            self.power[slot].append((kw, 1))
            if optional:
                on = self.binaries[slot] = model.add_binary(name=f"on{at}")
                model.add_constraint(kw <= load.normal_kw * on, f"max_if_on{at}")
                model.add_constraint(kw >= least * on, f"min_if_on{at}")
                self.on[slot].append((on, 1))
            elif needs_on:
                self.on[slot].append((model.add_continuous(1, 1, name=f"on{at}"), 1))
        owed = [on for slot, on in self.binaries.items() if load.min_kw[slot]]
        self.add_need(model, model.total(owed), len(owed))
        saved = ((kw, -load.dim_cost[slot] * load.slot_hours) for slot, kw in self._kw.items())
        self.discomfort = model.dot(saved) + load.discomfort(np.zeros(len(load.allowed)))

    @override
    def read(self, values: Series) -> Series:
        kw = np.zeros(len(self.power))
        kw[list(self._kw)] = values[[power.id for power in self._kw.values()]]
        return np.clip(kw, 0, self.load.normal_kw)
