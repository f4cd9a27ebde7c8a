"""The lowest cost that any control could reach, knowing the whole future: an LP.

The bound is loose: the tank has no layers, the charger no least current, and a programme may run in
fractions. Each store ends as it began. An LP's time grows far faster than its days, so each week
has its own.
"""

from itertools import pairwise

import highspy
import numpy as np
from numpy.typing import ArrayLike, NDArray

from benchmarks.house_set_up import CAPACITY_FLOOR_KW
from custom_components.plateau.planner.arrays import Series

from .devices import WATER_KWH_PER_LITRE_K, Battery, Building, Car, Tank
from .home import DAY, Home, MachineUse

type Indices = NDArray[np.int64]

_STEP_MINUTES = 5
_HOURS = _STEP_MINUTES / 60
_COST_PER_KELVIN_STEP = 1.0


class _Program:
    """An LP that is built from whole arrays, which is far faster than from expressions."""

    def __init__(self) -> None:
        self._highs = highspy.Highs()  # type: ignore[no-untyped-call]
        self._highs.silent()
        self._row_bounds: list[Series] = []
        self._entries: list[Series] = []

    def columns(self, size: int, least: ArrayLike, most: ArrayLike, cost: ArrayLike = 0) -> Indices:
        first, none = self._highs.getNumCol(), np.zeros(0, np.int32)
        costs, lower, upper = (np.full(size, x, float) for x in (cost, least, most))
        self._highs.addCols(size, costs, lower, upper, 0, none, none, np.zeros(0))
        return np.arange(first, first + size)

    def rows(self, size: int, least: ArrayLike, most: ArrayLike | None = None) -> Indices:
        """Add rows, which are equations unless there is a `most`."""
        first = sum(x.shape[1] for x in self._row_bounds)
        bounds = (least, least if most is None else most)
        self._row_bounds.append(np.array([np.full(size, x, float) for x in bounds]))
        return np.arange(first, first + size)

    def add(self, rows: Indices, *terms: tuple[ArrayLike, Indices]) -> None:
        """Add coefficients times columns to rows. The three are broadcast."""
        for factor, columns in terms:
            entries = np.array(np.broadcast_arrays(rows, columns, factor), float)
            self._entries.append(entries.reshape(3, -1))

    def minimum(self) -> float | None:
        (lower, upper), highs = np.hstack(self._row_bounds), self._highs
        entries = np.hstack(self._entries)
        rows, columns, factors = entries[:, np.argsort(entries[0], kind="stable")]
        starts = np.searchsorted(rows, np.arange(len(lower))).astype(np.int32)
        highs.addRows(
            len(lower), lower, upper, len(rows), starts, columns.astype(np.int32), factors
        )
        highs.run()
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        return float(highs.getObjectiveValue())


