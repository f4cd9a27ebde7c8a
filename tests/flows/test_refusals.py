"""Each form names what is wrong, and can then be corrected."""

import probatio
import pytest
from homeassistant.data_entry_flow import InvalidData
from homeassistant.exceptions import ServiceValidationError
from homeassistant.helpers import config_validation as cv

from custom_components.plateau.actions import plans
from custom_components.plateau.devices.appliance.flow import steps as appliance
from custom_components.plateau.flows import neighbourhood
from tests.household import START, refusal
from tests.neighbourhood.homes import enter

STEPS = [{"above_kwh": kwh, "surcharge": 0.1} for kwh in range(16)]
NOON = {"not_before": "12:00", "finish_by": "15:00"}
SUN = {"area_m2": 10, "irradiance": "0 " * 24}


@pytest.fixture(autouse=True)
async def home(house, hass):
    await house.set_up()
    hass.states.async_set("sensor.soc", 50, {"unit_of_measurement": "%"})
    hass.states.async_set("number.plain", 0, {"min": 0})


def error(step):
    return refusal(step)


@pytest.mark.parametrize(
    ("charges", "key"),
    [
        ({"block": {"above_kw": 3}}, "block_incomplete"),
        ({"capacity": {"floor_kw": 2.5}}, "capacity_incomplete"),
        ({"tiers": {"per": "day"}}, "tiers_incomplete"),
        ({"tiers": {"steps": STEPS}}, "too_many_steps"),
        ({"tiers": {"steps": STEPS[:1] * 2}}, "step_twice"),
    ],
)
async def test_charges(house, hass, charges, key):
    step = await house.reconfigure("charges", charges)
    assert error(step) == key
    step = await hass.config_entries.flow.async_configure(step["flow_id"], {})
    assert step["reason"] == "reconfigure_successful"


@pytest.mark.parametrize(
    ("kind", "good", "bad", "key"),
    [
        ("battery", {"soc_sensor": "sensor.soc"}, {"reserve_percent": 100}, "reserve_too_high"),
        ("battery", {"soc_sensor": "sensor.soc"}, {"dial": "number.plain"}, "bad_battery_dial"),
        ("solar", {"model": SUN}, {"entities": ["sensor.soc"]}, "no_solar_forecast"),
        ("solar", {"model": SUN}, {"model": {"irradiance": "0 " * 24}}, "needs_area"),
        ("solar", {"model": SUN}, {"model": SUN | {"irradiance": "sunny"}}, "bad_irradiance"),
    ],
)
async def test_battery_and_solar(house, hass, kind, good, bad, key):
    step = await house.subentry_flow(good | bad, kind=kind)
    assert error(step) == key
    title = (await hass.config_entries.subentries.async_configure(step["flow_id"], good))["title"]
    if kind == "solar":
        assert (await house.subentry_flow(kind=kind))["reason"] == "one_solar"
    else:
        assert error(await house.subentry_flow(good, kind=kind)) == "battery_exists"
    step = await house.subentry_flow(good, kind=kind, change=title)
    assert step["reason"] == "reconfigure_successful"


@pytest.mark.parametrize(
    ("device", "forms", "key"),
    [
        ({"preset": "car"}, [{"charge": {"soc_sensor": "sensor.soc"}}], "needs_capacity"),
        ({"preset": "car"}, [{"power": {"dial_entity": "number.plain"}}], "bad_dial"),
        ({"preset": "other"}, [{"kind": "dimmable"}, {"dim_cost": 1}], "needs_min_kw"),
        (
            {"switch": "climate.room", "preset": "air_conditioner"},
            [{"control": "automation"}],
            "modes_need_direct",
        ),
        ({"preset": "car"}, [{"charge": {"soc_sensor": "sensor.volts"}}], "not_a_percentage"),
        ({"preset": "car"}, [{"power": {"min_kw": 9}}], "min_above_max"),
        ({"preset": "washer"}, [{"start": {"load_and_forget": True}}], "load_and_forget_needs"),
        ({"preset": "washer"}, [{"more_times": {"windows": [NOON] * 21}}], "too_many_windows"),
        (
            {"preset": "pool_pump"},
            [{"advanced": {"max_off_minutes": 5, "max_starts": 1}}],
            "max_off_too_short",
        ),
        (
            {"switch": "climate.room", "preset": "air_conditioner"},
            [{"on_mode": "off"}],
            "same_modes",
        ),
    ],
)
async def test_appliances(house, hass, device, forms, key):
    hass.states.async_set("sensor.volts", 230)
    hass.states.async_set("climate.room", "off", {"hvac_modes": ["off", "cool"]})
    assert error(await house.subentry_flow(device, *forms)) == key


