"""A tank and a heat pump that learn and are planned while things go wrong."""

import logging
import os
import random
from collections import Counter

import pytest
from homeassistant.util import dt as dt_util

from tests.control.heated import teach
from tests.heaters import Boiler, Room
from tests.household import HOUR, MINUTE, START, at
from tests.world import DAY, FULL, World

pytestmark = pytest.mark.slow

SEED = int(os.environ.get("PLATEAU_SEED", "0"))
# A short run has no time to learn in, so it begins with models.
DAYS = int(os.environ.get("PLATEAU_HEAT_DAYS", "21" if FULL else "2"))


class Faults:
    """Each fault lasts for some minutes. `excused` holds when the room may leave its band."""

    def __init__(self, world, boiler, room):
        self.world, self.boiler, self.room = world, boiler, room
        self.rng, self.count, self.excused = random.Random(SEED), Counter(), []

    def plan_day(self, noon):
        boiler, room, rng = self.boiler, self.room, self.rng
        self.world.at(noon, self.change_habits)
        for name, chance, minutes, begin, end in (
            ("tank: sensor away", 0.5, 90, (boiler, "sensor_away", True), False),
            ("tank: sensor frozen", 0.15, 600, (boiler, "frozen_at", 57), None),
            ("tank: commands lost", 0.5, 15, (boiler, "deaf", True), False),
            ("room: sensor away", 0.5, 90, (room, "sensor_away", True), False),
            ("room: slow cloud", 0.7, 400, (room, "lag", 6 * MINUTE), None),
            ("room: commands lost", 0.5, 60, (room, "deaf", True), False),
            ("room: window open", 0.5, 20, (room, "window_open", True), False),
        ):
            if rng.random() < chance:
                start = noon + rng.uniform(0, 1400) * MINUTE
                self.count[name] += 1
                self.world.at(start, setattr, *begin)
                self.world.at(
                    start + rng.uniform(0.3, 1) * minutes * MINUTE, setattr, *begin[:2], end
                )
                self.excused += [(start, start + 3 * HOUR)] * ("window" in name)
        for name, chance, action in (
            ("offline", 0.6, self.go_offline),
            ("room: set by a person", 0.3, lambda: room.set("temperature", 22)),
            ("restart", 0.6, self.world.restart),
        ):
            if rng.random() < chance:
                self.count[name] += 1
                self.world.at(noon + rng.uniform(0, 1400) * MINUTE, action)

    def change_habits(self):
        usual = {7: 1.2, 12: 0.2, 19: 0.5, 21: 0.6}
        self.boiler.taps = {hour: x * self.rng.uniform(0.5, 1.4) for hour, x in usual.items()}

    def go_offline(self):
        self.world.offline.add(name := self.rng.choice([self.boiler.name, self.room.name]))
        back = dt_util.utcnow() + self.rng.uniform(1, 40) * MINUTE
        self.world.at(back, self.world.offline.discard, name)


async def test_heat_soak(make_home, caplog):
    world = await make_home(World, SEED, {})
    world.publish_prices(START.date())
    tariff = ("entity", {"entity_id": "sensor.price"})
    await world.set_up(tariff, goal="balanced", meter="sensor.meter", limit_kw=6)
    boiler, room = Boiler(world), Room(world)
    await boiler.add(hygiene={"temperature_c": 60, "interval_days": 3})
    await room.add()
    for device in () if FULL else (boiler, room):
        await teach(world, device)
    faults = Faults(world, boiler, room)
    for noon in (START + day * DAY for day in range(DAYS)):
        faults.plan_day(noon)
        world.at(noon + HOUR, world.publish_prices, noon.date() + DAY)
        await world.run(noon + DAY)
    await world.run(dt_util.utcnow() + 11 * HOUR if FULL else at("14:00", 11 + DAYS))

    judged = [(c, h) for t, c, h in room.log if not any(a <= t < b for a, b in faults.excused)]
    outside = sum(max(0, 20 - c, c - 22.5) * hours for c, hours in judged) / DAYS
    mean = sum(c * hours for c, hours in judged) / sum(hours for _, hours in judged)
    saved = float(world.state("sensor.home_measured_savings_in_total"))
    print(
        f"\n{DAYS} days: {dict(faults.count)}",
        f"{boiler.cold_litres:.0f} cold litres, {outside:.2f} K h a day outside, mean {mean:.2f}",
        f"{len(boiler.writes) / DAYS:.0f} and {len(room.writes) / DAYS:.0f} commands a day",
        f"{boiler.learning.state}, {room.learning.state}, saved {saved:.2f}",
        sep="\n",
    )
    assert boiler.cold_litres <= 0.005 * 150 * DAYS
    assert (outside <= 0.2, mean >= 20.85) == (True, True)
    assert max(len(boiler.writes), len(room.writes)) <= 48 * DAYS
    assert (boiler.learning.state, room.learning.state, world.issues()) == ("in_use", "in_use", {})
    records = (x for x in caplog.records if x.levelno >= logging.WARNING)
    assert not [x for x in records if x.name.startswith("custom_components")]
    overridden = room.state == "manual_override"
    await world.stop()
    await world.run_for(10)
    assert (boiler.on, room.temperature) == (True, 22 if overridden else 21)
