"""From an empty home to a first device, and back to its settings."""

import pytest
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import entity_registry as er
from pytest_homeassistant_custom_component.common import MockConfigEntry

from tests.household import at

POWER = {"unit_of_measurement": "W", "device_class": "power"}
NEW_HOME = {"name": "Home", "add_device": True}, {"next_step_id": "flat"}, {"price": 0.3}


def shown(schema):
    """What the frontend sends for a form that nobody has touched."""
    values = {}
    for key, field in schema.schema.items():
        if hasattr(field, "options") and hasattr(field, "schema"):
            values[str(key)] = shown(field.schema)
        elif key.description:
            values[str(key)] = key.description["suggested_value"]
    return values


def offers(step):
    (field,) = step["data_schema"].schema.values()
    return {x["label"]: x["value"] for x in field.config["options"]}


def add_plug(house, name, relays=1):
    hass, registry = house.hass, er.async_get(house.hass)
    (entry := MockConfigEntry(domain="plug")).add_to_hass(hass)
    device = dr.async_get(hass).async_get_or_create(
        config_entry_id=entry.entry_id, identifiers={("plug", name)}
    )
    for domain, suffix, attributes in [
        ("sensor", "watts", POWER),
        *(("switch", x, {}) for x in range(relays)),
    ]:
        entity = registry.async_get_or_create(
            domain, "plug", f"{name}{suffix}", device_id=device.id
        )
        hass.states.async_set(
            entity.entity_id, 0 if attributes else "on", attributes | {"friendly_name": name}
        )


async def follow(house, step):
    """Return the form that the frontend opens next."""
    kind, flow_id = step["next_flow"]
    entries = house.hass.config_entries
    return await (entries.flow if kind == "config_flow" else entries.subentries).async_configure(
        flow_id
    )


async def test_what_is_found_is_offered_and_leads_to_its_own_form(house, hass):
    for name in ("Television", "Vaatwasser"):
        add_plug(house, name)
    add_plug(house, "Power strip", relays=3)
    hass.states.async_set("switch.lamp", "on")
    for name in ("attic", "cellar"):
        hass.states.async_set(
            f"water_heater.{name}", "eco", {"temperature": 55, "current_temperature": 50}
        )
    hass.states.async_set("climate.hall", "heat")
    step = await house.home_flow(*NEW_HOME)
    labels = [
        "Vaatwasser",
        "attic",
        "cellar",
        "hall",
        "Television",
        "Another appliance",
        "Nothing yet",
    ]
    assert list(offers(step)) == labels
    step = await house.fill(hass.config_entries.flow, step, {"device": offers(step)["cellar"]})
    step = await follow(house, step)
    assert (step["handler"][1], shown(step["data_schema"])) == (
        "tank",
        {"control": "water_heater.cellar"},
    )


async def accept_all(house, name):
    add_plug(house, name)
    (plug,) = house.hass.states.async_all("switch")
    house.set_plug(plug.object_id, "on")
    house.hass.states.async_set(plug.entity_id, "on", plug.attributes)
    step = await house.home_flow(*NEW_HOME, {})
    house.entry, step = step["result"], await follow(house, step)
    while step["type"] == "form":
        step = await house.fill(
            house.hass.config_entries.subentries, step, shown(step["data_schema"])
        )
    await house.wait()
    return step["description_placeholders"]["next"]


async def test_a_car_with_all_defaults_is_charged_tonight(house):
    sentence = await accept_all(house, "Wallbox")
    assert sentence.startswith("Plateau will switch this off now")
    (run, *_) = (await house.plan())["runs"]
    assert (run["appliance"], run["energy_kwh"], run["finish_by"]) == (
        "Car",
        15,
        "2027-01-12T07:00:00+01:00",
    )


