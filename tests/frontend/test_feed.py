"""What the card is sent, and the actions behind its buttons."""

import pytest
from aiohttp.web import WebSocketResponse
from homeassistant.components.frontend import DATA_EXTRA_MODULE_URL, DATA_PANELS
from homeassistant.core import Context
from homeassistant.exceptions import Unauthorized
from homeassistant.setup import async_setup_component

from tests.household import at, cheap
from tests.neighbourhood.homes import add_home, enter


class Card:
    def __init__(self, house, socket):
        self.house = house
        self.socket = socket
        self.shown = None

    async def look(self):
        """Return the latest message. A ping's answer comes after all that was sent before it."""
        await self.house.wait()
        await self.socket.send_json_auto_id({"type": "ping"})
        while (message := await self.socket.receive_json())["type"] != "pong":
            self.shown = message.get("event", self.shown)
        return self.shown


@pytest.fixture
async def open_card(house, hass, hass_ws_client, hass_access_token, monkeypatch):
    # The moving clock would run ahead of the answers to the server's heartbeat.
    monkeypatch.setattr(WebSocketResponse, "_reset_heartbeat", lambda _: None)
    await async_setup_component(hass, "plateau", {})

    async def open_card(token=hass_access_token, **request):
        socket = await hass_ws_client(hass, token)
        await socket.send_json_auto_id({"type": "plateau/subscribe", **request})
        return Card(house, socket)

    return open_card


def ms(clock, **date):
    return at(clock, **date).timestamp() * 1000


async def test_a_card_follows_a_home_from_before_it_exists_until_it_is_gone(house, hass, open_card):
    card = await open_card()
    assert await card.look() == {"problem": "no_home"}
    await house.set_up(cheap("12:15", "13:45"), limit_kw=9)
    assert (await card.look())["appliances"] == []
    await house.add("washer", repeat="daily")
    home = await card.look()
    run = home["appliances"][0]["runs"][0]
    assert (run["stretches"], run["running"]) == ([[ms("12:15"), ms("13:45")]], False)
    assert [reason["key"] for reason in run["reasons"]] == ["cheaper"]
    chart = home["chart"]
    slot = int((ms("12:15") - chart["start"]) / chart["step"])
    assert (chart["price"][slot - 1 : slot + 1], chart["limit_kw"][slot]) == ([0.3, 0.1], 9)
    await house.until(at("12:16"))
    assert (await card.look())["appliances"][0]["runs"][0]["running"]
    await house.until(at("14:16"))
    run = (await card.look())["appliances"][0]["runs"][0]
    assert (run["outcome"], run["energy_kwh"]) == ("done", 0.9)
    assert run["saving"] > 0
    await hass.config_entries.async_remove(house.entry.entry_id)
    assert await card.look() == {"problem": "no_home"}


async def test_the_card_is_served_to_every_page(house, hass, hass_client_no_auth):
    hass.config.components.add("frontend")
    urls = hass.data[DATA_EXTRA_MODULE_URL] = set()
    await house.set_up()
    response = await (await hass_client_no_auth()).get(urls.pop())
    assert "customElements.define" in await response.text()


@pytest.mark.slow
async def test_a_card_shows_its_own_home_and_neighbourhood(house, open_card):
    await add_home(house, "A")
    await enter(house, "host")
    entry = await add_home(house, "B")
    await enter(house, "local")
    home = await (await open_card(config_entry_id=entry.entry_id)).look()
    street = home["neighbourhood"]
    assert (home["name"], street["members"], len(street["kw"])) == ("B", 2, 96)
    assert (max(street["kw"]), max(street["alone_kw"]), max(street["own_kw"])) == (2.6, 4.6, 2.3)
    assert await (await open_card(config_entry_id="x")).look() == {"problem": "home_gone"}


