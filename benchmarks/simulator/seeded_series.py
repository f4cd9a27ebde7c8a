"""Made-up weather, prices and household habits, with a value for each minute."""

import math

import numpy as np
from numpy.random import Generator

from custom_components.plateau.planner.arrays import Series

from .home import DAY, Calendar

LATITUDE, LONGITUDE = 51.0, 10.0
TARIFFS = ("dynamic", "time-of-use", "fixed")

# For each person and day: how often, kW, minutes, and the hours around which it happens.
_APPLIANCES = (
    (1.2, 2.0, 3, (7, 10, 16, 20)),  # Kettle
    (0.5, 1.0, 4, (7, 12.5, 19)),  # Toaster and microwave
    (0.35, 1.6, 25, (12.5, 18.5, 18.5)),  # Hob
    (0.12, 2.2, 40, (18,)),  # Oven
    (0.15, 1.1, 15, (8, 11, 16)),  # Vacuum cleaner and hair dryer
    (0.8, 0.1, 120, (15, 20, 20)),  # Screens
)
# The same for hot water, in litres a minute at the tap.
_TAPS = (
    (0.6, 8.0, 6, (6.75, 7, 7.5, 21)),  # Shower
    (0.03, 12.0, 10, (19.5,)),  # Bath
    (4.0, 3.0, 1, (7, 12.5, 16, 19, 22)),  # Sink
)
# Each stage of a programme: minutes and kW.
_PROGRAMMES = {
    "dishwasher": ((8, 0.08), (17, 2.0), (45, 0.08), (15, 2.0), (25, 0.03)),
    "washer": ((6, 0.1), (18, 2.0), (55, 0.15), (12, 0.45)),
    "dryer": ((3, 0.25), (50, 2.3), (20, 1.3), (10, 0.2)),
}


def programmes(rng: Generator, machine: str) -> list[list[float]]:
    """Return a few programmes of one machine, which differ in length."""
    size = rng.uniform(0.85, 1.1)
    return [
        [
            round(size * kw, 3)
            for minutes, kw in _PROGRAMMES[machine]
            for _ in range(round(minutes * rng.uniform(0.75, 1.25)))
        ]
        for _ in range(4)
    ]