class _Model:
    """Some of a home's days. Each device adds its draw to the rows that balance the meter."""

    def __init__(self, home: Home, first: int, end: int) -> None:
        self._home, self._first, self._end, self.lp = home, first, end, _Program()
        lp, buy = self.lp, self._steps(home.buy)
        self._count = count = len(buy)
        self._bought = lp.columns(count, 0, np.inf, buy * _HOURS)
        sold = lp.columns(count, 0, np.inf, -np.minimum(self._steps(home.sell), buy) * _HOURS)
        self._balance = lp.rows(count, self._steps(home.load - home.pv_or_zeros))
        lp.add(self._balance, (1, self._bought), (-1, sold))

    def _steps(self, minutes: Series) -> Series:
        return np.asarray(minutes[self._first : self._end].reshape(-1, _STEP_MINUTES).mean(axis=1))

    def _draw(self, most: ArrayLike, sign: int = 1) -> Indices:
        columns = self.lp.columns(self._count, 0, most)
        self.lp.add(self._balance, (-sign, columns))
        return columns

    def _level(self, least: ArrayLike, most: float) -> tuple[Indices, Indices]:
        """Return a store's level before and after each step."""
        before = self.lp.columns(self._count, least, most)
        return before, np.roll(before, -1)

    def battery(self, battery: Battery) -> None:
        charge, discharge = self._draw(battery.most_kw), self._draw(battery.most_kw, -1)
        before, after = self._level(battery.floor, battery.capacity)
        flows = (-_HOURS * battery.efficiency, charge), (_HOURS / battery.efficiency, discharge)
        self.lp.add(self.lp.rows(self._count, 0), (1, after), (-1, before), *flows)

    def car(self, car: Car) -> None:
        plugged = self._home.car_is_home()[self._first : self._end + 1 : _STEP_MINUTES]
        leaves = plugged[:-1] & ~plugged[1:]
        charge = self._draw(car.MOST_AMPS * car.KW_PER_AMP * plugged[:-1])
        before, after = self._level(car.enough * leaves, car.limit)
        rows = self.lp.rows(self._count, -car.trip_kwh * leaves)
        self.lp.add(rows, (1, after), (-1, before), (-_HOURS * car.efficiency, charge))

    def tank(self, tank: Tank) -> None:
        heat = self._draw(tank.element_kw)
        before, after = self._level(0, tank.kwh_per_k * (tank.CUT_OUT_C - tank.MAINS_C))
        litres = self._steps(self._home.taps) * _STEP_MINUTES
        drawn = litres * WATER_KWH_PER_LITRE_K * (tank.TAP_C - tank.MAINS_C)
        from_room = _HOURS * tank.loss_kw_per_k * (tank.ROOM_C - tank.MAINS_C)
        kept = 1 - _HOURS * tank.loss_kw_per_k / tank.kwh_per_k
        rows = self.lp.rows(self._count, from_room - drawn)
        self.lp.add(rows, (1, after), (-kept, before), (-_HOURS, heat))

    def building(self, building: Building) -> None:
        lp, count, outdoor = self.lp, self._count, self._steps(self._home.outdoor)
        heat, cop = self._draw(building.most_kw), np.array([building.cop(x) for x in outdoor])
        (air, next_air), (fabric, next_fabric) = self._level(0, 40), self._level(0, 40)
        coupling, loss = building.coupling_kw_per_k, building.loss_kw_per_k
        sun = building.sun_share * self._steps(self._home.pv_or_zeros)
        mass = building.air_kwh_per_k / _HOURS
        rows = lp.rows(count, building.gains_kw + sun + loss * outdoor)
        lp.add(rows, (mass, next_air), (coupling + loss - mass, air), (-coupling, fabric))
        lp.add(rows, (-cop, heat))
        mass = building.fabric_kwh_per_k / _HOURS
        lp.add(lp.rows(count, 0), (mass, next_fabric), (coupling - mass, fabric), (-coupling, air))
        too_warm, too_cold = (lp.columns(count, 0, 20, _COST_PER_KELVIN_STEP) for _ in range(2))
        band = lp.rows(count, building.LOWEST_C, building.HIGHEST_C)
        lp.add(band, (1, air), (-1, too_warm), (1, too_cold))
        lp.add(lp.rows(1, building.NORMAL_C * count, np.inf), (1, air))

    def machine(self, use: MachineUse) -> None:
        first, programmes = self._first, use.machine.programmes
        for number, window in enumerate(use.windows(self._home.calendar)):
            if not first <= window.start < self._end:
                continue
            minutes = programmes[number % len(programmes)]
            padded = np.pad(minutes, (0, -len(minutes) % _STEP_MINUTES))
            kw = padded.reshape(-1, _STEP_MINUTES).mean(axis=1)
            opens, closes = ((x - first) // _STEP_MINUTES for x in (window.start, window.stop))
            starts = np.arange(opens, closes - len(kw) + 1)
            shares = self.lp.columns(len(starts), 0, 1)
            self.lp.add(self.lp.rows(1, 1), (1, shares))
            # A window that passes the week's end goes on at its start, as the stores do.
            steps = (starts[:, None] + np.arange(len(kw))) % self._count
            self.lp.add(self._balance[steps], (-kw, shares[:, None]))

    def capacity_charge(self) -> None:
        quarters = self._bought.reshape(-1, 15 // _STEP_MINUTES).T
        share = (self._end - self._first) / (self._home.calendar.days * DAY)
        above_floor = self.lp.columns(1, 0, np.inf, share * self._home.price_of_peak)
        rows = self.lp.rows(quarters.shape[1], -np.inf, CAPACITY_FLOOR_KW)
        self.lp.add(rows, (1 / len(quarters), quarters), (-1, above_floor))


def lowest_cost(home: Home) -> float | None:
    """Return the bound for the judged days, or None if the devices cannot meet the home's needs."""
    calendar, total = home.calendar, 0.0
    weeks = -(-calendar.days // 7)
    edges = (calendar.first + calendar.days * i // weeks * DAY for i in range(weeks + 1))
    for first, end in pairwise(edges):
        if (cost := _lowest_between(home, first, end)) is None:
            return None
        total += cost
    return total


def _lowest_between(home: Home, first: int, end: int) -> float | None:
    model = _Model(home, first, end)
    if home.battery:
        model.battery(home.battery)
    if home.car:
        model.car(home.car)
    if home.tank:
        model.tank(home.tank)
    if home.building:
        model.building(home.building)
    for use in home.machines.values():
        model.machine(use)
    if home.price_per_kw:
        model.capacity_charge()
    return model.lp.minimum()
