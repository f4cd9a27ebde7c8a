import json
from datetime import datetime, timedelta

import pytest

from demo.client import wait_for
from tests.household import BERLIN

pytestmark = pytest.mark.demo


def add_home(client, now):
    """Add a home whose heater takes two of nine cheap hours, which begin in a few hours."""
    opens, closes = (f"{now + timedelta(hours=x):%H}:00" for x in (3, 12))
    periods = [{"start": opens, "end": closes, "price": 0.1}]
    entry_id = client.add_home(
        {"name": "Home"}, {"next_step_id": "time_of_use"}, {"periods": periods, "price": 0.3}
    )
    device = {"switch": "switch.water_heater_plug", "preset": "water_heater"}
    run = {"minutes": 120, "not_before": opens, "finish_by": closes}
    client.add_to_home(entry_id, "appliance", device, run)
    return entry_id


def test_three_processes_lower_their_peak_outlive_the_host_and_rejoin(launch_demo):
    demos = [launch_demo("--empty") for _ in range(3)]
    host, *members = clients = [demo.wait() for demo in demos]
    now = datetime.now(BERLIN)
    entries = [add_home(client, now) for client in clients]

    def shown(name, among=clients):
        return {client.state(name) for client in among}

    def settled():
        peaks = shown("sensor.neighbourhood_peak"), shown("sensor.neighbourhood_members")
        return peaks == ({"2.9"}, {"3"}) and len(shown("sensor.water_heater_next_start")) == 3

    host.add_to_home(entries[0], "neighbourhood", {"next_step_id": "host"}, {})
    tokens = []
    for member, entry_id in zip(members, entries[1:], strict=True):
        step = host.add_to_home(entries[0], "invitation", {"name": member.url, "address": host.url})
        invitation = step["description_placeholders"]["invitation"]
        tokens.append(invitation.split("#")[1])
        forms = {"next_step_id": "join"}, {"invitation": invitation}, {}
        member.add_to_home(entry_id, "neighbourhood", *forms)
    wait_for(settled, 180, "the homes to settle")
    assert shown("sensor.neighbourhood_peak_avoided") == {"4.0"}

    demos[0].wait_until_saved("token_hash", times=2)
    assert demos[0].saved_entries.count("token_hash") == 2
    demos[0].kill()
    wait_for(lambda: shown("sensor.neighbourhood_status", members) == {"no_host"}, 180, "the loss")
    wait_for(lambda: len(shown("sensor.water_heater_next_start", members)) == 1, 60, "own plans")
    assert shown("sensor.water_heater_state", members) == {"scheduled"}

    demos[0].launch()
    demos[0].wait()
    wait_for(settled, 240, "the homes to rejoin")
    path = f"diagnostics/config_entry/{entries[1]}"
    diagnostics = json.dumps(members[0].request(path))
    written = [demos[0].saved_entries, diagnostics, *(demo.log for demo in demos)]
    assert not any(token in text for token in tokens for text in written)
    for demo in demos:
        assert not demo.faults
