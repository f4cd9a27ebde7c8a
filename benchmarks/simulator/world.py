"""A home minute by minute: its series around its devices, and what they add up to."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable
from copy import deepcopy
from dataclasses import astuple, dataclass

from benchmarks.house_set_up import CAPACITY_FLOOR_KW

from .home import Home

# A minute's two steps. The weather changes, and controls answer ten seconds later.
STEP_SECONDS = (10, 50)


@dataclass
class Totals:
    """Sums over time. `stored` is what the devices hold, in kWh of electricity."""

    bill: float
    stored: float
    missing_car_kwh: float
    drawn_litres: float
    cold_litres: float
    kelvin_hours_outside: float
    degree_hours: float
    spoiled_loads: int

    def __sub__(self, other: Totals) -> Totals:
        return Totals(*(a - b for a, b in zip(astuple(self), astuple(other), strict=True)))


class World:
    """One life of a home. Call `begin` for each minute, then `advance` for each of its steps."""

    def __init__(self, home: Home) -> None:
        self.home, self.minute = home, 0
        self.battery, self.car, self.tank, self.building = deepcopy(
            (home.battery, home.car, home.tank, home.building)
        )
        self.machines = {name: deepcopy(use.machine) for name, use in home.machines.items()}
        # Single values are read far faster from lists than from arrays.
        self._load: list[float] = home.load.tolist()
        self._pv: list[float] = home.pv_or_zeros.tolist()
        self._buy: list[float] = home.buy.tolist()
        self._sell: list[float] = home.sell.tolist()
        self._taps: list[float] = home.taps.tolist()
        self._outdoor: list[float] = home.outdoor.tolist()
        self._car_is_home: list[bool] = home.car_is_home().tolist()
        self._events: defaultdict[int, list[Callable[[], None]]] = defaultdict(list)
        for name, use in home.machines.items():
            for window in use.windows(home.calendar):
                self._events[window.start].append(self.machines[name].load)
                self._events[window.stop].append(self.machines[name].spoil)
        self._first, self._final_cop = home.calendar.first, home.final_cop
        self._bill = self._degree_hours = self._kelvin_hours_outside = 0.0
        self._quarter_kwh = [0.0] * (home.calendar.end // 15)
        self._after_warm_up = self._totals()

    @property
    def outdoor(self) -> float:
        return self._outdoor[self.minute]

    def begin(self, minute: int) -> None:
        self.minute = minute
        if car := self.car:
            if car.plugged and not self._car_is_home[minute]:
                car.leave()
            car.plugged = self._car_is_home[minute]
        for event in self._events.get(minute, ()):
            event()
        if minute == self._first:
            self._after_warm_up = self._totals()

    def powers(self, seconds: int = STEP_SECONDS[-1]) -> dict[str, float]:
        """Return the kW of each device, the roof and the grid, if they hold for so long."""
        hours, kw = seconds / 3600, {}
        if self.car:
            kw["car"] = self.car.power(hours)
        if self.tank:
            kw["tank"] = self.tank.power()
        if self.building:
            kw["building"] = self.building.power()
        for name, machine in self.machines.items():
            kw[name] = machine.power()
        pv = self._pv[self.minute]
        grid = self._load[self.minute] - pv + sum(kw.values())
        if self.battery:
            kw["battery"] = self.battery.power(grid, hours)
            grid += kw["battery"]
        kw["pv"], kw["grid"] = pv, grid
        return kw

    def advance(self, seconds: int) -> dict[str, float]:
        """Let a step pass, and return its powers."""
        kw, hours, minute = self.powers(seconds), seconds / 3600, self.minute
        if (kwh := kw["grid"] * hours) > 0:
            self._bill += kwh * self._buy[minute]
            self._quarter_kwh[minute // 15] += kwh
        else:
            self._bill += kwh * self._sell[minute]
        for machine in self.machines.values():
            machine.advance(hours)
        if self.battery:
            self.battery.advance(kw["battery"], hours)
        if self.car:
            self.car.advance(kw["car"], hours)
        if self.tank:
            self.tank.advance(kw["tank"], hours, self._taps[minute] * hours * 60)
        if building := self.building:
            building.advance(kw["building"], hours, self._outdoor[minute], kw["pv"])
            air = building.air
            self._degree_hours += air * hours
            outside = max(0, building.LOWEST_C - air, air - building.HIGHEST_C)
            self._kelvin_hours_outside += outside * hours
        return kw

    def live_alone(self) -> list[float]:
        """Live every minute with no control but the devices' own. Return the grid's kW in each."""
        grid, (short, long) = [], STEP_SECONDS
        for minute in range(self.home.calendar.end):
            self.begin(minute)
            self.advance(short)
            grid.append(self.advance(long)["grid"])
        return grid

    def levels(self) -> dict[str, float]:
        """Return how full or warm each store is."""
        levels = {}
        if self.battery:
            levels["battery_percent"] = 100 * self.battery.stored / self.battery.capacity
        if self.car:
            levels["car_percent"] = 100 * self.car.stored / self.car.capacity
        if self.tank:
            levels["tank_c"] = self.tank.sensor
        if self.building:
            levels["room_c"] = self.building.air
        return levels

    def _totals(self) -> Totals:
        battery, car, tank, building = self.battery, self.car, self.tank, self.building
        stored = (
            battery.stored * battery.efficiency if battery else 0,
            building.stored / self._final_cop if building else 0,
            car.stored / car.efficiency if car else 0,
            tank.stored if tank else 0,
        )
        return Totals(
            bill=self._bill,
            stored=sum(stored),
            missing_car_kwh=car.missing_kwh if car else 0,
            drawn_litres=tank.drawn_litres if tank else 0,
            cold_litres=tank.cold_litres if tank else 0,
            kelvin_hours_outside=self._kelvin_hours_outside,
            degree_hours=self._degree_hours,
            spoiled_loads=sum(machine.spoiled for machine in self.machines.values()),
        )

    def judged(self) -> Totals:
        """Return what has happened since the warm-up."""
        return self._totals() - self._after_warm_up

    def peak(self) -> float:
        """Return the judged days' highest import over a quarter of an hour, in kW."""
        return 4 * max(self._quarter_kwh[self._first // 15 :])

    def load_factor(self) -> float:
        quarters = self._quarter_kwh[self._first // 15 :]
        return 4 * sum(quarters) / len(quarters) / max(self.peak(), 1e-9)

    def cost(self) -> float:
        """Return the judged days' bill and capacity charge, less what the stores gained."""
        totals, home = self.judged(), self.home
        capacity_charge = home.price_of_peak * max(0, self.peak() - CAPACITY_FLOOR_KW)
        return totals.bill - home.price_of_stored * totals.stored + capacity_charge
