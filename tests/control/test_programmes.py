"""Clean dishes: a programme is started once, and is never cut."""

import pytest
from homeassistant.exceptions import HomeAssistantError
from homeassistant.setup import async_setup_component

from tests.devices import Plugged, RemoteMachine
from tests.household import MINUTE, at, cheap

AFTERNOON = cheap("14:00", "18:00")
WASH = ((20, 2000), (70, 150))
# It dries for 100 minutes at no power, and only then pumps out.
ECO = ((20, 60), (20, 2000), (60, 60), (20, 2000), (100, 2), (3, 40))


async def requested(world, *steps, name="dishwasher", **run):
    await world.set_up(AFTERNOON)
    machine = Plugged(world, name, *steps)
    await world.add(name, ("12:00", "22:00"), machine.wiring, **run)
    await world.press(f"{name}_request_run")
    return machine


@pytest.mark.slow
async def test_a_programme_keeps_its_power_for_the_time_entered(world):
    machine = await requested(world, *ECO, minutes=225)
    await world.run(at("19:00"))
    assert (machine.finished, machine.on, world.outcomes("Dishwasher")) == (True, False, ["done"])
    assert world.ended[0].data["minutes"] == pytest.approx(223, abs=1)


@pytest.mark.slow
async def test_a_pause_that_it_has_made_once_is_waited_for_also_past_its_time(world):
    machine = await requested(world, (30, 2000), (50, 2), (10, 500), minutes=90)
    await world.run(at("12:00", 12))
    machine.load((80, 2000), (55, 2), (10, 500))
    await world.press("dishwasher_request_run")
    await world.run(at("20:00", 12))
    assert (machine.finished, world.outcomes("Dishwasher")) == (True, ["done", "done"])


@pytest.mark.slow
async def test_a_programme_that_is_plainly_at_work_is_never_given_up_on(world):
    machine = await requested(world, *[(10, 300), (10, 200)] * 21, minutes=60)
    await world.run(at("23:00"))
    assert (machine.finished, world.outcomes("Dishwasher")) == (True, ["done"])


@pytest.mark.slow
async def test_a_sensor_that_never_goes_idle_is_given_up_on(world):
    machine = await requested(world, (60, 1000), (9999, 14), minutes=60)
    await world.run(at("19:10"))
    assert (machine.on, world.outcomes("Dishwasher")) == (False, ["done"])


@pytest.mark.slow
@pytest.mark.parametrize("away_from", [10, 110])
async def test_a_sensor_that_drops_out_ends_nothing(world, away_from):
    machine = await requested(world, (170, 900))
    await world.run(at("14:00") + away_from * MINUTE)
    machine.sensor_away = True
    await world.run_for(45)
    machine.sensor_away = False
    await world.run(at("18:00"))
    assert (machine.finished, world.outcomes("Dishwasher")) == (True, ["done"])


@pytest.mark.slow
async def test_a_plug_that_is_offline_for_hours_books_no_more_than_a_programme(world):
    await requested(world, *WASH)
    await world.run(at("14:10"))
    world.offline.add("dishwasher")
    await world.run_for(240)
    world.offline.clear()
    await world.run(at("21:00"))
    assert world.outcomes("Dishwasher") == ["done"]
    assert world.ended[0].data["energy_kwh"] < 1.6
    assert float(world.state("sensor.dishwasher_measured_savings_in_total")) < 0.32


@pytest.mark.slow
@pytest.mark.parametrize("steps", [(), ((2, 40),)], ids=["nothing", "only_drains"])
async def test_a_machine_that_does_not_resume_is_reported_and_missed(world, steps):
    machine = await requested(world, *steps)
    await world.run(at("21:59"))
    assert (machine.on, world.ended, "not_starting" in world.issues()) == (True, [], True)
    await world.run(at("22:05"))
    ended = world.ended[0].data
    assert (ended["outcome"], ended["reason"], ended["missing_minutes"]) == (
        "missed",
        "no_draw",
        120,
    )
    assert world.issues()["run_missed"].translation_placeholders["reason"].startswith("it drew no")
    assert world.attributes("sensor.dishwasher_state")["last_missing"]["kwh"] == 1.2


@pytest.mark.slow
async def test_a_machine_that_does_not_resume_after_a_power_cut_is_not_done(world):
    machine = await requested(world, *WASH)
    await world.run(at("14:30"))
    world.offline.add("dishwasher")
    machine.switch(False)
    machine.load()
    await world.run_for(5)
    world.offline.clear()
    await world.run(at("23:05"))
    assert world.outcomes("Dishwasher") == ["missed"]


async def forgetful(world):
    await world.set_up(AFTERNOON)
    machine = Plugged(world, "dishwasher", on=True)
    await world.add(
        "dishwasher", ("12:00", "22:00"), machine.wiring, start={"load_and_forget": True}
    )
    await world.run_for(10)
    world.beat = MINUTE / 6
    return machine


@pytest.mark.parametrize(("minutes", "watts"), [(0.05, 20), (0.1, 2200), (1, 60)])
async def test_a_spike_is_no_programme(world, minutes, watts):
    machine = await forgetful(world)
    machine.load((minutes, watts))
    await world.run_for(10)
    assert (machine.switched, world.state("sensor.dishwasher_state")) == ([], "idle")


async def test_a_programme_that_begins_in_fits_and_starts_is_held(world):
    machine = await forgetful(world)
    machine.load((0.5, 40), (0.4, 4), (0.3, 100), (0.3, 4), *WASH)
    await world.run_for(3)
    assert (machine.on, world.state("sensor.dishwasher_state")) == (False, "scheduled")
    world.beat = MINUTE
    await world.run(at("17:00"))
    assert (machine.finished, machine.on, world.outcomes("Dishwasher")) == (True, True, ["done"])


