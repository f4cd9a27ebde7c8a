"""Everything the planner needs, read from JSON. The format is in docs/scenarios.md."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .arrays import Series
from .battery import Battery
from .fields import LARGEST, Fields, quoted
from .loads import Load, read_load
from .loads.order import check_order
from .tariff import Tariff

MAX_SLOTS = 600
MAX_LOADS = 200
MAX_HOMES = 1000
# Slots times loads, over all homes.
MAX_SIZE = 1_000_000

DEFAULT_WEIGHTS = {"cost": 1.0, "peak": 0.0, "flatness": 0.0, "coincidence": 0.0, "comfort": 1.0}


@dataclass(frozen=True, eq=False)
class Home:
    """One meter and what is behind it."""

    name: str
    loads: tuple[Load, ...]
    base_kw: Series
    solar_kw: Series
    import_limit_kw: Series
    ramp_kw: Series | None
    battery: Battery | None
    below_habit_peak: bool

    @property
    def idle_kw(self) -> Series:
        """Return the net draw with every load off."""
        return self.base_kw - self.solar_kw

    @cached_property
    def kept_apart(self) -> list[tuple[int, int]]:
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
    cent: float
    gap: float | None
    # What homes outside the scenario add to the curve that is flattened.
    others_kw: Series
    most_cost: float | None
    most_cost_and_comfort: float | None
    # Not read from files: trade-offs set it.
    most_discomfort: float | None = None

    @property
    def slot_hours(self) -> float:
        return self.slot_minutes / 60

    @property
    def size(self) -> int:
        return self.slots * sum(len(home.loads) + 1 for home in self.homes)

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

    def weighted(self, **weights: float) -> Scenario:
        """Return the scenario with these weights and no others."""
        every = dict.fromkeys(DEFAULT_WEIGHTS, 0.0) | weights
        cent = self.cent if every["cost"] else least_gain(self.tariff, every) / 10
        return replace(self, weights=every, cent=cent, goal_programming=False)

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
        cent=fields.positive("cent", least_gain(tariff, weights)),
        goal_programming=fields.flag("goal_programming", False),
        others_kw=fields.series("others_kw", 0, least=-LARGEST),
        most_cost=_read_cap(fields, "most_cost"),
        most_cost_and_comfort=_read_cap(fields, "most_cost_and_comfort"),
    )
    fields.refuse_unknown()
    return scenario


def _read_homes(fields: Fields, slot_hours: float, max_size: int) -> tuple[Home, ...]:
    homes: list[Home] = []
    size = 0
    for home in fields.children("homes", MAX_HOMES):
        homes.append(_read_home(home, slot_hours))
        size += fields.slots * (len(homes[-1].loads) + 1)
        if size > max_size:
            problem = f"are too large: slots times loads may come to at most {max_size:,}"
            raise fields.error("homes", problem)
    if not homes:
        raise fields.error("homes", "needs at least one home")
    _refuse_repeats(fields, "homes", (home.name for home in homes))
    return tuple(homes)


def least_gain(tariff: Tariff, weights: Mapping[str, float]) -> float:
    """Return just under a cent; less where prices, or the weights, are small."""
    price = float(np.abs(tariff.buy).mean()) * weights["cost"]
    return min(0.008, 0.05 * price or 0.01 * max(weights.values()) or 1)


def _read_cap(fields: Fields, key: str) -> float | None:
    return fields.number(key, least=-LARGEST) if fields.has(key) else None


def _read_limit(fields: Fields) -> Series:
    limit = fields.series("import_limit_kw", LARGEST)
    return np.where(limit < LARGEST, limit, np.inf)


def _read_weights(fields: Fields) -> dict[str, float]:
    if not fields.has("weights"):
        return dict(DEFAULT_WEIGHTS)
    with fields.child("weights") as weights:
        return {term: weights.number(term, default) for term, default in DEFAULT_WEIGHTS.items()}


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
    battery = None
    if fields.has("battery"):
        with fields.child("battery") as battery_fields:
            battery = Battery.read(battery_fields)
    return Home(
        name=name,
        loads=loads,
        base_kw=fields.series("base_kw", 0, least=-LARGEST),
        solar_kw=fields.series("solar_kw", 0, least=-LARGEST),
        import_limit_kw=_read_limit(fields),
        ramp_kw=fields.series("ramp_kw") if fields.has("ramp_kw") else None,
        battery=battery,
        below_habit_peak=fields.flag("below_habit_peak", False),
    )


def _refuse_repeats(fields: Fields, key: str, names: Iterable[str]) -> None:
    seen: set[str] = set()
    for i, name in enumerate(names):
        if name in seen:
            raise fields.error(f"{key}[{i}].name", f"{quoted(name)} is used twice")
        seen.add(name)
