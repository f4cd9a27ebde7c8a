"""Watching only: nothing is switched, and what would have been saved is kept apart."""

import pytest

from custom_components.plateau.frontend.feed import async_history_feed
from tests.control.heated import NIGHTS, teach
from tests.devices import WATTS, Car
from tests.heaters import Boiler, Room
from tests.household import FLAT, MINUTE, at, cheap
from tests.inverters import Inverter


@pytest.mark.slow
async def test_watching_switches_nothing_and_keeps_its_savings_apart(house, hass, hass_admin_user):
    house.freezer.move_to(at("18:00"))
    await house.set_up(cheap("01:00", "04:00"), watch_only=True)
    house.set_plug("water_heater", "on")
    hass.states.async_set("sensor.dishes", 0, WATTS)
    await house.add("water_heater")
    await house.add("dishwasher", device={"power_sensor": "sensor.dishes"})
    await house.until(at("20:30"))
    house.set_plug("dishwasher", "on")
    for watts in (1900, 300, 1700, 0):
        hass.states.async_set("sensor.dishes", watts, WATTS)
        await house.wait(30)
    await house.until(at("02:00", 12))
    await house.restart()
    await house.until(at("07:30", 12))
    assert (house.commands, house.started, house.issues()) == ([], [], {})
    assert house.attributes("sensor.water_heater_state")["last_outcome"] == "watched"
    assert sorted(house.ledger.results.would_have_saved.values()) == pytest.approx(
        [0.24, 1.2], abs=0.01
    )
    assert float(house.state("sensor.home_measured_savings_in_total")) == 0
    past = await async_history_feed(house.entry.runtime_data, hass_admin_user)
    assert [list(map(len, past[x].values())) for x in ("runs", "watched")] == [[0, 0], [1, 1]]

    await house.call("switch.turn_on", "switch.home_switching")
    await house.until(at("05:00", 13))
    assert house.on_times("water_heater")[1:] == [(at("01:00", 13), at("04:00", 13))]
    assert ("dishwasher", "on") not in house.commands


@pytest.mark.slow
async def test_control_that_is_turned_on_during_a_watched_run_still_delivers_it(house):
    await house.set_up(cheap("12:00", "14:00"), watch_only=True)
    await house.add("pool_pump", minutes=120)
    await house.until(at("13:00"))
    await house.call("switch.turn_on", "switch.home_switching")
    await house.until(at("20:05"))
    assert house.minutes_on("pool_pump") == 120


@pytest.mark.slow
async def test_watching_leaves_inverters_and_thermostats_alone_too(world):
    world.beat = 5 * MINUTE
    await world.set_up(cheap("13:00", "14:00"), meter="sensor.meter", watch_only=True)
    devices = Inverter(world, 20), Boiler(world), Room(world)
    for device in devices:
        await device.add()
    await world.run(at("15:00"))
    await world.stop()
    assert [x.writes for x in devices] == [[], [], []]


async def test_watching_estimates_what_a_tank_would_save(world):
    world.beat = 5 * MINUTE
    await world.set_up(NIGHTS, meter="sensor.meter", watch_only=True)
    await (boiler := Boiler(world)).add()
    await teach(world, boiler)
    await world.run(at("15:00"))
    # Of 7 kWh a day, most are bought at 0.1 in place of 0.3.
    assert 0.6 < 8 * world.ledger.results.would_have_saved["heat"] < 1.4
    assert (boiler.writes, sum(world.ledger.results.total.values())) == ([], 0)


@pytest.mark.slow
async def test_watching_estimates_what_a_zone_would_save_whose_setpoint_never_moved(world):
    world.beat = 5 * MINUTE
    await world.set_up(NIGHTS, meter="sensor.meter", watch_only=True)
    await (room := Room(world)).add()
    await world.run(at("12:00", 12))
    before = world.ledger.results.would_have_saved.get("heat", 0)
    await world.run(at("12:00", 13))
    # Without a validated model the estimate is the plain rule's, which saves less than a plan.
    assert 0.1 < world.ledger.results.would_have_saved["heat"] - before < 0.6
    assert (room.writes, sum(world.ledger.results.total.values())) == ([], 0)


@pytest.mark.slow
@pytest.mark.parametrize("watch_only", [True, False])
@pytest.mark.parametrize(("tariff", "saving"), [(cheap("13:00", "14:00"), 0.66), (FLAT, 0)])
async def test_a_watched_battery_is_credited_like_a_controlled_one(
    world, watch_only, tariff, saving
):
    """4 kWh bought at 0.1 give 3.6 that are worth nearly 0.3."""
    world.beat = 5 * MINUTE
    await world.set_up(tariff, meter="sensor.meter", watch_only=watch_only)
    await Inverter(world, 10).add()
    await world.run(at("16:00"))
    await world.restart()
    await world.run(at("16:20"))
    results = world.ledger.results
    sums = [x.get("battery", 0) for x in (results.total, results.would_have_saved)]
    assert sums == pytest.approx([saving * (not watch_only), saving * watch_only], abs=0.02)


async def test_a_watched_car_that_charges_at_once_keeps_the_size_of_its_run(world):
    world.beat = 5 * MINUTE
    await world.set_up(cheap("16:00", "19:00"), watch_only=True)
    await (car := Car(world, 65, own_switch=True)).add(window=("12:00", "20:00"))
    car.limit = 80
    car.plug()
    await world.run(at("19:30"))
    assert (car.soc, car.commands) == (pytest.approx(80, abs=0.5), [])
    # 10 kWh at 0.1 in place of 0.3.
    assert sum(world.ledger.results.would_have_saved.values()) == pytest.approx(2, abs=0.05)


@pytest.mark.parametrize("supplies_cars", [False, True])
async def test_a_watched_battery_drains_into_a_car_only_if_that_is_wanted(world, supplies_cars):
    world.beat, world.spike_watts = 5 * MINUTE, 300
    await world.set_up(FLAT, meter="sensor.meter", watch_only=True)
    await (inverter := Inverter(world, 80)).add(supplies_cars=supplies_cars)
    await (car := Car(world, 65, own_switch=True)).add(window=("12:00", "20:00"))
    await world.run(at("12:30"))
    car.plug()
    await world.run(at("13:05"))
    chart = world.entry.runtime_data.chart_series
    (simulated,) = filter(None, chart.devices.values())
    percent = simulated.percent[chart.grid.index(at("13:05"))]
    assert inverter.soc < 55
    assert percent < 55 if supplies_cars else percent > 60
