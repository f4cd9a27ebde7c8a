"""Batteries in closed loop: the inverter follows the meter, and Plateau sets its mode."""

import pytest

from tests.devices import Car, Plugged
from tests.household import MINUTE, at, cheap
from tests.inverters import Inverter, Roof, steady, sun

METER = {"meter": "sensor.meter"}


async def set_up(world, tariff=("flat", {"price": 0.3}), export=("flat", {"price": 0.08}), **home):
    world.beat = 5 * MINUTE
    world.publish()
    await world.set_up(tariff, **METER, **home)
    step = await world.reconfigure("export", {"next_step_id": export[0]}, export[1])
    assert step["type"] == "abort", step


def saved(world):
    return float(world.state("sensor.home_measured_savings_in_total"))


def periods(price, *parts):
    rows = [{"start": start, "end": end, "price": own} for start, end, own in parts]
    return "time_of_use", {"periods": rows, "price": price}


@pytest.mark.slow
@pytest.mark.parametrize("goal", ["cheapest", "balanced"])
async def test_at_a_fixed_price_the_inverter_is_left_alone_and_nothing_is_claimed(world, goal):
    roof, inverter = Roof(world, sun(4), sun(2.5)), Inverter(world, 30)
    await set_up(world, goal=goal)
    await roof.add()
    await inverter.add()
    world.at(at("18:00"), setattr, world, "spike_watts", 1500)
    await world.run(at("22:00"))
    assert (inverter.writes, saved(world)) == ([], 0)
    assert inverter.shown == ("self_consumption", "default")


@pytest.mark.slow
async def test_a_day_in_closed_loop_saves_what_it_reports(world):
    """Left alone the battery stays empty, so the house buys its 1 kW at each hour's price."""
    world.spike_watts, inverter = 700, Inverter(world, 10)
    await set_up(world, periods(0.3, ("13:00", "16:00", 0.1), ("20:00", "00:00", 0.5)))
    await inverter.add(export=False)
    seen = {}
    for clock in ("13:00", "14:00", "15:00", "21:00"):
        await world.run(at(clock) + 20 * MINUTE)
        seen[inverter.shown[0]] = inverter.shown[1]
    await world.run(end := at("06:00", 12))
    assert seen["charge"] == "cheap_power"
    assert world.metered_kwh(at("20:00"), at("00:00", 12)) < 0.05
    parts = (("12:00", 0.3), ("13:00", 0.1), ("16:00", 0.3), ("20:00", 0.5))
    edges = [*(at(clock) for clock, _ in parts), at("00:00", 12), end]
    prices = [*(price for _, price in parts), 0.3]
    paid = sum(
        world.metered_kwh(a, b) * x for a, b, x in zip(edges, edges[1:], prices, strict=False)
    )
    left_alone = 0.3 + 3 * 0.1 + 4 * 0.3 + 4 * 0.5 + 6 * 0.3
    # Nine kWh bought at 0.10 give 8.55: four at 0.50, and the rest at 0.30.
    assert left_alone - paid == pytest.approx(2 + 4.55 * 0.3 - 0.9 / 0.95, abs=0.1)
    assert saved(world) == pytest.approx(left_alone - paid, abs=0.1)
    assert len(inverter.writes) < 20


async def holding(world):
    world.spike_watts, inverter = 1700, Inverter(world, 50)
    await set_up(world, periods(0.3, ("17:00", "21:00", 0.32)))
    await inverter.add()
    await world.run_for(20)
    assert inverter.shown == ("hold", "needed_later")
    assert inverter.kw() == 0
    return inverter


async def unload(world):
    await world.stop()


async def shut_down(world):
    await world.shut_down()


async def switch_off(world):
    await world.hass.data["switch"].get_entity("switch.home_switching").async_turn_off()
    await world.settle()


async def lose_the_meter(world):
    world.meter_every = 600 * MINUTE
    await world.run_for(40)


@pytest.mark.parametrize("event", [unload, shut_down, switch_off, lose_the_meter])
async def test_the_inverter_is_handed_back(world, event):
    inverter = await holding(world)
    await event(world)
    assert inverter.is_left_alone


@pytest.mark.slow
async def test_a_limit_is_put_back_after_a_crash(world, hass_storage):
    inverter = await holding(world)
    world.offline.add("inverter")
    world.publish()
    await world.restart()
    world.offline.clear()
    await world.run(at("17:10"))
    assert inverter.is_left_alone
    await world.run_for(10)
    assert [x.actuator.original for x in world.ledger.controls] == [None] * 4


async def test_with_switching_off_it_is_handed_back_once_it_can_be_reached(world):
    inverter = await holding(world)
    world.offline.add("inverter")
    await switch_off(world)
    await world.run_for(20)
    world.offline.clear()
    await world.run_for(15)
    assert inverter.is_left_alone
    inverter.set_to["mode"] = "manual"
    await world.run_for(30)
    assert inverter.set_to["mode"] == "manual"


async def test_what_an_owner_sets_in_self_consumption_stands(world):
    inverter = Inverter(world, 50)
    await set_up(world)
    await inverter.add()
    await world.run_for(10)
    inverter.set_to |= {"mode": "manual", "discharge_limit": 500}
    await world.run_for(60)
    await world.stop()
    assert inverter.writes == []


