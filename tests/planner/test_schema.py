"""The published JSON Schema says what the reader does."""

import json
import random
from pathlib import Path

import pytest
from jsonschema import Draft202012Validator

from benchmarks.heat_plans import heat_home
from benchmarks.homes import homes
from custom_components.plateau.diagnostics import async_get_config_entry_diagnostics
from custom_components.plateau.planner import ScenarioError, read_scenario
from custom_components.plateau.planner.fields import Fields
from custom_components.plateau.settings.home import Goal
from tests.planner.scenarios import cycle, heater, one_home, random_scenario

ROOT = Path(__file__).parents[2]
SCHEMA = json.loads((ROOT / "docs/scenario.schema.json").read_text())
VALIDATOR = Draft202012Validator(SCHEMA)
BATTERY = {"capacity_kwh": 4, "start_kwh": 2, "charge_kw": 2, "discharge_kw": 2}
SCENARIOS = [
    one_home([0.3], storage=[BATTERY | {"name": "shed", "kind": "battery"}]),
    *(json.loads(path.read_text()) for path in ROOT.glob("examples/*.json")),
    *homes(held_out=False).values(),
    heat_home(0, Goal.CHEAPEST),
    *(random_scenario(random.Random(seed), 8, 2, 3, battery=True) for seed in range(10)),
]


@pytest.mark.slow
def test_it_accepts_what_the_reader_does_and_has_the_same_keys(monkeypatch):
    Draft202012Validator.check_schema(SCHEMA)
    asked = set()
    monkeypatch.setattr(Fields, "refuse_unknown", lambda self: asked.add(frozenset(self._asked)))
    for scenario in SCENARIOS:
        read_scenario(scenario)
        VALIDATOR.validate(scenario)
    objects = [SCHEMA, *SCHEMA["$defs"].values()]
    assert asked == {frozenset(x["properties"]) for x in objects if "properties" in x}


@pytest.mark.parametrize(
    "scenario",
    [
        one_home([0.3], weights={"peek": 1}),
        one_home([0.3], heater("x", 2, 1.5)),
        one_home([0.3], cycle("x", 1, min_on_slots=2)),
        one_home([0.3], cycle("x", -1)),
        one_home([0.3], storage=[BATTERY]),
        one_home([0.3]) | {"slots": 601},
    ],
)
def test_it_refuses_what_the_reader_does(scenario):
    assert not VALIDATOR.is_valid(scenario)
    with pytest.raises(ScenarioError):
        read_scenario(scenario)


@pytest.mark.slow
async def test_a_homes_own_scenario_is_valid(house, hass):
    await house.set_up()
    hass.states.async_set("sensor.soc", 50, {"unit_of_measurement": "%"})
    await house.subentry_flow({"soc_sensor": "sensor.soc"}, kind="battery")
    for preset in ("dishwasher", "water_heater", "car"):
        await house.add(preset, repeat="daily")
    await house.call("plateau.replan")
    scenario = (await async_get_config_entry_diagnostics(hass, house.entry))["scenario"]
    assert all(load["previous_kw"] for load in scenario["homes"][0]["loads"])
    VALIDATOR.validate(json.loads(json.dumps(scenario)))
