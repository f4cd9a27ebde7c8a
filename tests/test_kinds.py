"""A new kind of device needs a folder and a line, and its faults stop no other device."""

from dataclasses import replace

import pytest

from custom_components.plateau.devices.appliance import savings
from custom_components.plateau.devices.appliance.scenario import jobs
from custom_components.plateau.devices.registry import KINDS
from custom_components.plateau.frontend.feed import home_feed
from custom_components.plateau.scheduling.parts import ScenarioPart
from tests.household import MINUTE, at, cheap
from tests.inverters import Inverter
from tests.toy_kind.kind import FOUNTAIN
from tests.world import World


@pytest.fixture
def register():
    before = KINDS.copy()
    yield KINDS.append
    KINDS[:] = before


@pytest.fixture
async def garden(make_home):
    garden = await make_home(World, 0, {"fountain": 2000}, beat=MINUTE)
    await garden.set_up(cheap("12:15", "13:15"), meter="sensor.meter", limit_kw=5)
    return garden


async def add_fountain(garden):
    form = {"switch": "switch.fountain", "power_sensor": "sensor.fountain_watts", "kw": 2.0}
    step = await garden.subentry_flow({"name": "Jet", **form}, kind="fountain")
    assert step["type"] == "create_entry"


async def test_a_new_kind_is_planned_switched_booked_and_shown(garden, register, hass_admin_user):
    register(FOUNTAIN)
    await add_fountain(garden)
    await garden.run(at("12:14"))
    assert not garden.is_on("fountain")
    (row,) = home_feed(garden.entry.runtime_data, hass_admin_user)["fountains"]
    assert (row["name"], row["entity_id"], row["slots"]) == ("Jet", "sensor.jet_minutes", 4)
    assert float(garden.state("sensor.home_planned_savings")) == pytest.approx(2 * 0.2)
    await garden.run(at("12:31"))
    assert garden.is_on("fountain")
    assert garden.state("sensor.jet_minutes") == "16"
    saved = float(garden.state("sensor.jet_measured_savings_in_total"))
    assert saved == pytest.approx(0.5 * 0.2, abs=0.005)

    garden.spike_watts = 4000
    await garden.run(at("12:34"))
    assert not garden.is_on("fountain")
    garden.spike_watts = 0
    await garden.run(at("12:46"))
    assert garden.is_on("fountain")

    minutes = garden.state("sensor.jet_minutes")
    await garden.stop()
    assert not garden.is_on("fountain")
    await garden.start()
    assert garden.state("sensor.jet_minutes") == minutes
    await garden.call("switch.turn_on", "switch.jet_paused")
    assert garden.ledger.device_data[garden.subentry("Jet").subentry_id]["paused"]
    await garden.delete("Jet")
    assert not garden.ledger.device_data


def fail(*_):
    raise ZeroDivisionError


def part_with(**fields):
    return lambda _, __, grid, ___: ScenarioPart(baseline_kw=grid.mean([]), **fields)


FAULTS = {
    "part": {"part": fail},
    "keys": {"part": part_with(load={"kind": "unheard of"})},
    "reading": {"part": part_with(read=fail)},
    "past": {"past_kw": fail},
    "savings": {"review": fail},
    "series": {"series": fail},
    "feed": {"feed": FOUNTAIN.feed._replace(row=fail)},
}


@pytest.mark.parametrize("fault", FAULTS)
async def test_one_devices_fault_stops_no_other(garden, register, hass_admin_user, caplog, fault):
    register(replace(FOUNTAIN, **FAULTS[fault]))
    await Inverter(garden, 50).add()
    await garden.add("pool_pump", minutes=15, window=("12:00", "12:30"))
    await add_fountain(garden)
    await garden.run(at("12:01"))
    coordinator = garden.entry.runtime_data
    feed = home_feed(coordinator, hass_admin_user)
    assert feed["status"] == "optimal"
    assert feed["appliances"][0]["state"] == "scheduled"
    assert any(feed["batteries"][0]["modes"])
    assert coordinator.accountant.today
    assert ("plan_error" in garden.issues()) == (fault in ("part", "keys", "reading"))
    assert "Could not" in caplog.text


async def test_an_appliances_fault_stops_no_other_appliance(house, monkeypatch):
    def failing_for_the_washer(function):
        def wrapped(*arguments):
            if any(getattr(x, "preset", None) == "washer" for x in arguments):
                fail()
            return function(*arguments)

        return wrapped

    monkeypatch.setattr(jobs, "_job", failing_for_the_washer(jobs._job))
    monkeypatch.setattr(savings, "_book_runs", failing_for_the_washer(savings._book_runs))
    await house.set_up(cheap("12:15", "12:30"))
    await house.add("washer", repeat="daily")
    await house.add("pool_pump", minutes=15, window=("12:00", "12:45"))
    await house.until(at("13:01"))
    assert house.on_times("pool_pump") == [(at("12:15"), at("12:30"))]
    assert house.ledger.record(house.subentry("Pool pump").subentry_id).runs[0].saving is not None
    assert house.repairs_about("washer") == [house.issues()["plan_error"]]
