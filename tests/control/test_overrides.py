"""People, modes, outages and other appliances."""

import pytest

from tests.devices import WATTS, Plugged
from tests.household import MINUTE, at, cheap

AFTERNOON = cheap("13:00", "16:00")


async def heating(world, *steps, **run):
    await world.set_up(AFTERNOON)
    heater = Plugged(world, "water_heater", *steps, then=0 if steps else 2000)
    await world.add("water_heater", ("12:00", "22:00"), heater.wiring, **run)
    return heater


@pytest.mark.parametrize("preset", ["water_heater", "washer"])
@pytest.mark.parametrize(("mode", "back"), [("on", "off"), ("off", "on")])
async def test_a_mode_holds_through_an_outage(house, preset, mode, back):
    await house.set_up()
    await house.add(preset)
    await house.select(f"{preset}_mode", mode)
    for state in ("unavailable", back):
        house.set_plug(preset, state)
        await house.wait(2)
    assert house.state(f"switch.{preset}") == mode


async def test_an_override_of_a_mode_is_shown_and_expires(house):
    await house.set_up()
    await house.add("water_heater")
    await house.select("water_heater_mode", "on")
    await house.wait(5)
    house.set_plug("water_heater", "off")
    await house.wait(59)
    assert house.state("sensor.water_heater_state") == "off_by_hand"
    await house.wait(2)
    assert house.state("sensor.water_heater_state") == "always_on"
    assert house.state("switch.water_heater") == "on"


async def test_an_override_gives_way_to_a_request(world):
    heater = await heating(world)
    await world.run(at("13:10"))
    heater.switch(False)
    await world.run_for(5)
    await world.press("water_heater_request_run")
    await world.run_for(2)
    assert (heater.on, world.state("sensor.water_heater_state")) == (True, "running")


@pytest.mark.slow
async def test_an_override_does_not_outlast_a_change_to_advice(house):
    await house.set_up(AFTERNOON)
    await house.add("pool_pump")
    await house.until(at("13:30"))
    house.set_plug("pool_pump", "off")
    await house.wait(1)
    await house.change("Pool pump", control="advice")
    assert house.state("sensor.pool_pump_state") != "off_by_hand"


@pytest.mark.slow
async def test_a_relay_that_blips_is_not_overridden_or_restarted(world):
    heater = await heating(world)
    await world.run(at("13:40"))
    for on in (False, True):
        heater.switch(on)
        await world.run_for(0.2)
    assert world.state("sensor.water_heater_state") == "running"
    await world.run(at("17:00"))
    assert (len(heater.switched), world.outcomes("Water heater")) == (4, ["done"])


@pytest.mark.slow
@pytest.mark.parametrize("how", ["mode", "hand"])
@pytest.mark.parametrize(("first", "second"), [("water_heater", "dryer"), ("dryer", "pool_pump")])
async def test_never_together_counts_whatever_is_on(house, how, first, second):
    await house.set_up(AFTERNOON)
    await house.add(first, repeat="on_request")
    order = {"not_with": list(house.entry.subentries)}
    await house.add(second, ("12:00", "22:00"), minutes=90, repeat="daily", order=order)
    await house.until(at("12:45"))
    if how == "mode":
        await house.select(f"{first}_mode", "on")
    else:
        house.set_plug(first, "on")
    await house.until(at("13:30"))
    assert house.state(f"switch.{second}") == "off"
    next_start = house.state(f"sensor.{second}_next_start")
    assert next_start == "unknown" if how == "mode" else next_start >= at("13:45").isoformat()
    await house.select(f"{first}_mode", "automatic")
    await house.until(at("22:00"))
    assert house.minutes_on(second) == 90
    assert house.on_times(second)[0][0] >= house.on_times(first)[0][1]


