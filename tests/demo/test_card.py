"""The card, on the demo's home with solar, battery and car."""

import re

import pytest
from playwright.sync_api import expect

from demo.client import wait_for
from demo.folder import DASHBOARD
from tests.demo.browser import Visit

pytestmark = pytest.mark.demo

STICKS_OUT = """card => [...card.shadowRoot.querySelectorAll('.card *')].filter(
    part => part.getBoundingClientRect().right > card.getBoundingClientRect().right - 8
).map(part => part.outerHTML.slice(0, 80))"""


def change_a_deadline_and_skip(visit, card, client):
    def run():
        return client.request("states/sensor.dishwasher_state")["attributes"]

    row = card.get_by_role("region", name="Dishwasher")
    if client.state("sensor.dishwasher_state") == "running":
        client.call("plateau.skip_run", entity_id="sensor.dishwasher_state")
    wait_for(lambda: run().get("reason"), 60, "a reason")
    before = run()
    row.locator(f"[data-key='{before['run_id']}']").click()
    expect(row.locator(".why")).not_to_be_empty()
    visit.look("card", card)
    row.get_by_label("Finish by").focus()
    visit.page.keyboard.press("ArrowDown")
    visit.page.keyboard.press("Tab")
    visit.page.keyboard.press("Enter")
    wait_for(lambda: run()["finish_by"] > before["finish_by"], 30, "the later deadline")
    row.get_by_role("button", name=re.compile("^(Skip|Stop)$")).click()
    expect(row.locator(".panel")).to_contain_text("Skipped")
    visit.page.keyboard.press("Escape")
    expect(row.locator(".panel")).to_be_hidden()


def boost_the_tank(card, client):
    expect(card.get_by_role("region", name="Heating")).to_contain_text(re.compile("°C.*Learning"))
    row = card.get_by_role("region", name="Hot water")
    expect(row.locator(".area.band")).to_be_visible()
    row.get_by_role("button", name="Boost").click()
    wait_for(lambda: client.state("sensor.hot_water_state") == "boost", 30, "the boost")


def point_go_away_and_look_back(visit, card, client):
    expect(
        card.get_by_role("region", name="Battery").locator(".line.battery").first
    ).to_be_attached()
    card.locator("figure.power > svg").hover()
    expect(card.locator("figure.power .tooltip")).to_contain_text(
        re.compile("Grid.*Without Plateau")
    )
    visit.look("tooltip")
    card.get_by_role("button", name="Away").click()
    card.get_by_role("button", name="I am back").click()
    for goal in ("cheapest", "balanced"):
        card.get_by_label("Goal").select_option(goal)
        wait_for(lambda goal=goal: client.state("select.home_goal") == goal, 30, "the goal")
    card.get_by_role("tab", name="History").hover()
    visit.page.mouse.down()
    # News can have the card drawn anew in the middle of a click.
    card.evaluate("card => card.setConfig(card.config)")
    visit.page.mouse.up()
    expect(card.locator("table.amounts")).to_have_count(2)
    visit.look("history", card)
    card.get_by_role("button", name="Yesterday").click()
    expect(card.locator("table.amounts")).to_have_count(1)


def keep_to_a_height_and_a_choice(visit):
    devices = visit.send("config/device_registry/list")
    chosen = [x["id"] for x in devices if x["name"] in ("Car", "Battery")]
    plain = {"type": "custom:plateau-card"}
    cards = [plain | {"grid_options": {"rows": 5}}, plain | {"compact": True, "devices": chosen}]
    config = {"views": [{"type": "sections", "sections": [{"type": "grid", "cards": cards}]}]}
    visit.send("lovelace/config/save", url_path=DASHBOARD, config=config)
    fixed, compact = (visit.page.locator("plateau-card").nth(x) for x in (0, 1))
    expect(compact.locator(".row .name")).to_have_text(["Car", "Battery"])
    expect(compact.locator("figure")).to_have_count(0)
    visit.look("sizes")
    upper, lower = (x.locator(".card").bounding_box() for x in (fixed, compact))
    assert upper["y"] + upper["height"] <= lower["y"] < upper["y"] + 350


