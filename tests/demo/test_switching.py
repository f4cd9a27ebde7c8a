from datetime import datetime, timedelta

import pytest

from demo.client import wait_for
from tests.household import BERLIN

pytestmark = pytest.mark.demo


def test_plugs_go_on_and_off_directly_and_by_the_created_automation(launch_demo):
    demo = launch_demo("--empty")
    client = demo.wait()
    assert client.request("config")["version"].startswith("2026.12")
    assert not client.entries()

    entry_id = client.add_home(
        {"name": "Home", "meter": "sensor.house_power"},
        {"next_step_id": "entity"},
        {"entity_id": "sensor.electricity_price"},
        {},
    )
    opens = datetime.now(BERLIN) + timedelta(seconds=75)
    run = {
        "minutes": 1,
        "energy_kwh": 0.01,
        "not_before": f"{opens:%H:%M}",
        "finish_by": f"{opens + timedelta(minutes=1):%H:%M}",
        "repeat": "daily",
    }
    for preset, control in (("dishwasher", "direct"), ("washer", "automation")):
        device = {"switch": f"switch.{preset}_plug", "preset": preset}
        client.add_to_home(entry_id, "appliance", device, run | {"control": control})

    def plugs():
        return {client.state(f"switch.{name}_plug") for name in ("dishwasher", "washer")}

    assert plugs() == {"off"}
    wait_for(lambda: plugs() == {"on"}, 120, "both plugs to go on")
    sources = ("house", "battery", "solar")
    assert sum(float(client.state(f"sensor.{name}_power")) for name in sources) > 1200
    wait_for(lambda: plugs() == {"off"}, 120, "both plugs to go off")

    automation = client.request("states/automation.plateau_washer")["attributes"]
    assert automation["last_triggered"]
    assert client.request(f"config/automation/config/{automation['id']}")["use_blueprint"]
    assert not demo.faults


def test_killed_mid_run_it_finishes_that_run_once(launch_demo):
    demo = launch_demo("--empty")
    client = demo.wait()
    entry_id = client.add_home({"name": "Home"}, {"next_step_id": "flat"}, {"price": 0.3})
    device = {"switch": "switch.washer_plug", "preset": "washer"}
    client.add_to_home(entry_id, "appliance", device, {"minutes": 1, "energy_kwh": 0.01})
    wait_for(lambda: client.state("sensor.washer_state"), 60, "the washer")
    demo.wait_until_saved("switch.washer_plug")
    client.call("button.press", entity_id="button.washer_run_now")
    wait_for(lambda: client.state("switch.washer_plug") == "on", 60, "the plug to go on")

    demo.kill()
    demo.launch()
    client = demo.wait()
    wait_for(lambda: client.state("switch.washer_plug") == "off", 120, "the plug to go off")

    washer = client.request("states/sensor.washer_state")
    assert (washer["state"], washer["attributes"]["last_outcome"]) == ("idle", "done")
    (on, off) = client.request("states/switch.washer_plug")["attributes"]["switched_at"]
    assert off - on >= 59
