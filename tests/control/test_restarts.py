import pytest

from tests.household import HOUR, MINUTE, at, cheap, within


async def washing(house):
    await house.set_up(cheap("13:00", "15:00"))
    await house.add("dishwasher", ("12:00", "20:00"), repeat="daily")
    await house.until(at("13:30"))


@pytest.mark.slow
async def test_a_finished_run_is_not_repeated(house):
    await washing(house)
    await house.until(at("15:10"))
    await house.restart()
    await house.until(at("21:00"))
    assert house.on_times("dishwasher") == [(at("13:00"), at("15:00"))]


@pytest.mark.slow
async def test_a_plug_that_comes_back_late_gets_no_off_command(house):
    await washing(house)
    await house.stop()
    house.hass.states.async_remove("switch.dishwasher")
    await house.start()
    await house.wait(3)
    house.set_plug("dishwasher", "unavailable")
    await house.wait(1)
    house.set_plug("dishwasher", "on")
    await house.until(at("14:59"))
    assert house.commands == [("dishwasher", "on")]
    await house.until(at("16:00"))
    assert house.on_times("dishwasher") == [(at("13:00"), at("15:00"))]


@pytest.mark.slow
async def test_after_a_power_cut_the_rest_is_delivered(house):
    await washing(house)
    await house.stop()
    house.set_plug("dishwasher", "off")
    await house.until(at("14:00"))
    await house.start()
    await house.until(at("18:00"))
    assert house.on_times("dishwasher") == [(at("13:00"), at("13:30")), (at("14:00"), at("15:30"))]
    assert len(house.started) == 1


@pytest.mark.slow
async def test_a_run_that_ended_during_the_outage_is_switched_off(house):
    await washing(house)
    await house.restart(minutes=120)
    await house.until(at("21:00"))
    assert house.on_times("dishwasher") == [(at("13:00"), at("15:30"))]
    assert house.outcomes("Dishwasher") == ["done"]


async def test_a_start_missed_during_the_outage_is_planned_again(house):
    await house.set_up(cheap("13:00", "15:00"))
    await house.add("dishwasher", ("12:00", "20:00"))
    await house.press("dishwasher_request_run")
    await house.restart(minutes=200)
    await house.until(at("21:00"))
    assert house.minutes_on("dishwasher") == 120


@pytest.mark.slow
async def test_a_replan_leaves_a_running_cycle_put_and_counts_it(house):
    await washing(house)
    await house.reconfigure(
        "tariff", {"next_step_id": "time_of_use"}, cheap("17:00", "19:00", 0)[1]
    )
    assert float(house.state("sensor.home_planned_peak")) > 1.5
    await house.until(at("21:00"))
    assert house.on_times("dishwasher") == [(at("13:00"), at("15:00"))]


@pytest.mark.slow
async def test_moving_a_window_does_not_repeat_the_night(house):
    await house.set_up(cheap("00:00", "02:00"))
    await house.add("dishwasher", ("22:00", "07:00"), repeat="daily")
    await house.until(at("02:30", 12))
    await house.change("Dishwasher", not_before="00:00")
    await house.until(at("08:00", 12))
    assert house.minutes_on("dishwasher") == 120


async def test_mode_and_master_switch_are_remembered(house):
    await house.set_up()
    await house.add("pool_pump")
    await house.select("pool_pump_mode", "off")
    await house.call("switch.turn_off", "switch.home_switching")
    await house.restart()
    assert house.state("select.pool_pump_mode") == house.state("switch.home_switching") == "off"


async def test_the_store_is_versioned_and_goes_with_the_entry(house, hass, hass_storage):
    await washing(house)
    key = f"plateau.{house.entry.entry_id}.ledger"
    assert hass_storage[key]["version"] == 1
    await hass.config_entries.async_remove(house.entry.entry_id)
    assert key not in hass_storage


@pytest.mark.slow
async def test_three_days_with_a_restart_mid_cycle(house):
    await house.set_up(cheap("01:00", "05:00"), goal="balanced", limit_kw=5)
    await house.add("dishwasher", ("21:00", "06:00"), repeat="daily")
    await house.add("water_heater", ("22:00", "06:00"), minutes=100)
    await house.add("pool_pump", ("09:00", "15:00"), minutes=240)

    await house.until(at("21:00", 12))
    while house.state("switch.dishwasher") == "off":
        await house.wait(15)
    await house.wait(30)
    assert house.state("sensor.dishwasher_state") == "running"
    await house.restart(minutes=7)
    await house.until(at("18:00", 14))

    for day in (11, 12, 13):
        ((on, off),) = within(house.on_times("dishwasher"), at("21:00", day), at("06:00", day + 1))
        assert off - on == 2 * HOUR
        heating = within(house.on_times("water_heater"), at("22:00", day), at("06:00", day + 1))
        assert sum((off - on) / MINUTE for on, off in heating) == 100
        pumping = within(house.on_times("pool_pump"), at("09:00", day + 1), at("15:00", day + 1))
        assert sum((off - on) / MINUTE for on, off in pumping) == 240
    assert [house.minutes_on(p) for p in ("dishwasher", "water_heater", "pool_pump")] == [
        360,
        300,
        720,
    ]
    for name in ("Dishwasher", "Water heater", "Pool pump"):
        assert house.outcomes(name) == ["done"] * 3
    assert len(house.started) == 9
