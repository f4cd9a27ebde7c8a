import pytest
from homeassistant.setup import async_setup_component

from tests.household import HOUR, MINUTE, at, cheap

SENSED = {"power_sensor": "sensor.plug"}


async def draw(house, *steps):
    for watts, minutes in steps:
        house.hass.states.async_set("sensor.plug", watts, {"unit_of_measurement": "W"})
        await house.wait(minutes)


async def sensed(house, preset, tariff=cheap("14:00", "17:00"), **run):  # noqa: B008
    await house.set_up(tariff)
    await draw(house, (0, 0))
    await house.add(preset, ("12:00", "22:00"), device=SENSED, **run)


async def test_load_and_forget(house):
    await sensed(house, "dishwasher", start={"load_and_forget": True})
    await draw(house, (2, 10))
    assert house.state("switch.dishwasher") == "on"
    await draw(house, (60, 1.3))
    assert house.state("switch.dishwasher") == "off"
    await draw(house, (0, 30))
    await house.restart()
    await house.until(at("14:00"))
    await draw(house, (1800, 110), (2, 60))
    assert house.on_times("dishwasher") == [(at("12:00"), at("12:11")), (at("14:00"), None)]
    assert house.outcomes("Dishwasher") == ["done"]


async def test_load_and_forget_never_cuts_a_wash_that_it_finds_under_way(house):
    await house.set_up()
    house.set_plug("dishwasher", "on")
    await draw(house, (1800, 0))
    await house.add("dishwasher", device=SENSED, start={"load_and_forget": True})
    await house.wait(30)
    assert (house.commands, house.state("sensor.dishwasher_state")) == ([], "running")


async def test_a_remote_start_flag_requests_and_a_button_starts_once(house, hass):
    await async_setup_component(hass, "input_button", {"input_button": {"start": {}}})
    await house.set_up(cheap("14:00", "17:00"))
    hass.states.async_set("binary_sensor.ready", "off")
    start = {"ready_sensor": "binary_sensor.ready", "start_entity": "input_button.start"}
    await house.subentry_flow({"preset": "washer"}, {"control": "direct", "start": start})
    hass.states.async_set("binary_sensor.ready", "on")
    await house.until(at("14:10"))
    await house.restart()
    await house.until(at("22:00"))
    assert house.state("input_button.start").startswith("2027-01-11T13:00:00")
    assert house.outcomes("Washer") == ["done"]


async def test_a_soak_is_not_the_end_and_standby_is(house):
    await sensed(house, "washer", repeat="daily")
    await house.until(at("14:00"))
    await draw(house, (2000, 75), (3.5, 20), (400, 25), (3.5, 29))
    assert house.state("switch.washer") == "on"
    await house.wait(2)
    assert (house.state("switch.washer"), house.ended[0].data["minutes"]) == ("off", 120)


async def test_the_dryer_waits_for_a_wash_that_overruns(house):
    await sensed(house, "washer", repeat="daily")
    await house.add("dryer", repeat="daily", order={"after": house.subentry("Washer").subentry_id})
    await house.until(at("14:00"))
    await draw(house, (500, 140), (1, 240))
    assert at("16:20") <= house.on_times("dryer")[0][0] <= at("16:45")
    assert house.minutes_on("dryer") == 90


async def test_an_early_end_keeps_the_power_for_the_time_entered(house):
    await sensed(house, "washer", repeat="daily", minutes=180)
    await house.until(at("14:00"))
    await draw(house, (500, 20), (1, 159))
    assert (house.state("switch.washer"), house.outcomes("Washer")) == ("on", [])
    await house.wait(2)
    assert (house.outcomes("Washer"), house.ended[0].data["minutes"]) == (["done"], 20)


@pytest.mark.parametrize("preset", ["water_heater", "car"])
async def test_a_load_that_stops_drawing_has_had_enough(house, preset):
    await sensed(house, preset, repeat="daily", **({"energy_kwh": 9} if preset == "car" else {}))
    await house.until(at("14:00"))
    await draw(house, (2000, 40), (0, 240))
    assert (house.minutes_on(preset), house.ended[0].data["outcome"]) == (100, "done")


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


async def test_off_by_hand_is_respected_and_planned_around(house):
    await house.set_up(cheap("13:00", "16:00"))
    await house.add("water_heater", ("12:00", "22:00"), advanced={"hand_minutes": 90})
    await house.until(at("14:00"))
    house.set_plug("water_heater", "off")
    await house.until(at("22:00"))
    assert house.on_times("water_heater")[1][0] >= at("15:30")
    assert house.minutes_on("water_heater") == 180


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


@pytest.mark.parametrize(
    ("domain", "listed", "field", "modes"),
    [
        ("water_heater", "operation_list", "operation_mode", ["eco", "performance"]),
        ("climate", "hvac_modes", "hvac_mode", ["off", "cool"]),
    ],
)
async def test_devices_with_modes(house, hass, domain, listed, field, modes):
    seen = []

    async def set_mode(call):
        seen.append(call.data[field])
        hass.states.async_set(f"{domain}.it", seen[-1], {listed: modes})

    hass.services.async_register(domain, f"set_{field}", set_mode)
    hass.states.async_set(f"{domain}.it", modes[0], {listed: modes})
    await house.set_up()
    await house.subentry_flow({"switch": f"{domain}.it", "preset": "water_heater"}, {})
    await house.until(at("23:30"))
    assert (seen, house.outcomes("Water heater")) == (modes[::-1], ["done"])


async def test_away_pauses_daily_runs_but_not_requests(house):
    await house.set_up()
    await house.add("water_heater")
    await house.add("washer")
    await house.call("switch.turn_on", "switch.home_away")
    await house.press("washer_request_run")
    await house.until(at("07:00", 12))
    assert (house.outcomes("Water heater"), house.outcomes("Washer")) == (["skipped"], ["done"])
    assert not house.on_times("water_heater")


@pytest.mark.parametrize(
    ("carry_on", "minutes", "outcome"), [(False, 60, "missed"), (True, 180, "done")]
)
async def test_a_missed_deadline(house, carry_on, minutes, outcome):
    await house.set_up(cheap("14:00", "17:00"))
    await house.add("water_heater", ("13:00", "17:00"), advanced={"carry_on": carry_on})
    await house.restart(minutes=240)
    await house.until(at("21:00"))
    assert (house.minutes_on("water_heater"), house.outcomes("Water heater")) == (
        minutes,
        [outcome],
    )


@pytest.mark.parametrize("preset", ["washer", "water_heater"])
@pytest.mark.parametrize(("later", "start"), [(0.19, "13:00"), (0.05, "18:00")])
async def test_a_near_start_moves_only_for_a_real_gain(house, preset, later, start):
    prices = [0.3] * 13 + [0.2] + [0.3] * 10
    house.list_prices(at("00:00"), prices)
    await house.set_up(("entity", {"entity_id": "sensor.price"}))
    await house.add(preset, ("12:00", "22:00"), minutes=60, repeat="daily")
    await house.until(at("12:40"))
    prices[18] = later
    house.list_prices(at("00:00"), prices)
    await house.until(at("22:00"))
    assert house.on_times(preset) == [(at(start), at(start) + HOUR)]
    assert house.minutes_on(preset) * MINUTE == HOUR