async def test_a_command_that_times_out_is_given_again(world):
    world.spike_watts, inverter = 1700, Inverter(world, 10)
    inverter.times_out_after = 20 * MINUTE
    await set_up(world, cheap("12:00", "15:00"))
    await inverter.add()
    await world.run(at("15:00"))
    assert inverter.soc > 85


@pytest.mark.slow
@pytest.mark.parametrize("mode", ["auto", "manual"])
@pytest.mark.parametrize("wanted", [False, True])
async def test_it_drains_into_a_car_only_if_that_is_wanted(world, mode, wanted):
    """At one price and with no sun, the house will use all of its charge anyway."""
    world.spike_watts, inverter, car = 300, Inverter(world, 80, mode=mode), Car(world, 60)
    await set_up(world)
    await inverter.add(supplies_cars=wanted)
    await car.add(window=("12:00", "14:00"), energy_kwh=10)
    car.plug()
    world.beat = MINUTE
    await world.run(at("13:15"))
    assert car.kwh > 6
    assert inverter.soc < 50 if wanted else inverter.soc > 68


@pytest.mark.slow
async def test_it_drains_into_a_car_where_that_pays(world):
    inverter, car = Inverter(world, 100), Car(world, 72)
    await set_up(world, cheap("15:00", "12:00"))
    await inverter.add()
    await car.add(window=("12:00", "15:00"), power_kw=7.36)
    car.plug()
    await world.run(at("15:00"))
    assert car.soc > 79
    assert inverter.soc < 70


@pytest.mark.slow
async def test_it_shaves_a_peak_before_a_heater_is_paused(world):
    inverter, heater = Inverter(world, 60), Plugged(world, "water_heater", (600, 2000))
    await set_up(world, periods(0.3, ("17:00", "23:00", 0.32)))
    await world.reconfigure("charges", {"capacity": {"price_per_kw": 5, "floor_kw": 2.5}})
    await inverter.add(grid_charging=False)
    await world.add("water_heater", ("12:00", "16:00"), heater.wiring, minutes=180)
    world.beat = MINUTE
    while not heater.on:
        await world.run_for(15)
    start, world.spike_watts = await quarter(world), 2000
    await world.run(start + 30 * MINUTE)
    assert heater.on
    assert not [on for moment, on in heater.switched if moment > start]
    assert world.metered_kwh(start, start + 30 * MINUTE) <= 2.55 / 2


async def quarter(world):
    moment = world.meter[-1][0]
    await world.run(
        start := moment.replace(minute=moment.minute // 15 * 15, second=0, microsecond=0)
        + 15 * MINUTE
    )
    return start


@pytest.mark.slow
async def test_one_that_does_not_follow_is_reported_and_not_counted_on(world):
    world.spike_watts, inverter = 1700, Inverter(world, 20)
    inverter.stuck = True
    await set_up(world, periods(0.4, ("12:00", "14:00", 0.1), ("19:00", "22:00", 0.1)))
    await inverter.add()
    await world.run(at("14:00"))
    assert "battery_not_following" in world.issues()
    assert inverter.shown == ("self_consumption", "not_following")
    assert not any(slot["battery_kw"] for slot in (await world.plan())["slots"])
    assert saved(world) <= 0
    inverter.stuck = False
    await world.run(at("22:00"))
    assert "battery_not_following" not in world.issues()


@pytest.mark.slow
async def test_two_batteries_share_the_house_and_do_not_charge_each_other(world):
    world.spike_watts = 5700
    first, second = Inverter(world, 90, "first", "manual"), Inverter(world, 90, "second", "manual")
    await set_up(world)
    await first.add()
    await second.add()
    world.beat = MINUTE
    await world.run_for(10)
    assert (first.kw(), second.kw()) == (-4, -2)
    world.spike_watts = 0
    await world.run_for(5)
    assert (first.kw(), second.kw()) == (-0.3, 0)


@pytest.mark.slow
async def test_export_keeps_to_the_limits_of_grid_and_inverter(world):
    roof, inverter = Roof(world, steady(3, 9, 14)), Inverter(world, 100)
    await set_up(world, export=periods(0.02, ("13:00", "15:00", 0.29)), limit_kw=3.5)
    await roof.add()
    await inverter.add(inverter_kw=3.4, grid_charging=False)
    await world.run(at("13:30"))
    assert inverter.kw() == pytest.approx(-0.4, abs=0.05)
    await world.run(at("14:30"))
    assert inverter.shown == ("export", "high_export_price")
    assert min(watts for _, watts in world.meter) >= -3500


async def test_panels_are_curtailed_at_a_negative_price_and_put_back(world):
    roof = Roof(world, steady(4))
    await set_up(world, export=periods(0.05, ("13:00", "14:00", -0.1), ("15:00", "16:00", -0.1)))
    await roof.add(export_control="number.export_limit")
    await world.run(at("14:30"))
    assert world.metered_kwh(at("13:00"), at("14:00"), lambda *_: 1) == pytest.approx(0, abs=0.01)
    assert roof.limit_watts == 9000
    # Those hours say nothing about the sun.
    assert world.entry.runtime_data.data.draft.scenario["homes"][0]["solar_kw"][0] > 3.9
    await world.run(at("15:30"))
    assert roof.limit_watts == 0
    await world.stop()
    assert roof.limit_watts == 9000
