"""A load that is on throughout its windows, and can be turned down: an air conditioner."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Self

import numpy as np
from numpy.random import Generator

from ..arrays import OFF_KW, Series, slots_of
from ..fields import Fields
from .base import Common, Decision, Load, Terrain

if TYPE_CHECKING:
    from ..model import Model

_STEPS = np.linspace(0, 1, 11)[:, None]


@dataclass(frozen=True, eq=False, kw_only=True)
class Dimmable(Load):
    """Its need is its minimum; anything above that is comfort."""

    unit = "kWh"

    normal_kw: float
    min_kw: Series
    dim_cost: Series

    @classmethod
    def read(cls, fields: Fields, common: Common) -> Self:
        normal_kw = fields.positive("normal_kw")
        return cls(
            **common,
            normal_kw=normal_kw,
            min_kw=fields.number("min_kw", most=normal_kw) * common["allowed"],
            dim_cost=fields.series("dim_cost"),
        )

    @property
    def need(self) -> float:
        return self.received(self.min_kw)

    @property
    def most_kw(self) -> float:
        return self.normal_kw

    def received(self, kw: Series) -> float:
        return float(np.minimum(kw, self.min_kw).sum() * self.slot_hours)

    def reduced_to(self, kw: Series) -> Self:
        return replace(self, min_kw=self.min_kw * (kw >= self.min_kw - OFF_KW))

    def discomfort(self, kw: Series) -> float:
        return float(self.dim_cost @ ((self.normal_kw - kw) * self.allowed) * self.slot_hours)

    def starts(self, kw: Series) -> int:
        return 0

    def cheapest(self, terrain: Terrain) -> Series | None:
        levels = (self.min_kw + (self.normal_kw - self.min_kw) * _STEPS) * self.allowed
        comfort = terrain.comfort_weight * self.dim_cost * self.slot_hours * levels
        best = (terrain.extra(levels) - comfort).argmin(axis=0)
        kw: Series = levels[best, np.arange(len(best))]
        return kw

    def by_habit(self, rng: Generator, draws: int) -> Series:
        return np.tile(self.normal_kw * self.allowed, (draws, 1))

    def with_unit_discomfort(self) -> Self:
        return replace(self, dim_cost=np.ones(len(self.allowed)))

    def formulate(self, model: Model, *, needs_on: bool) -> Decision:
        return _Level(model, self, needs_on)


class _Level(Decision):
    """A power for each allowed slot."""

    def __init__(self, model: Model, load: Dimmable, needs_on: bool) -> None:
        super().__init__(model, len(load.allowed))
        self.load = load
        self._kw = {}
        for slot in slots_of(load.allowed):
            least = float(load.min_kw[slot])
            optional = model.may_fall_short if least else needs_on
            kw = self._kw[slot] = model.real(0 if optional else least, load.normal_kw)
            self.power[slot].append((kw, 1))
            if optional:
                on = self.binaries[slot] = model.binary()
                model.require(kw <= load.normal_kw * on)
                model.require(kw >= least * on)
                self.on[slot].append((on, 1))
            elif needs_on:
                self.on[slot].append((model.real(1, 1), 1))
        owed = [on for slot, on in self.binaries.items() if load.min_kw[slot]]
        self.require_served(model, model.total(owed), len(owed))
        saved = ((kw, -load.dim_cost[slot] * load.slot_hours) for slot, kw in self._kw.items())
        self.discomfort = model.weighted(saved) + load.discomfort(np.zeros(len(load.allowed)))

    def read(self, values: Series) -> Series:
        kw = np.zeros(len(self.power))
        kw[list(self._kw)] = values[[power.id for power in self._kw.values()]]
        return np.clip(kw, 0, self.load.normal_kw)
