"""Estimates what batteries and heat would have saved, while Plateau only watches.

Each battery is simulated twice on the metered load: by its plan, and in self-consumption.
Nothing shows how a tank or a room would have behaved, so heat counts as it is planned.
"""

from datetime import datetime
from typing import Any

import numpy as np

from ..devices.battery.config import CAR_IDLE_KW, BatteryConfig
from ..devices.battery.savings import BATTERY
from ..devices.battery.scenario.storage import intended_kw, use_of, value_of_charge
from ..planner.arrays import Series
from ..scheduling.charges import bill, real_prices_on, tariff_keys
from ..scheduling.snapshot import HomeSnapshot
from ..sources.meters.log import STEP
from ..timeline import HOUR, Period, TimeGrid, floor_time

_HEAT = "heat"


class _SimulatedBatteries:
    """Simulated batteries that start from the real state of charge."""

    def __init__(self, *, follow_plan: bool) -> None:
        self._follow_plan = follow_plan
        self.stored_kwh: dict[str, float] = {}

    def cost(self, snapshot: HomeSnapshot, grid: TimeGrid) -> float:
        """Simulate a past period, and return its bill with wear."""
        if (prices := real_prices_on(snapshot, grid)) is None:
            return 0.0
        batteries, powers = snapshot.usable_batteries, {}
        kw = snapshot.past_grid_kw(grid) - sum(snapshot.taken_kw(x, grid) for x in batteries)
        for battery in batteries:
            powers[battery.id] = self._power(snapshot, battery, grid, kw)
            kw = kw + powers[battery.id]
        keys = tariff_keys(snapshot, grid, prices, capacity=False)
        kw = np.maximum(kw, -snapshot.home.export_limit_kw)
        return bill(keys, kw, grid) + use_of(snapshot, grid, powers).wear

    def _power(
        self, snapshot: HomeSnapshot, battery: BatteryConfig, grid: TimeGrid, house_kw: Series
    ) -> Series:
        stored = self.stored_kwh.get(battery.id, battery.kwh(snapshot.battery_percent[battery.id]))
        wanted_kw = (-house_kw).tolist()
        if self._follow_plan:
            record, car_kw = snapshot.ledger.battery(battery.id), _car_kw(snapshot, grid)
            for slot, net_kw in enumerate(house_kw.tolist()):
                if step := record.step_at(grid.time(slot)):
                    wanted_kw[slot] = intended_kw(battery, step.intent, net_kw, car_kw[slot])
        kw, self.stored_kwh[battery.id] = battery.simulate(wanted_kw, stored, grid.slot_hours)
        return np.array(kw)


def _car_kw(snapshot: HomeSnapshot, grid: TimeGrid) -> list[float]:
    cars = (x for x in snapshot.home.appliances.values() if x.preset == "car")
    drawn = (snapshot.appliance_kw(car, grid) for car in cars)
    return list(sum((kw * (kw > CAR_IDLE_KW) for kw in drawn), np.zeros(grid.count)))


class WatchedStorage:
    """The estimate since set-up. A restart loses nothing: each charge is booked at its value."""

    def __init__(self, now: datetime) -> None:
        self._until = floor_time(now, STEP)
        self._planned = _SimulatedBatteries(follow_plan=True)
        self._left_alone = _SimulatedBatteries(follow_plan=False)
        self._stored_value_booked = 0.0
        # By the latest plan.
        self.parts_savings_per_hour = 0.0

    def readings(self, snapshot: HomeSnapshot) -> dict[str, Any]:
        """Return the snapshot's readings, with each battery's simulated state of charge."""
        stored, usable = self._planned.stored_kwh, snapshot.usable_batteries
        simulated = {x.id: 100 * stored[x.id] / x.capacity_kwh for x in usable if x.id in stored}
        return {**snapshot.readings, **simulated}

    def book(self, snapshot: HomeSnapshot) -> None:
        """Add the time since the last call to the snapshot's ledger."""
        until = floor_time(snapshot.now, STEP)
        period, self._until = Period(max(self._until, until - HOUR), until), until
        if not snapshot.ledger.watching or period.end <= period.start:
            return
        grid = TimeGrid.covering(period, STEP, snapshot.home.zone)
        savings = {
            _HEAT: self.parts_savings_per_hour * grid.count * grid.slot_hours,
            BATTERY: self._battery_savings(snapshot, grid) if snapshot.usable_batteries else 0,
        }
        sums = snapshot.ledger.results.would_have_saved
        sums |= {key: sums.get(key, 0) + saving for key, saving in savings.items() if saving}

    def _battery_savings(self, snapshot: HomeSnapshot, grid: TimeGrid) -> float:
        savings = self._left_alone.cost(snapshot, grid) - self._planned.cost(snapshot, grid)
        planned, alone = self._planned.stored_kwh, self._left_alone.stored_kwh
        more_kwh = {key: planned.get(key, 0) - alone.get(key, 0) for key in planned | alone}
        value = value_of_charge(snapshot, more_kwh)
        gained, self._stored_value_booked = value - self._stored_value_booked, value
        return savings + gained
