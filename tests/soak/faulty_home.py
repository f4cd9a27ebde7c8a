"""A home with six appliances, and all that goes wrong in it."""

import json
from collections import Counter
from dataclasses import dataclass
from datetime import datetime

from homeassistant.util import dt as dt_util
from pytest_homeassistant_custom_component.components.recorder.common import (
    async_wait_recording_done,
)

from tests.devices import Car, RemoteMachine
from tests.household import HOUR, MINUTE, at
from tests.world import DAY, PROGRAMME, World

WATTS = {"dishwasher": PROGRAMME, "washer": 700, "water_heater": 2000, "pool_pump": 800}
WINDOWS = {
    "dishwasher": ("20:00", "07:00"),
    "washer": ("13:00", "22:00"),
    "water_heater": ("20:00", "06:00"),
    "pool_pump": ("13:00", "23:00"),
    "car": ("18:00", "07:00"),
    "dryer": ("14:00", "23:00"),
}
CAR_KW = 3.68


@dataclass
class Night:
    """What the car did between coming home and leaving."""

    arrived: datetime
    came_with: float
    takes_kw: float
    limit: float
    starts: int
    commands: int
    left_with: float | None = None


class Soak(World):
    limit_kw, heaters = 6, ()
    most_store_bytes = 300_000

    def __init__(self, hass, freezer, seed, storage, days):
        super().__init__(hass, freezer, seed, WATTS, drop_chance=0.1)
        self.storage, self.days = storage, days
        self.count = Counter()
        self.solver_fails_until = dt_util.utcnow()
        self.largest_store, self.breaches = 0, []
        self.down = False
        self.car = Car(self, 80, takes_kw=CAR_KW, own_switch=True, amps=16)
        self.dryer = RemoteMachine(self, "dryer", 90)
        self.nights, self.loads, self.car_outages = {}, {}, []

    async def add_devices(self):
        for plug in WATTS:
            sensed = plug in ("dishwasher", "water_heater")
            sensor = {"power_sensor": f"sensor.{plug}_watts"} if sensed else {}
            await self.add(plug, WINDOWS[plug], sensor, repeat="daily")
        await self.car.add(power_kw=CAR_KW, window=WINDOWS["car"])
        await self.dryer.add(WINDOWS["dryer"])

    def plan_day(self, day):
        rng, noon, tomorrow = self.rng, at("12:00", day.day, day.month), day + DAY
        late = rng.random() < 0.15
        self.count["late prices"] += late
        self.at(noon + (rng.uniform(8, 16) if late else 1) * HOUR, self.publish_prices, tomorrow)
        self.at(dt_util.start_of_local_day(tomorrow) - MINUTE, self.take_stock)
        for chance, action in (
            (0.8, self.go_down),
            (0.3, self.reload_if_up),
            (0.8, self.drop_out),
            (0.3, self.meddle),
            (0.2, self.break_solver),
        ):
            if rng.random() < chance:
                self.at(noon + rng.uniform(0, 1440) * MINUTE, action)
        self.at(noon + rng.uniform(5.5, 11) * HOUR, self.come_home, day)
        self.at(at("07:20", tomorrow.day, tomorrow.month, tomorrow.year), self.drive_off, day)
        self.at(noon + rng.uniform(0.5, 5) * HOUR, self.load_dryer, day)

    def happens(self, baseline, chance):
        self.count[baseline] += (happens := self.rng.random() < chance)
        return happens

    def come_home(self, day):
        """It starts by itself every time."""
        car, rng, now = self.car, self.rng, dt_util.utcnow()
        if self.happens("car: old state of charge at plug-in", 0.3):
            car.shown_soc = int(car.soc)
            self.at(now + rng.uniform(5, 50) * MINUTE, setattr, car, "shown_soc", None)
        car.soc -= rng.uniform(3, 18)
        car.soc_lag = rng.uniform(5, 15) * MINUTE * self.happens("car: late readings", 0.3)
        car.sleeps_for = rng.uniform(2, 25) * MINUTE * self.happens("car: asleep", 0.3)
        car.takes_kw = 2.76 if self.happens("car: takes less", 0.2) else CAR_KW
        car.limit = 75 if self.happens("car: own limit", 0.1) else 100
        self.nights[day] = Night(
            now, car.soc, car.takes_kw, car.limit, car.starts, len(car.commands)
        )
        car.plug()

    def drive_off(self, day):
        self.car.plug(False)
        night = self.nights[day]
        night.left_with, night.starts = self.car.soc, self.car.starts - night.starts
        night.commands = len(self.car.commands) - night.commands

    def load_dryer(self, day):
        rng, now = self.rng, dt_util.utcnow()
        self.dryer.set(
            loaded=True,
            minutes=rng.uniform(50, 130),
            failing=rng.randint(1, 4) * self.happens("dryer: start raises an error", 0.25),
            ignoring=int(self.happens("dryer: start is lost", 0.1)),
        )
        self.loads[day] = (now, self.dryer.minutes)
        if self.happens("dryer: door opened", 0.3):
            opened = now + rng.uniform(0, 180) * MINUTE
            self.at(opened, lambda: self.dryer.set(door_open=True))
            self.at(opened + rng.uniform(0.3, 2) * MINUTE, lambda: self.dryer.set(door_open=False))

    def note_fault(self, plugs, minutes):
        now = dt_util.utcnow()
        for plug in plugs:
            self.faults[plug].append((now, now + minutes * MINUTE))
        return now + minutes * MINUTE

    def fault_minutes(self, plug, start, end):
        return sum(max(0, (min(b, end) - max(a, start)) / MINUTE) for a, b in self.faults[plug])

    async def go_down(self):
        if self.down:
            return
        clean, self.down = self.rng.random() < 0.5, True
        self.count["clean restarts" if clean else "crashes"] += 1
        await (self.shut_down() if clean else self.crash())
        self.at(self.note_fault(WINDOWS, self.rng.uniform(1, 12)), self.come_up)

    async def come_up(self):
        self.down = False
        # The recorder's thread keeps its own pace, and history must not depend on that.
        await async_wait_recording_done(self.hass)
        if self.happens("entities appear after Plateau", 0.5):
            self.missing |= {*self.watts, *self.devices}
            self.publish()
            self.at(self.note_fault(WINDOWS, self.rng.uniform(0.05, 0.7)), self.missing.clear)
        await self.start()

    async def reload_if_up(self):
        if not self.down:
            self.count["reloads"] += 1
            await async_wait_recording_done(self.hass)
            assert await self.reload()

    def drop_out(self):
        if (plug := self.rng.choice(list(WINDOWS))) not in self.offline:
            self.count["devices offline"] += 1
            self.offline.add(plug)
            self.at(self.note_fault([plug], self.rng.uniform(1, 40)), self.offline.discard, plug)
            self.car_outages += self.faults[plug][-1:] if plug == "car" and self.car.kw() else []

    def meddle(self):
        plug = self.rng.choice(["water_heater", "pool_pump"])
        self.count["manual overrides"] += 1
        seen = not self.down and self.can_reach(plug)
        self.hands[plug].append((dt_util.utcnow(), not self.is_on(plug), seen))
        self.power(plug, not self.is_on(plug))

    def break_solver(self):
        self.count["solver outages"] += 1
        self.solver_fails_until = dt_util.utcnow() + self.rng.uniform(1, 8) * HOUR

    def expect(self, holds, breach):
        """Note a breach and go on, so that one long run shows them all."""
        if not holds:
            self.breaches.append(f"{dt_util.now():%Y-%m-%d %H:%M} {breach}")

    async def run_out(self):
        """Let the last day's faults pass."""
        await self.run_for(20)

    async def check_the_end(self):
        await self.stop()
        self.expect(self.car.amps == 16, f"the charger is left at {self.car.amps} A")

    def take_stock(self):
        sizes = (len(json.dumps(data)) for key, data in self.storage.items() if "plateau" in key)
        self.largest_store = max(self.largest_store, sum(sizes))
