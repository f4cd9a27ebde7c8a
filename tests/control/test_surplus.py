"""Loads that follow the measured solar surplus."""

import pytest

from tests.control.test_batteries import periods, set_up
from tests.devices import Car, Plugged
from tests.household import MINUTE, at, refusal
from tests.inverters import Inverter, Roof, steady


async def sunny_car(world, forecast, real, soc=65, **run):
    roof, car = Roof(world, forecast, real), Car(world, soc, amps=32)
    await set_up(world)
    await roof.add()
    await car.add(**{"window": ("12:00", "20:00"), **run})
    car.plug()
    world.beat = MINUTE
    return car


@pytest.mark.slow
@pytest.mark.parametrize("forecast_kw", [0.5, 3.2, 7])
async def test_a_car_takes_the_surplus_whatever_was_forecast(world, forecast_kw):
    car = await sunny_car(world, steady(forecast_kw, 9, 17), steady(3.2, 9, 17))
    await world.run(at("17:00"))
    assert car.soc > 79
    assert world.metered_kwh(at("12:00"), at("17:00")) < 0.6


@pytest.mark.slow
async def test_it_rides_out_a_short_cloud_and_stops_for_a_long_one(world):
    def real(moment):
        cloudy = at("13:00") <= moment < at("13:02") or at("13:30") <= moment < at("14:00")
        return steady(4, 9, 18)(moment) * (not cloudy)

    car = await sunny_car(world, steady(4, 9, 18), real)
    await world.run(at("14:20"))
    (_, stop), (start, _) = car.times
    assert at("13:32") <= stop <= at("13:35")
    assert at("14:01") <= start <= at("14:03")


@pytest.mark.slow
async def test_it_catches_up_from_the_grid_if_the_sun_never_comes(world):
    car = await sunny_car(world, steady(5, 9, 17), steady(0), window=("12:00", "17:00"))
    await world.run(at("17:00"))
    assert car.soc > 79


@pytest.mark.slow
async def test_solar_only_buys_nothing_and_raises_no_repair(world):
    car = await sunny_car(
        world, steady(5, 9, 17), steady(2.5, 9, 14), 30, advanced={"solar_only": True}
    )
    await world.run(at("21:00"))
    assert 3.5 < car.kwh < 4.6
    assert not world.issues()


@pytest.mark.slow
async def test_a_heater_waits_for_a_cheaper_night_than_the_sun_is_sold_for(world):
    roof, heater = Roof(world, steady(4)), Plugged(world, "water_heater", (600, 2000))
    await set_up(world, periods(0.3, ("22:00", "02:00", 0.01)))
    await roof.add()
    await world.add("water_heater", ("12:00", "02:00"), heater.wiring, minutes=120)
    await world.run(at("16:00"))
    assert heater.kwh == 0


@pytest.mark.slow
async def test_a_heater_takes_sun_that_nobody_forecast(world):
    roof = Roof(world, steady(0.2), steady(4))
    heater = Plugged(world, "water_heater", (600, 2000))
    await set_up(world, periods(0.3, ("22:00", "02:00", 0.2)))
    await roof.add()
    await world.add("water_heater", ("12:00", "02:00"), heater.wiring, minutes=120)
    await world.run(at("16:00"))
    assert heater.kwh == pytest.approx(4, abs=0.1)


@pytest.mark.slow
@pytest.mark.parametrize(("night", "evening", "first"), [(0.1, 0.6, "battery"), (0.4, 0.4, "car")])
async def test_the_surplus_goes_where_it_is_worth_most(world, night, evening, first):
    roof, inverter, car = (
        Roof(world, steady(2.5, 9, 15)),
        Inverter(world, 10),
        Car(world, 40, amps=32),
    )
    world.at(at("12:00"), setattr, world, "spike_watts", 300)
    await set_up(world, periods(evening, ("23:00", "05:00", night)), ("flat", {"price": 0.02}))
    await roof.add()
    await inverter.add(grid_charging=False, export=False)
    await car.add(window=("12:00", "05:00"))
    car.plug()
    await world.run(at("14:00"))
    assert (inverter.kwh > car.kwh + 2) if first == "battery" else (car.kwh > inverter.kwh + 2)


@pytest.mark.slow
async def test_a_small_surplus_charges_on_one_phase(world):
    roof, car = (
        Roof(world, steady(7, 9, 18), lambda t: 2.5 if t < at("13:00") else 7),
        Car(world, 65, amps=16, takes_kw=11),
    )
    world.controls["select.phases"] = lambda option: setattr(car, "phases", int(option[0]))
    car.phases = 3
    await set_up(world)
    await roof.add()
    power = {"phases": "3", "phase_switch": "select.phases"}
    await car.add(window=("12:00", "20:00"), power_kw=11.04, power=power)
    car.plug()
    world.beat = MINUTE
    await world.run(at("12:45"))
    assert (car.phases, car.amps) == (1, 9)
    await world.run(at("13:30"))
    assert (car.phases, car.amps) == (3, 9)


@pytest.mark.parametrize(
    ("run", "error"),
    [
        ({"advanced": {"solar_only": True}}, "solar_only_needs_solar"),
        ({"power": {"phase_switch": "switch.phases"}}, "phase_switch_needs_three"),
    ],
)
async def test_settings_that_could_never_take_effect_are_refused(house, run, error):
    await house.set_up()
    step = await house.subentry_flow({"switch": "switch.car", "preset": "car"}, run)
    assert refusal(step) == error
