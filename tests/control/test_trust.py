"""Watching before switching, undoing, and seeing why."""

import pytest
from homeassistant.components.logbook.processor import EventProcessor
from homeassistant.exceptions import ServiceValidationError
from homeassistant.setup import async_setup_component
from pytest_homeassistant_custom_component.common import async_capture_events
from pytest_homeassistant_custom_component.components.recorder.common import (
    async_wait_recording_done,
)

from custom_components.plateau.frontend.history_feed import async_history_feed
from tests.control.heated import NIGHTS, teach
from tests.devices import PERCENT, Car
from tests.heaters import Boiler, Room
from tests.household import FLAT, MINUTE, at, cheap
from tests.inverters import Inverter

WATTS = {"unit_of_measurement": "W"}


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


async def test_control_that_is_turned_on_during_a_watched_run_still_delivers_it(house):
    await house.set_up(cheap("12:00", "14:00"), watch_only=True)
    await house.add("pool_pump", minutes=120)
    await house.until(at("13:00"))
    await house.call("switch.turn_on", "switch.home_switching")
    await house.until(at("20:05"))
    assert house.minutes_on("pool_pump") == 120


@pytest.mark.parametrize("preset", ["pool_pump", "washer"])
@pytest.mark.parametrize("stopped_at", ["12:30", "13:20"])
async def test_a_skip_or_a_stop_can_be_undone(house, preset, stopped_at):
    await house.set_up(cheap("13:00", "16:00"))
    await house.add(preset, minutes=60, repeat="daily")
    await house.until(at(stopped_at))
    await house.press(f"{preset}_skip")
    await house.wait(14)
    await house.call("plateau.restore_run", f"sensor.{preset}_state")
    await house.until(at("22:30"))
    assert house.minutes_on(preset) == pytest.approx(60, abs=1)
    assert [x.data["outcome"] for x in house.ended] == ["skipped", "done"]
    saved = float(house.state("sensor.home_measured_savings_in_total"))
    assert saved == pytest.approx(0.2 * (0.8 if preset == "pool_pump" else 0.9), abs=0.005)
    with pytest.raises(ServiceValidationError, match="no skipped run"):
        await house.call("plateau.restore_run", f"sensor.{preset}_state")


async def test_activity_names_plateau_and_the_reason(recorder_mock, house, hass):
    hass.config.components.add("frontend")
    await async_setup_component(hass, "input_boolean", {"input_boolean": {"pump": {}}})
    await async_setup_component(hass, "logbook", {})
    hass.config.components.remove("frontend")
    await house.set_up(cheap("13:00", "14:00"))
    await house.subentry_flow(
        {"switch": "input_boolean.pump", "preset": "pool_pump"}, {"minutes": 60}
    )
    assert "cheaper than 12:00" in house.attributes("calendar.home_runs")["description"]
    await house.until(at("14:05"))
    await async_wait_recording_done(hass)
    processor = EventProcessor(hass, ("plateau_command", "call_service"), ["input_boolean.pump"])
    rows = await recorder_mock.async_add_executor_job(
        processor.get_events, at("12:30"), at("14:05")
    )
    assert [
        (x["state"], x["context_name"], x["context_message"]) for x in rows if "state" in x
    ] == [
        ("on", "Plateau: 0.16 EUR cheaper than 12:00", "(Pool pump)"),
        ("off", "Plateau: its run is done", "(Pool pump)"),
    ]


async def test_triggers_and_conditions_follow_their_target(house, hass):
    await house.set_up(cheap("13:00", "14:00"))
    await house.add("pool_pump", minutes=60)
    await house.add("water_heater", ("12:00", "16:00"), minutes=60)
    await house.add("dryer", ("12:00", "14:30"), minutes=60, repeat="daily")
    house.deaf.add("dryer")
    pump, heater, dryer = (
        {"entity_id": f"sensor.{x}_state"} for x in ("pool_pump", "water_heater", "dryer")
    )
    seen = async_capture_events(hass, "seen")

    def automation(trigger, target, *conditions):
        note = {"trigger": trigger, "appliance": "{{ trigger.appliance }}"}
        return {
            "triggers": {"trigger": f"plateau.{trigger}", "target": target},
            "conditions": [{"condition": f"plateau.{x}", "target": y} for x, y in conditions],
            "actions": {"event": "seen", "event_data": note},
        }

    automations = [
        automation("run_started", {"entity_id": "switch.pool_pump"}, ("is_running", pump)),
        automation("run_started", pump, ("is_scheduled", pump)),
        automation("run_done", heater, ("is_scheduled", heater)),
        automation("run_done", dryer),
        automation("run_missed", {"entity_id": [pump["entity_id"], dryer["entity_id"]]}),
    ]
    assert await async_setup_component(hass, "automation", {"automation": automations})
    await house.until(at("16:30"))
    assert [tuple(x.data.values()) for x in seen] == [
        ("run_started", "Pool pump"),
        ("run_done", "Water heater"),
        ("run_missed", "Dryer"),
    ]


async def test_a_deadline_and_a_cars_target_are_entities(house, hass):
    await house.set_up(cheap("01:00", "06:00"))
    hass.states.async_set("sensor.soc", 60, {"unit_of_measurement": "%"})
    await house.add("car", charge={"soc_sensor": "sensor.soc", "capacity_kwh": 45})
    assert house.state("datetime.car_finish_by") == "unknown"
    await house.call("datetime.set_value", "datetime.car_finish_by", datetime=at("06:00", 12))
    assert house.state("datetime.car_finish_by") == at("06:00", 12).isoformat()
    coordinator = house.entry.runtime_data
    for target, kwh in ((90, 15), (70, 5)):
        await house.call("number.set_value", "number.car_target_charge", value=target)
        assert (await house.plan())["runs"][0]["energy_kwh"] == pytest.approx(kwh, abs=0.1)
    assert house.subentry("Car").data["target_percent"] == 70
    assert house.entry.runtime_data is coordinator


async def test_a_baseline_stays_under_the_connection(house):
    await house.set_up(cheap("01:00", "06:00"), limit_kw=5)
    await house.add("water_heater")
    await house.add("car", ("20:00", "07:00"), repeat="daily")
    plan = await house.plan()
    assert plan["habit_peak_kw"] == 5
    assert sum(x["habit_kw"] - x["power_kw"] for x in plan["slots"]) == pytest.approx(0, abs=0.05)
    assert float(house.state("sensor.home_habitual_peak")) <= 5


async def test_a_repair_links_to_the_homes_settings(house):
    await house.set_up(limit_kw=4)
    await house.add("water_heater", ("20:00", "23:00"))
    await house.add("car", ("20:00", "01:00"), repeat="daily")
    assert house.issues()["short_limit"].learn_more_url.endswith(
        f"plateau#config_entry={house.entry.entry_id}"
    )


async def test_a_car_that_falls_short_says_how_far_it_gets(house, hass):
    await house.set_up()
    hass.states.async_set("sensor.soc", 20, PERCENT)
    charge = {"soc_sensor": "sensor.soc", "capacity_kwh": 45}
    await house.add("car", ("12:00", "17:00"), repeat="daily", power_kw=3, charge=charge)
    await house.wait()
    sentence = house.issues()["short_window"].translation_placeholders["charge"]
    assert sentence.replace("\\", "") == "It will reach about 50% instead of 80%."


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
    (simulated,) = chart.batteries.values()
    percent = simulated.percent[chart.grid.index(at("13:05"))]
    assert inverter.soc < 55
    assert percent < 55 if supplies_cars else percent > 60