class Surroundings:
    """One place in central Europe. Sun, temperature and prices share its weather."""

    def __init__(self, rng: Generator, calendar: Calendar) -> None:
        self._rng, self._calendar, self._count = rng, calendar, calendar.series_minutes
        hours = [calendar.local(minute) for minute in range(0, self._count, 60)]
        within = np.arange(self._count) % 60 / 60
        self._hour = np.repeat([x.hour for x in hours], 60) + within
        self._weekend = np.repeat([x.weekday() >= 5 for x in hours], 60)
        self._day_of_year = np.repeat([x.timetuple().tm_yday for x in hours], 60)
        # 1 in the middle of January, and -1 in July.
        self._winter = np.cos(2 * np.pi * (self._day_of_year - 15) / 365)
        self._cloudiness = self._drift(DAY // 2, 0.6) + 0.2 + 0.45 * self._winter
        self._clearness = 1 / (1 + np.exp(2 * self._cloudiness))
        self._clear_sky = self._sun_on_a_roof()

    def _drift(self, minutes: int, memory: float) -> Series:
        """Return noise of spread 1, which keeps `memory` of itself every so many minutes."""
        values = self._rng.normal(size=self._count // minutes + 2).tolist()
        for i in range(1, len(values)):
            values[i] = memory * values[i - 1] + math.sqrt(1 - memory**2) * values[i]
        at = np.arange(self._count) / minutes
        return np.asarray(np.interp(at, np.arange(len(values)), values))

    def _around(self, hour: float | Series, width: float) -> Series:
        return np.asarray(np.exp(-((((self._hour - hour + 12) % 24 - 12) / width) ** 2)))

    def _sun_on_a_roof(self) -> Series:
        """Return the kW for each kWp under a clear sky, facing south at 35 degrees."""
        start = self._calendar.utc(0)
        solar_hour = start.hour + np.arange(self._count) / 60 + LONGITUDE / 15
        angle = np.radians(15 * (solar_hour - 12))
        tilt = np.radians(23.45) * np.sin(2 * np.pi * (self._day_of_year - 81) / 365)
        height, on_roof = (
            (np.sin(x) * np.sin(tilt) + np.cos(x) * np.cos(tilt) * np.cos(angle)).clip(0)
            for x in np.radians((LATITUDE, LATITUDE - 35))
        )
        through_air = 0.7 ** (height.clip(0.01) ** -0.678)
        return np.asarray(1.1 * through_air * (on_roof + 0.1 * (height > 0)))

    def pv(self, kwp: float) -> Series:
        """Clouds pass within minutes, and are the more and the darker the duller the day."""
        sunny = 1 / (1 + np.exp(5 * (self._cloudiness + 0.7 * self._drift(4, 0.75))))
        under_cloud = 0.12 + 0.35 * self._clearness
        return np.asarray(kwp * self._clear_sky * (under_cloud + (1 - under_cloud) * sunny))

    def outdoor(self) -> Series:
        swing = (3 - 1.5 * self._winter) * (0.5 + self._clearness)
        daily = swing * np.cos(2 * np.pi * (self._hour - 15) / 24)
        return np.asarray(10 - 9 * self._winter + 3.5 * self._drift(DAY, 0.75) + daily)

    def prices(self, tariff: str) -> tuple[Series, Series]:
        """Return the prices of import and export."""
        rng, feed_in = self._rng, np.full(self._count, 0.08)
        if tariff == "fixed":
            return np.full(self._count, round(rng.uniform(0.28, 0.36), 3)), feed_in
        if tariff == "time-of-use":
            night, day, evening = np.round(rng.uniform((0.18, 0.28, 0.36), (0.24, 0.33, 0.44)), 3)
            is_evening = (self._hour >= 17) & (self._hour < 21) & ~self._weekend
            return np.select([self._hour < 6, is_evening], [night, evening], day), feed_in
        calm = np.exp(0.45 * self._drift(DAY, 0.6))
        morning, dusk = self._around(7.5, 1.8), self._around(19 - 1.5 * self._winter, 2.2)
        peaks = np.add(0.03 * morning, 0.06 * dusk)
        demand = calm * (0.03 + peaks * np.where(self._weekend, 0.6, 1)) - 0.015 * self._weekend
        sun = self._clear_sky * (0.3 + 0.7 * self._clearness) * (0.11 - 0.06 * self._winter)
        spot = 0.07 + demand - sun - 0.012 * self._around(3, 2.5) + 0.008 * self._drift(15, 0.8)
        spot = spot[::15].repeat(15).round(5)
        return 1.19 * spot + 0.17, spot if rng.random() < 0.5 else feed_in

    def _uses(
        self, habits: tuple[tuple[float, float, int, tuple[float, ...]], ...], people: int
    ) -> Series:
        rng, values = self._rng, np.zeros(self._count)
        for day in range(self._count // DAY):
            midnight = self._calendar.minute(day)
            is_weekend = self._weekend[day * DAY + DAY // 2]
            for often, size, minutes, hours in habits:
                for hour in rng.choice(hours, rng.poisson(often * people)):
                    later = 1.5 if is_weekend and hour < 9 else 0
                    start = midnight + round(60 * rng.normal(hour + later, 0.7))
                    length = max(1, round(minutes * rng.uniform(0.6, 1.4)))
                    values[start : start + length] += size * rng.uniform(0.8, 1.2)
        return values

    def load(self, people: int) -> Series:
        """Return what nothing controls: standby, a fridge, lights, and short large uses."""
        standby = self._rng.uniform(0.06, 0.14)
        fridge = 0.08 * (np.arange(self._count) % self._rng.integers(45, 70) < 20)
        awake = 0.5 * self._around(7.5, 1.5) + 0.3 * self._around(13, 4) + self._around(20, 2.5)
        lights = 0.06 * people * awake * (1 + 0.3 * self._winter)
        varying = lights * np.exp(0.3 * self._drift(20, 0.7))
        return np.asarray(standby + fridge + varying + self._uses(_APPLIANCES, people))

    def taps(self, people: int) -> Series:
        return self._uses(_TAPS, people)