async def test_another_type_keeps_the_times_and_takes_its_own_values(house, monkeypatch):
    await house.add("washer", ("09:00", "18:00"))
    await house.change("Washer", {"preset": "dryer"})
    data = house.subentry("Washer").data
    assert (data["energy_kwh"], data["windows"][0]["finish_by"]) == (2.4, "18:00:00")
    monkeypatch.setattr(appliance.ApplianceFlow, "max_count", 1)
    assert (await house.subentry_flow())["reason"] == "too_many"


async def test_what_is_no_number_or_time_is_refused_in_its_field(house):
    step = await house.subentry_flow({"preset": "washer"})
    shown = probatio.to_field_list(step["data_schema"], custom_serializer=cv.custom_serializer)
    selectors = {field["name"]: field.get("selector") for field in shown}
    assert selectors["finish_by"] == {"time": {"no_second": True}}
    assert selectors["minutes"]["number"]["min"] == 1
    for field in ("minutes", "finish_by"):
        with pytest.raises(InvalidData) as refusal:
            await house.subentry_flow({"preset": "washer"}, {field: "nan"})
        assert refusal.value.path == [field]


async def test_set_up_goes_on_to_export_and_charges(house):
    flat = {"next_step_id": "flat"}
    first = {"price": 0.3, "has_export": True, "has_charges": True}
    barn = {"name": "Barn", "meter": "sensor.meter"}
    forms = barn, flat, first, flat, {"price": 0.1}, {"capacity": {"price_per_kw": 4}}
    data = (await house.home_flow(*forms))["data"]
    assert (data["export"]["price"], data["charges"]) == (0.1, {"capacity": {"price_per_kw": 4}})


async def test_neighbourhoods_and_invitations(house, hass, monkeypatch):
    kind, host = {"kind": "neighbourhood"}, {"next_step_id": "host"}
    slow = await house.subentry_flow(host, **kind)
    assert error(await house.subentry_flow(host, {"name": " "}, **kind)) == "bad_name"
    await enter(house, "host", name="Street")
    assert (await house.subentry_flow(**kind))["reason"] == "one_neighbourhood"
    slow = await house.fill(hass.config_entries.subentries, slow, {})
    assert slow["reason"] == "one_neighbourhood"
    await house.subentry_flow({"limit_kw": 30}, change="Street", **kind)
    assert house.subentry("Street").data["limit_kw"] == 30

    await hass.config.async_update(external_url="https://host.example")
    step = await house.subentry_flow(kind="invitation")
    assert list(step["data_schema"].schema)[1].description == {
        "suggested_value": "https://host.example"
    }
    guest = {"name": "Next door", "address": "https://host.example"}
    await house.subentry_flow(guest, kind="invitation")
    assert error(await house.subentry_flow(guest, kind="invitation")) == "name_taken"
    monkeypatch.setattr(neighbourhood, "MAX_INVITATIONS", 1)
    assert (await house.subentry_flow(kind="invitation"))["reason"] == "too_many"

    first = house.entry
    await house.set_up(name="Barn")
    await enter(house, "local", name="Yard")
    await house.subentry_flow({"allowance_percent": 5}, change="Yard", **kind)
    assert house.subentry("Yard").data["allowance_percent"] == 5
    await hass.config_entries.async_remove(first.entry_id)
    assert (await house.subentry_flow(change="Yard", **kind))["reason"] == "host_gone"


async def test_prices_can_be_changed_and_the_old_ones_are_shown(house):
    step = await house.reconfigure("tariff", {"next_step_id": "flat"})
    assert next(iter(step["data_schema"].schema)).description == {"suggested_value": 0.3}


async def test_two_homes_cannot_share_a_name(house):
    assert error(await house.home_flow({"name": " home"})) == "name_taken"


async def test_one_attribute_can_be_chosen(house):
    house.list_prices(START, [0.2] * 24)
    forms = {"next_step_id": "entity"}, {"entity_id": "sensor.price", "attribute": " other "}
    assert error(await house.reconfigure("tariff", *forms)) == "no_price_list"


@pytest.mark.parametrize(
    ("event", "message"),
    [
        ({"start": "2027-01-10 10:00", "end": "2027-01-10 11:00", "limit_kw": 1}, "must end after"),
        ({"end": "13:00"}, "needs a surcharge"),
        ({"end": "13:00", "limit_kw": 1}, "at most 0 events"),
    ],
)
async def test_events(house, monkeypatch, event, message):
    monkeypatch.setattr(plans, "MAX_EVENTS", 0)
    with pytest.raises(ServiceValidationError, match=message):
        await house.call("plateau.add_event", **event)


async def test_without_a_known_address_none_is_suggested(house, hass):
    hass.config.api = None
    await enter(house, "host")
    step = await house.subentry_flow(kind="invitation")
    assert list(step["data_schema"].schema)[1].description == {"suggested_value": ""}
