"""Hot water by temperature, judged by the bill and by the showers."""

import pytest
from homeassistant.exceptions import ServiceValidationError
from homeassistant.util import dt as dt_util
from homeassistant.util.unit_system import US_CUSTOMARY_SYSTEM

from tests.control.heated import NIGHTS, home, price, teach
from tests.heaters import Boiler
from tests.household import FLAT, HOUR, MINUTE, at, cheap
from tests.inverters import Roof, steady
from tests.world import DAY


async def taught(world, tariff=None, relay=True, device=None, **wishes):
    await home(world, *filter(None, [tariff]))
    await (boiler := Boiler(world, relay=relay)).add(device, **wishes)
    await teach(world, boiler)
    return boiler


def cost(boiler, start, end):
    minutes = (x + i * MINUTE for x, y in boiler.times for i in range(round((y - x) / MINUTE)))
    return sum(price(x) * boiler.element_kw / 60 for x in minutes if start <= x < end)


@pytest.mark.slow
async def test_it_learns_a_tank_and_then_heats_it_at_night(world):
    await home(world)
    boiler, twin = Boiler(world), Boiler(world, "twin")
    await boiler.add()
    await world.run(at("11:00", 12))
    assert boiler.learning.state == "learning"
    # The plain rule pauses it for four hours after the cheap ones.
    assert [(price(moment), on) for moment, on in boiler.writes] == [(0.3, False), (0.3, True)]
    await world.run(start := at("00:00", 16))
    booked = float(world.state("sensor.boiler_measured_savings_in_total"))
    await world.run(end := at("00:10", 18))
    assert boiler.learning.state == "in_use"
    assert boiler.learning.attributes["daily_kwh"] == pytest.approx(twin.kwh / 6.5, rel=0.15)
    assert boiler.cold_litres == 0
    saved = cost(twin, start, end) - cost(boiler, start, end)
    assert saved > 0.5 * cost(twin, start, end)
    booked = float(world.state("sensor.boiler_measured_savings_in_total")) - booked
    assert booked == pytest.approx(saved, rel=0.25)
    # The twin is the only other load that varies.
    base_kw = world.entry.runtime_data.snapshot().base.kw
    assert base_kw.mean() == pytest.approx(0.3 + twin.kwh / 6.5 / 24, rel=0.1)
    assert base_kw[4:10].max() < 0.6


async def test_cold_water_is_heated_at_once_whatever_the_price(world):
    boiler = await taught(world)
    await world.run(at("15:00"))
    assert (boiler.on, boiler.state) == (False, "waiting")
    boiler.set("layers", [20, 25, 30, 38, 50])
    await world.wait()
    assert (boiler.on, boiler.state) == (True, "at_limit")


@pytest.mark.parametrize(
    "fault", ["unload", "sensor", "frozen", "switching", "automatic", "solver"]
)
async def test_the_relay_is_left_on_when_plateau_cannot_go_on(world, monkeypatch, fault):
    boiler = await taught(world)
    await world.run(at("13:00"))
    assert not boiler.on
    if fault == "unload":
        await world.stop()
    elif fault == "sensor":
        boiler.sensor_away = True
    elif fault == "frozen":
        boiler.frozen_at = 58
        await world.run_for(8 * 60)
    elif fault == "solver":
        monkeypatch.setattr("custom_components.plateau.planner.engine.make_plan", lambda **_: 1 / 0)
        await world.run_for(60)
    else:
        entity = "home_switching" if fault == "switching" else "boiler_automatic"
        await world.call("switch.turn_off", f"switch.{entity}")
    await world.run_for(20)
    assert boiler.on
    if fault != "unload":
        reasons = {"sensor": "stale_inputs", "frozen": "stale_inputs", "solver": "no_plan"}
        assert boiler.state == reasons.get(fault, "switching_off")


@pytest.mark.slow
async def test_a_persons_switching_wins_until_a_boost(world):
    boiler = await taught(world)
    await world.run(at("13:00"))
    boiler.set("on", True)
    await world.run(at("16:50"))
    assert (boiler.on, boiler.state) == (True, "manual_override")
    await world.run(at("17:30"))
    assert not boiler.on
    boiler.set("on", True)
    boiler.set("on", False)
    await world.run(at("20:00"))
    await world.press("boiler_boost")
    assert (boiler.kw(), boiler.state) == (2.5, "boost")
    await world.run(at("23:30"))
    assert (boiler.on, boiler.state, boiler.layers[3] > 57) == (False, "waiting", True)
    await world.call("switch.turn_off", "switch.boiler_automatic")
    with pytest.raises(ServiceValidationError, match="Automatic"):
        await world.press("boiler_boost")