async def test_a_dishwasher_with_all_defaults_is_delayed_by_starting_it(house, hass):
    assert (await accept_all(house, "Geschirrspüler")).startswith("Start it as you always do")
    data = house.subentry("Dishwasher").data
    for watts in (1900, 1901, 1902):
        hass.states.async_set(data["power_sensor"], watts, POWER)
        await house.wait(1)
    assert house.state(data["switch"]) == "off"
    assert house.state("sensor.dishwasher_next_start") >= at("20:00").isoformat()


async def test_the_type_follows_the_name_or_is_asked_for(house):
    await house.set_up()
    step = await house.subentry_flow({"switch": "switch.boiler"})
    assert step["description_placeholders"]["name"] == "Water heater"
    step = await house.subentry_flow({"switch": "switch.garden"})
    assert step["errors"] == {"preset": "needs_type"}


@pytest.mark.parametrize(
    ("forms", "errors"),
    [
        ([{"preset": "dryer", "power_sensor": "sensor.meter"}], {"power_sensor": "is_house_meter"}),
        ([{"preset": "dryer"}, {"finish_by": "07:30"}], {"finish_by": "window_too_short"}),
        (
            [{"preset": "car"}, {"charge": {"soc_sensor": "sensor.soc"}}],
            {"charge": "needs_capacity", "base": "needs_capacity"},
        ),
    ],
)
async def test_an_error_stands_at_its_field_and_opens_its_section(house, forms, errors):
    await house.set_up(meter="sensor.meter")
    step = await house.subentry_flow(*forms)
    assert step["errors"] == errors
    sections = {
        str(key): x for key, x in step["data_schema"].schema.items() if hasattr(x, "options")
    }
    assert {
        key for key, x in sections.items() if not x.options["collapsed"]
    } == errors.keys() & sections.keys()


async def test_the_gear_leads_to_prices(house, hass):
    await house.set_up()
    options = hass.config_entries.options
    step = await house.fill(
        options, await options.async_init(house.entry.entry_id), {"part": "tariff"}
    )
    await house.fill(
        hass.config_entries.flow,
        await follow(house, step),
        {"next_step_id": "flat"},
        {"price": 0.25},
    )
    assert house.state("sensor.home_current_price") == "0.25"


async def test_planning_settings_can_still_be_sent_in_one_step(house, hass):
    await house.set_up()
    options = hass.config_entries.options
    await house.fill(
        options, await options.async_init(house.entry.entry_id), {"slot_minutes": "30"}
    )
    assert (await house.plan())["slot_minutes"] == 30


async def test_a_batterys_folded_settings_are_stored_and_shown_again(house):
    await house.set_up()
    await house.subentry_flow({"soc_sensor": "sensor.soc", "more": {"wear": 0.04}}, kind="battery")
    data = house.subentry("Battery").data
    assert (data["wear"], data["reserve_percent"]) == (0.04, 10)
    step = await house.subentry_flow(kind="battery", change="Battery")
    assert shown(step["data_schema"])["more"]["wear"] == 0.04


@pytest.mark.parametrize("place", ["plug", "outlet", "appliance"])
async def test_an_appliance_links_to_its_plug(house, hass, place):
    await house.set_up()
    add_plug(house, "Pump")
    devices, entities = dr.async_get(hass), er.async_get(hass)
    switch = entities.async_get(entities.async_get_entity_id("switch", "plug", "Pump0"))
    await house.subentry_flow({"switch": switch.entity_id, "preset": "pool_pump"}, {})
    own = entities.async_get("sensor.pool_pump_state").device_id
    (entry,) = hass.config_entries.async_entries("plug")
    outlet = devices.async_get_or_create_child(
        config_entry_id=entry.entry_id,
        identifiers={("plug", "outlet")},
        parent_device_id=switch.device_id,
    )
    holder = {"plug": switch.device_id, "outlet": outlet.id, "appliance": own}[place]
    entities.async_update_entity(switch.entity_id, device_id=holder)
    await house.restart()
    expected = None if place == "appliance" else switch.device_id
    assert devices.async_get(own).via_device_id == expected
