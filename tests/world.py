"""A `Household` with a meter, devices that have physics, and plugs that fail."""

import heapq
import itertools
import math
import os
import random
from collections import defaultdict
from datetime import timedelta
from functools import partial

from homeassistant.util import dt as dt_util

from tests.household import BERLIN, HOUR, MINUTE, Household

DAY = timedelta(days=1)
FULL = bool(os.environ.get("PLATEAU_SOAK"))
WATTS = {"unit_of_measurement": "W"}
# The dishwasher's programme, as minutes and watts. The entry in Plateau says 120 minutes.
PROGRAMME = ((25, 1900), (20, 3.5), (50, 300), (15, 1700))


class World(Household):
    """`real` holds when each plug really gave power, whatever Home Assistant saw."""

    def __init__(self, hass, freezer, seed, watts, drop_chance=0, beat=5 * MINUTE):
        super().__init__(hass, freezer)
        # Sensors report this often, and whenever something is switched.
        self.beat = beat
        self.devices = {}
        # The setter of each number and select, but for the car's current.
        self.controls = {}
        # The meter reports at once, or else only this often.
        self.meter_every, self._metered_at = None, dt_util.utcnow()
        self._seed = seed
        self.rng = random.Random(seed)
        self.watts = watts
        self.real = {plug: [] for plug in watts}
        self.faults = defaultdict(list)
        self.hands = defaultdict(list)
        # Entities of an offline device are unavailable, and those of a missing one do not exist.
        self.offline, self.missing = set(), set()
        self._contexts = {}
        self.spike_watts = 0
        self.meter = []
        self.dropped = 0
        self._drop_chance = drop_chance
        self._drops_in_a_row = defaultdict(int)
        self._agenda, self._order = [], itertools.count()
        for plug in watts:
            self.set_plug(plug, "off")
        self.publish()

    async def prepare(self):
        await super().prepare()
        self.hass.services.async_register("number", "set_value", self._set_amps)

    def at(self, moment, action, *arguments):
        heapq.heappush(self._agenda, (moment, next(self._order), action, arguments))

    async def run(self, end):
        while (now := dt_util.utcnow()) < end:
            await self.until(min(end, now + self.beat, *(x[0] for x in self._agenda[:1])))
            while self._agenda and self._agenda[0][0] <= dt_util.utcnow():
                _, _, action, arguments = heapq.heappop(self._agenda)
                if waiting := action(*arguments):
                    await waiting
            self.publish()

    def can_reach(self, name):
        return not (name in self.offline or name in self.missing or name in self.deaf)

    def note_context(self, call):
        self._contexts[call.data["entity_id"]] = (call.context, dt_util.utcnow() + MINUTE / 12)

    def show(self, name, entity_id, state, attributes=None):
        """Set a device's state. As a real entity's, it has a call's context for five seconds."""
        if name in self.missing:
            self.hass.states.async_remove(entity_id)
            return
        context, until = self._contexts.get(entity_id, (None, None))
        if context and dt_util.utcnow() > until:
            context = None
            del self._contexts[entity_id]
        state = "unavailable" if name in self.offline else state
        self.hass.states.async_set(entity_id, state, attributes, context=context)

    def is_on(self, plug):
        return bool(self.real[plug]) and self.real[plug][-1][1] is None

    def power(self, plug, on):
        if on and not self.is_on(plug):
            self.real[plug].append([dt_util.utcnow(), None])
        elif not on and self.is_on(plug):
            self.real[plug][-1][1] = dt_util.utcnow()
        self.publish()

    async def _command(self, call):
        plug, now = call.data["entity_id"].removeprefix("switch."), dt_util.utcnow()
        if own := self.hass.data["switch"].get_entity(call.data["entity_id"]):
            await getattr(own, f"async_{call.service}")()
            return
        # Drawn from the time, so that the order of two commands does not matter.
        luck = random.Random(f"{self._seed} {plug} {now.timestamp():.0f}").random()
        if not self.can_reach(plug) or luck < self.drop_chance(plug):
            self.dropped += 1
            # It costs the wait for the next try, which doubles from 15 seconds to five minutes.
            wait = MINUTE * min(max(2 ** self._drops_in_a_row[plug] / 4, 1), 5)
            self.faults[plug].append((now, now + wait))
            self._drops_in_a_row[plug] += 1
        else:
            self._drops_in_a_row[plug] = 0
            self.note_context(call)
            switch = (
                self.devices[plug].switch if plug in self.devices else partial(self.power, plug)
            )
            switch(call.service == "turn_on")

    def drop_chance(self, plug):
        return self._drop_chance

    async def _set_amps(self, call):
        self.note_context(call)
        if call.data["entity_id"] in self.controls:
            self.set_control(call.data["entity_id"], call.data["value"])
        elif self.can_reach("car"):
            self.devices["car"].set_amps(call.data["value"])

    async def _select(self, call):
        if (entity_id := call.data["entity_id"]) in self.controls:
            self.note_context(call)
            self.set_control(entity_id, call.data["option"])
        else:
            entity = self.hass.data["select"].get_entity(entity_id)
            await entity.async_select_option(call.data["option"])

    def set_control(self, entity_id, value):
        self.publish()
        self.controls[entity_id](value)
        self.publish()

    def load_kw(self, asking):
        """The net draw of all else. Batteries that regulate themselves are left out."""
        others = (x for x in self.devices.values() if x is not asking)
        counted = (x for x in others if not hasattr(x, "set_to") or x.set_to["mode"] == "manual")
        watts = 300 + self.spike_watts + sum(map(self.drawn, self.watts))
        return watts / 1000 + sum(x.kw() for x in counted)

    def metered_kwh(self, start, end, price=lambda moment, kw: kw > 0):
        """The meter's energy, each part times a price. By default, what was imported."""
        ends = [*(moment for moment, _ in self.meter[1:]), end]
        return sum(
            watts
            / 1000
            * price(max(since, start), watts)
            * ((min(until, end) - max(since, start)) / HOUR)
            for (since, watts), until in zip(self.meter, ends, strict=True)
            if since < end and until > start
        )

    async def _press(self, call):
        if device := self.devices.get(call.data["entity_id"].removeprefix("button.")):
            device.press()
        else:
            await self.hass.data["button"].get_entity(call.data["entity_id"]).async_press()

    async def set_up(self, *tariff, **home):
        # Plateau's buttons load the platform, which takes its action back.
        await super().set_up(*tariff, **home)
        self.hass.services.async_register("button", "press", self._press)
        self.hass.services.async_register("select", "select_option", self._select)

    async def add(self, preset, *arguments, **run):
        if preset in self.devices:
            self._changes.setdefault(preset, [])
        await super().add(preset, *arguments, **run)

    async def run_for(self, minutes):
        await self.run(dt_util.utcnow() + minutes * MINUTE)

    def drawn(self, plug):
        if not self.is_on(plug):
            return 0
        if self.watts[plug] is not PROGRAMME:
            return self.watts[plug]
        elapsed = (dt_util.utcnow() - self.real[plug][-1][0]) / MINUTE
        ends = itertools.accumulate(minutes for minutes, _ in PROGRAMME)
        return next((w for end, (_, w) in zip(ends, PROGRAMME, strict=True) if elapsed < end), 3.5)

    def publish(self):
        for plug in self.watts:
            self.show(plug, f"switch.{plug}", "on" if self.is_on(plug) else "off")
            self.show(plug, f"sensor.{plug}_watts", self.drawn(plug), WATTS)
        total = 300 + self.spike_watts + sum(map(self.drawn, self.watts))
        for device in self.devices.values():
            device.catch_up()
        for device in self.devices.values():
            device.publish()
            total += round(1000 * device.kw())
        if not self.meter or self.meter[-1][1] != total:
            self.meter.append((dt_util.utcnow(), total))
        if self.meter_every is None or dt_util.utcnow() >= self._metered_at + self.meter_every:
            self._metered_at = dt_util.utcnow()
            self.hass.states.async_set("sensor.meter", total, WATTS)

    def publish_prices(self, day):
        """List a day's prices and the day before's."""
        first, end = (dt_util.start_of_local_day(day + offset * DAY) for offset in (-1, 1))
        hours = [
            dt_util.as_utc(first) + i * HOUR for i in range((dt_util.as_utc(end) - first) // HOUR)
        ]

        def price(moment):
            hour, luck = moment.astimezone(BERLIN).hour, random.Random(moment.timestamp()).random()
            return round(0.25 + 0.06 * math.cos((hour - 18) / 24 * 2 * math.pi) + 0.08 * luck, 4)

        self.list_prices(hours[0], [price(moment) for moment in hours])
