"""A machine with a status sensor and no plug, set up in the browser."""

import pytest
from playwright.sync_api import expect

from demo.client import wait_for
from tests.demo.test_first_five_minutes import Walk

pytestmark = pytest.mark.demo


def test_a_sensors_states_are_chosen_in_a_form_of_their_own(launch_demo, browser):
    demo = launch_demo("--empty")
    client = demo.wait()
    client.add_home({"name": "Home"}, {"next_step_id": "flat"}, {"price": 0.3})
    status = {"friendly_name": "Washer status", "options": ["idle", "armed", "washing"]}
    client.request("states/sensor.washer_status", {"state": "idle", "attributes": status})

    walk = Walk(browser, client)
    page = walk.open("config/integrations/integration/plateau")
    page.get_by_role("button", name="Add appliance").click()
    walk.at("Add an appliance")
    expect(walk.dialog.get_by_role("button", name="Known charger, car or machine")).to_be_visible()
    walk.pick("Switch", "Dishwasher plug")
    walk.press("Submit")
    walk.at("When and how it runs")
    walk.dialog.get_by_text("How a run is requested and started").click()
    walk.pick("Ready sensor", "Washer status")
    expect(walk.dialog.get_by_role("button", name="Add action")).to_be_visible()
    walk.look("form start section")
    walk.press("Submit")
    walk.at("Which states are meant?")
    walk.dialog.get_by_role("button", name="Add").click()
    page.locator("ha-picker-combo-box").get_by_text("armed", exact=True).first.click()
    expect(page.locator("ha-picker-combo-box")).to_be_hidden()
    walk.look("form states chosen")
    walk.press("Submit")
    walk.finish()

    wait_for(lambda: client.state("sensor.dishwasher_state") == "idle", 60, "the dishwasher")
    client.request("states/sensor.washer_status", {"state": "armed", "attributes": status})
    planned = ("scheduled", "running")
    wait_for(lambda: client.state("sensor.dishwasher_state") in planned, 60, "a run")
    assert not demo.faults