async def test_a_relay_that_comes_back_off_after_a_power_cut_is_no_person(world):
    await home(world)
    await (boiler := Boiler(world)).add()
    world.offline.add("boiler")
    await world.run_for(5)
    boiler.on = False
    world.offline.clear()
    await world.run_for(15)
    assert boiler.on


@pytest.mark.slow
@pytest.mark.parametrize("fahrenheit", [False, True])
async def test_a_water_heater_is_moved_between_its_setpoints(world, hass, fahrenheit):
    if fahrenheit:
        hass.config.units = US_CUSTOMARY_SYSTEM
    lowest, highest = (104, 153) if fahrenheit else (40, 67)
    boiler = await taught(world, relay=False, lowest_c=lowest, highest_c=highest)
    normal, boiler.lag = world.subentry("boiler").data["normal_c"], 4 * MINUTE
    assert normal == pytest.approx(62)
    await world.run(at("06:00", 12))
    assert cost(boiler, at("13:00"), at("06:00", 12)) < 0.15 * boiler.kwh
    await world.press("boiler_boost")
    await world.run(at("12:00", 12))
    await world.stop()
    await world.run_for(5)
    assert {x for _, x in boiler.writes} == {lowest, boiler.shown(62, 0), highest}
    assert (boiler.temperature, boiler.cold_litres) == (boiler.shown(62, 0), 0)


@pytest.mark.slow
async def test_a_water_heaters_modes_serve_as_well(world):
    await home(world)
    boiler = Boiler(world, relay=False)
    await boiler.add({"by_modes": True}, {"less": "off", "normal": "electric"})
    await teach(world, boiler)
    await world.run(at("06:00", 12))
    assert {x for _, x in boiler.writes} == {"off", "electric"}
    assert cost(boiler, at("13:00"), at("06:00", 12)) < 0.15 * boiler.kwh


@pytest.mark.slow
async def test_without_a_power_sensor_it_still_heats_at_night(world):
    boiler = await taught(world, device={"power_sensor": None})
    await world.run(at("23:00", 12))
    assert boiler.cold_litres == 0
    assert cost(boiler, at("00:00", 12), at("23:00", 12)) < 0.2 * boiler.kwh


@pytest.mark.slow
async def test_the_hygiene_cycle_falls_in_the_cheap_hours(world):
    hygiene = {"temperature_c": 65, "hold_minutes": 20, "interval_days": 1}
    boiler = await taught(world, relay=False, hygiene=hygiene)
    await world.run(at("00:55", 12))
    assert boiler.hottest < 63
    await world.run(at("13:00", 12))
    raised = [moment for moment, value in boiler.writes if value > 62]
    assert (len(raised), price(raised[0]), boiler.hottest >= 65) == (1, 0.1, True)
    assert (world.issues(), boiler.temperature <= 62) == ({}, True)


@pytest.mark.slow
async def test_a_missed_hygiene_cycle_is_a_repair_until_the_water_gets_hot_anyhow(world):
    boiler = await taught(world, hygiene={"temperature_c": 65, "interval_days": 1})
    await world.run(at("13:00", 12))
    assert list(world.issues()) == ["hygiene_missed"]
    boiler.set("layers", [68] * 5)
    await world.run_for(40)
    assert world.issues() == {}


async def test_a_dead_element_and_a_deaf_relay_are_repairs(world):
    boiler = await taught(world)
    await world.run_for(30)
    boiler.deaf = True
    boiler.set("layers", [30] * 5)
    await world.run_for(45)
    assert list(world.issues()) == ["heater_unresponsive"]
    assert len(boiler.writes) <= 7
    boiler.deaf, boiler.broken = False, True
    await world.run_for(110)
    assert list(world.issues()) == ["tank_not_heating"]


