"""The peak guard in a home, with meters and plugs that report when they like."""

import pytest

from custom_components.plateau.timeline import SECOND
from tests.devices import PERCENT, WATTS, Car, Plugged
from tests.household import MINUTE, at, cheap

METERED = {"meter": "sensor.meter"}


@pytest.mark.parametrize("sensed", [True, False])
@pytest.mark.parametrize("meter_first", [True, False])
async def test_a_start_under_the_limit_is_one_switching(house, hass, meter_first, sensed):
    reports = [("sensor.meter", 2200, WATTS), ("switch.water_heater", "on", {})]
    hass.states.async_set("sensor.meter", 200, WATTS)
    hass.states.async_set("sensor.plug", 0, WATTS)
    await house.set_up(limit_kw=3.8, **METERED)
    await house.add("water_heater", device={"power_sensor": "sensor.plug"} if sensed else {})
    house.deaf.add("water_heater")
    await house.press("water_heater_run_now")
    for report in [*reports[:: 1 if meter_first else -1], ("sensor.plug", 2000, WATTS)]:
        hass.states.async_set(*report)
        await house.wait(0.05)
    await house.wait(5)
    assert house.commands == [("water_heater", "on")]


async def three_heaters(world, **home):
    await world.set_up(cheap("13:00", "16:00"), **home)
    heaters = [Plugged(world, name, then=2000) for name in ("a", "b", "c")]
    for heater, phase in zip(heaters, ("l1", "l2", "l3"), strict=True):
        device = heater.wiring | {"name": heater.name}
        await world.add("water_heater", ("12:00", "22:00"), device, advanced={"phase": phase})
    await world.run(at("13:10"))
    assert all(heater.on for heater in heaters)
    world.beat = 5 * SECOND
    return heaters


@pytest.mark.parametrize("seconds", [1, 30, 60])
async def test_a_small_excess_pauses_one_load(world, seconds):
    heaters = await three_heaters(world, limit_kw=7, **METERED)
    world.meter_every, world.spike_watts = seconds * SECOND, 1100
    await world.run_for(6)
    assert sorted(len(heater.switched) for heater in heaters) == [1, 1, 2]


@pytest.mark.slow
async def test_a_meter_that_drops_out_lets_nothing_back_on(world, hass):
    heaters = await three_heaters(world, limit_kw=7, **METERED)
    world.spike_watts = 1100
    await world.run_for(1)
    world.meter_every = 99 * MINUTE
    hass.states.async_set("sensor.meter", "unavailable")
    await world.run_for(10)
    assert sum(heater.on for heater in heaters) == 2
    await world.run_for(20)
    assert all(heater.on for heater in heaters)


@pytest.mark.slow
async def test_a_phase_over_its_fuse_pauses_what_is_on_that_phase(world, hass):
    def amps(*values):
        for number, value in enumerate(values, 1):
            hass.states.async_set(f"sensor.l{number}", value, {"unit_of_measurement": "A"})

    amps(1, 1, 1)
    phases = {f"l{number}_sensor": f"sensor.l{number}" for number in (1, 2, 3)}
    world.at(at("12:59"), amps, 1.1, 1, 1)
    heaters = await three_heaters(world, phases=phases | {"fuse_amps": 25})
    amps(10, 28, 10)
    await world.run_for(0.2)
    amps(10, 19, 10)
    await world.run_for(5)
    assert [heater.on for heater in heaters] == [True, False, True]
    amps(10, 2, 10)
    await world.run_for(1)
    assert heaters[1].on


@pytest.mark.slow
async def test_a_car_makes_up_the_time_that_a_spa_takes(world):
    world.freezer.move_to(at("21:00"))
    car = Car(world, 60, takes_kw=3.7)
    await world.set_up(cheap("01:00", "05:00"), limit_kw=5, **METERED)
    await car.add(power_kw=3.7)
    car.plug()
    world.at(at("01:30", 12), setattr, world, "spike_watts", 3000)
    world.at(at("03:30", 12), setattr, world, "spike_watts", 0)
    await world.run(at("07:05", 12))
    assert (car.soc >= 79, car.starts) == (True, 2)


