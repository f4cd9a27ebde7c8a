"""Appliances with physics of their own, behind plugs that fail."""

import heapq
import itertools
import math
import os
import random
from datetime import timedelta

from homeassistant.util import dt as dt_util

from tests.household import BERLIN, HOUR, MINUTE, Household

DAY = timedelta(days=1)
FULL = bool(os.environ.get("PLATEAU_SOAK"))
WATTS = {"unit_of_measurement": "W"}
# The dishwasher's programme, as minutes and watts. The entry in Plateau says 120 minutes.
PROGRAMME = ((25, 1900), (20, 3.5), (50, 300), (15, 1700))


class World(Household):
    """`real` holds when each plug really gave power, whatever Home Assistant saw."""

    def __init__(self, house, seed, watts, drop_chance=0):
        self.__dict__ = house.__dict__
        self.rng = random.Random(seed)
        self.watts = watts
        self.real = {plug: [] for plug in watts}
        self.faults = {plug: [] for plug in watts}
        self.hands = {plug: [] for plug in watts}
        self.offline = set()
        self.spike_watts = 0
        self.meter = []
        self.dropped = 0
        self._drop_chance = drop_chance
        self._drops_in_a_row = dict.fromkeys(watts, 0)
        self._agenda, self._order = [], itertools.count()
        for service in ("turn_on", "turn_off"):
            self.hass.services.async_register("switch", service, self._unreliable)
        for plug in watts:
            self.set_plug(plug, "off")
        self.publish()

    def at(self, moment, action, *arguments):
        heapq.heappush(self._agenda, (moment, next(self._order), action, arguments))

    async def run(self, end):
        while (now := dt_util.utcnow()) < end:
            # Sensors report every five minutes, and whenever something is switched.
            await self.until(min(end, now + 5 * MINUTE, *(x[0] for x in self._agenda[:1])))
            while self._agenda and self._agenda[0][0] <= dt_util.utcnow():
                _, _, action, arguments = heapq.heappop(self._agenda)
                if waiting := action(*arguments):
                    await waiting
            self.publish()

    def is_on(self, plug):
        return bool(self.real[plug]) and self.real[plug][-1][1] is None

    def power(self, plug, on):
        if on and not self.is_on(plug):
            self.real[plug].append([dt_util.utcnow(), None])
        elif not on and self.is_on(plug):
            self.real[plug][-1][1] = dt_util.utcnow()
        self.publish()

    async def _unreliable(self, call):
        plug, now = call.data["entity_id"].removeprefix("switch."), dt_util.utcnow()
        if plug in self.offline or self.rng.random() < self._drop_chance:
            self.dropped += 1
            # It costs the wait for the next try, which doubles from 15 seconds to five minutes.
            wait = MINUTE * min(max(2 ** self._drops_in_a_row[plug] / 4, 1), 5)
            self.faults[plug].append((now, now + wait))
            self._drops_in_a_row[plug] += 1
        else:
            self._drops_in_a_row[plug] = 0
            self.power(plug, call.service == "turn_on")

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
            hidden = "unavailable" if plug in self.offline else None
            self.hass.states.async_set(
                f"switch.{plug}", hidden or ("on" if self.is_on(plug) else "off")
            )
            self.hass.states.async_set(f"sensor.{plug}_watts", hidden or self.drawn(plug), WATTS)
        total = 300 + self.spike_watts + sum(map(self.drawn, self.watts))
        if not self.meter or self.meter[-1][1] != total:
            self.meter.append((dt_util.utcnow(), total))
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
