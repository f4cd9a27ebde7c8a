"""Everything the planner needs, read from JSON. The format is in docs/scenarios.md."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from .arrays import Series
from .fields import LARGEST, Fields, quoted
from .model.loads import Load, read_load
from .model.loads.order import check_order
from .model.storage import Battery, Curtailment, Storage, read_storage
from .model.terms import TERMS, Term
from .tariff import Tariff

MAX_SLOTS = 600
MAX_LOADS = 200
MAX_HOMES = 1000
# Slots times loads, over all homes.
MAX_SIZE = 1_000_000

DEFAULT_WEIGHTS = {name: term.default_weight for name, term in TERMS.items()}


@dataclass(frozen=True, eq=False)
class Home:
    """One meter and what is behind it."""

    name: str
    loads: tuple[Load, ...]
    base_kw: Series
    solar_kw: Series
    import_limit_kw: Series
    ramp_kw: Series | None
    storage: tuple[Storage, ...]
    below_habit_peak: bool
    export_limit_kw: Series | float = np.inf

    @property
    def battery(self) -> Battery | None:
        """Return its first battery."""
        return next((device for device in self.storage if isinstance(device, Battery)), None)

    @property
    def idle_kw(self) -> Series:
        """Return the net draw with every load off."""
        return self.base_kw - self.solar_kw

    @cached_property
    def exclusive_pairs(self) -> list[tuple[int, int]]:
        """Return the pairs of loads that may never draw in the same slot."""
        index = {load.name: i for i, load in enumerate(self.loads)}
        pairs = [(i, index[other]) for i, load in enumerate(self.loads) for other in load.not_with]
        return sorted({(min(pair), max(pair)) for pair in pairs})


@dataclass(frozen=True, eq=False)
class Scenario:
    """A horizon of equal slots, a tariff, homes and the weights of the objective."""

    slot_minutes: float
    slots: int
    tariff: Tariff
    homes: tuple[Home, ...]
    weights: Mapping[str, float]
    flatten_consumption: bool
    shared_meter: bool
    shared_solar_kw: Series
    # For all homes together: a transformer's.
    import_limit_kw: Series
    goal_programming: bool
    # The least gain that is worth looking for, in the objective's units.
    abs_gap: float
    gap: float | None
    # What homes outside the scenario add to the curve that is flattened.
    others_kw: Series
    most_cost: float | None
    most_cost_and_comfort: float | None
    # Not read from files: trade-offs set it.
    most_discomfort: float | None = None
    # What each term read for itself, by its name.
    parameters: Mapping[str, Any] = field(default_factory=dict)

    @property
    def slot_hours(self) -> float:
        return self.slot_minutes / 60

    @property
    def size(self) -> int:
        return self.slots * sum(len(home.loads) + max(1, len(home.storage)) for home in self.homes)

    @cached_property
    def crowding_kw(self) -> Series:
        """Return how far the other homes are above their own mean."""
        return self.others_kw - float(self.others_kw.mean())

    @property
    def caps(self) -> list[tuple[tuple[str, ...], float]]:
        """Return the sums of terms that are capped, each with its cap."""
        caps = {
            ("comfort",): self.most_discomfort,
            ("cost",): self.most_cost,
            ("cost", "comfort"): self.most_cost_and_comfort,
        }
        return [(terms, most) for terms, most in caps.items() if most is not None]

    @cached_property
    def weighted_terms(self) -> list[tuple[Term, float]]:
        """Return the terms of the objective, each with its weight."""
        return [(x, self.weights[name]) for name, x in TERMS.items() if self.weights.get(name)]

    @property
    def modelled_terms(self) -> list[Term]:
        """Return the terms that have a weight or a cap."""
        capped = {name for names, _ in self.caps for name in names}
        return [term for name, term in TERMS.items() if name in capped or self.weights.get(name)]

    def tolerance(self, bound: float) -> float:
        """Return how far above a lower bound an objective still counts as optimal."""
        share = max((term.relative_gap for term, _ in self.weighted_terms), default=0)
        share = share if self.gap is None else self.gap
        return max(self.abs_gap, share * abs(bound) if np.isfinite(bound) else 0)

    def weighted(self, **weights: float) -> Scenario:
        """Return the scenario with these weights and no others."""
        every = dict.fromkeys(TERMS, 0.0) | weights
        abs_gap = self.abs_gap if every["cost"] else default_abs_gap(self.tariff, every) / 10
        return replace(self, weights=every, abs_gap=abs_gap, goal_programming=False)

    def with_homes(self, change: Callable[[Home], Home]) -> Scenario:
        return replace(self, homes=tuple(map(change, self.homes)))


def read_scenario(data: object, max_size: int = MAX_SIZE) -> Scenario:
    """Return the scenario in some parsed JSON, or raise ScenarioError naming the key."""
    fields = Fields(data)
    slot_minutes = fields.number("slot_minutes", least=1, most=1440)
    fields.slots = fields.whole("slots", least=1, most=MAX_SLOTS)
    with fields.child("tariff") as tariff_fields:
        tariff = Tariff.read(tariff_fields, slot_minutes / 60)
    weights = _read_weights(fields)
    scenario = Scenario(
        slot_minutes=slot_minutes,
        slots=fields.slots,
        tariff=tariff,
        homes=_read_homes(fields, slot_minutes / 60, max_size),
        weights=weights,
        flatten_consumption=fields.choice("flatten", ("grid", "consumption"), "grid") != "grid",
        shared_meter=fields.choice("billing", ("home", "community"), "home") != "home",
        shared_solar_kw=fields.series("shared_solar_kw", 0, least=-LARGEST),
        import_limit_kw=_read_limit(fields),
        gap=fields.number("gap", most=1) if fields.has("gap") else None,
        abs_gap=fields.positive("cent", default_abs_gap(tariff, weights)),
        goal_programming=fields.flag("goal_programming", False),
        others_kw=fields.series("others_kw", 0, least=-LARGEST),
        most_cost=_read_cap(fields, "most_cost"),
        most_cost_and_comfort=_read_cap(fields, "most_cost_and_comfort"),
        parameters={name: term.read(fields) for name, term in TERMS.items()},
    )
    fields.refuse_unknown()
    return scenario


def _read_homes(fields: Fields, slot_hours: float, max_size: int) -> tuple[Home, ...]:
    homes: list[Home] = []
    size = 0
    for home in fields.children("homes", MAX_HOMES):
        homes.append(_read_home(home, slot_hours))
        size += fields.slots * (len(homes[-1].loads) + max(1, len(homes[-1].storage)))
        if size > max_size:
            problem = f"are too large: slots times loads may come to at most {max_size:,}"
            raise fields.error("homes", problem)
    if not homes:
        raise fields.error("homes", "needs at least one home")
    _refuse_repeats(fields, "homes", (home.name for home in homes))
    return tuple(homes)


def default_abs_gap(tariff: Tariff, weights: Mapping[str, float]) -> float:
    """Return just under a cent; less where prices, or the weights, are small."""
    price = float(np.abs(tariff.buy).mean()) * weights["cost"]
    return min(0.008, 0.05 * price or 0.01 * max(weights.values()) or 1)


def _read_cap(fields: Fields, key: str) -> float | None:
    return fields.number(key, least=-LARGEST) if fields.has(key) else None


def _read_limit(fields: Fields, key: str = "import_limit_kw") -> Series:
    limit = fields.series(key, LARGEST)
    return np.where(limit < LARGEST, limit, np.inf)


def _read_weights(fields: Fields) -> dict[str, float]:
    if not fields.has("weights"):
        return {name: term.default_weight for name, term in TERMS.items()}
    with fields.child("weights") as weights:
        return {name: weights.number(name, term.default_weight) for name, term in TERMS.items()}


def _read_home(fields: Fields, slot_hours: float) -> Home:
    name = fields.text("name")
    loads = tuple(read_load(load, slot_hours) for load in fields.children("loads", MAX_LOADS))
    _refuse_repeats(fields, "loads", (load.name for load in loads))
    check_order(fields, loads)
    names = {load.name for load in loads}
    for i, load in enumerate(loads):
        if unknown := [x for x in load.not_with if x == load.name or x not in names]:
            problem = f"{quoted(unknown[0])} is not another load of this home"
            raise fields.error(f"loads[{i}].not_with", problem)
    storage = read_storage(fields)
    # The list's entries come after the single battery.
    _refuse_repeats(fields, "storage", (x.name for x in storage), first=-fields.has("battery"))
    base_kw, solar_kw = (fields.series(x, 0, least=-LARGEST) for x in ("base_kw", "solar_kw"))
    export_limit_kw = _read_limit(fields, "export_limit_kw")
    # What would pass the export limit is curtailed in any case.
    curtailable = np.maximum(Curtailment.read(fields).max_kw, solar_kw - base_kw - export_limit_kw)
    if curtailable.any():
        storage += (Curtailment(max_kw=curtailable),)
    return Home(
        name=name,
        loads=loads,
        base_kw=base_kw,
        solar_kw=solar_kw,
        export_limit_kw=export_limit_kw,
        import_limit_kw=_read_limit(fields),
        ramp_kw=fields.series("ramp_kw") if fields.has("ramp_kw") else None,
        storage=storage,
        below_habit_peak=fields.flag("below_habit_peak", False),
    )


def _refuse_repeats(fields: Fields, key: str, names: Iterable[str], first: int = 0) -> None:
    seen: set[str] = set()
    for i, name in enumerate(names, first):
        if name in seen:
            raise fields.error(f"{key}[{i}].name", f"{quoted(name)} is used twice")
        seen.add(name)