@pytest.mark.slow
async def test_a_running_load_gives_way_to_its_partner_that_a_person_switches_on(world):
    heater, dryer = await heating(world), Plugged(world, "dryer", (60, 2000))
    await world.add("dryer", None, dryer.wiring, order={"not_with": list(world.entry.subentries)})
    await world.run(at("13:30"))
    dryer.switch(True)
    await world.run_for(0.1)
    assert not heater.on
    await world.run(at("22:00"))
    assert (dryer.finished, heater.minutes) == (True, pytest.approx(180, abs=1))


@pytest.mark.slow
async def test_a_partner_waits_until_the_other_is_seen_to_be_off(house):
    await house.set_up(AFTERNOON)
    await house.add("water_heater", ("13:00", "14:00"), minutes=60)
    order = {"not_with": list(house.entry.subentries)}
    await house.add("pool_pump", ("14:00", "20:00"), minutes=60, order=order)
    await house.until(at("13:59"))
    house.deaf.add("water_heater")
    await house.until(at("14:10"))
    assert house.state("switch.pool_pump") == "off"
    house.deaf.clear()
    await house.until(at("20:00"))
    assert house.minutes_on("pool_pump") == 60


@pytest.mark.parametrize(("preset", "old"), [("water_heater", "off"), ("washer", "on")])
async def test_another_plug_switches_the_old_one_off_but_cuts_no_programme(house, preset, old):
    await house.set_up(AFTERNOON)
    await house.add(preset, ("12:00", "22:00"), repeat="daily")
    await house.until(at("13:30"))
    house.set_plug("new", "off")
    await house.change(preset.replace("_", " ").capitalize(), device={"switch": "switch.new"})
    await house.wait(1)
    assert (house.state(f"switch.{preset}"), house.state("switch.new")) == (old, "on")


async def test_a_thermostat_that_opens_for_a_while_does_not_end_the_run(world):
    heater = await heating(world, (60, 2000), (25, 0), (50, 2000))
    await world.run(at("17:00"))
    assert (heater.finished, len(heater.switched)) == (True, 2)
    assert (world.outcomes("Water heater"), world.issues()) == (["done"], {})


@pytest.mark.slow
async def test_a_pump_that_stops_drawing_has_not_had_enough(world):
    await world.set_up(AFTERNOON)
    pump = Plugged(world, "pool_pump", (30, 800), then=0)
    await world.add("pool_pump", None, pump.wiring, minutes=120)
    await world.run(at("20:01"))
    ended = world.ended[0].data
    assert (ended["outcome"], ended["reason"], ended["missing_minutes"]) == (
        "missed",
        "stopped",
        90,
    )


@pytest.mark.slow
async def test_a_plug_that_stays_offline_is_not_called_done(world):
    await heating(world)
    await world.run(at("13:30"))
    world.offline.add("water_heater")
    await world.run(at("22:01"))
    ended = world.ended[0].data
    assert (ended["outcome"], ended["reason"]) == ("missed", "offline")
    assert ended["energy_kwh"] == pytest.approx(1, abs=0.05)


@pytest.mark.slow
@pytest.mark.parametrize("preset", ["water_heater", "car"])
@pytest.mark.parametrize(("later", "stretches"), [(0.19, 1), (0.02, 2)])
async def test_a_new_plan_splits_a_running_load_only_for_a_real_gain(
    house, preset, later, stretches
):
    prices = [0.3] * 13 + [0.2] * 2 + [0.3] * 9
    house.list_prices(at("00:00"), prices)
    await house.set_up(("entity", {"entity_id": "sensor.price"}))
    need = {"energy_kwh": 7.4} if preset == "car" else {"minutes": 120}
    await house.add(preset, ("12:00", "22:00"), repeat="daily", **need)
    await house.until(at("13:20"))
    prices[18] = later
    house.list_prices(at("00:00"), prices)
    await house.until(at("22:00"))
    assert (len(house.on_times(preset)), house.minutes_on(preset)) == (stretches, 120)


async def test_commands_to_a_switch_keep_their_distance(world):
    heater = await heating(world, advanced={"switch_seconds": 120})
    for mode in ("on", "off", "on", "off"):
        await world.select("water_heater_mode", mode)
    await world.run_for(5)
    (on, _), (off, _) = heater.switched
    assert off - on >= 2 * MINUTE


