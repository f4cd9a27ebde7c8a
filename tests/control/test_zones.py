"""Heating and cooling by temperature, judged by the bill and by the room."""

from itertools import pairwise

import numpy as np
import pytest
from homeassistant.util.unit_system import US_CUSTOMARY_SYSTEM

from tests.control.heated import home, price, teach
from tests.heaters import Boiler, CyclingRoom, Room
from tests.household import BERLIN, FLAT, HOUR, MINUTE, START, at, cheap


async def taught(world, device=None, levels=None, cools=False, **wishes):
    await home(world)
    await (room := Room(world, cools=cools)).add(device, levels, **wishes)
    await teach(world, room)
    return room


def mean_price(world, start, end):
    """Of all that is drawn beyond the base load."""
    bill = world.metered_kwh(start, end, lambda t, w: price(t) * (1 - 300 / w))
    return bill / world.metered_kwh(start, end, lambda t, w: 1 - 300 / w)


@pytest.mark.slow
async def test_it_learns_a_room_under_the_plain_rule_and_then_plans_it(world):
    await home(world, cheap("00:00", "06:00"))
    await (room := Room(world)).add()
    await world.run(at("12:00", 14))
    assert {x for _, x in room.writes} == {20, 21, 22.5}
    assert len(room.writes) <= 3 * 3
    assert (room.state, room.learning.state) == ("learning", "learning")
    await world.run(at("07:00", 16))
    booked, kwh = float(world.state("sensor.lounge_measured_savings_in_total")), room.kwh
    await world.run(at("07:10", 17))
    figures = room.learning.attributes
    assert room.learning.state == "in_use"
    assert figures["error"] < figures["error_if_unchanged"] / 2
    lowest, mean, highest = room.temperatures(START)
    assert (lowest > 19.8, mean > 20.98, 22 < highest < 22.7) == (True, True, True)
    assert all(b[0] - a[0] >= 29.9 * MINUTE for a, b in pairwise(room.writes))
    night = world.metered_kwh(at("00:00", 17), at("06:00", 17)) - 6 * 0.3
    assert night > 0.5 * (room.kwh - kwh)
    assert float(world.state("sensor.lounge_measured_savings_in_total")) > booked + 0.5

    await world.restart()
    assert room.learning.state == "in_use"
    await world.press("lounge_reset_learning")
    assert (room.learning.state, room.learning.attributes["days"]) == ("learning", 0)


@pytest.mark.slow
async def test_at_a_flat_price_it_is_left_at_normal(world):
    await home(world, FLAT)
    await (room := Room(world)).add()
    await world.run(at("12:00", 12))
    assert room.writes == []


@pytest.mark.slow
@pytest.mark.parametrize(
    "control", ["setpoint", "cooling", "fahrenheit", "preset", "offset", "sg_ready"]
)
async def test_each_kind_of_control_moves_power_into_the_night_and_is_handed_back(
    world, hass, control
):
    sensor = {"temperature_sensor": "climate.lounge"}
    arguments = {
        "cooling": {"cools": True},
        "preset": {
            "device": {"by_modes": True},
            "levels": {"less": "eco", "normal": "comfort", "more": "boost"},
        },
        "offset": {"device": {"control": "number.lounge_offset", **sensor}},
        "sg_ready": {
            "device": {"control": "switch.lounge_more", **sensor},
            "block_switch": "switch.lounge_less",
        },
    }
    if control == "fahrenheit":
        hass.config.units = US_CUSTOMARY_SYSTEM
    room = await taught(world, **arguments.get(control, {}))
    band = world.subentry("lounge").data
    normal = band["normal_c"]
    await world.run(end := at("09:00", 12))
    lowest, _, highest = room.temperatures(START)
    assert (normal - lowest if room.sign < 0 else highest - normal) > 0.7
    # A level that aims 2 K off stands for half an hour.
    leeway = 0.8 if control in ("preset", "sg_ready") else 0.25
    assert band["lowest_c"] - leeway < lowest < highest < band["highest_c"] + leeway
    # Left alone, 4 of these 21 hours are cheap: 0.262.
    assert mean_price(world, START, end) < 0.235
    assert not any(x == {"more": True, "less": True} for _, x in room.writes)
    assert room.state != "manual_override"
    # One change of SG-Ready may write to both contacts.
    assert len({f"{moment:%H:%M}" for moment, _ in room.writes}) <= 12
    await world.stop()
    assert room.aim == pytest.approx(normal, abs=0.01)


@pytest.mark.slow
async def test_a_persons_setpoint_wins_and_is_not_taken_back(world):
    room = await taught(world)
    await world.run(at("14:00"))
    room.set("temperature", 23.5)
    await world.run(at("17:30"))
    assert (room.temperature, room.state) == (23.5, "manual_override")
    await world.restart()
    await world.run(at("17:55"))
    assert room.temperature == 23.5
    await world.run(at("18:40"))
    assert room.temperature <= 22.5


@pytest.mark.slow
async def test_a_slow_cloud_is_no_person_and_a_thermostat_that_is_off_is_left_so(world):
    room = await taught(world)
    room.lag = 7 * MINUTE
    for _ in range(16):
        await world.run_for(60)
        assert room.state != "manual_override"
    room.set("mode", "off")
    await world.run_for(10)
    count = len(room.writes)
    await world.run_for(180)
    assert (room.state, len(room.writes)) == ("inactive", count)


