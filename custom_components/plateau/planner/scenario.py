"""Everything the planner needs, read from JSON. The format is in docs/scenarios.md."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .arrays import Series
from .fields import LARGEST, Fields, quoted
from .loads import Load, read_load
from .loads.cycle import check_order

MAX_SLOTS = 600
MAX_LOADS = 100
MAX_HOMES = 1

DEFAULT_WEIGHTS = {"cost": 1.0, "peak": 0.0, "flatness": 0.0, "coincidence": 0.0, "comfort": 1.0}


@dataclass(frozen=True, eq=False)
class Tariff:
    """Prices per kWh."""

    buy: Series
    sell: Series


@dataclass(frozen=True, eq=False)
class Home:
    """One meter and what is behind it."""

    name: str
    loads: tuple[Load, ...]
    base_kw: Series
    solar_kw: Series
    import_limit_kw: Series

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

    @property
    def slot_hours(self) -> float:
        return self.slot_minutes / 60


def read_scenario(data: object) -> Scenario:
    """Return the scenario in some parsed JSON, or raise ScenarioError naming the key."""
    fields = Fields(data)
    slot_minutes = fields.number("slot_minutes", least=1, most=1440)
    fields.slots = fields.whole("slots", least=1, most=MAX_SLOTS)
    with fields.child("tariff") as tariff_fields:
        tariff = _read_tariff(tariff_fields)
    homes = tuple(
        _read_home(home, slot_minutes / 60) for home in fields.children("homes", MAX_HOMES)
    )
    if not homes:
        raise fields.error("homes", "needs at least one home")
    _refuse_repeats(fields, "homes", (home.name for home in homes))
    scenario = Scenario(
        slot_minutes=slot_minutes,
        slots=fields.slots,
        tariff=tariff,
        homes=homes,
        weights=_read_weights(fields),
        flatten_consumption=fields.choice("flatten", ("grid", "consumption"), "grid") != "grid",
    )
    fields.refuse_unknown()
    return scenario


def _read_tariff(fields: Fields) -> Tariff:
    return Tariff(
        buy=fields.series("import", least=-LARGEST),
        sell=fields.series("export", 0, least=-LARGEST),
    )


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
    limit = fields.series("import_limit_kw", LARGEST)
    return Home(
        name=name,
        loads=loads,
        base_kw=fields.series("base_kw", 0, least=-LARGEST),
        solar_kw=fields.series("solar_kw", 0, least=-LARGEST),
        import_limit_kw=np.where(limit < LARGEST, limit, np.inf),
    )


def _refuse_repeats(fields: Fields, key: str, names: Iterable[str]) -> None:
    seen: set[str] = set()
    for i, name in enumerate(names):
        if name in seen:
            raise fields.error(f"{key}[{i}].name", f"{quoted(name)} is used twice")
        seen.add(name)