@pytest.mark.slow
async def test_a_plug_that_reports_every_five_minutes_loses_no_time(house, hass):
    await house.set_up()
    hass.states.async_set("sensor.plug", 0, WATTS)
    await house.add("pool_pump", ("13:00", "17:00"), {"power_sensor": "sensor.plug"})
    await house.until(at("13:05"))
    hass.states.async_set("sensor.plug", 800, WATTS)
    await house.until(at("17:01"))
    assert house.outcomes("Pool pump") == ["done"]


@pytest.mark.parametrize("order", [1, -1], ids=["sensor_first", "switch_first"])
async def test_time_without_power_is_made_up_whichever_entity_is_back_first(house, hass, order):
    await house.set_up(AFTERNOON)
    hass.states.async_set("sensor.plug", 0, WATTS)
    await house.add("water_heater", ("12:00", "22:00"), {"power_sensor": "sensor.plug"})
    await house.until(at("13:00"))
    hass.states.async_set("sensor.plug", 2000, WATTS)
    await house.until(at("13:30"))
    for states, minutes in ((("unavailable", "unavailable"), 30), ((0, "off"), 0.1)):
        for entity_id, state in [*zip(("sensor.plug", "switch.water_heater"), states, strict=True)][
            ::order
        ]:
            hass.states.async_set(entity_id, state, WATTS)
            await house.wait(0.1)
        await house.wait(minutes)
    assert house.attributes("sensor.water_heater_state")["remaining_minutes"] == 150


async def test_a_plug_that_is_back_from_an_outage_is_asked_at_once(world):
    heater = await heating(world)
    await world.run(at("15:50"))
    world.offline.add("water_heater")
    await world.select("water_heater_mode", "off")
    await world.run_for(31)
    world.offline.clear()
    world.publish()
    await world.run_for(0.1)
    assert not heater.on


@pytest.mark.slow
async def test_on_by_hand_is_respected_shown_and_counted(house):
    await house.set_up(cheap("15:00", "18:00"))
    await house.add("water_heater", ("12:00", "22:00"))
    await house.until(at("12:30"))
    house.set_plug("water_heater", "on")
    await house.wait(10)
    await house.restart()
    assert house.state("sensor.water_heater_state") == "on_by_hand"
    assert house.attributes("sensor.water_heater_state")["by_hand_until"][11:16] == "13:30"
    await house.until(at("22:00"))
    assert house.on_times("water_heater") == [
        (at("12:30"), at("13:30")),
        (at("15:00"), at("17:00")),
    ]


@pytest.mark.slow
async def test_off_by_hand_is_respected_and_planned_around(house):
    await house.set_up(cheap("13:00", "16:00"))
    await house.add("water_heater", ("12:00", "22:00"), advanced={"hand_minutes": 90})
    await house.until(at("14:00"))
    house.set_plug("water_heater", "off")
    await house.until(at("22:00"))
    assert house.on_times("water_heater")[1][0] >= at("15:30")
    assert house.minutes_on("water_heater") == 180


@pytest.mark.slow
async def test_a_cycle_started_by_hand_is_not_cut_and_not_repeated(house):
    await house.set_up(cheap("18:00", "20:00"))
    await house.add("dishwasher", ("12:00", "22:00"), repeat="daily")
    for state, minutes in (("on", 2), ("off", 58), ("on", 600)):
        house.set_plug("dishwasher", state)
        await house.wait(minutes)
    assert house.on_times("dishwasher")[1:] == [(at("13:00"), at("15:00"))]


async def test_a_cycle_stopped_by_hand_is_not_powered_again(house):
    await house.set_up()
    await house.add("washer", ("12:00", "22:00"), repeat="daily")
    await house.wait(20)
    house.set_plug("washer", "off")
    await house.until(at("22:00"))
    assert (house.minutes_on("washer"), house.outcomes("Washer")) == (20, ["cancelled"])
