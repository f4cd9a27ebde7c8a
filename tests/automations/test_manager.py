import shutil

import pytest
from homeassistant.helpers import entity_registry as er
from homeassistant.setup import async_setup_component

from custom_components.plateau.repairs import async_create_fix_flow
from tests.household import at, cheap

MINE = "# Mine\n- id: mine   # keep\n  alias: Mine\n  triggers: []\n  actions: []\n"
INCLUDE = "automation: !include automations.yaml\n"


@pytest.fixture
async def file(house, hass, tmp_path):
    (tmp_path / "configuration.yaml").write_text(INCLUDE)
    (tmp_path / "automations.yaml").write_text(MINE)
    await async_setup_component(hass, "automation", {})
    await house.set_up(cheap("13:00", "15:00"))
    return tmp_path / "automations.yaml"


async def add_washer(house):
    await house.add("washer", repeat="daily", control="automation")


@pytest.mark.slow
async def test_the_automation_switches_the_plug_through_a_restart(house, file):
    await add_washer(house)
    written = file.read_text()
    assert written.startswith(MINE)
    await house.until(at("13:30"))
    await house.restart()
    await house.until(at("16:00"))
    assert house.commands == [("washer", "on"), ("washer", "off")]
    assert house.on_times("washer") == [(at("13:00"), at("14:30"))]
    assert house.attributes("automation.plateau_washer")["last_triggered"]
    assert file.read_text() == written
    assert not house.issues()


async def test_a_run_that_ended_during_an_outage_is_switched_off(house, file):
    await add_washer(house)
    await house.until(at("13:30"))
    await house.restart(minutes=90)
    await house.wait(2)
    assert house.state("switch.washer") == "off"


async def test_the_master_switch_holds_the_automation_too(house, file):
    await add_washer(house)
    await house.until(at("13:30"))
    await house.call("switch.turn_off", "switch.home_switching")
    await house.until(at("15:00"))
    assert house.state("switch.washer") == "on"
    await house.call("switch.turn_on", "switch.home_switching")
    assert house.state("switch.washer") == "off"


async def test_another_switch_is_followed(house, file):
    await add_washer(house)
    house.set_plug("new", "off")
    await house.change("Washer", device={"switch": "switch.new"})
    await house.until(at("13:30"))
    assert house.commands == [("new", "on")]


@pytest.mark.parametrize("how", ["direct", "appliance", "home"])
async def test_it_is_removed_when_it_is_no_longer_wanted(house, hass, file, how):
    await add_washer(house)
    if how == "direct":
        await house.change("Washer", control="direct")
    elif how == "appliance":
        hass.config_entries.async_remove_subentry(house.entry, house.subentry("Washer").subentry_id)
    else:
        await hass.config_entries.async_remove(house.entry.entry_id)
    await house.settle()
    assert file.read_text() == MINE
    assert hass.states.get("automation.plateau_washer") is None


async def test_a_deleted_one_comes_back_only_through_the_repair(house, hass, file):
    await add_washer(house)
    file.write_text(MINE)
    await house.call("automation.reload")
    await house.restart()
    assert file.read_text() == MINE
    issue = house.issues()["automation_missing"]
    flow = await async_create_fix_flow(hass, issue.issue_id, issue.data)
    flow.hass = hass
    await flow.async_step_confirm({})
    await house.settle()
    assert house.state("automation.plateau_washer") == "on"
    assert not house.issues()


async def test_a_configuration_without_the_file_is_told_what_to_do(house, file):
    configuration = file.with_name("configuration.yaml")
    configuration.write_text("automation: []\n")
    await add_washer(house)
    assert list(house.issues()) == ["automation_missing"]
    configuration.write_text("automation: []\nautomation ui: !include automations.yaml\n")
    await house.call("automation.reload")
    assert not house.issues()


async def test_a_broken_file_is_left_alone(house, file):
    file.write_text("- id: [")
    await add_washer(house)
    assert file.read_text() == "- id: ["
    assert list(house.issues()) == ["automation_not_written"]


async def test_the_automation_respects_a_hand_past_the_end_of_the_run(house, file):
    await house.add("pool_pump", minutes=30, control="automation")
    house.set_plug("pool_pump", "on")
    await house.until(at("16:00"))
    assert house.on_times("pool_pump") == [(at("12:00"), at("13:00"))]


async def test_a_renamed_should_run_sensor_is_followed(house, hass, file):
    await add_washer(house)
    er.async_get(hass).async_update_entity(
        "binary_sensor.washer_should_run", new_entity_id="binary_sensor.go"
    )
    await house.until(at("13:30"))
    assert "should_run: binary_sensor.go" in file.read_text()
    assert house.state("switch.washer") == "on"


@pytest.mark.parametrize("damage", ["encoding", "folder"])
async def test_a_file_that_cannot_be_read_is_left_and_reported(house, hass, file, damage):
    await add_washer(house)
    file.unlink()
    file.mkdir() if damage == "folder" else file.write_bytes(b"# \xe4\n")
    await house.add("dryer", control="automation")
    assert house.issues()["automation_not_written"].translation_placeholders["appliance"] == "Dryer"
    await hass.config_entries.async_remove(house.entry.entry_id)
    assert file.is_dir() or file.read_bytes() == b"# \xe4\n"


async def test_a_failing_reload_or_blueprint_folder_does_not_stop_the_home(
    house, hass, file, caplog
):
    shutil.rmtree(folder := file.with_name("blueprints"))
    folder.write_text("")
    hass.services.async_remove("automation", "reload")
    await add_washer(house)
    assert "Could not install the blueprints" in caplog.text
    assert house.state("sensor.washer_state") == "scheduled"
    assert "automation_missing" in house.issues()
