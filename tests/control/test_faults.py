import asyncio
import json
import sys
import threading
from pathlib import Path
from unittest.mock import AsyncMock

import pytest
from homeassistant.config_entries import ConfigEntryState
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.json import json_dumps

from custom_components.plateau import plan_runner
from custom_components.plateau.accounting import accountant
from custom_components.plateau.diagnostics import async_get_config_entry_diagnostics
from custom_components.plateau.inputs import Inputs
from custom_components.plateau.planner import engine
from custom_components.plateau.planner.cli import main
from tests.household import at, cheap

STATUS = "sensor.home_plan_status"


@pytest.mark.slow
async def test_a_deaf_plug_is_retried_ever_more_slowly_and_reported_until_it_answers(house):
    await house.set_up(cheap("13:00", "16:00"))
    await house.add("pool_pump", minutes=120)
    house.deaf.add("pool_pump")
    await house.until(at("13:20"))
    assert len(house.commands) == 8
    assert "unresponsive" in house.issues()
    house.deaf.clear()
    await house.until(at("20:00"))
    assert (house.issues(), house.minutes_on("pool_pump")) == ({}, 120)


@pytest.mark.slow
@pytest.mark.parametrize("fault", ["import", "error"])
async def test_without_a_solver_deadlines_are_met_and_it_recovers(house, monkeypatch, fault):
    if fault == "import":
        monkeypatch.setitem(sys.modules, engine.__name__, None)
    else:
        monkeypatch.setattr(engine, "serve", lambda *_: 1 / 0)
    await house.set_up(cheap("13:00", "15:00"), limit_kw=2.5)
    await house.add("water_heater", ("12:00", "18:00"), minutes=120)
    await house.add("washer", ("12:00", "18:00"), repeat="daily")
    assert house.state(STATUS) == "fallback"
    assert (await house.plan())["peak_kw"] <= 2.5
    await house.until(at("18:01"))
    assert house.outcomes("Water heater") == house.outcomes("Washer") == ["done"]
    monkeypatch.undo()
    await house.wait(6)
    assert house.state(STATUS) == "optimal"


async def test_without_the_solver_a_run_that_does_not_fit_gets_what_does(house, monkeypatch):
    monkeypatch.setattr(engine, "make_plan", lambda *_, **__: 1 / 0)
    await house.set_up(limit_kw=2.5)
    await house.add("washer", ("12:00", "13:30"), repeat="daily")
    await house.add("water_heater", ("12:00", "15:00"), minutes=180)
    await house.until(at("15:05"))
    assert house.outcomes("Washer") == ["done"]
    assert 90 <= house.minutes_on("water_heater") < 180


@pytest.mark.slow
async def test_without_prices_deadlines_are_met_and_it_recovers(house, hass, hass_storage):
    house.list_prices(at("00:00"), [0.3] * 24)
    await house.set_up(("entity", {"entity_id": "sensor.price"}))
    await house.stop()
    hass.states.async_set("sensor.price", "unavailable")
    del hass_storage[f"plateau.{house.entry.entry_id}.prices"]
    await house.start()
    await house.add("pool_pump")
    assert (house.state(STATUS), house.state("sensor.home_planned_cost")) == (
        "no_prices",
        "unknown",
    )
    await house.until(at("20:01"))
    assert house.outcomes("Pool pump") == ["done"]
    house.list_prices(at("00:00"), [0.3] * 24)
    await house.wait()
    assert house.state(STATUS) == "optimal"


async def test_a_stale_meter_shows_in_the_status_and_holds_nothing_back(house, hass):
    hass.states.async_set("sensor.meter", 300, {"unit_of_measurement": "W"})
    await house.set_up(cheap("14:00", "15:00"), meter="sensor.meter", limit_kw=3)
    await house.add("pool_pump", minutes=60)
    await house.until(at("13:30"))
    hass.states.async_set("sensor.meter", 9000, {"unit_of_measurement": "W"})
    await house.until(at("15:01"))
    assert (house.state(STATUS), house.minutes_on("pool_pump")) == ("stale_meter", 60)


async def test_a_renamed_switch_is_followed_and_a_deleted_one_reported(house, hass):
    registry = er.async_get(hass)
    registry.async_get_or_create("switch", "plug", "1", suggested_object_id="pool_pump")
    await house.set_up(cheap("13:00", "14:00"))
    await house.add("pool_pump", minutes=60)
    registry.async_update_entity("switch.pool_pump", new_entity_id="switch.new")
    house.set_plug("new", "off")
    await house.until(at("14:30"))
    assert (house.minutes_on("new"), house.issues()) == (60, {})
    hass.states.async_remove("switch.new")
    await house.wait(6)
    assert house.issues()["missing_entity"].translation_placeholders["user"] == "Pool pump"


async def test_removal_leaves_devices_as_they_are_and_nothing_driving_them(house, hass):
    await house.set_up()
    await house.add("pool_pump")
    await hass.config_entries.async_remove(house.entry.entry_id)
    await house.until(at("12:00", 12))
    assert house.commands == [("pool_pump", "on")]
    assert not [thread for thread in threading.enumerate() if "plateau" in thread.name]


@pytest.fixture
def slow_solver(monkeypatch):
    """Holds the next solve until it is released or its budget is cancelled."""
    entered, release, real = threading.Event(), threading.Event(), engine.make_plan

    def slow(scenario, budget):
        entered.set()
        while budget.left and not release.wait(0.01):
            pass
        return real(scenario, budget)

    def arm():
        monkeypatch.setattr(engine, "make_plan", slow)
        return entered, release

    return arm