@pytest.mark.parametrize("sensed", [True, False])
@pytest.mark.parametrize(("minutes", "switch_off"), [(0.2, True), (6, True), (0.5, False)])
async def test_start_it_switch_off_and_request_delays_it(world, sensed, minutes, switch_off):
    await world.set_up(AFTERNOON)
    machine = Plugged(world, "dishwasher", *WASH)
    await world.add("dishwasher", ("12:00", "22:00"), machine.wiring if sensed else {})
    machine.switch(True)
    await world.run_for(minutes)
    machine.switch(not switch_off)
    await world.run_for(0.2)
    await world.press("dishwasher_request_run")
    assert (machine.on, world.state("sensor.dishwasher_state")) == (False, "scheduled")
    await world.run(at("18:00"))
    assert (machine.finished, world.outcomes("Dishwasher")) == (True, ["done"])
    assert machine.switched[2][0] >= at("14:00")


async def test_switching_off_a_machine_that_has_finished_early_is_no_cancelling(world):
    machine = await requested(world, (40, 1000))
    await world.run(at("15:20"))
    machine.switch(False)
    await world.run_for(1)
    assert world.outcomes("Dishwasher") == ["done"]


async def test_a_programme_started_by_hand_under_mode_off_is_not_cut(world):
    await world.set_up()
    machine = Plugged(world, "washer", *WASH)
    await world.add("washer", None, machine.wiring)
    await world.select("washer_mode", "off")
    machine.switch(True)
    await world.run_for(5)
    assert world.state("sensor.washer_state") == "on_by_hand"
    await world.run_for(120)
    assert (machine.finished, machine.on) == (True, False)


async def loaded(world, minutes=100):
    await world.set_up(AFTERNOON)
    machine = RemoteMachine(world, "washer", minutes)
    await machine.add(("12:00", "22:00"))
    assert world.state("sensor.washer_state") == "idle"
    machine.set(loaded=True)
    return machine


@pytest.mark.slow
@pytest.mark.parametrize("minutes", [35, 170])
async def test_a_remote_machine_is_done_when_it_says_so_and_the_dryer_waits(world, minutes):
    machine, dryer = await loaded(world, minutes), Plugged(world, "dryer", (60, 2000))
    order = {"after": world.subentry("Washer").subentry_id}
    await world.add("dryer", ("12:00", "22:00"), repeat="daily", order=order)
    await world.run(at("22:00"))
    end = machine.programmes[0] + minutes * MINUTE
    assert (len(machine.presses), world.outcomes("Washer")) == (1, ["done"])
    assert end <= world.ended[0].time_fired <= end + 5 * MINUTE
    assert (dryer.finished, dryer.times[0][0] >= end) == (True, True)


@pytest.mark.parametrize("fault", [{"failing": 3}, {"ignoring": 1}])
async def test_a_start_that_fails_is_tried_again(world, fault):
    machine = await loaded(world)
    machine.set(**fault)
    await world.run(at("17:00"))
    assert (len(machine.programmes), world.outcomes("Washer"), world.issues()) == (1, ["done"], {})


@pytest.mark.slow
@pytest.mark.parametrize(("fault", "most"), [("failing", 90), ("ignoring", 3)])
async def test_a_start_that_never_works_is_reported_and_saves_nothing(world, fault, most):
    machine = await loaded(world)
    machine.set(**{fault: 999})
    await world.run(at("14:20"))
    assert "not_starting" in world.issues()
    await world.run(at("22:20"))
    reason = "start_failed" if fault == "failing" else "no_draw"
    assert [(x.data["outcome"], x.data["reason"]) for x in world.ended] == [("missed", reason)]
    assert (len(machine.presses) <= most, machine.presses[-1] <= at("20:45")) == (True, True)
    assert float(world.state("sensor.washer_measured_savings_in_total")) == 0


@pytest.mark.parametrize("clock", ["13:55", "13:59"])
async def test_adding_a_sock_gives_one_run_and_one_start(world, clock):
    machine = await loaded(world)
    await world.run(at(clock))
    machine.set(door_open=True)
    await world.run_for(2)
    machine.set(door_open=False)
    await world.run(at("17:00"))
    assert (len(machine.presses), world.outcomes("Washer")) == (1, ["done"])


@pytest.mark.parametrize("how", ["script", "action", "select"])
async def test_the_error_of_a_script_an_action_or_a_select_is_seen(world, hass, how):
    calls = []

    async def start(call):
        calls.append(call.data.get("option"))
        if len(calls) == 1:
            raise HomeAssistantError("The door is open")

    hass.services.async_register("maker", "start", start)
    hass.services.async_register("input_select", "select_option", start)
    hass.states.async_set("input_select.operation", "stop", {"options": ["stop", "run"]})
    actions = [{"action": "maker.start"}]
    await async_setup_component(hass, "script", {"script": {"wash": {"sequence": actions}}})
    await world.set_up(AFTERNOON)
    control = {
        "script": {"start_entity": "script.wash"},
        "action": {"start_action": actions},
        "select": {"start_entity": "input_select.operation"},
    }[how]
    option = [{"start_option": "run"}] * (how == "select")
    await world.subentry_flow({"preset": "washer"}, {"repeat": "daily", "start": control}, *option)
    await world.run(at("16:00"))
    assert calls == ["run" if how == "select" else None] * 2
    assert (world.outcomes("Washer"), world.issues()) == (["done"], {})


async def test_mode_on_comes_back_after_an_override_also_with_load_and_forget(world):
    machine = await forgetful(world)
    world.beat = MINUTE
    await world.select("dishwasher_mode", "on")
    machine.switch(False)
    await world.run_for(61)
    assert machine.on
