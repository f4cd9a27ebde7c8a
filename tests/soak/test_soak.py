"""Weeks of faults against the real integration. `scripts/soak` makes it a year."""

import json
import logging
from collections import Counter
from copy import deepcopy
from itertools import pairwise

import pytest
from homeassistant.util import dt as dt_util

from custom_components.plateau.planner import engine
from tests.household import HOUR, MINUTE, at
from tests.soak.world import DAY, FULL, PROGRAMME, World

# Each stretch holds a clock change.
STRETCHES = (
    [(at("12:00", 1, 1), 182), (at("12:00", 2, 7), 183)]
    if FULL
    else [(at("12:00", 22, 3), 11), (at("12:00", 25, 10), 11)]
)
WATTS = {"dishwasher": PROGRAMME, "washer": 700, "water_heater": 2000, "pool_pump": 800}
WINDOWS = {
    "dishwasher": ("20:00", "07:00"),
    "washer": ("13:00", "22:00"),
    "water_heater": ("20:00", "06:00"),
    "pool_pump": ("13:00", "23:00"),
}
MINUTES = {"dishwasher": 110, "washer": 90, "water_heater": 180, "pool_pump": 240}
CYCLES = ("dishwasher", "washer")


class Soak(World):
    def __init__(self, house, seed, storage):
        super().__init__(house, seed, WATTS, drop_chance=0.1)
        self.storage = storage
        self.count = Counter()
        self.solver_fails_until = dt_util.utcnow()
        self.largest_store = 0
        self.breaches = []
        self.down = False

    def plan_faults(self, noon):
        rng = self.rng

        def sometime():
            return noon + rng.uniform(0, 1440) * MINUTE

        late = rng.random() < 0.15
        self.count["late prices"] += late
        tomorrow = dt_util.as_local(noon).date() + DAY
        self.at(noon + (rng.uniform(8, 16) if late else 1) * HOUR, self.publish_prices, tomorrow)
        self.at(dt_util.start_of_local_day(tomorrow) - MINUTE, self.take_stock)
        for chance, action in (
            (0.8, self.go_down),
            (0.8, self.drop_out),
            (0.3, self.meddle),
            (0.2, self.break_solver),
        ):
            if rng.random() < chance:
                self.at(sometime(), action)

    def note_fault(self, plugs, minutes):
        now = dt_util.utcnow()
        for plug in plugs:
            self.faults[plug].append((now, now + minutes * MINUTE))
        return now + minutes * MINUTE

    async def go_down(self):
        if self.down:
            return
        clean, on_disk, self.down = self.rng.random() < 0.5, deepcopy(self.storage), True
        self.count["clean restarts" if clean else "crashes"] += 1
        await self.stop()
        if not clean:
            self.storage.update(on_disk)
        self.at(self.note_fault(WATTS, self.rng.uniform(1, 12)), self.come_up)

    async def come_up(self):
        self.down = False
        await self.start()

    def drop_out(self):
        if (plug := self.rng.choice(list(WATTS))) not in self.offline:
            self.count["plugs offline"] += 1
            self.offline.add(plug)
            self.at(self.note_fault([plug], self.rng.uniform(1, 40)), self.offline.discard, plug)

    def meddle(self):
        plug = self.rng.choice(["water_heater", "pool_pump"])
        self.count["switched by hand"] += 1
        self.hands[plug].append(dt_util.utcnow())
        self.note_fault([plug], 90)
        self.power(plug, not self.is_on(plug))

    def break_solver(self):
        self.count["solver outages"] += 1
        self.solver_fails_until = dt_util.utcnow() + self.rng.uniform(1, 8) * HOUR

    def take_stock(self):
        sizes = (len(json.dumps(data)) for key, data in self.storage.items() if "plateau" in key)
        self.largest_store = max(self.largest_store, sum(sizes))

    def fault_minutes(self, plug, start, end):
        return sum(max(0, (min(b, end) - max(a, start)) / MINUTE) for a, b in self.faults[plug])

    def judge_day(self, plug, day):
        """Go on after a breach, so that one long run shows them all."""
        try:
            return self.check_day(plug, day)
        except AssertionError as breach:
            self.breaches.append(f"{breach} with faults {self.faults[plug][-6:]}")
            return "breached"

    def check_day(self, plug, day):
        """Hold a day's run to what the plug really did, and return how it went."""
        opens, closes = (at(clock, day.day, day.month) for clock in WINDOWS[plug])
        if closes < opens:
            closes = at(WINDOWS[plug][1], (day + DAY).day, (day + DAY).month)
        times = [(on, off) for on, off in self.real[plug] if opens - MINUTE <= on < closes]
        minutes = sum((off - on) / MINUTE for on, off in times)
        lost, where = self.fault_minutes(plug, opens, closes + HOUR), (plug, day, times)
        if any(opens - 13 * HOUR < hand < closes for hand in self.hands[plug]):
            return "left to a hand"
        if plug in CYCLES:
            assert len(times) <= 1, ("doubled", *where)
            assert not times or minutes >= MINUTES[plug] - 0.1, ("cut", *where)
            last_chance = closes - 120 * MINUTE if plug == "dishwasher" else closes - 90 * MINUTE
            assert times or self.fault_minutes(plug, last_chance - HOUR, last_chance + MINUTE), (
                "missed",
                *where,
            )
            return "done" if times else "made impossible"
        assert minutes <= MINUTES[plug] + lost + 1, ("doubled", *where)
        assert minutes >= MINUTES[plug] - 1 - lost - 30 * (plug == "pool_pump" and lost > 0), (
            "missed",
            *where,
        )
        if minutes < MINUTES[plug] - 1:
            assert times[-1][1] > closes - 31 * MINUTE or self.fault_minutes(
                plug, closes - MINUTE, closes
            ), ("gave up early", *where)
            return "made impossible"
        if plug == "pool_pump":
            # Only the remainder of a run that a fault has shifted can be shorter.
            whole = times[:-1] if lost else times
            assert all(off - on >= 59 * MINUTE for on, off in whole), ("short run", *where)
            assert all(b[0] - a[1] >= 29 * MINUTE for a, b in pairwise(times)), (
                "short pause",
                *where,
            )
        return "done"