def adopt_a_trade_off(visit, card, client):
    card.get_by_role("tab", name="History").press("ArrowRight")
    card.get_by_role("button", name="Adopt", exact=True).first.click()
    expect(card.get_by_role("button", name="Adopted")).to_be_visible()
    peak = client.request("states/sensor.home_plan_status")["attributes"]["adopted_peak_kw"]
    wait_for(lambda: float(client.state("sensor.home_planned_peak")) < peak + 0.5, 60, "the peak")
    visit.look("trade-offs", card)
    card.get_by_role("button", name="Back to Balanced").click()
    expect(card.get_by_role("button", name="Adopted")).to_be_hidden()


def see_the_neighbourhood(visit, card, client):
    client.add_to_home(
        client.entries()[0]["entry_id"], "neighbourhood", {"next_step_id": "host"}, {}
    )
    card.get_by_role("tab", name="Neighbourhood").click()
    expect(card.get_by_text("No other home has joined yet.")).to_be_visible()
    entry_id = client.add_home({"name": "Barn"}, {"next_step_id": "flat"}, {"price": 0.3})
    client.add_to_home(entry_id, "appliance", {"preset": "car"}, {"repeat": "daily"})
    client.add_to_home(entry_id, "neighbourhood", {"next_step_id": "local"}, {})
    expect(card.get_by_text("Homes: 2")).to_be_visible()
    expect(card.get_by_text("never more than 2%")).to_be_visible()
    visit.look("neighbourhood", card)


def on_a_german_phone(browser, client):
    phone = {"viewport": {"width": 360, "height": 1200}, "color_scheme": "dark", "locale": "de-DE"}
    visit = Visit(browser, client, **phone)
    card = visit.open().locator("plateau-card")
    card.locator(".run.open").last.click()
    expect(card.locator(".figures .value").first).to_have_text(re.compile(r"\d,\d\d\s€"))
    for tab in ("Plan", "Verlauf", "Nachbarschaft", "Abwägung"):
        card.get_by_role("tab", name=tab).click()
        expect(card.locator(".spinner")).to_be_hidden()
        visit.look(f"phone {tab}", card)
        assert card.evaluate(STICKS_OUT) == []
    card.get_by_role("tab", name="Plan").click()
    locale = {"language": "de", "time_format": "12", "number_format": "comma_decimal"}
    visit.send("frontend/set_user_data", key="language", value=locale)
    expect(card.locator(".figures .value").first).to_have_text(re.compile(r"€\d+\.\d\d"))
    expect(card.get_by_label("Fertig bis")).to_contain_text("PM")
    keep_to_a_height_and_a_choice(visit)
    assert (visit.errors, visit.outside) == ([], [])


def test_the_demo_opens_on_a_card_that_does_all_it_shows(launch_demo, browser):
    demo = launch_demo()
    client = demo.wait()
    visit = Visit(browser, client)
    card = visit.open().locator("plateau-card")
    expect(card.locator(".legend")).to_contain_text(
        re.compile("Solar.*Battery.*Without Plateau.*Limit")
    )
    change_a_deadline_and_skip(visit, card, client)
    point_go_away_and_look_back(visit, card, client)
    adopt_a_trade_off(visit, card, client)
    card.get_by_role("tab", name="Plan").click()
    boost_the_tank(card, client)
    see_the_neighbourhood(visit, card, client)
    assert not demo.faults

    demo.wait_until_saved('"subentry_type":"neighbourhood"', times=2)
    demo.kill()
    expect(card.get_by_text("No connection to Plateau")).to_be_visible()
    visit.look("offline", card)
    demo.launch()
    demo.wait()
    expect(card.get_by_text("No connection to Plateau")).to_be_hidden()
    assert (visit.errors, visit.outside) == ([], [])
    visit.page.close()
    on_a_german_phone(browser, client)
