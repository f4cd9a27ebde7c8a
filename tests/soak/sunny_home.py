"""The same home with panels and a battery, and what goes wrong with those."""

import random

from homeassistant.util import dt as dt_util

from tests.household import HOUR, MINUTE, at
from tests.inverters import Inverter, Roof, sun
from tests.soak.faulty_home import Soak


def cloudy(moment):
    """The forecast is wrong by a factor each day, and clouds pass."""
    day, quarter = (random.Random(moment.timestamp() // x) for x in (86400, 900))
    return sun(5, 7, 19)(moment) * day.uniform(0.3, 1.3) * quarter.choice((1, 1, 1, 0.3))


class SunnySoak(Soak):
    def __init__(self, hass, freezer, seed, storage):
        super().__init__(hass, freezer, seed, storage)
        self.roof, self.inverter = Roof(self, sun(5, 7, 19), cloudy), Inverter(self, 50)
        self.inverter.times_out_after = HOUR

    async def add_appliances(self):
        await self.reconfigure("export", {"next_step_id": "flat"}, {"price": 0.08})
        await self.roof.add()
        await self.inverter.add()
        await super().add_appliances()

    def plan_day(self, day):
        super().plan_day(day)
        noon = at("12:00", day.day, day.month)
        for fault, chance, action in (
            ("inverter: offline", 0.5, self.lose_inverter),
            ("inverter: does not follow", 0.15, self.jam_inverter),
        ):
            if self.happens(fault, chance):
                self.at(noon + self.rng.uniform(0, 1200) * MINUTE, action)

    def lose_inverter(self):
        self.offline.add("inverter")
        self.at(
            dt_util.utcnow() + self.rng.uniform(1, 90) * MINUTE, self.offline.discard, "inverter"
        )

    def jam_inverter(self):
        self.inverter.stuck = True
        self.at(dt_util.utcnow() + 3 * HOUR, setattr, self.inverter, "stuck", False)

    async def check_inverter(self, days):
        """It got few commands, and is left as it was found."""
        keys = [key for _, key, _ in self.inverter.writes]
        self.count["inverter: commands"] = len(keys)
        assert max(map(keys.count, set(keys))) <= 48 * days
        await self.stop()
        assert self.inverter.is_left_alone