async def test_a_battery_without_export_follows_the_meter_and_not_a_busy_plug(house, hass):
    limits = {"unit_of_measurement": "W", "min": -3000, "max": 3000}
    writes = []

    async def write(call):
        writes.append(call.data["value"])
        hass.states.async_set("number.inverter", writes[-1], limits)

    hass.services.async_register("number", "set_value", write)
    hass.states.async_set("number.inverter", 0, limits)
    hass.states.async_set("sensor.soc", 90, {"unit_of_measurement": "%"})
    hass.states.async_set("sensor.meter", 1400, WATTS)
    await house.set_up(cheap("14:00", "12:00"), **METERED)
    await house.add("washer", device={"power_sensor": "sensor.plug"})
    battery = {"soc_sensor": "sensor.soc", "dial": "number.inverter", "export": False}
    await house.subentry_flow(battery, kind="battery")
    for second in range(0, 600, 2):
        if second % 10 == 0:
            hass.states.async_set("sensor.meter", 500 + second % 70 + writes[-1], WATTS)
        hass.states.async_set("sensor.plug", 1 + second % 4, WATTS)
        await house.wait(2 / 60)
    assert len(writes) == 2
    assert -570 <= writes[-1] <= -500


async def test_a_car_that_starts_by_itself_and_is_being_stopped_pauses_nothing_else(world):
    car, pump = Car(world, 50, own_switch=True), Plugged(world, "pool_pump", then=800)
    await world.set_up(cheap("01:00", "05:00"), limit_kw=8, **METERED)
    await car.add()
    await world.add("pool_pump", ("12:00", "20:00"), pump.wiring)
    await world.run(at("12:20"))
    car.plug()
    await world.run_for(5)
    assert (car.on, len(pump.switched)) == (False, 1)


async def test_a_programme_that_was_held_back_starts_as_soon_as_there_is_room(world):
    dishes = Plugged(world, "dishwasher", (100, 1900))
    await world.set_up(cheap("13:00", "15:00"), limit_kw=4, **METERED)
    await world.add("dishwasher", ("12:00", "22:00"), dishes.wiring, repeat="daily")
    world.at(at("12:59"), setattr, world, "spike_watts", 3500)
    world.at(at("13:03"), setattr, world, "spike_watts", 0)
    await world.run(at("13:10"))
    ((started, _),) = dishes.switched
    assert at("13:03") <= started < at("13:03") + SECOND


@pytest.mark.slow
@pytest.mark.parametrize("seconds", [1, 10, 60])
@pytest.mark.parametrize("amps", [None, 16])
async def test_a_programme_keeps_its_last_chance_while_a_car_makes_room(world, seconds, amps):
    dishes, car = (
        Plugged(world, "dishwasher", (100, 1900)),
        Car(world, 50, takes_kw=3.68, amps=amps),
    )
    await world.set_up(cheap("12:00", "19:00"), limit_kw=6, **METERED)
    await world.add("dishwasher", ("13:00", "15:00"), dishes.wiring, repeat="daily")
    await car.add(power_kw=3.68, window=("12:00", "20:00"))
    car.plug()
    await world.run(at("12:58"))
    assert car.kw() == 3.68
    world.beat, world.meter_every, world.spike_watts = SECOND, seconds * SECOND, 1900
    await world.run(at("13:03"))
    ((started, _),) = dishes.switched
    assert started <= at("13:00") + (seconds + 2) * SECOND
    assert world.meter[-1][1] <= 6000


@pytest.mark.slow
async def test_a_new_plan_leaves_its_last_chance_to_a_programme_that_waits_for_room(world):
    dishes = Plugged(world, "dishwasher", (100, 1900))
    heater = Plugged(world, "water_heater", then=2000)
    await world.set_up(cheap("01:00", "05:00"), limit_kw=4, **METERED)
    await world.add("dishwasher", ("13:00", "15:00"), dishes.wiring, repeat="daily")
    await world.add("water_heater", ("00:00", "06:00"), heater.wiring)
    world.at(at("13:00") - SECOND, heater.switch, True)
    world.at(at("13:04"), heater.switch, False)
    await world.run(at("15:30"))
    assert (dishes.finished, world.outcomes("Dishwasher")) == (True, ["done"])


async def test_the_guard_turns_down_a_charging_battery(house, hass):
    await house.set_up(cheap("13:00", "15:00"))
    hass.states.async_set("sensor.soc", 10, PERCENT)
    hass.states.async_set("sensor.house", 300, WATTS)
    await house.reconfigure("home", {"name": "Home", "meter": "sensor.house", "limit_kw": 5})
    await house.subentry_flow({"soc_sensor": "sensor.soc", "capacity_kwh": 30}, kind="battery")
    await house.until(at("12:59"))
    hass.states.async_set("sensor.house", 300, WATTS)
    await house.until(at("13:01"))
    assert house.state("sensor.battery_setpoint") == "3.0"
    hass.states.async_set("sensor.house", 6000, WATTS)
    await house.wait()
    assert house.state("sensor.battery_setpoint") == "2.0"
