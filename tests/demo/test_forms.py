"""What comes after a first set-up. Forms have all sections open, and both widths."""

from contextlib import suppress

import pytest
from playwright.sync_api import expect

from demo.client import wait_for
from tests.demo.dialogs import FormVisit

pytestmark = pytest.mark.demo

PHONE, DESKTOP = 360, 1200
TOO_WIDE = """dialog => {
    const within = node => [...node.querySelectorAll('*')].flatMap(
        part => [part, ...(part.shadowRoot ? within(part.shadowRoot) : [])]);
    return within(dialog.shadowRoot).filter(
        part => part.getRootNode().host.localName !== 'ha-ripple'
    ).filter(
        part => part.checkVisibility() && part.getBoundingClientRect().right > innerWidth + 1
    ).map(part => `${part.getRootNode().host.localName} ${part.localName}.${part.className}`);
}"""


class Tour(FormVisit):
    def at(self, title, name=None):
        self.wait_for_form(title)
        for section in self.dialog.locator("ha-form-expandable").all():
            section.locator("ha-expansion-panel").first.evaluate("panel => panel.expanded = true")
        # That one is an option of the demo's inverter.
        self.check_texts(but="self_consumption")
        for width in (DESKTOP, PHONE):
            self.page.set_viewport_size({"width": width, "height": 740})
            with suppress(TimeoutError):
                wait_for(lambda: not self.dialog.evaluate(TOO_WIDE), 20, "the layout")
            assert self.dialog.evaluate(TOO_WIDE) == []
            self.look_at_form(name or title)

    def begin(self, label):
        def is_loaded():
            return self.send("config_entries/get", domain="plateau")[0]["state"] == "loaded"

        wait_for(is_loaded, 60, "the home to be set up again")
        self.page.get_by_role("button", name=label, exact=True).first.click()

    def change(self, part):
        self.begin("Configure")
        self.choose(part)
        self.press("Submit")

    def add(self, label, title):
        self.begin(label)
        self.at(title)


def see_prices(tour):
    tour.send("config/core/update", country="ES")
    for shape in ("Spain's 2.0TD", "Day and night"):
        tour.change("Import prices")
        tour.choose(shape)
        tour.at(shape)
        tour.close()
    tour.change("Import prices")
    tour.choose("Other time of use")
    tour.at("Time of use")
    tour.close()
    tour.change("Import prices")
    tour.choose("One price")
    tour.enter("spinbutton", "Price", "32")
    tour.at("One price")
    tour.press("Submit")
    tour.at("Is this price right?")
    tour.close()
    tour.change("Import prices")
    tour.choose("Dynamic tariff from an entity")
    tour.pick("Price entity", "Electricity price")
    tour.at("Prices from an entity")
    tour.press("Submit")
    tour.at("Are these your prices?")
    tour.close()
    tour.change("Export (feed-in) prices")
    tour.at("What are you paid for export?")
    tour.choose("Net metering")
    tour.at("Net metering")
    tour.close()


def see_charges(tour):
    tour.change("Capacity (demand) charges, tiers and block rates")
    tour.at("Other charges")
    tour.close()
    for shape in (
        "Norway: capacity steps",
        "Sweden: power charge",
        "Finland: power charge",
        "Germany: time-variable grid fees",
    ):
        tour.change("Your country's grid charge")
        tour.choose(shape)
        tour.at(shape)
        tour.close()
    tour.change("Your country's grid charge")
    tour.at("Which grid charge do you pay?")
    tour.choose("Flanders: capacity tariff")
    tour.enter("spinbutton", "Price per year", "54")
    tour.at("Flanders: capacity tariff")
    tour.press("Submit")
    tour.saved()


def see_the_home(tour):
    tour.change("Meters, limit and goal")
    tour.at("Your home")
    tour.close()
    tour.change("Sidebar and solver settings")
    tour.at("Sidebar and solver settings")
    tour.toggle("Show in the sidebar")
    tour.press("Submit")
    tour.finish()
    expect(tour.page.locator("ha-sidebar a[href='/plateau']")).to_have_count(0)


def add_solar_and_a_battery(tour):
    tour.add("Add solar", "Solar panels")
    tour.enter("spinbutton", "Peak power", "6")
    tour.press("Submit")
    tour.finish()
    tour.add("Add battery", "Home battery")
    tour.pick("State of charge", "Battery charge")
    tour.pick("Power sensor", "Battery power")
    tour.pick("Mode select", "Battery operation")
    tour.press("Submit")
    tour.at("The inverter's modes")
    tour.press("Submit")
    tour.at("Modes that it lacks")
    tour.press("Submit")
    tour.finish()