@pytest.mark.slow
async def test_away_it_rests_and_is_full_again_in_time(world):
    boiler = await taught(world)
    boiler.taps, back = {}, at("18:00", 13)
    boiler.set("layers", [45, 50, 52, 54, 55])
    await world.call("datetime.set_value", "datetime.home_back_at", datetime=back)
    await world.call("switch.turn_on", "switch.home_away")
    await world.run(at("13:00"))
    before = boiler.kwh
    await world.run(at("23:00", 12))
    assert (boiler.kwh, boiler.state) == (before, "away")
    await world.run(back + 10 * MINUTE)
    assert boiler.layers[3] > 52
    assert cost(boiler, back - DAY, back) < 0.15 * boiler.kwh
    assert world.state("switch.home_away") == "off"
    # The time of the last trip does not end the next.
    await world.call("datetime.set_value", "datetime.home_back_at", datetime=back)
    await world.call("switch.turn_on", "switch.home_away")
    await world.run_for(15)
    assert world.state("switch.home_away") == "on"


@pytest.mark.parametrize("takes_surplus", [True, False])
async def test_sun_that_was_not_forecast_goes_into_the_tank(world, takes_surplus):
    await home(world, FLAT)
    await Roof(world, steady(0.1), steady(3.2, 13, 16)).add()
    await (boiler := Boiler(world)).add(takes_surplus=takes_surplus)
    boiler.set("layers", [25, 40, 50, 55, 58])
    await teach(world, boiler)
    await world.run(at("12:59"))
    before = boiler.kwh
    await world.run(at("13:25"))
    assert (boiler.state == "surplus", boiler.kwh - before > 0.7) == (takes_surplus, takes_surplus)


async def test_it_gives_way_to_the_fuse(world):
    await home(world, limit_kw=5)
    await (boiler := Boiler(world)).add()
    await teach(world, boiler)
    boiler.set("layers", [30] * 5)
    await world.run_for(3)
    assert boiler.kw()
    world.spike_watts, began = 3500, dt_util.utcnow()
    world.publish()
    await world.run_for(20)
    assert (boiler.state, boiler.times[-1][1] - began < MINUTE) == ("peak", True)
    world.spike_watts = 0
    await world.run_for(HOUR / MINUTE / 3)
    assert boiler.kw()


async def test_a_tank_that_the_limit_has_no_room_for_is_a_repair(world):
    await home(world, limit_kw=3)
    await (boiler := Boiler(world, element_kw=2.8)).add()
    boiler.set("layers", [30] * 5)
    await world.run_for(150)
    assert (boiler.state, list(world.issues())) == ("peak", ["tank_lacks_room"])


@pytest.mark.parametrize("minutes", [5, 10])
async def test_a_slow_power_sensor_does_not_end_a_boost(world, minutes):
    world.beat = MINUTE
    await world.set_up(NIGHTS, meter="sensor.meter")
    await (boiler := Boiler(world)).add()
    await teach(world, boiler)
    await world.run(at("13:00"))
    boiler.reports_every = minutes * MINUTE
    boiler.set("layers", [25, 35, 50, 54, 56])
    await world.press("boiler_boost")
    await world.run_for(45)
    assert (boiler.kw(), boiler.state) == (2.5, "boost")


@pytest.mark.slow
async def test_a_wide_dead_band_is_overcome_with_the_highest_setpoint(world):
    """Back at its normal setpoint in the cheap hours, this heater would not start."""
    await home(world)
    boiler, twin = (Boiler(world, x, relay=False, setpoint=54) for x in ("boiler", "twin"))
    for tank in (boiler, twin):
        tank.dead_band_k, tank.taps = 22, {19: 0.6, 21: 0.6}
    await boiler.add(highest_c=68)
    await world.run(end := at("06:00", 17))
    assert (boiler.learning.state, boiler.cold_litres) == ("in_use", 0)
    assert cost(boiler, end - 2 * DAY, end) < 0.7 * cost(twin, end - 2 * DAY, end)
    assert len(boiler.writes) < 5 * 6


@pytest.mark.parametrize(("above_sensor_kwh", "pauses"), [(2.5, True), (0, False)])
async def test_a_rescue_heats_only_what_is_needed_until_power_is_cheap(
    world, above_sensor_kwh, pauses
):
    """It may stop early only if hot water is known to be left above the sensor."""
    await home(world, cheap("15:00", "19:00"))
    await (boiler := Boiler(world)).add()
    await teach(world, boiler, above_sensor_kwh=above_sensor_kwh)
    await world.run(at("13:50"))
    boiler.set("layers", [12, 14, 20, 37, 58])
    await world.run(at("15:00") - MINUTE)
    assert (boiler.kwh < 1, boiler.on) == (pauses, not pauses)
    await world.run(at("19:00"))
    assert (boiler.layers[3] > 45, boiler.cold_litres) == (True, 0)