@pytest.mark.slow
async def test_without_its_sensor_it_goes_back_to_normal(world):
    room = await taught(world)
    await world.run(at("03:00", 12))
    assert room.temperature > 21
    room.sensor_away = True
    await world.run_for(15)
    assert (room.temperature, room.state) == (21, "stale_inputs")


async def test_a_cold_house_is_heated_at_once_and_the_plan_stands(world):
    await home(world)
    room = Room(world)
    room.air = room.walls = 12
    await room.add()
    await teach(world, room)
    await world.run_for(60)
    assert (room.kw(), world.state("sensor.home_plan_status")) == (2.5, "optimal")
    assert 20 <= room.temperature <= 22.5


@pytest.mark.slow
async def test_other_times_have_their_own_band(world):
    night = {
        "not_before": "22:00",
        "finish_by": "6:00",
        "lowest_c": 17,
        "normal_c": "18,0",
        "highest_c": 21,
    }
    room = await taught(world, periods=[night])
    await world.run(at("08:00", 12))
    during = [x for moment, x in room.writes if at("22:00") <= moment < at("05:59", 12)]
    assert (min(during) < 20, max(during) <= 21) == (True, True)
    assert room.temperatures(at("06:00", 12))[0] > 19.7
    await world.run(at("23:00", 12))
    await world.stop()
    assert room.temperature == 21


@pytest.mark.slow
async def test_away_it_cools_down_and_is_warm_again_in_time(world):
    room = await taught(world)
    await world.call("switch.turn_on", "switch.home_away")
    await world.call("datetime.set_value", "datetime.home_back_at", datetime=at("17:00", 13))
    await world.run(at("18:00", 12))
    assert (room.air < 18.5, room.state) == (True, "away")
    await world.run(at("20:00", 13))
    assert room.temperatures(at("17:00", 13))[0] > 19.7


async def test_a_tank_and_a_zone_on_one_compressor_take_turns(world):
    room = await taught(world)
    boiler = Boiler(world)
    await boiler.add(
        {"is_heat_pump": True}, advanced={"shares_with": world.subentry("lounge").subentry_id}
    )
    await teach(world, room)
    await teach(world, boiler)
    plans = world.entry.runtime_data.data.devices.values()
    shares = sum(plan.kw / 2.5 for plan in plans)
    assert (len(plans), shares.max()) == (2, pytest.approx(1))


def peak_price(moment):
    return 0.3 if 16 <= moment.astimezone(BERLIN).hour < 21 else 0.12


def add_meter(room):
    """Return the cost and the K·h under 20 °C of each minute, as they will come."""
    rows, advance = [], room.advance

    def metered(step, kw):
        hours = step / HOUR
        rows.append((room._at, kw * hours * peak_price(room._at), hours * max(0, 20 - room.air)))
        advance(step, kw)

    room.advance = metered
    return rows


@pytest.mark.slow
async def test_a_cycling_heat_pump_beats_a_timer_and_calls_up_no_backup_heat(world):
    await home(world, cheap("21:00", "16:00", 0.12))
    room, timed, alone = (CyclingRoom(world, x) for x in ("lounge", "timed", "alone"))
    rows = [add_meter(x) for x in (room, timed, alone)]
    for day in range(11, 19):
        for clock, setpoint in (("13:00", 22.5), ("16:00", 20), ("21:00", 21)):
            world.at(at(clock, day), timed.set, "temperature", setpoint)
    await room.add({"power_kw": 2, "is_heat_pump": True})
    await world.run(start := at("00:10", 17))
    booked = float(world.state("sensor.lounge_measured_savings_in_total"))
    backup_kwh, writes = room.backup_kwh, len(room.writes)
    await world.run(at("00:10", 19))
    (cost, cold), (timer_cost, timer_cold), (own_cost, _) = (
        np.sum([x[1:] for x in each if x[0] >= start], axis=0) for each in rows
    )
    assert (room.learning.state, room.backup_kwh) == ("in_use", backup_kwh)
    assert (cost < timer_cost, cold <= timer_cold) == (True, True)
    assert len(room.writes) - writes <= 2 * 12
    booked = float(world.state("sensor.lounge_measured_savings_in_total")) - booked
    assert booked == pytest.approx(own_cost - cost, rel=0.25, abs=0.15)


@pytest.mark.parametrize(
    ("mode", "modes", "is_left"),
    [
        ("heat_cool", ["heat", "cool", "heat_cool"], True),
        ("auto", ["heat", "cool", "auto"], True),
        ("auto", ["heat", "auto"], False),
    ],
)
async def test_one_setpoint_for_heating_and_cooling_is_left_alone(world, mode, modes, is_left):
    """Such a unit would cool the empty house down to its away temperature."""
    await home(world, FLAT)
    await (room := Room(world)).add()
    room.attributes = {"hvac_modes": modes}
    room.set("mode", mode)
    await world.call("switch.turn_on", "switch.home_away")
    await world.run_for(15)
    assert (room.state, room.temperature) == (("inactive", 21) if is_left else ("away", 17))


async def test_a_thermostat_whose_range_lacks_the_normal_temperature_is_a_repair(world):
    room = await taught(world)
    room.attributes, room.writes = {"min_temp": -10, "max_temp": 10}, []
    room.set("temperature", 9)
    await world.run_for(5 * 60)
    assert (room.writes, list(world.issues())) == ([], ["setpoint_out_of_range"])
