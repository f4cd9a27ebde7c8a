"""The host's route, as a member or a stranger meets it."""

import gzip
import json
import logging

import pytest
from homeassistant.config_entries import ConfigEntryDisabler
from homeassistant.setup import async_setup_component

from custom_components.plateau.diagnostics import async_get_config_entry_diagnostics
from custom_components.plateau.neighbourhood.protocol import MAX_BYTES, PATH
from tests.household import START, at, refusal
from tests.neighbourhood.homes import add_home, enter, invite

IDLE = [0] * 24
GOOD = {"version": 1, "start": START.isoformat(), "slot_minutes": 60, "kw": IDLE, "alone_kw": IDLE}


def drawing(kw, first, end):
    curve = [kw * (first <= hour < end) for hour in range(24)]
    return GOOD | {"kw": curve, "alone_kw": curve}


class Neighbour:
    def __init__(self, client, invitation):
        self.client = client
        self.token = invitation.split("#")[1]

    async def send(self, body, **headers):
        data = json.dumps(body) if isinstance(body, dict) else body
        headers = {"Authorization": f"Bearer {self.token}"} | headers
        response = await self.client.post(PATH, data=data, headers=headers)
        return response.status, await response.json()


@pytest.fixture
async def neighbour(house, hass, hass_client_no_auth):
    await async_setup_component(hass, "api", {})
    await add_home(house, "A")
    await enter(house, "host", name="Street", limit_kw=10)
    return Neighbour(await hass_client_no_auth(), await invite(house))


async def test_the_host_gives_way_to_a_member_until_it_falls_silent(house, neighbour):
    assert house.state("binary_sensor.next_door_connected") == "off"
    status, answer = await neighbour.send(drawing(3, 12, 14))
    assert (status, answer["members"], max(answer["kw"])) == (200, 2, 5.3)
    await house.wait(1)
    assert house.state("sensor.a_heater_next_start") == at("02:00", day=12).isoformat()
    assert house.attributes("sensor.street_members")["present"] == ["A", "Next door"]
    assert house.state("binary_sensor.next_door_connected") == "on"
    assert float(house.state("sensor.street_peak_avoided")) == 2
    await house.wait(14)
    assert house.state("binary_sensor.next_door_connected") == "off"
    assert house.state("sensor.street_status") == "only_member"
    assert house.state("sensor.a_heater_next_start") == at("00:00", day=12).isoformat()


async def test_a_member_cannot_take_the_hosts_hot_water(house, neighbour):
    for _ in range(3):
        await neighbour.send(drawing(1000, 0, 24))
        await house.wait(1)
    assert house.attributes("sensor.street_peak")["over_limit"]
    (run,) = (await house.plan())["runs"][:1]
    assert (run["energy_kwh"], house.issues()) == (4, {})


@pytest.mark.parametrize("header", ["", "Bearer", "Bearer " + "0" * 48, "Basic {token}", "{token}"])
async def test_a_wrong_token_is_refused(house, neighbour, header):
    status, body = await neighbour.send(GOOD, Authorization=header.format(token=neighbour.token))
    assert (status, body["error"]) == (401, "unauthorized")


async def test_the_stored_hash_is_no_token(house, neighbour):
    neighbour.token = house.subentry("Next door").data["token_hash"]
    assert (await neighbour.send(GOOD))[0] == 401


async def test_a_token_opens_nothing_else(house, hass, neighbour):
    headers = {"Authorization": f"Bearer {neighbour.token}"}
    assert (await neighbour.client.get("/api/states", headers=headers)).status == 401
    assert (await neighbour.client.get(PATH, headers=headers)).status == 405
    assert "Add neighbourhood" in await (await neighbour.client.get(PATH)).text()


async def test_a_revoked_member_is_refused_and_forgotten(house, hass, neighbour):
    other = Neighbour(neighbour.client, await invite(house, "Across"))
    await neighbour.send(drawing(3, 12, 14))
    hass.config_entries.async_remove_subentry(house.entry, house.subentry("Next door").subentry_id)
    assert (await neighbour.send(GOOD))[0] == 401
    await house.wait(1)
    assert house.state("sensor.street_members") == "1"
    assert (await other.send(GOOD))[0] == 200


async def test_a_disabled_host_says_so(house, hass, neighbour):
    await hass.config_entries.async_set_disabled_by(house.entry.entry_id, ConfigEntryDisabler.USER)
    assert (await neighbour.send(GOOD))[0] == 503


async def test_invitations_end_with_their_neighbourhood(house, hass, neighbour):
    hass.config_entries.async_remove_subentry(house.entry, house.subentry("Street").subentry_id)
    await house.settle()
    await enter(house, "host")
    assert (await neighbour.send(GOOD))[0] == 401
    assert "Next door" not in {x.title for x in house.entry.subentries.values()}


