"""A new user's walk through a real Home Assistant, by mouse and keyboard alone."""

import pytest
from playwright.sync_api import expect

from demo.client import wait_for
from tests.demo.dialogs import FormVisit

pytestmark = pytest.mark.demo

NAME = "<img src=x> & {{ 1 }} dishes"
# The peak is from 4 to 9 PM on weekdays, and summer from June to September.
US_PRICES = {
    "Summer peak": "0.52",
    "Summer off-peak": "0.34",
    "Winter peak": "0.41",
    "Winter off-peak": "0.30",
}


class Walk(FormVisit):
    def count_clicks(self):
        """Typing into a field takes a click too, unless it has the focus."""
        self.page.evaluate(
            "window.clicks = 0; addEventListener('pointerdown', () => clicks++, true)"
        )

    def add_home_and_first_appliance(self):
        page = self.open("config/integrations/dashboard")
        self.count_clicks()
        page.get_by_role("button", name="Add integration").click()
        page.locator("dialog-add-integration input").fill("Plateau")
        page.locator("dialog-add-integration").get_by_text("Plateau", exact=True).click()
        self.at("Your home")
        self.pick("House meter", "House power")
        self.enter("spinbutton", "Connection limit", "9")
        self.press("Submit")
        self.at("How is your power priced?")
        self.dialog.get_by_text("Dynamic tariff from an entity").click()
        self.at("Price entity")
        self.pick("Price entity", "Electricity price")
        self.press("Submit")
        self.at("Are these your prices?")
        self.press("Submit")
        self.add_found("Pool pump plug", "at the best times on every allowed day")
        page.locator("ha-sidebar").get_by_role("link", name="Plateau", exact=True).click()
        expect(page.locator("plateau-panel .run.open").first).to_be_visible()
        self.look("sidebar page")
        return page.evaluate("clicks")

    def add_found(self, plug, promise):
        self.at("What shall Plateau plan first?")
        self.dialog.get_by_text(plug, exact=True).click()
        self.press("Submit")
        self.at("Add an appliance")
        self.press("Submit")
        self.at("When and how it runs")
        self.press("Submit")
        expect(self.dialog.get_by_text(promise)).to_be_visible()
        self.look("what happens next")
        self.finish()

    def add_dishwasher_after_a_mistake(self):
        self.page.get_by_role("link", name="Add a device").click()
        self.page.get_by_role("button", name="Add appliance").click()
        self.at("Add an appliance")
        self.pick("Switch", "Dishwasher plug")
        self.enter("textbox", "Name", NAME)
        self.press("Submit")
        self.at("When and how it runs")
        self.dialog.get_by_text("How a run is requested and started").click()
        self.toggle("Load and forget")
        self.press("Submit")
        expect(errors := self.dialog.get_by_text("Load and forget needs")).to_have_count(2)
        assert any(100 < x.bounding_box()["y"] < 850 for x in errors.all())
        self.look("error")
        self.toggle("Load and forget")
        self.press("Submit")
        self.finish()

    def open_the_gear(self):
        self.page.get_by_role("button", name="Configure", exact=True).first.click()
        self.at("What would you like to change?")
        self.press("Submit")
        self.at("How is your power priced?")
        self.close()

    def add_watching_home_with_seasons(self):
        """Return the clicks for a second home on a US tariff, with its first appliance."""
        page = self.open("config/integrations/integration/plateau")
        self.count_clicks()
        page.get_by_role("button", name="Add another home").click()
        self.at("Your home")
        self.enter("textbox", "Name", "Cabin")
        self.toggle("Only watch")
        self.press("Submit")
        self.at("How is your power priced?")
        self.dialog.get_by_text("Peak and off-peak, with seasons").click()
        for name, price in US_PRICES.items():
            self.enter("spinbutton", f"{name} price", price)
        self.at("Peak and off-peak, with seasons")
        self.press("Submit")
        self.at("Is this your week?")
        expect(self.dialog.get_by_text("16:00\N{EN DASH}21:00: 0.52")).to_be_visible()
        self.dialog.get_by_text("Yes, save it").click()
        self.add_found("Water heater plug", "only watches for now")
        return page.evaluate("clicks")

    def add_card(self):
        page = self.page
        page.locator("ha-sidebar").get_by_role("link", name="Demo").first.click()
        page.get_by_role("button", name="Edit dashboard").first.click()
        page.get_by_role("button", name="Add card").click()
        page.get_by_role("tab", name="By card").click()
        page.locator("hui-card-picker input").fill("Plateau")
        expect(page.locator("hui-card-picker plateau-card .row").first).to_be_attached()
        self.look("card picker")
        page.locator("hui-card-picker .card", has_text="Plateau").first.click()
        page.locator("hui-dialog-edit-card").get_by_role("textbox", name="Title").fill("Tonight")
        expect(page.locator("hui-dialog-edit-card plateau-card h2")).to_have_text("Tonight")
        self.look("card editor")
        page.get_by_role("button", name="Save").click()
        page.get_by_role("button", name="Done").click()


def walk_through(walk, client):
    clicks = walk.add_home_and_first_appliance()
    assert clicks <= 25
    print("Clicks to a first plan:", clicks)
    page = walk.page
    walk.add_dishwasher_after_a_mistake()
    walk.open_the_gear()
    walk.add_card()
    # The picker's previews of Home Assistant's own cards ask for pictures.
    walk.outside.clear()

    card = page.locator("hui-view plateau-card")
    dishes = card.get_by_role("region", name=NAME)
    expect(card.locator(".row .name")).to_have_text(["Pool pump", NAME])
    walk.look("card, first plan")
    dishes.get_by_role("button", name="Request run").click()
    dishes.locator(".run.open", has=page.locator(".planned, .running")).press("Enter")
    expect(dishes.locator(".why")).not_to_be_empty()
    if client.state("switch.dishwasher_plug") == "off":
        dishes.get_by_role("button", name="Run now").press("Enter")
    wait_for(lambda: client.state("switch.dishwasher_plug") == "on", 30, "the plug to go on")
    expect(dishes.locator(".state")).to_have_text("Running")
    walk.look("card, running")
    dishes.get_by_role("button", name="Stop").click()
    wait_for(lambda: client.state("switch.dishwasher_plug") == "off", 30, "the plug to go off")
    dishes.get_by_role("button", name="Undo skip").click()
    wait_for(lambda: client.state("switch.dishwasher_plug") == "on", 30, "the plug to go on again")
    assert (card.locator("img").count(), walk.errors, walk.outside) == (0, [], [])


def on_a_phone(walk, client):
    clicks = walk.add_watching_home_with_seasons()
    assert clicks < 30
    print("Clicks for a US tariff and an appliance:", clicks)
    card = walk.open("plateau").locator("plateau-card").last
    expect(card.locator(".run .watched").first).to_be_visible()
    walk.look("watching", card)
    card.get_by_role("button", name="Turn on automatic control").click()
    wait_for(lambda: client.state("switch.cabin_switching") == "on", 30, "automatic control")
    page = walk.open("logbook?entity_id=switch.dishwasher_plug")
    expect(page.get_by_role("button", name="Plateau: its run was skipped").first).to_be_visible()
    walk.look("activity")
    assert (walk.errors, walk.outside) == ([], [])


def test_from_nothing_to_a_plug_that_switches(launch_demo, browser):
    demo = launch_demo("--empty")
    client = demo.wait()
    walk_through(walk := Walk(browser, client), client)
    walk.page.close()
    on_a_phone(Walk(browser, client, viewport={"width": 360, "height": 740}), client)
    assert not demo.faults