def add_heat(tour):
    tour.add("Add hot water", "Hot water")
    tour.pick("Relay or water heater", "Tank plug")
    tour.pick("Water temperature", "Tank temperature")
    tour.press("Submit")
    tour.at("Water temperature")
    tour.press("Submit")
    tour.at("Change over")
    tour.press("Submit")
    tour.finish()
    tour.add("Add heating or cooling", "Heating or cooling")
    tour.press("Submit")
    tour.at("Comfort")
    tour.close()
    tour.begin("Add heating or cooling")
    tour.pick("Thermostat", "SG-Ready")
    tour.pick("Room temperature", "Tank temperature")
    tour.press("Submit")
    tour.at("Less, normal and more")
    tour.close()


def host_and_invite(tour):
    tour.add("Add neighbourhood", "Flatten your street together")
    tour.choose("Join with an invitation")
    tour.enter("textbox", "Invitation", f"{tour.url}/api/plateau/neighbourhood#{'a' * 48}")
    tour.at("Join with an invitation")
    tour.press("Submit")
    tour.at("This connection is not encrypted")
    tour.close()
    tour.begin("Add neighbourhood")
    tour.choose("Start a neighbourhood")
    tour.at("Host a neighbourhood")
    tour.press("Submit")
    tour.finish()
    tour.add("Invite a home", "Invite a home")
    tour.enter("textbox", "For whom", "Next door")
    tour.enter("textbox", "Address of this", tour.url)
    tour.press("Submit")
    tour.at("Success", "Invitation")
    link = tour.dialog.get_by_role("link", name="this link")
    expect(link).to_have_attribute("href", tour.dialog.locator("code").inner_text())
    tour.finish()


def add_a_car(tour):
    tour.add("Add appliance", "Add an appliance")
    tour.pick("Switch", "Car plug")
    tour.press("Submit")
    tour.at("When and how it runs", "A car")
    tour.pick("State of charge", "Car charge")
    tour.enter("spinbutton", "Capacity", "60")
    tour.press("Submit")
    tour.finish()


def follow_a_repair_and_set_a_target(tour):
    page, client = tour.page, tour.client
    wait_for(lambda: client.state("sensor.car_state") != "unavailable", 60, "the car")
    client.call("plateau.request_run", entity_id="sensor.car_state", energy=500)
    tour.open("config/repairs").get_by_role("button", name="does not fit").click()
    tour.look("repair")
    page.get_by_role("link", name="Learn more").click()
    page.get_by_role("button", name="Car Plateau").click()
    expect(page.get_by_role("textbox", name="Finish by")).not_to_be_empty()
    (target := page.get_by_role("spinbutton", name="Target charge")).fill("90")
    target.press("Tab")
    wait_for(lambda: float(client.state("number.car_target_charge")) == 90, 30, "the target")
    tour.look("device")


def add_the_card_by_an_entity(tour):
    page = tour.open("plateau-demo/0?edit=1")
    page.get_by_role("button", name="Add card").click()
    picker = page.locator("hui-dialog-create-card")
    picker.get_by_placeholder("Search entities").fill("Current price")
    picker.get_by_role("button", name="Current price").click()
    expect(picker.locator("plateau-card").get_by_text("Billed peak")).to_be_attached()
    picker.locator("plateau-card").scroll_into_view_if_needed()
    tour.look("card by entity")


def find_triggers_and_conditions(tour):
    page = tour.open("config/automation/edit/new")
    search = page.locator("add-automation-element-dialog")
    page.get_by_role("button", name="Add condition").click()
    search.locator("input").first.fill("Plateau")
    expect(search.get_by_text("Appliance is running")).to_be_visible()
    search.get_by_role("button", name="Close").click()
    page.get_by_role("button", name="Add trigger").click()
    search.locator("input").first.fill("Plateau")
    expect(search.get_by_text("Run started")).to_be_visible()
    tour.look("triggers")
    search.get_by_text("Run missed").click()
    expect(page.get_by_role("button", name="Add target")).to_be_visible()


def prepare(client):
    home = {"name": "Home", "meter": "sensor.house_power"}
    entry_id = client.add_home(home, {"next_step_id": "flat"}, {"price": 0.3})
    heater = {"switch": "switch.tank_plug", "preset": "water_heater"}
    client.add_to_home(entry_id, "appliance", heater, {})
    attributes = {"friendly_name": "SG-Ready", "options": ["blocked", "normal", "recommended"]}
    client.request("states/select.sg_ready", {"state": "normal", "attributes": attributes})


def test_every_form_fits_and_a_home_is_found_again_in_home_assistant(launch_demo, browser):
    demo = launch_demo("--empty")
    prepare(client := demo.wait())
    tour = Tour(browser, client, viewport={"width": PHONE, "height": 740})
    tour.open("config/integrations/integration/plateau")
    see_prices(tour)
    see_charges(tour)
    see_the_home(tour)
    add_solar_and_a_battery(tour)
    add_heat(tour)
    host_and_invite(tour)
    add_a_car(tour)
    follow_a_repair_and_set_a_target(tour)
    add_the_card_by_an_entity(tour)
    find_triggers_and_conditions(tour)
    assert tour.errors == []
    assert not demo.faults
