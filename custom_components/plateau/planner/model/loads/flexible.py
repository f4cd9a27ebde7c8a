"""A load that takes an amount of energy at a power of the planner's choice: a car."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Self, override

import numpy as np
from numpy.random import Generator

from ...arrays import OFF_KW, Series, slots_of
from ...fields import Fields
from ..bids import Bid, BidCurve
from .base import Common, InsertionCost, Load, LoadVariables
from .cheapest_slots import OnOffRules, cheapest_slots

if TYPE_CHECKING:
    from pulp import LpVariable

    from ..builder import Linear, Model

_STEPS = np.linspace(0, 1, 6)[:, None]
_MOST_STEPS = 1000


def _up(amount: float, step: float) -> float:
    return math.ceil(amount / step - 1e-6) * step


def _convex_slopes(levels: Series, costs: Series) -> Series:
    """Return the slopes between rising levels, on each slot's lower convex envelope."""
    widths = levels[1:] - levels[:-1, None]
    chords = np.where(widths > 1e-9, (costs[1:] - costs[:-1, None]) / widths.clip(1e-9), np.inf)
    # The lowest chord from each level; the envelope is as steep as the steepest of those so far.
    lowest = chords.min(axis=1)
    return np.maximum.accumulate(np.where(lowest < np.inf, lowest, -np.inf))


