"""Every text that a user can meet is there, in every language."""

import json
import re

import pytest
import yaml
from homeassistant.helpers import entity_registry as er

from custom_components.plateau.devices.appliance.presets import Kind
from custom_components.plateau.settings.tariff_shapes import CHARGE_SHAPES, TARIFF_SHAPES
from tests.texts import FOLDER, TEXTS, check_form

ACTIONS = yaml.safe_load((FOLDER / "services.yaml").read_text())


SOURCE = "".join(path.read_text() for path in FOLDER.rglob("*.py"))


def test_every_refusal_and_repair_is_translated():
    flows = [TEXTS["config"], *TEXTS["config_subentries"].values()]
    known = {
        *TEXTS["exceptions"],
        *TEXTS["issues"],
        *(key for flow in flows for key in [*flow["error"], *flow["abort"]]),
    }
    assert set(re.findall(r'(?:InputError\(|Issue\(|translation_key=)\s*"(\w+)"', SOURCE)) <= known


def leaves(texts, path=()):
    for key, value in texts.items():
        yield from (
            leaves(value, (*path, key)) if isinstance(value, dict) else [((*path, key), value)]
        )


@pytest.mark.parametrize("path", sorted(FOLDER.glob("translations/*.json")), ids=lambda x: x.stem)
def test_every_language_has_every_text_with_its_placeholders(path):
    english, texts = dict(leaves(TEXTS)), dict(leaves(json.loads(path.read_text())))
    assert texts.keys() == english.keys()
    for key, text in texts.items():
        assert set(re.findall(r"\{\w+\}", text)) == set(re.findall(r"\{\w+\}", english[key])), key
        assert not re.search(r"://|<\w|'\{|^\s|\s$", text), key
        # The frontend shows no Markdown in these.
        if {"sections", "data_description", "error"} & set(key):
            assert not re.search(r"`|\*\*", text), key


def test_every_reason_and_text_of_the_card_is_translated():
    card = "".join(path.read_text() for path in FOLDER.glob("frontend/www/*.js"))
    assert {f"card_{key}" for key in re.findall(r'\bt\("(\w+)"', card)} <= TEXTS["common"].keys()
    reasons = (FOLDER / "scheduling/explain.py").read_text()
    worded = {key.removeprefix("reason_") for key in TEXTS["common"] if key.startswith("reason_")}
    assert set(re.findall(r'(?:Reason\(| else )"(\w+)"', reasons)) == worded


async def test_actions_and_entities_are_described(house, hass):
    await house.set_up(meter="sensor.meter")
    await house.reconfigure("charges", {"capacity": {"price_per_kw": 4}})
    charge = {"soc_sensor": "sensor.car", "capacity_kwh": 50}
    await house.add("car", device={"power_sensor": "sensor.plug"}, charge=charge)
    await house.subentry_flow({"soc_sensor": "sensor.soc"}, kind="battery")
    await house.subentry_flow({"control": "water_heater.tank"}, {"normal_c": 55}, kind="tank")
    await house.subentry_flow({"next_step_id": "host"}, {}, kind="neighbourhood")
    await house.subentry_flow({"name": "x", "address": "https://x.example"}, kind="invitation")
    assert hass.services.async_services_for_domain("plateau").keys() == ACTIONS.keys()
    for name, action in ACTIONS.items():
        assert action.get("fields", {}).keys() == TEXTS["services"][name].get("fields", {}).keys()
    entities = er.async_entries_for_config_entry(er.async_get(hass), house.entry.entry_id)
    described = {(domain, key) for domain, keys in TEXTS["entity"].items() for key in keys}
    assert {(entity.domain, entity.translation_key) for entity in entities} == described
    icons = json.loads((FOLDER / "icons.json").read_text())
    assert icons["services"].keys() == ACTIONS.keys()
    for kind in ("triggers", "conditions"):
        assert (
            yaml.safe_load((FOLDER / f"{kind}.yaml").read_text()).keys()
            == TEXTS[kind].keys()
            == icons[kind].keys()
        )
    with_icon = {(domain, key) for domain, keys in icons["entity"].items() for key in keys}
    assert with_icon <= described
    for entity in entities:
        assert entity.original_device_class or (entity.domain, entity.translation_key) in with_icon
        options = (entity.capabilities or {}).get("options", ())
        assert (
            set(options)
            <= TEXTS["entity"][entity.domain][entity.translation_key].get("state", {}).keys()
        )


@pytest.mark.parametrize("kind", Kind)
async def test_every_field_of_an_appliance_has_a_label_and_help(house, kind):
    await house.set_up()
    await house.add("washer")
    forms = [{"preset": "other", "name": "x"}, {"kind": kind.value}]
    for count in range(3):
        step = await house.subentry_flow(*forms[:count])
        check_form(
            step["data_schema"], TEXTS["config_subentries"]["appliance"]["step"][step["step_id"]]
        )


async def test_every_other_field_has_a_label_and_help(house, hass):
    home = {"name": "Other"}
    await house.set_up()
    steps = [
        await house.home_flow(),
        await house.reconfigure("home"),
        await house.reconfigure("charges"),
    ]
    kinds = ("flat", "time_of_use", "entity", *TARIFF_SHAPES)
    steps += [await house.home_flow(home, {"next_step_id": x}) for x in kinds]
    steps += [await house.reconfigure("charge_shapes", {"next_step_id": x}) for x in CHARGE_SHAPES]
    steps.append(await house.reconfigure("export", {"next_step_id": "net_metering"}))
    for step in steps:
        check_form(step["data_schema"], TEXTS["config"]["step"][step["step_id"]])
    for kind in ("battery", "solar"):
        step = await house.subentry_flow(kind=kind)
        check_form(step["data_schema"], TEXTS["config_subentries"][kind]["step"]["user"])
    step = await hass.config_entries.options.async_init(house.entry.entry_id)
    check_form(step["data_schema"], TEXTS["options"]["step"]["init"])
    step = await house.fill(hass.config_entries.options, step, {"part": "planning"})
    check_form(step["data_schema"], TEXTS["options"]["step"]["planning"])