async def test_users_see_and_do_only_what_they_may(
    house, hass, open_card, hass_read_only_user, hass_read_only_access_token
):
    await house.set_up()
    await house.add("washer", repeat="daily")
    await house.add("car")
    card = await open_card(hass_read_only_access_token)
    home = await card.look()
    assert [x["may_control"] for x in (home, *home["appliances"])] == [False] * 3
    context, washer = Context(user_id=hass_read_only_user.id), {"entity_id": "switch.washer"}
    refused = {"run_now": washer, "skip_run": washer, "request_run": washer, "replan": {}}
    refused |= {"adopt_trade_off": {"peak_kw": 1}, "add_event": {"end": "13:00", "limit_kw": 0}}
    for action, data in refused.items():
        with pytest.raises(Unauthorized):
            await hass.services.async_call("plateau", action, data, True, context)
    assert await hass.services.async_call("plateau", "get_plan", {}, True, context, None, True)

    readable = dict.fromkeys(["sensor.home_plan_status", "sensor.car_state"], True)
    hass_read_only_user.mock_policy({"entities": {"entity_ids": readable}})
    await house.call("plateau.replan")
    assert [x["name"] for x in (await card.look())["appliances"]] == ["Car"]
    hass_read_only_user.mock_policy({"entities": {}})
    await house.call("plateau.replan")
    assert await card.look() == {"problem": "forbidden"}


async def test_history_has_the_plan_beside_the_meter_and_each_days_savings(
    house, hass, open_card, hass_read_only_user, hass_read_only_access_token
):
    async def history(card):
        socket = card.socket
        await card.look()
        await socket.send_json_auto_id(
            {"type": "plateau/history", "config_entry_id": house.entry.entry_id}
        )
        while (message := await socket.receive_json())["type"] != "result":
            pass
        return message

    owner, guest = await open_card(), await open_card(hass_read_only_access_token)
    await house.set_up(cheap("14:00", "15:00"), meter="sensor.meter")
    await house.add("pool_pump", minutes=60)
    await house.until(at("14:00"))
    hass.states.async_set("sensor.meter", 1500, {"unit_of_measurement": "W"})
    await house.until(at("15:20"))
    await house.restart()
    hass.states.async_set("sensor.meter", 1400, {"unit_of_measurement": "W"})
    await house.wait(5)
    past, pump = (await history(owner))["result"], house.subentry("Pool pump").subentry_id
    slot = int((ms("14:00") - past["start"]) / past["step"])
    assert (past["planned_kw"][slot], past["actual_kw"][slot + 1]) == (
        1.1,
        pytest.approx(1.4, abs=0.05),
    )
    assert [day["saved"] for day in past["days"]] == [{}] * 7 + [
        {pump: pytest.approx(0.16, abs=0.001)}
    ]
    assert past["runs"][pump][0] == pytest.approx([ms("14:00"), ms("15:00")], abs=1000)

    hass_read_only_user.mock_policy({"entities": {"entity_ids": {"sensor.home_plan_status": True}}})
    past = (await history(guest))["result"]
    assert (past["names"], past["runs"], list(past["days"][-1]["saved"])) == ({}, {}, ["other"])
    hass_read_only_user.mock_policy({})
    assert (await history(guest))["error"]["code"] == "unauthorized"


async def test_the_present_plan_compares_with_the_trade_offs_also_with_a_battery(
    house, hass, open_card
):
    await house.set_up(cheap("01:00", "04:00"))
    await house.add("water_heater")
    hass.states.async_set("sensor.soc", 95, {"unit_of_measurement": "%"})
    hass.states.async_set(
        "number.power", 0, {"unit_of_measurement": "W", "min": -3000, "max": 3000}
    )
    await house.subentry_flow({"soc_sensor": "sensor.soc", "dial": "number.power"}, kind="battery")
    shown = await (await open_card()).look()
    cheapest = min(x["cost"] for x in (await house.ask("trade_offs"))["points"])
    assert shown["figures"]["net_cost"] == pytest.approx(cheapest, abs=0.03)
    (battery,) = shown["batteries"]
    percent = [x for x in battery["percent"] if x is not None]
    assert percent[0] == pytest.approx(95, abs=1)
    assert 9 < min(percent) < 60


async def test_the_sidebar_page_is_there_until_it_is_turned_off(house, hass):
    hass.config.components.add("frontend")
    hass.data[DATA_EXTRA_MODULE_URL] = set()
    await house.set_up()
    assert hass.data[DATA_PANELS]["plateau"].config["homes"] == [house.entry.entry_id]
    await house.set_options(sidebar=False)
    assert "plateau" not in hass.data[DATA_PANELS]
    await house.set_options(sidebar=True)
    await hass.config_entries.async_remove(house.entry.entry_id)
    assert "plateau" not in hass.data[DATA_PANELS]