@dataclass(frozen=True, eq=False, kw_only=True)
class Flexible(Load):
    """An amount of energy. Unless it can pause, it draws `min_kw` or more in every allowed slot."""

    unit = "kWh"

    energy_kwh: float
    min_kw: float
    max_kw: float
    step_kw: float
    can_pause: bool
    # Per kWh in each slot. It counts as discomfort.
    extra_cost: Series | None = None

    @classmethod
    @override
    def read(cls, fields: Fields, common: Common) -> Self:
        max_kw = fields.positive("max_kw")
        energy, min_kw = fields.number("energy_kwh"), fields.number("min_kw", 0, most=max_kw)
        if step := fields.number("step_kw", 0, most=max_kw):
            if max_kw / step > _MOST_STEPS:
                raise fields.error("step_kw", f"gives more than {_MOST_STEPS} steps")
            # Only whole steps can be drawn, so the range narrows and the energy is rounded up.
            min_kw, max_kw = _up(min_kw, step), -_up(-max_kw, step)
            energy = _up(energy, step * common["slot_hours"])
            if min_kw > max_kw:
                raise fields.error("step_kw", "has no multiple between min_kw and max_kw")
        return cls(
            **common,
            energy_kwh=energy,
            min_kw=min_kw,
            max_kw=max_kw,
            step_kw=step,
            can_pause=fields.flag("can_pause", True),
            extra_cost=fields.series("extra_cost") if fields.has("extra_cost") else None,
        )

    @property
    @override
    def need(self) -> float:
        return self.energy_kwh

    @property
    @override
    def peak_kw(self) -> float:
        return min(self.max_kw, self.energy_kwh / self.slot_hours)

    @override
    def received(self, kw: Series) -> float:
        return float(kw.sum() * self.slot_hours)

    @override
    def reduced_to(self, kw: Series) -> Self:
        allowed = self.allowed if self.can_pause or not self.min_kw else kw > OFF_KW
        if (energy := self.received(kw)) > self.energy_kwh - OFF_KW:
            energy = self.energy_kwh
        return replace(self, energy_kwh=energy, allowed=allowed)

    @override
    def discomfort(self, kw: Series) -> float:
        return 0.0 if self.extra_cost is None else float(self.extra_cost @ kw) * self.slot_hours

    def _costs(self, cost: InsertionCost, kw: Series) -> Series:
        extra = 0 if self.extra_cost is None else cost.comfort_weight * self.extra_cost
        return cost.marginal(kw) + extra * self.slot_hours * kw

    @override
    def cheapest(self, cost: InsertionCost) -> Series | None:
        """Fill the slots in steps, cheapest first. The LP makes the result exact later."""
        whole_kw, least = self.energy_kwh / self.slot_hours, max(self.min_kw, 1e-3)
        top = cost.room(self.allowed, least, self.peak_kw, whole_kw, self.step_kw)
        highest = np.maximum(top, least)
        bends = [kw.clip(least, highest) for kw in cost.breakpoints()]
        levels = np.vstack((0 * top, least + (highest - least) * _STEPS, *bends))
        levels.sort(axis=0)
        usable = (top >= least - 1e-9) | (self.allowed & (not self.can_pause))
        sizes, costs = (levels[1:] - levels[:-1]) * usable, self._costs(cost, levels)
        slopes = _convex_slopes(levels, costs)
        if not self.can_pause:
            slopes = np.vstack((0 * top - np.inf, _convex_slopes(levels[1:], costs[1:])))
        order = slopes.T.ravel().argsort(kind="stable")
        steps = sizes.T.ravel()[order]
        taken = np.clip(whole_kw - (steps.cumsum() - steps), 0, steps)
        kw: Series = np.bincount(order // len(sizes), taken, len(top)).astype(float)
        self._settle_last_slot(kw)
        if self.step_kw:
            kw = np.diff(np.floor(kw.cumsum() / self.step_kw + 0.4999), prepend=0) * self.step_kw
        return kw if abs(kw.sum() - whole_kw) < 1e-6 else None

    def _settle_last_slot(self, kw: Series) -> None:
        """Top up a slot that is under the minimum from the others, or else share it among them."""
        if not (lacking := (kw > 1e-9) & (kw < self.min_kw - 1e-9)).any():
            return
        held, spare = kw[lacking].sum(), np.maximum(kw - self.min_kw, 0)
        if spare.sum() >= self.min_kw - held:
            kw -= spare * (self.min_kw - held) / spare.sum()
            kw[lacking] = self.min_kw
        else:
            kw[lacking] = 0
            free = (self.max_kw - kw) * (kw > 0)
            kw += free * min(1, held / max(free.sum(), 1e-9))

    @override
    def with_fewer_starts(self, kw: Series, cost: InsertionCost) -> Series | None:
        """Keep the number of slots, and choose them as for an on/off load."""
        if not self.can_pause or not (used := int((kw > OFF_KW).sum())):
            return None
        costs = self._costs(cost, np.array([[kw.sum() / used]]))[0]
        on = cheapest_slots(OnOffRules(used), self.allowed, costs, cost.start_cost)
        return None if on is None else replace(self, allowed=on).cheapest(cost)

    @override
    def may_regroup_as(self, kw: Series) -> bool:
        return self.can_pause

    @override
    def baseline(self, rng: Generator, draws: int) -> Series:
        least = self.allowed * (0.0 if self.can_pause else self.min_kw)
        above = self.max_kw - float(least.max())
        rest = max(0.0, self.energy_kwh / self.slot_hours - float(least.sum()))
        return least + above * self.in_habitual_slots(rng, draws, rest / max(above, 1e-9))

    @property
    @override
    def slots_lacking(self) -> int:
        slots = math.ceil(self.energy_kwh / self.slot_hours / self.max_kw - 1e-6)
        return max(0, slots - int(self.allowed.sum()))

    @override
    def formulate(self, model: Model, *, needs_on: bool, index: str = "") -> LoadVariables:
        return FlexibleVariables(model, self, needs_on, index)


class FlexibleVariables(LoadVariables):
    """A power for each allowed slot, with a binary only where a rule or a term needs one."""

    def __init__(self, model: Model, load: Flexible, needs_on: bool, index: str) -> None:
        super().__init__(model, len(load.allowed), index)
        self.load = load
        unbroken = not load.can_pause and load.min_kw > 0
        always_on = unbroken and not model.elastic
        least, most = load.min_kw if always_on else 0, max(load.peak_kw, load.min_kw)
        self._kw = {
            slot: model.add_continuous(least, most, name=f"power({index},{slot})")
            for slot in slots_of(load.allowed)
        }
        self._steps: dict[int, LpVariable] = {}
        for slot, kw in self._kw.items():
            self.power[slot].append((kw, 1))
            if load.step_kw:
                most_steps, at = int(most / load.step_kw + 1e-6), f"({index},{slot})"
                steps = self._steps[slot] = model.add_integer(most_steps, name=f"steps{at}")
                model.add_row([(kw, 1), (steps, -load.step_kw)], "==", 0, f"whole_steps{at}")
        self.add_need(model, model.total(self._kw.values()), load.energy_kwh / load.slot_hours)
        if (extra := load.extra_cost) is not None:
            costs = extra * load.slot_hours
            self.discomfort = model.dot((kw, costs[slot]) for slot, kw in self._kw.items())
        if always_on:
            one = model.add_continuous(1, 1, name=f"on({index})")
            for slot in self._kw:
                self.on[slot].append((one, 1))
        elif load.min_kw or needs_on:
            for slot, kw in self._kw.items():
                on = model.add_indicator(kw, load.min_kw, most, name=f"on({index},{slot})")
                self.binaries[slot], self.on[slot] = on, [(on, 1)]
        if unbroken and not always_on and self.binaries:
            # It may not pause, so it either runs throughout or is left out.
            (_, first), *rest = self.binaries.items()
            for slot, on in rest:
                model.add_constraint(on - first == 0, f"no_pause({index},{slot})")

    @property
    @override
    def integers(self) -> list[LpVariable]:
        return [*self.binaries.values(), *self._steps.values()]

    @override
    def choices(self, kw: Series) -> Series:
        # Rounding the running total keeps the energy.
        so_far = np.round(kw[list(self._steps)].cumsum() / (self.load.step_kw or 1))
        return np.concatenate((super().choices(kw), np.diff(so_far, prepend=0)))

    @override
    def values_at(self, kw: Series) -> list[tuple[LpVariable, float]]:
        return [(variable, float(kw[slot])) for slot, variable in self._kw.items()]

    @override
    def bid_curve(self, duals: Series, comfort_weight: float) -> BidCurve | None:
        load = self.load
        if not load.can_pause:
            return None
        more_kw = max(0, load.peak_kw - load.min_kw) * load.allowed
        price = np.full(len(more_kw), duals[self.need_row])
        if load.extra_cost is not None:
            price -= comfort_weight * load.extra_cost * load.slot_hours
        return BidCurve(load.min_kw * load.allowed, (Bid(more_kw, price),))

    @override
    def above(self, model: Model, slot: int, threshold: float) -> Linear:
        if slot not in self._kw or self.load.peak_kw <= threshold:
            return []
        kw, on = self._kw[slot], self.binaries.get(slot)
        if on is not None and self.load.min_kw >= threshold:
            return [(kw, 1), (on, -threshold)]
        name = f"own_excess({self.index},{slot})"
        excess = model.add_continuous(name=name)
        free_kw = threshold if on is None else threshold * on
        model.add_valid_inequality(excess >= kw - free_kw, name)
        return [(excess, 1)]

    @override
    def read(self, values: Series) -> Series:
        kw = np.zeros(len(self.power))
        kw[list(self._kw)] = values[[power.id for power in self._kw.values()]]
        kw[[slot for slot, on in self.binaries.items() if values[on.id] < 0.5]] = 0
        return np.clip(kw, 0, self.load.max_kw)
