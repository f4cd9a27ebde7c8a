"""The decision trace, and the script that replays a user's file."""

import json
import logging

import pytest
from homeassistant.helpers.json import json_dumps

from custom_components.plateau.control.trace import Trace
from custom_components.plateau.diagnostics import async_get_config_entry_diagnostics
from tests.control.heated import teach
from tests.devices import Car, Plugged
from tests.heaters import Boiler
from tests.household import MINUTE, START, at, cheap
from tests.inverters import Inverter, ScriptedInverter
from tools import replay


async def busy_home(world):
    world.beat, world.spike_watts = 5 * MINUTE, 1000
    await world.set_up(cheap("12:00", "13:00"), meter="sensor.meter", limit_kw=20)
    await Inverter(world, 20, "secret").add()
    await ScriptedInverter(world, 20).add()
    await (car := Car(world, 75)).add(window=("12:00", "14:00"), energy_kwh=4)
    washer = Plugged(world, "washer", (40, 1500))
    await world.add("washer", ("12:00", "14:00"), washer.wiring, minutes=45, repeat="daily")
    await (boiler := Boiler(world)).add()
    await teach(world, boiler)
    car.plug()
    await world.run(at("13:20"))


@pytest.mark.slow
async def test_diagnostics_and_the_log_replay_to_the_same_decisions(
    world, hass, tmp_path, capsys, caplog
):
    with caplog.at_level(logging.DEBUG, "custom_components.plateau"):
        await busy_home(world)
    data = await async_get_config_entry_diagnostics(hass, world.entry)
    text = json_dumps({"data": data})
    assert not [x for x in ("secret", "sensor.", "switch.", "number.", "Washer") if x in text]
    rules = {x["rule"] for x in data["decisions"]}
    assert rules == {*replay.RULES, "Tank.decide"} - {"watch"}
    assert any("Switch(on=True)" in str(x["result"]) for x in data["decisions"])
    for name, content in (("diagnostics.json", text), ("home-assistant.log", caplog.text)):
        await hass.async_add_executor_job((tmp_path / name).write_text, content)
        status = await hass.async_add_executor_job(replay.main, [str(tmp_path / name)])
        output = capsys.readouterr().out
        assert (status, output.endswith(" 0 differ\n")) == (0, True), output

    command = next(x for x in data["decisions"] if x["result"] == "manual")
    command["inputs"][0]["override_until"] = at("23:00").isoformat()
    await hass.async_add_executor_job((tmp_path / "other.json").write_text, json_dumps(data))
    assert await hass.async_add_executor_job(replay.main, [str(tmp_path / "other.json")]) == 1
    assert "NOW: null" in capsys.readouterr().out


def test_a_busy_device_does_not_push_out_a_quiet_one():
    trace = Trace()
    trace.add("washer", START, print, (), "started")
    for minute in range(1000):
        trace.add("battery", START + minute * MINUTE, print, (minute,), None)
    kept = trace.as_json()
    assert (len(kept), kept[0]["result"], kept[-1]["inputs"]) == (400, "started", [999])


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (None, "No such file"),
        ("", "holds no decisions"),
        (json.dumps({"data": {"scenario": {}}}), "holds no decisions"),
        ('{"data": {"decisions": [{"at"', "cut off or damaged"),
    ],
)
def test_a_file_that_cannot_be_replayed_is_refused_with_the_cause(tmp_path, capsys, content, cause):
    if content is not None:
        (tmp_path / "file").write_text(content)
    assert replay.main([str(tmp_path / "file")]) == 2
    assert cause in capsys.readouterr().err
