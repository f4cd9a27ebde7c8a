"""Homes that are made from a seed, with no data file."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date, time, timedelta
from zoneinfo import ZoneInfo

import numpy as np
from numpy.random import Generator

from .devices import Battery, Building, Car, Machine, Tank
from .home import Calendar, Home, MachineUse, check_total_days
from .seeded_series import LATITUDE, LONGITUDE, TARIFFS, Surroundings, programmes

KINDS = {
    "battery": ("pv", "battery"),
    "car": ("pv", "car"),
    "tank": ("tank",),
    "heat-pump": ("building",),
    "family": ("machines", "tank", "car"),
    "everything": ("pv", "battery", "car", "tank", "building", "machines"),
}
# The days that Plateau gets to learn each part.
_WARM_UP_DAYS = {"building": 14, "tank": 7, "machines": 7}
_LEAST_WARM_UP_DAYS = 3
# Each season's first Monday. A home's judged days begin within eight weeks of it.
_SEASONS = (date(2027, 1, 4), date(2027, 3, 22), date(2027, 6, 14), date(2027, 9, 20))
_HEATING_SEASONS = (date(2027, 1, 4), date(2027, 2, 8), date(2027, 10, 25))
_COMMUTER, _HOME_BY_DAY = (time(7, 30), time(18)), (time(17), time(21))


def _warm_up_days(kind: str) -> int:
    return max(_WARM_UP_DAYS.get(part, _LEAST_WARM_UP_DAYS) for part in KINDS[kind])


def _machines(rng: Generator) -> dict[str, MachineUse]:
    laundry = tuple(sorted(rng.choice(7, rng.integers(2, 5), replace=False).tolist()))
    uses = {
        "dishwasher": (time(int(rng.integers(19, 22))), time(7), tuple(range(7))),
        "washer": (time(int(rng.integers(7, 10))), time(18), laundry),
        "dryer": (time(18, 30), time(7), laundry),
    }
    return {name: MachineUse(Machine(programmes(rng, name)), *use) for name, use in uses.items()}


def _battery(rng: Generator) -> Battery:
    return Battery.sized(*((5, 2.5), (7.5, 3.7), (10, 5), (13.5, 5))[rng.integers(4)])


def _car(rng: Generator) -> Car:
    return replace(Car.sized(float(rng.choice((45, 60, 77)))), trip_kwh=float(rng.integers(5, 14)))


def _tank(rng: Generator, people: int) -> Tank:
    litres = 50.0 * (people + int(rng.integers(1, 3)))
    return Tank(litres, float(rng.choice((2, 2.4, 3))), 0.0015 * (litres / 250) ** (2 / 3))


def _building(rng: Generator, kwp: float) -> Building:
    loss = rng.uniform(0.11, 0.24)
    # The heat pump is sized for -12 degrees.
    most_kw = round(loss * (Building.NORMAL_C + 12) / Building.cop(-12), 1)
    return Building(
        loss_kw_per_k=loss,
        coupling_kw_per_k=rng.uniform(1.5, 3),
        air_kwh_per_k=rng.uniform(1.5, 3),
        fabric_kwh_per_k=rng.uniform(10, 25),
        sun_share=rng.uniform(1, 2.5) / kwp,
        most_kw=most_kw,
    )


def seeded_home(
    kind: str, number: int = 1, seed: int = 0, days: int = 7, warm_up_days: int | None = None
) -> Home:
    """Return a home of a kind. Those with successive numbers go through seasons and tariffs."""
    parts, index = KINDS[kind], list(KINDS).index(kind)
    rng, turn = np.random.default_rng([seed, index, number]), seed + index + number - 1
    seasons = _HEATING_SEASONS if "building" in parts else _SEASONS
    # With as many seasons as tariffs, each season would always have the same tariff.
    season = turn + turn // len(TARIFFS) * (len(seasons) == len(TARIFFS))
    judged = seasons[season % len(seasons)] + timedelta(weeks=int(rng.integers(8)))
    warm_up = _warm_up_days(kind) if warm_up_days is None else warm_up_days
    calendar = Calendar(ZoneInfo("Europe/Berlin"), judged - timedelta(warm_up), warm_up, days)
    people = int(rng.integers(3, 6) if "machines" in parts else rng.integers(1, 5))
    kwp, tariff = round(rng.uniform(4, 10), 1), TARIFFS[turn % len(TARIFFS)]
    commutes = "pv" not in parts or rng.random() < 0.5
    # Devices have a generator of their own, so that they do not change with the number of days.
    (sizes,), surroundings = rng.spawn(1), Surroundings(rng, calendar)
    buy, sell = surroundings.prices(tariff)
    facts = [f"{judged:%B}", f"{tariff} price", f"household of {people}"]
    facts += [f"{kwp:g} kWp"] * ("pv" in parts)
    facts += ["commuter" if commutes else "car at home by day"] * ("car" in parts)
    return Home(
        name=f"{kind}-{number}",
        calendar=calendar,
        load=surroundings.load(people),
        buy=buy,
        sell=sell,
        outdoor=surroundings.outdoor(),
        taps=surroundings.taps(people),
        pv=surroundings.pv(kwp) if "pv" in parts else None,
        battery=_battery(sizes) if "battery" in parts else None,
        car=_car(sizes) if "car" in parts else None,
        car_away=_COMMUTER if commutes else _HOME_BY_DAY,
        tank=_tank(sizes, people) if "tank" in parts else None,
        building=_building(sizes, kwp) if "building" in parts else None,
        machines=_machines(sizes) if "machines" in parts else {},
        place=(LATITUDE, LONGITUDE),
        seed=int(sizes.integers(2**32)),
        description=", ".join(facts),
    )


def seeded_homes(
    kinds: Sequence[str], count: int, seed: int, days: int, warm_up_days: int | None = None
) -> list[Home]:
    """Return homes of each kind in turn. A home does not depend on which others are asked for."""
    chosen = [(kinds[i % len(kinds)], i // len(kinds) + 1) for i in range(count)]
    warm_ups = (_warm_up_days(kind) if warm_up_days is None else warm_up_days for kind, _ in chosen)
    check_total_days(count * days + sum(warm_ups))
    return [seeded_home(kind, number, seed, days, warm_up_days) for kind, number in chosen]
