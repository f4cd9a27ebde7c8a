"""Kettles that no forecast knew of, against a capacity charge."""

import pytest
from homeassistant.util import dt as dt_util

from custom_components.plateau.timeline import Span, TimeGrid
from tests.household import HOUR, MINUTE, at, cheap
from tests.world import DAY, FULL, World

pytestmark = pytest.mark.slow

TARGET_KW = 4


async def guarded_home(make_home, **home):
    world = await make_home(World, 1, {"water_heater": 2000, "car": 3000})
    await world.set_up(cheap("20:00", "02:00"), meter="sensor.meter", **home)
    await world.add("water_heater", device={"power_sensor": "sensor.water_heater_watts"})
    await world.add("car", repeat="daily", energy_kwh=9, power_kw=3, advanced={"priority": "low"})
    return world


def spike(world, start, minutes, watts):
    world.at(start, setattr, world, "spike_watts", watts)
    world.at(start + minutes * MINUTE, setattr, world, "spike_watts", 0)


@pytest.mark.parametrize("guarding", [True, False])
async def test_a_month_of_spikes(make_home, freezer, guarding):
    """Each spike would fit under the target by itself, so pausing can always keep it."""
    freezer.move_to(first := at("12:00", 1))
    world, days = await guarded_home(make_home), 30 if FULL else 4
    await world.reconfigure("charges", {"capacity": {"price_per_kw": 4, "floor_kw": TARGET_KW}})
    world.entry.runtime_data.controller.ledger.guarding = guarding
    for day in range(days):
        for hour in range(6, 19):
            start = first + day * DAY + (hour + world.rng.uniform(0, 0.7)) * HOUR
            spike(world, start, world.rng.uniform(2, 15), world.rng.uniform(1500, 3500))
    await world.run(first + days * DAY)

    ends = [*(moment for moment, _ in world.meter[1:]), dt_util.utcnow()]
    spans = [
        Span(start, end, watts / 1000)
        for (start, watts), end in zip(world.meter, ends, strict=True)
    ]
    peak = TimeGrid(first, 15 * MINUTE, 96 * days).mean(spans).max()
    pauses = sum(map(len, world.real.values())) / days / 2
    print(f"\nGuard {guarding}: peak {peak:.2f} kW in {days} days, {pauses:.1f} starts a run")
    assert float(world.state("sensor.home_billed_peak")) == pytest.approx(peak, abs=0.01)
    assert (peak <= TARGET_KW + 0.02) == guarding
    assert world.outcomes("Car") == world.outcomes("Water heater") == ["done"] * days


async def test_the_limit_sheds_the_lowest_priority_and_restores_without_flapping(make_home):
    world = await guarded_home(make_home, limit_kw=6)
    await world.run(at("20:10"))
    assert world.is_on("car")
    for i in range(4):
        spike(world, at("20:10") + i * 0.5 * MINUTE, 0.25, 2000)
    await world.run(at("20:12"))
    assert (world.state("sensor.car_state"), world.is_on("water_heater")) == ("held_back", True)
    await world.run(at("20:16"))
    assert (world.is_on("car"), len(world.real["car"])) == (True, 2)


async def test_a_start_is_held_back_until_there_is_room(make_home):
    world = await guarded_home(make_home, limit_kw=6)
    spike(world, at("19:55"), 12, 5000)
    await world.run(at("07:00", 12))
    assert min(times[0][0] for times in world.real.values()) >= at("20:07")
    assert world.outcomes("Car") == world.outcomes("Water heater") == ["done"]