async def test_a_slow_solve_holds_up_neither_start_nor_stop(house, hass, slow_solver):
    await house.set_up()
    await house.stop()
    entered, _ = slow_solver()
    assert await hass.config_entries.async_setup(house.entry.entry_id)
    await hass.async_add_executor_job(entered.wait)
    assert house.state(STATUS) == "planning"
    await house.stop()
    await house.settle()
    assert house.entry.state is ConfigEntryState.NOT_LOADED


async def test_a_stale_result_never_replaces_a_newer_one(house, hass, slow_solver):
    await house.set_up(cheap("13:00", "14:00"))
    await house.add("washer")
    entered, release = slow_solver()
    replan = asyncio.create_task(hass.services.async_call("plateau", "replan", blocking=True))
    await hass.async_add_executor_job(entered.wait)
    await hass.services.async_call("plateau", "request_run", {"entity_id": "switch.washer"}, True)
    release.set()
    await replan
    assert house.state("sensor.washer_state") == "scheduled"


async def stopped_with_ledger(house, hass_storage):
    await house.set_up()
    await house.stop()
    return hass_storage[f"plateau.{house.entry.entry_id}.ledger"]


async def test_a_damaged_store_is_set_aside_and_reported(house, hass, hass_storage):
    stored = await stopped_with_ledger(house, hass_storage)
    stored["data"]["books"] = {"a": {"runs": [{"id": 3}]}}
    path = Path(hass.config.path(".storage", stored["key"]))
    await hass.async_add_executor_job(
        lambda: path.parent.mkdir(exist_ok=True) or path.write_text("old")
    )
    await house.start()
    aside = Path(house.issues()["damaged_store"].translation_placeholders["path"])
    assert await hass.async_add_executor_job(aside.read_text) == "old"


@pytest.mark.parametrize("part", ["version", "minor_version"])
async def test_a_store_from_a_newer_release_is_refused(house, hass, hass_storage, part):
    stored = await stopped_with_ledger(house, hass_storage)
    stored[part] = 99
    assert not await hass.config_entries.async_setup(house.entry.entry_id)
    assert house.entry.error_reason_translation_key == "newer_store"
    assert hass_storage[stored["key"]][part] == 99


async def test_diagnostics_hold_no_names_and_replay(house, hass, tmp_path, capsys):
    house.list_prices(at("00:00"), [0.3] * 15 + [0.1] * 9)
    await house.set_up(("entity", {"entity_id": "sensor.price"}), name="Secret Street")
    await house.add("washer", device={"name": "Secret", "switch": "switch.secret"}, repeat="daily")
    text = json_dumps({"data": await async_get_config_entry_diagnostics(hass, house.entry)})
    assert "secret" not in text.lower()
    assert "sensor." not in text
    await hass.async_add_executor_job((tmp_path / "d.json").write_text, text)
    await hass.async_add_executor_job(main, ["plan", str(tmp_path / "d.json")])
    assert json.loads(capsys.readouterr().out)["cost"] == pytest.approx(
        (await house.plan())["cost"], abs=1e-3
    )


async def test_a_plug_that_wakes_too_late_does_not_begin_its_cycle(house):
    await house.set_up(cheap("13:00", "15:00"))
    await house.add("washer", ("13:00", "15:00"), repeat="daily")
    house.deaf.add("washer")
    await house.until(at("14:30"))
    house.deaf.clear()
    await house.until(at("17:00"))
    assert (house.on_times("washer"), house.outcomes("Washer")) == ([], ["missed"])


async def test_an_input_that_raises_at_start_up_does_not_prevent_the_first_plan(house, monkeypatch):
    await house.set_up(cheap("13:00", "14:00"))
    await house.add("pool_pump", minutes=60)
    await house.stop()
    with monkeypatch.context() as patch:
        patch.setattr(Inputs, "async_poll", AsyncMock(side_effect=[RuntimeError, False]))
        await house.start()
    assert house.state("sensor.home_plan_status") == "optimal"


async def test_a_plan_is_adopted_although_a_device_changes_during_every_solve(house, monkeypatch):
    await house.set_up(cheap("13:00", "14:00"))
    await house.add("pool_pump", minutes=60)
    coordinator, solve = house.entry.runtime_data, engine.make_plan

    def flapping(*arguments, **options):
        coordinator.controller.site.revision += 1
        return solve(*arguments, **options)

    with monkeypatch.context() as patch:
        patch.setattr(engine, "make_plan", flapping)
        await house.call("plateau.add_event", start="13:00", end="14:00", surcharge=1)
    assert house.state("sensor.pool_pump_next_start") != at("13:00").isoformat()


@pytest.mark.slow
async def test_a_plug_that_comes_back_off_is_given_the_time_it_lost(house):
    await house.set_up(cheap("13:00", "15:00"))
    await house.add("pool_pump", minutes=120)
    await house.until(at("13:30"))
    house.set_plug("pool_pump", "unavailable")
    await house.until(at("14:00"))
    house.set_plug("pool_pump", "off")
    await house.until(at("20:00"))
    assert house.on_times("pool_pump")[-1] == (at("14:00"), at("15:30"))


@pytest.mark.parametrize(("module", "name"), [(accountant, "review"), (plan_runner, "explain")])
async def test_a_fault_in_what_is_only_shown_stops_no_run(house, monkeypatch, caplog, module, name):
    await house.set_up(cheap("13:00", "15:00"))
    monkeypatch.setattr(module, name, lambda *_: 1 / 0)
    await house.add("washer", repeat="daily")
    await house.until(at("15:00"))
    assert house.on_times("washer") == [(at("13:00"), at("14:30"))]
    assert "ZeroDivisionError" in caplog.text
    caplog.clear()