@pytest.fixture
def persistent_database():
    return True


@pytest.fixture
def recorder_config():
    return {"commit_interval": 900}


@pytest.mark.parametrize(("first", "days"), STRETCHES, ids=["spring", "autumn"])
async def test_soak(recorder_mock, house, hass, hass_storage, monkeypatch, caplog, first, days):
    house.freezer.move_to(first)
    world, solve = Soak(house, first.month, hass_storage), engine.make_plan
    monkeypatch.setattr(
        engine,
        "make_plan",
        lambda *a, **k: 1 / 0 if dt_util.utcnow() < world.solver_fails_until else solve(*a, **k),
    )
    world.publish_prices(first.date())
    await world.set_up(
        ("entity", {"entity_id": "sensor.price"}), goal="balanced", meter="sensor.meter", limit_kw=6
    )
    for plug, window in WINDOWS.items():
        sensed = (
            {"power_sensor": f"sensor.{plug}_watts"}
            if plug in ("dishwasher", "water_heater")
            else {}
        )
        await world.add(plug, window, sensed, repeat="daily")

    results = Counter()
    for day in (first.date() + i * DAY for i in range(days)):
        world.plan_faults(at("12:00", day.day, day.month))
        after = day + DAY
        await world.run(at("12:00", after.day, after.month, after.year))
        if after.year == day.year:
            results.update(world.judge_day(plug, day) for plug in WATTS)
    await world.run(dt_util.utcnow() + 20 * MINUTE)

    figures = {**results, **world.count, "dropped commands": world.dropped}
    print(
        f"\n{days} days: {figures}, stores {world.largest_store // 1000} kB",
        *world.breaches,
        sep="\n",
    )
    assert not world.breaches
    total = float(world.state("sensor.home_measured_savings_in_total"))
    parts = [float(world.state(f"sensor.{plug}_measured_savings_in_total")) for plug in WATTS]
    assert total == pytest.approx(sum(parts), abs=1e-3)
    ledger = world.entry.runtime_data.controller.ledger
    runs = {
        run.id: run.saving for record in ledger.books.values() for run in record.runs if run.saving
    }
    if not FULL:
        assert total == pytest.approx(sum(runs.values()), abs=1e-3)
        assert total == pytest.approx(
            sum(sum(x.values()) for x in ledger.results.by_day.values()), abs=1e-3
        )
    assert total > 0
    assert world.largest_store < 300_000
    expected = ("plain one is used", "custom integration", "zlib_ng")
    warnings = [r.getMessage() for r in caplog.records if r.levelno >= logging.WARNING]
    assert not [text for text in warnings if not any(part in text for part in expected)]
