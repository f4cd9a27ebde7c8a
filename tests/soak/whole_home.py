"""The same home with panels, a battery, a tank and a heat pump, and what goes wrong with those."""

import os
import random
from collections import Counter

from homeassistant.util import dt as dt_util

from tests.control.heated import teach
from tests.heaters import SHOWERS, Boiler, Room
from tests.household import BERLIN, HOUR, MINUTE, at
from tests.inverters import Inverter, Roof, sun
from tests.soak.faulty_home import Soak
from tests.soak.invariants import Invariants
from tests.world import DAY

# Its prices are hourly, and nearly all of its CPU time goes into plans.
SLOT_MINUTES = os.environ.get("PLATEAU_SLOT_MINUTES", "60")
# A shorter run has no time to learn in, so it begins with models.
DAYS_TO_LEARN = 21
# What the appliances' own faults and a jammed inverter may leave standing.
EXCUSED_REPAIRS = {"run_missed", "not_starting", "battery_not_following"}


def cloudy(moment):
    """The forecast is wrong by a factor each day, and clouds pass."""
    day, quarter = (random.Random(moment.timestamp() // x) for x in (86400, 900))
    return sun(5, 7, 19)(moment) * day.uniform(0.3, 1.3) * quarter.choice((1, 1, 1, 0.3))


class WholeHome(Soak):
    """`windows_open` holds when the room may leave its band, and `owners` the owner's limits."""

    # The appliances' 6 kW, and 2.5 kW for each heater.
    limit_kw, heaters = 11, ("boiler", "lounge")
    # About 50 kB more for each heater's history, for the sun's, and for the export prices.
    most_store_bytes = Soak.most_store_bytes + 4 * 50_000

    def __init__(self, hass, freezer, seed, storage, days):
        super().__init__(hass, freezer, seed, storage, days)
        self.roof, self.inverter = Roof(self, sun(5, 7, 19), cloudy), Inverter(self, 50)
        self.boiler, self.room = Boiler(self), Room(self)
        self.owners = {"export_limit": 7000, "charge_limit": 3800, "discharge_limit": 3500}
        self.roof.limit_watts = self.owners["export_limit"]
        self.inverter.set_to |= {x: self.owners[x] for x in ("charge_limit", "discharge_limit")}
        self.inverter.times_out_after = HOUR
        self.windows_open, self.last_fault_ends = [], dt_util.utcnow()
        self.inverter_set_at = self.room_set_at = dt_util.utcnow() - DAY
        self.invariants, self._first_day = Invariants(self), dt_util.now().date()
        self.publish()

    def drop_chance(self, plug):
        """The tank loses its commands in spells instead."""
        return 0 if plug == "boiler" else super().drop_chance(plug)

    async def add_devices(self):
        await self.set_options(slot_minutes=SLOT_MINUTES)
        source = {"entity_id": "sensor.export_price"}
        step = await self.reconfigure("export", {"next_step_id": "entity"}, source, {})
        assert step["type"] == "abort", step
        await self.roof.add(export_control="number.export_limit")
        await self.inverter.add()
        await super().add_devices()
        await self.boiler.add(hygiene={"temperature_c": 60, "interval_days": 3})
        await self.room.add()
        for device in (self.boiler, self.room) if self.days < DAYS_TO_LEARN else ():
            await teach(self, device)
        # A reload saves what was taught.
        await self.reload()
        self.invariants.watch()

    def export_price(self, moment):
        """It is negative around noon on every third day."""
        local = moment.astimezone(BERLIN)
        is_glut = (local.date() - self._first_day).days % 3 == 1 and 11 <= local.hour < 15
        return -0.05 if is_glut else 0.08

    def publish_prices(self, day):
        super().publish_prices(day)
        first = dt_util.as_utc(dt_util.start_of_local_day(day - DAY))
        prices = [self.export_price(first + hour * HOUR) for hour in range(72)]
        self.list_prices(first, prices, entity_id="sensor.export_price")

    def plan_day(self, day):
        super().plan_day(day)
        noon, rng = at("12:00", day.day, day.month), self.rng
        self.boiler.taps = {hour: x * rng.uniform(0.5, 1.4) for hour, x in SHOWERS.items()}
        for name, chance, minutes, begin, end in self._spells():
            if self.happens(name, chance):
                start = noon + rng.uniform(0, 1400) * MINUTE
                until = start + rng.uniform(*minutes) * MINUTE
                self.at(start, *begin)
                self.at(until, *end)
                self.last_fault_ends = max(self.last_fault_ends, until)
                self.windows_open += [(start, start + 3 * HOUR)] * ("window" in name)
        for name, chance, action in (
            ("room: set by a person", 0.3, self.set_room),
            ("inverter: set by a person", 0.3, self.set_inverter),
            ("panels: another limit", 0.2, self.set_export_limit),
        ):
            if self.happens(name, chance):
                self.at(noon + rng.uniform(0, 1400) * MINUTE, action)

    def _spells(self):
        """Each fault's name, daily chance, least and most minutes, beginning and end."""
        boiler, room, inverter, roof = self.boiler, self.room, self.inverter, self.roof
        for name, chance, minutes, device, key, value, usual in (
            ("tank: sensor away", 0.5, 90, boiler, "sensor_away", True, False),
            ("tank: sensor frozen", 0.15, 600, boiler, "frozen_at", 57, None),
            ("tank: commands lost", 0.5, 15, boiler, "deaf", True, False),
            ("room: sensor away", 0.5, 90, room, "sensor_away", True, False),
            ("room: slow cloud", 0.7, 400, room, "lag", 6 * MINUTE, None),
            ("room: commands lost", 0.5, 60, room, "deaf", True, False),
            ("room: window open", 0.5, 20, room, "window_open", True, False),
            ("inverter: does not follow", 0.15, 240, inverter, "stuck", True, False),
            ("inverter: shows late", 0.4, 400, inverter, "shows_late", 2 * MINUTE, None),
            ("panels: show late", 0.4, 400, roof, "shows_late", 2 * MINUTE, None),
        ):
            begin, end = ((setattr, device, key, x) for x in (value, usual))
            yield name, chance, (0.3 * minutes, minutes), begin, end
        for name, chance, minutes, group, device in (
            ("tank: offline", 0.3, 40, self.offline, boiler),
            ("room: offline", 0.3, 40, self.offline, room),
            ("inverter: offline", 0.5, 90, self.offline, inverter),
            ("panels: offline", 0.5, 90, self.offline, roof),
            ("inverter: commands lost", 0.4, 20, self.deaf, inverter),
            ("panels: commands lost", 0.4, 20, self.deaf, roof),
        ):
            yield name, chance, (1, minutes), (group.add, device.name), (group.discard, device.name)

    def set_room(self):
        self.room_set_at = dt_util.utcnow()
        self.room.set("temperature", 22)

    async def set_inverter(self):
        """End the next forced charge or export, if there is one before the late morning."""
        inverter, now = self.inverter, dt_util.utcnow()
        is_seen = inverter.reachable and not (self.down or inverter.shows_late)
        if is_seen and inverter.set_to["mode"] == "manual":
            self.count["inverter: forced mode ended by a person"] += 1
            await inverter.set_by_person("mode", "auto")
            self.inverter_set_at = now
        elif now.astimezone(BERLIN).hour not in range(10, 15):
            self.at(now + 30 * MINUTE, self.set_inverter)

    def set_export_limit(self):
        """The owner changes it at the inverter, while it is theirs."""
        now, roof = dt_util.utcnow(), self.roof
        if roof.limit_watts and all(self.export_price(now + x * HOUR) > 0 for x in (-2, 0, 2)):
            roof.limit_watts = self.owners["export_limit"] = self.rng.choice((6000, 7000, 8000))

    async def shut_down(self):
        await super().shut_down()
        self.invariants.check_handed_back("after a shutdown")

    async def run_out(self):
        await self.run(max(self.last_fault_ends, dt_util.utcnow() + HOUR) + HOUR)

    async def check_the_end(self):
        boiler, room, days = self.boiler, self.room, self.days
        excused = self.windows_open
        judged = [(c, h) for t, c, h in room.log if not any(a <= t < b for a, b in excused)]
        outside = sum(max(0, 20 - c, c - 22.5) * hours for c, hours in judged) / days
        mean = sum(c * hours for c, hours in judged) / sum(hours for _, hours in judged)
        writes = Counter(key for _, key, _ in self.inverter.writes)
        writes |= {"tank": len(boiler.writes), "room": len(room.writes)}
        learning = boiler.learning.state, room.learning.state
        print(
            f"\n{boiler.cold_litres:.0f} cold litres, {outside:.2f} K h a day outside the band",
            f"mean {mean:.2f} °C, models {learning}, commands {dict(writes)}",
            sep=", ",
        )
        self.expect(boiler.cold_litres <= 0.005 * 150 * days, "too much cold water")
        self.expect(outside <= 0.2, "the room was outside its band for too long")
        self.expect(mean >= 20.85, "the room was too cold")
        self.expect(max(writes.values()) <= 48 * days, "too many commands")
        self.expect(learning == ("in_use", "in_use"), "a model is not in use")
        repairs = self.issues().keys() - EXCUSED_REPAIRS
        self.expect(not repairs, f"repairs stand: {repairs}")
        overridden = room.state == "manual_override"
        await super().check_the_end()
        await self.run_for(10)
        self.invariants.check_handed_back("at the end")
        left_at = room.temperature
        self.expect(left_at == (22 if overridden else 21), f"the room is left at {left_at}")