async def test_too_much_is_refused_however_it_is_sent(neighbour):
    padded = json.dumps(GOOD | {"pad": "x" * MAX_BYTES}).encode()

    async def chunks():
        yield padded

    assert (await neighbour.send(padded))[0] == 413
    assert (await neighbour.send(chunks()))[0] == 413
    assert (await neighbour.send(gzip.compress(padded), **{"Content-Encoding": "gzip"}))[0] == 413


async def test_malformed_reports_are_refused_and_change_nothing(house, neighbour):
    changes = [
        {"kw": [float("nan")] * 24},
        {"kw": [float("inf")] * 24},
        {"kw": [1001] * 24},
        {"alone_kw": [-1001] * 24},
        {"kw": [True] * 24},
        {"kw": ["1"] * 24},
        {"kw": [10**400] * 24},
        {"kw": [1]},
        {"kw": [], "alone_kw": []},
        {"kw": [0] * 601, "alone_kw": [0] * 601},
        {"kw": None},
        {"slot_minutes": 7},
        {"start": "2027-01-11T12:00:00"},
        {"start": "2027-01-11T12:01:00+00:00"},
        {"start": "0001-01-01T00:00:00+12:00"},
        {"start": "soon"},
        {"wants_turn": "yes"},
        {"version": "1"},
    ]
    for body in [*(GOOD | change for change in changes), b"", b"[]", b"\xff{", b"[" * 20_000]:
        status, answer = await neighbour.send(body)
        assert (status, answer["error"]) == (400, "malformed"), body
    assert (await neighbour.send(GOOD | {"version": 2}))[1]["error"] == "unsupported_version"
    assert (await neighbour.send({"version": 1}))[1]["members"] == 1


@pytest.mark.parametrize("key", ["version", "start", "slot_minutes", "kw"])
async def test_half_a_surrogate_pair_is_refused_like_any_bad_text(neighbour, key):
    body = json.dumps(GOOD | {key: ["\ud800"]})
    headers = {"Authorization": f"Bearer {neighbour.token}"}
    response = await neighbour.client.post(PATH, data=body, headers=headers)
    assert (response.status, (await response.json())["error"]) == (400, "malformed")


@pytest.mark.slow
async def test_the_rate_is_bounded_for_each_member_alone(house, neighbour):
    other = Neighbour(neighbour.client, await invite(house, "Across"))
    stranger = Neighbour(neighbour.client, "#guess")
    assert [(await stranger.send(GOOD))[0] for _ in range(31)] == [401] * 30 + [429]
    assert [(await neighbour.send(GOOD))[0] for _ in range(31)] == [200] * 30 + [429]
    assert (await other.send(GOOD))[0] == 200
    await house.wait()
    assert (await neighbour.send(GOOD))[0] == 200


async def test_the_token_is_kept_nowhere(house, hass, neighbour, caplog):
    caplog.set_level(logging.DEBUG, "custom_components")
    await neighbour.send(b"{")
    await neighbour.send(GOOD)
    diagnostics = json.dumps(await async_get_config_entry_diagnostics(hass, house.entry))
    assert neighbour.token not in caplog.text + diagnostics + str(house.entry.as_dict())
    assert house.subentry("Next door").data["token_hash"] not in diagnostics


@pytest.mark.parametrize(
    ("typed", "address"),
    [
        (" HTTPS://Home.Example:8123/lovelace/0 ", "https://home.example:8123"),
        ("home.example", "https://home.example"),
        ("http://[::1]:8123/", "http://[::1]:8123"),
        ("ftp://home.example", None),
        ("https://me:secret@home.example", None),
        ("https://a`b", None),
        ("https://home.example:99999", None),
    ],
)
async def test_addresses_as_people_type_them(house, typed, address):
    await house.set_up()
    assert (await house.subentry_flow(kind="invitation"))["reason"] == "not_hosting"
    await enter(house, "host")
    step = await house.subentry_flow({"name": "B", "address": typed}, kind="invitation")
    if address is None:
        assert refusal(step) == "bad_address"
    else:
        assert step["description_placeholders"]["invitation"].startswith(f"{address}{PATH}#")
        assert (step["description"] == "plain_http") == address.startswith("http:")


async def test_only_an_admin_can_invite(house, hass, hass_client, hass_read_only_access_token):
    await async_setup_component(hass, "config", {})
    await house.set_up()
    await enter(house, "host")
    path, body = "/api/config/config_entries/subentries/flow", [house.entry.entry_id, "invitation"]
    for token, status in (([hass_read_only_access_token], 401), ([], 200)):
        client = await hass_client(*token)
        assert (await client.post(path, json={"handler": body})).status == status


@pytest.mark.parametrize(("url", "suggested"), [("http", ""), ("https", "https://home.example")])
async def test_only_an_encrypted_address_is_suggested(house, hass, url, suggested):
    hass.config.external_url = f"{url}://home.example"
    await add_home(house, "A")
    await enter(house, "host")
    step = await house.subentry_flow(kind="invitation")
    assert list(step["data_schema"].schema)[1].description["suggested_value"] == suggested
