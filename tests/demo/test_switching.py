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
    assert float(client.state("sensor.house_power")) > 1200
    wait_for(lambda: plugs() == {"off"}, 120, "both plugs to go off")

    automation = client.request("states/automation.plateau_washer")["attributes"]
    assert automation["last_triggered"]
    assert client.request(f"config/automation/config/{automation['id']}")["use_blueprint"]
    assert "custom_components.plateau" not in demo.log
    assert "blocking call" not in demo.log
