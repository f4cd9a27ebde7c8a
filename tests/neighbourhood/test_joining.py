"""A member, against a stand-in for a host elsewhere that may misbehave."""

import json
import logging

import pytest
from aiohttp import web
from homeassistant.util import dt as dt_util

from custom_components.plateau.diagnostics import async_get_config_entry_diagnostics
from custom_components.plateau.neighbourhood.hub import Hub
from custom_components.plateau.neighbourhood.protocol import PATH, Invitation, Report
from tests.household import START, at, refusal
from tests.neighbourhood.homes import add_home
from tests.neighbourhood.test_hosting import drawing

ALONE, TOGETHER = (at(clock, day=12).isoformat() for clock in ("00:00", "02:00"))


class FakeHost:
    def __init__(self):
        self.hub = Hub(START)
        self.neighbour = drawing(3, 12, 14)
        self.requests = []
        self.instead = None
        self.changes = {}

    async def handle(self, request):
        self.requests.append((request.path, await request.json()))
        if self.instead:
            return web.Response(**self.instead)
        now = dt_util.utcnow()
        self.hub.exchange("other", Report.decode(json.dumps(self.neighbour), now), now, None)
        answer = self.hub.exchange("member", Report.decode(await request.read(), now), now, None)
        return web.json_response(json.loads(answer.encode()) | self.changes)


@pytest.fixture
async def host(house, aiohttp_server, socket_enabled):
    host, app = FakeHost(), web.Application()
    app.router.add_route("*", "/{path:.*}", host.handle)
    host.server = await aiohttp_server(app)
    host.invitation = Invitation(f"http://127.0.0.1:{host.server.port}")
    await add_home(house, "B")
    return host


async def join(house, text, *more):
    forms = {"next_step_id": "join"}, {"invitation": text, "name": "Street"}, *more
    step = await house.subentry_flow(*forms, kind="neighbourhood")
    await house.wait(0.5)
    return step


async def test_a_member_sends_only_totals_and_gives_way(house, hass, host, caplog):
    caplog.set_level(logging.DEBUG, "custom_components")
    assert (await join(house, host.invitation.text))["step_id"] == "plain_http"
    assert not host.requests
    await join(house, host.invitation.text, {})
    assert house.state("sensor.street_status") == "together"
    assert house.state("sensor.b_heater_next_start") == TOGETHER
    keys = {key for _, body in host.requests for key in body}
    assert keys == {"version", "start", "slot_minutes", "kw", "alone_kw", "wants_turn"}
    diagnostics = json.dumps(await async_get_config_entry_diagnostics(hass, house.entry))
    assert host.invitation.token not in caplog.text + diagnostics + repr(
        house.entry.runtime_data.home
    )


@pytest.mark.slow
async def test_it_plans_alone_without_the_host_and_rejoins(house, host):
    await join(house, host.invitation.text, {})
    host.instead = {"status": 502}
    await house.wait(2)
    assert house.state("sensor.street_status") == "no_host"
    assert (house.state("sensor.b_heater_next_start"), house.issues()) == (ALONE, {})
    await house.wait(31)
    assert "host_lost" in house.issues()
    host.instead = None
    await house.wait(2)
    assert (house.state("sensor.b_heater_next_start"), house.issues()) == (TOGETHER, {})


@pytest.mark.slow
async def test_a_revoked_member_is_told_and_can_paste_a_new_invitation(house, host):
    await join(house, host.invitation.text, {})
    host.instead = {"status": 401}
    await house.wait(2)
    assert house.state("sensor.street_status") == "refused"
    assert "invitation_revoked" in house.issues()
    asked = len(host.requests)
    await house.wait(30)
    assert len(host.requests) == asked
    host.instead, fresh = None, Invitation(host.invitation.address)
    await house.subentry_flow({"invitation": fresh.text}, {}, kind="neighbourhood", change="Street")
    await house.subentry_flow({"allowance_percent": "3,5"}, kind="neighbourhood", change="Street")
    await house.wait(1)
    data = house.subentry("Street").data
    assert (data["token"], data["allowance_percent"]) == (fresh.token, 3.5)
    assert (house.state("sensor.street_status"), house.issues()) == ("together", {})


@pytest.mark.slow
async def test_no_answer_moves_a_run_out_of_its_window_or_past_the_allowance(house, host):
    alone = await house.plan()
    night = [0] * 51 + [2000] * 24 + [-2000] * 125
    await join(house, host.invitation.text, {})
    host.changes = {"kw": night, "limit_kw": 0.001, "switch": "on", "wait_seconds": 0}
    await house.wait(2)
    assert house.state("sensor.street_status") == "together"
    assert (await house.plan())["cost"] <= 1.02 * alone["cost"]
    asked = len(host.requests)
    await house.wait(1)
    assert len(host.requests) - asked <= 31
    host.changes |= {"wait_seconds": 1e9}
    await house.until(at("08:00", day=12))
    assert house.minutes_on("b") == 120
    assert at("20:00") <= house.on_times("b")[0][0] < house.on_times("b")[-1][1] <= at("06:00", 12)


@pytest.mark.slow
async def test_a_restless_total_does_not_keep_a_home_planning(house, host):
    await join(house, host.invitation.text, {})
    plans = set()
    for minute in range(30):
        host.neighbour = drawing(3, 12 + minute % 4, 14 + minute % 4)
        await house.wait(1)
        plans.add(house.attributes("sensor.b_plan_status")["planned_at"])
    assert 10 <= len(plans) <= 12 + 30 / 5 + 1


@pytest.mark.parametrize(
    ("instead", "changes", "error"),
    [
        ({"status": 401}, {}, "invitation_refused"),
        ({"status": 307, "headers": {"Location": "/elsewhere"}}, {}, "host_redirects"),
        ({"status": 404}, {}, "host_declines"),
        ({"status": 400, "text": '{"error": "unsupported_version"}'}, {}, "host_version"),
        ({"text": "<html>"}, {}, "host_confused"),
        (None, {"pad": "x" * 100_000}, "host_confused"),
        (None, {"version": 2}, "host_version"),
        (None, {"kw": [float("nan")] * 200}, "host_confused"),
        (None, {"kw": [1e8] * 200}, "host_confused"),
        (None, {"moving": 0}, "host_confused"),
    ],
)
async def test_a_bad_answer_is_named_and_nothing_typed_is_lost(
    house, host, instead, changes, error
):
    host.instead, host.changes = instead, changes
    step = await join(house, host.invitation.text, {})
    assert refusal(step) == error
    assert next(iter(step["data_schema"].schema)).description["suggested_value"]
    assert [path for path, _ in host.requests] == [PATH]


async def test_two_homes_cannot_share_an_invitation(house, host):
    await join(house, host.invitation.text, {})
    await house.set_up(name="Barn")
    assert refusal(await join(house, host.invitation.text)) == "invitation_in_use"


async def test_a_host_that_is_down_or_a_cut_invitation_is_named(house, host):
    assert refusal(await join(house, host.invitation.text[:-1])) == "bad_invitation"
    await host.server.close()
    assert refusal(await join(house, host.invitation.text, {})) == "host_unreachable"


@pytest.mark.parametrize(
    "pasted",
    [
        "  {0}{1}\n",
        "`{0}{1}`",
        "<{0}{1}>.",
        "> {0}\r\n> {1}",
        "See https://x.example, and {0}{1} bye",
    ],
)
def test_an_invitation_is_found_in_what_people_paste(pasted):
    invitation = Invitation("https://home.example:8123")
    assert Invitation.read(pasted.format(invitation.text[:60], invitation.text[60:])) == invitation
