"""A schedule on which loads are lifted and put down again in microseconds, with no solver."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import cast

import numpy as np

from .arrays import OFF_KW, Series
from .loads.cycle import Cycle
from .loads.order import chains, cheapest_chain
from .scenario import Home
from .schedule import Schedule
from .terrain import Bias, Corridor, Steepness, Terrain

# The rows of loads that move together: one load, or cycles that follow one another.
type Piece = list[int]
type Snapshot = tuple[Series, Series, Series]

_LEEWAY_KW = 1e-6
# In cents. Both only settle ties: a start outweighs any lateness.
_START_COST = 1e-3
_LATENESS_COST = 1e-8


def _grid_range(home: Home, battery_kw: Series) -> tuple[Series, Series]:
    """Return the range in which a home's net draw must stay, given what its battery does."""
    least = np.full(len(battery_kw), -np.inf)
    most = np.maximum(home.import_limit_kw, home.idle_kw + np.minimum(battery_kw, 0))
    if home.battery and not home.battery.export:
        least[battery_kw < -OFF_KW] = 0
    if home.battery and not home.battery.grid_charging:
        most[battery_kw > OFF_KW] = 0
    return least - _LEEWAY_KW, most + _LEEWAY_KW


class Board:
    """`kw` has a row for each load of every home. Batteries keep the power that they have."""

    def __init__(self, schedule: Schedule) -> None:
        scenario = self.scenario = schedule.scenario
        homes, weights, hours = scenario.homes, scenario.weights, scenario.slot_hours
        self.loads = [load for home in homes for load in home.loads]
        self.kw: Series = np.concatenate(schedule.loads_kw)
        self.placements = 0
        self._battery_kw = schedule.battery_kw
        self._grid = schedule.grid_kw.copy()
        self._discomfort = np.array(
            [x.discomfort(kw) for x, kw in zip(self.loads, self.kw, strict=True)]
        )
        self._level_offset = schedule.level_kw - schedule.total_kw
        self._even_kw = float(schedule.level_kw.mean()) - scenario.crowding_kw
        self._caps = scenario.caps
        self._least, self._most = np.swapaxes(list(map(_grid_range, homes, self._battery_kw)), 0, 1)
        unloaded = schedule.total_kw - self.kw.sum(axis=0) - self._battery_kw.clip(0).sum(axis=0)
        self._most_total = np.maximum(scenario.import_limit_kw, unloaded) + _LEEWAY_KW
        self._lateness = np.arange(scenario.slots) * _LATENESS_COST * scenario.cent
        self._wear = sum(
            home.battery.wear(kw, hours)
            for home, kw in zip(homes, self._battery_kw, strict=True)
            if home.battery
        )
        self._index(homes)
        charges = (
            (demand.price_per_kw + demand.fee) * weights["cost"] * demand.intervals.sum(axis=0)
            for demand in scenario.tariff.demands
        )
        self._steepness = Steepness(
            cost=weights["cost"] * hours,
            flatness=weights["flatness"] * hours,
            coincidence=weights["coincidence"] * hours,
            peak=sum(charges, np.full(scenario.slots, float(weights["peak"]))),
            barrier=1e7 * scenario.cent,
        )

    def _index(self, homes: Iterable[Home]) -> None:
        self.home_of: list[int] = []
        self.pieces: list[Piece] = []
        self._heavy: list[list[int]] = []
        self._apart: dict[int, list[int]] = {}
        for number, home in enumerate(homes):
            first = len(self.home_of)
            self.home_of += [number] * len(home.loads)
            self.pieces += [[first + i for i in chain] for chain in chains(home.loads)]
            self._heavy.append([first + i for i, load in enumerate(home.loads) if load.heavy])
            for i, j in home.kept_apart:
                self._apart.setdefault(first + i, []).append(first + j)
                self._apart.setdefault(first + j, []).append(first + i)

    def schedule(self) -> Schedule:
        return Schedule.of_rows(self.scenario, self.kw.copy(), self._battery_kw)

    def snapshot(self) -> Snapshot:
        return self.kw.copy(), self._grid.copy(), self._discomfort.copy()

    def restore(self, snapshot: Snapshot) -> None:
        self.kw, self._grid, self._discomfort = (part.copy() for part in snapshot)

    def _total(self) -> Series:
        total: Series = self._grid.sum(axis=0) - self.scenario.shared_solar_kw
        return total

    def peak_curve(self, piece: Piece) -> Series:
        """Return the curve whose peak this piece pays for, and 0 where it does not count."""
        joint = self.scenario.weights["peak"] or self.scenario.shared_meter
        curve = self._total() if joint else self._grid[self.home_of[piece[0]]]
        return curve * (self._steepness.peak > 0)

    def ceiling(self, piece: Piece) -> float:
        """Return the peak up to which this piece adds nothing to the objective."""
        return max(float(self.peak_curve(piece).max()), self.paid_kw)

    @property
    def paid_kw(self) -> float:
        return min((demand.paid_kw for demand in self.scenario.tariff.demands), default=0)

    def corridor(self, piece: Piece, price: float) -> Corridor | None:
        """Return how far a load can run ahead or behind before the battery is empty or full."""
        home, hours = self.home_of[piece[0]], self.scenario.slot_hours
        if (battery := self.scenario.homes[home].battery) is None or len(piece) > 1:
            return None
        stored = battery.stored_kwh(self._battery_kw[home], hours)
        drawn = self.kw[piece[0]].cumsum() * hours
        return Corridor(
            drawn + stored - battery.capacity_kwh, drawn + stored - battery.min_kwh, price
        )

    def _cost(self) -> float:
        scenario = self.scenario
        meters = self._total() if scenario.shared_meter else self._grid
        return float(scenario.tariff.bill(meters, scenario.slot_hours).sum() + self._wear)

    def value(self) -> float:
        """Return the objective, plus a great deal for each rule that is broken."""
        scenario, steep, total = self.scenario, self._steepness, self._total()
        value = scenario.weights["cost"] * self._cost()
        value += scenario.weights["peak"] * total.max(initial=0)
        value += scenario.weights["comfort"] * self._discomfort.sum()
        if steep.flatness:
            level = total + self._level_offset
            value += steep.flatness * (len(level) * level.var() + 2 * level @ scenario.crowding_kw)
        for heavy in self._heavy if steep.coincidence else ():
            running = (self.kw[heavy] > OFF_KW).sum(axis=0)
            value += steep.coincidence * np.maximum(running - 1, 0).sum()
        breach = self.breach()
        return float(value + steep.barrier * (breach + (breach > 0)))

    def breach(self) -> float:
        """Return by how much the rules that tie loads together are broken."""
        scenario, grid = self.scenario, self._grid
        breach = np.abs(grid - grid.clip(self._least, self._most)).sum()
        breach += np.maximum(self._total() - self._most_total, 0).sum()
        for row, others in self._apart.items():
            breach += ((self.kw[others] > OFF_KW) & (self.kw[row] > OFF_KW)).sum()
        for home, kw in zip(scenario.homes, grid, strict=True):
            if home.ramp_kw is not None:
                breach += np.maximum(np.abs(np.diff(kw)) - home.ramp_kw[1:] - _LEEWAY_KW, 0).sum()
        for names, most in self._caps:
            spent = sum(self._cost() if x == "cost" else self._discomfort.sum() for x in names)
            breach += max(0, spent - most - _LEEWAY_KW)
        return float(breach)

    def untidiness(self, rows: Iterable[int]) -> float:
        """Return what some loads' starts and lateness count for in a tie."""
        start_cost = _START_COST * self.scenario.cent
        return sum(
            start_cost * self.loads[row].starts(self.kw[row]) + float(self.kw[row] @ self._lateness)
            for row in rows
        )

    def _put(self, row: int, kw: Series) -> None:
        self._grid[self.home_of[row]] += kw - self.kw[row]
        self.kw[row] = kw

    def lift(self, piece: Piece) -> None:
        for row in piece:
            self._put(row, np.zeros(self.scenario.slots))

    def place(self, piece: Piece, bias: Bias, tidying: Series | None = None) -> bool:
        """Put a lifted piece where it is cheapest, or tidier than it was. Return if that worked."""
        self.placements += len(piece)
        terrain, loads = self._terrain(piece, bias), [self.loads[row] for row in piece]
        if len(piece) > 1:
            placed = cheapest_chain(cast("list[Cycle]", loads), terrain)
        elif tidying is None:
            placed = None if (kw := loads[0].cheapest(terrain)) is None else [kw]
        else:
            placed = None if (kw := loads[0].tidier(tidying[piece[0]], terrain)) is None else [kw]
        for row, load, power in zip(piece, loads, placed or (), strict=False):
            self._put(row, power)
            self._discomfort[row] = load.discomfort(power)
        return placed is not None

    def _terrain(self, piece: Piece, bias: Bias) -> Terrain:
        scenario, home, total = self.scenario, self.home_of[piece[0]], self._total()
        grid, steep, on_cost = self._grid[home], self._steepness, None
        headroom = np.minimum(self._most[home] - grid, self._most_total - total) - _LEEWAY_KW / 2
        if steep.coincidence and any(self.loads[row].heavy for row in piece):
            on_cost = np.where(
                (self.kw[self._heavy[home]] > OFF_KW).any(axis=0), steep.coincidence, 0
            )
        if others := [other for row in piece for other in self._apart.get(row, ())]:
            headroom = np.where((self.kw[others] > OFF_KW).any(axis=0), 0, headroom)
        return Terrain(
            tariff=scenario.tariff,
            steepness=steep,
            bias=replace(bias, prices=bias.prices + self._lateness),
            start_cost=_START_COST * scenario.cent,
            comfort_weight=scenario.weights["comfort"],
            meter_kw=total if scenario.shared_meter else grid.copy(),
            peak_kw=self.peak_curve(piece),
            deviation_kw=total + self._level_offset - self._even_kw,
            headroom_kw=np.maximum(headroom, 0),
            on_cost=on_cost,
        )

    def replace_each(self, pieces: Iterable[Piece]) -> bool:
        """Move pieces one at a time to their cheapest place. Return whether all found one."""
        for piece in pieces:
            bias = Bias(ceiling_kw=self.ceiling(piece))
            self.lift(piece)
            if not self.place(piece, bias):
                return False
        return True
