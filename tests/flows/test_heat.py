"""The forms of tanks and zones."""

import pytest
from homeassistant.util.unit_system import US_CUSTOMARY_SYSTEM

from tests.heaters import Boiler, Room
from tests.household import refusal
from tests.texts import TEXTS, check_form

TANK = {"control": "switch.boiler", "temperature_sensor": "sensor.boiler_water"}
HEATER = {"control": "water_heater.heater"}
ZONE = {"control": "climate.lounge", "weather": "weather.home"}
ROW = {"not_before": "22:00", "finish_by": "06:00", "lowest_c": 17, "normal_c": 18, "highest_c": 21}


@pytest.fixture
async def home(world):
    await world.set_up()
    Boiler(world), Boiler(world, "heater", relay=False), Room(world)
    return world


def suggested(step):
    keys = step["data_schema"].schema
    return {x.schema: x.description["suggested_value"] for x in keys if x.description}


async def test_it_suggests_the_thermostat_the_weather_and_a_band_in_fahrenheit(world, hass):
    hass.config.units = US_CUSTOMARY_SYSTEM
    await world.set_up()
    Room(world)
    assert suggested(await world.subentry_flow(kind="zone")) == ZONE
    band = {"lowest_c": 68, "normal_c": 70, "highest_c": 73, "away_c": 63}
    assert suggested(await world.subentry_flow(ZONE, kind="zone")) == band
    row = ROW | {"lowest_c": 62, "normal_c": "64,5", "highest_c": 70}
    await world.subentry_flow(ZONE, {"periods": [row]}, kind="zone")
    assert world.subentry("Heating").data["lowest_c"] == 20
    again = suggested(await world.subentry_flow(ZONE, kind="zone", change="Heating"))
    assert again == band | {
        "periods": [row | {"normal_c": 64.5, "not_before": "22:00:00", "finish_by": "06:00:00"}]
    }


@pytest.mark.parametrize(
    ("kind", "forms", "error"),
    [
        ("tank", [{"control": "switch.boiler"}], "needs_temperature"),
        ("tank", [TANK | {"temperature_sensor": "sensor.boiler_watts"}], "no_temperature"),
        ("tank", [TANK | {"power_sensor": "sensor.boiler_water"}], "not_a_power_sensor"),
        ("tank", [TANK | {"control": "switch.home_away"}], "own_switch"),
        ("tank", [TANK | {"control": "select.gone"}], "no_options"),
        ("tank", [TANK, {"hygiene": {"hold_minutes": 10}}], "needs_hygiene_temperature"),
        ("tank", [HEATER, {"lowest_c": 50, "normal_c": 52}], "bad_tank_temperatures"),
        ("tank", [HEATER, {"normal_c": 55, "highest_c": 50}], "bad_tank_temperatures"),
        (
            "tank",
            [HEATER | {"by_modes": True}, {"normal": "electric", "more": "off"}],
            "bad_levels",
        ),
        ("zone", [ZONE | {"weather": "sensor.boiler_watts"}], "no_temperature"),
        ("zone", [ZONE | {"by_modes": True}, {"normal": "eco", "more": "eco"}], "bad_levels"),
        ("zone", [ZONE, {"lowest_c": 22}], "bad_band"),
        ("zone", [ZONE, {"periods": [ROW | {"normal_c": 25}]}], "bad_band"),
        ("zone", [ZONE, {"periods": [ROW] * 21}], "too_many_periods"),
        ("tank", [HEATER, {"normal_c": 55, "highest_c": 80}], "beyond_range"),
        ("zone", [ZONE, {"lowest_c": 5}], "beyond_range"),
        ("zone", [ZONE, {"periods": [ROW | {"lowest_c": 5}]}], "beyond_range"),
        ("zone", [ZONE, {"away_c": 25}], "bad_away_temperature"),
        ("zone", [ZONE | TANK, {"block_switch": "switch.boiler"}], "same_contacts"),
    ],
)
async def test_what_cannot_work_is_refused_with_its_cause(home, kind, forms, error):
    step = await home.subentry_flow(*forms, kind=kind)
    assert refusal(step) == error
    assert error in TEXTS["config_subentries"][kind]["error"]


@pytest.mark.parametrize(
    ("attributes", "forms", "error"),
    [
        # A heat pump's offset of its flow temperature, and one that follows its heating curve.
        ({"min_temp": -10, "max_temp": 10, "temperature": 0}, [ZONE, {}], "beyond_range"),
        ({"temperature": None}, [ZONE], "no_setpoint"),
    ],
)
async def test_a_climate_entity_that_is_no_room_thermostat_is_refused(
    home, attributes, forms, error
):
    home.devices["lounge"].set("attributes", attributes)
    assert refusal(await home.subentry_flow(*forms, kind="zone")) == error


async def test_a_heater_above_the_connection_limit_is_refused(world):
    await world.set_up(limit_kw=3)
    Boiler(world)
    step = await world.subentry_flow(TANK | {"power_kw": 4.5}, kind="tank")
    assert refusal(step) == "tank_above_limit"


async def test_a_control_has_one_owner_but_a_reversible_unit_has_two(home):
    await home.subentry_flow(TANK, {}, kind="tank")
    await home.subentry_flow(ZONE, {}, kind="zone")
    taken = [
        await home.subentry_flow(TANK, kind="tank"),
        await home.subentry_flow(ZONE, kind="zone"),
        await home.subentry_flow({"switch": "switch.boiler", "preset": "water_heater"}),
    ]
    assert [refusal(x) for x in taken] == ["switch_taken"] * 3
    await home.subentry_flow(ZONE | {"cools": True}, {}, kind="zone")
    await home.run_for(1)
    assert (home.state("sensor.heating_state"), home.state("sensor.cooling_state")) == (
        "learning",
        "inactive",
    )


async def test_a_run_time_heater_is_offered_and_changed_over(home):
    device = {"switch": "switch.boiler", "power_sensor": "sensor.boiler_watts"}
    await home.subentry_flow(device | {"preset": "water_heater"}, {"power_kw": 2.5})
    await home.run_for(1)
    offered = suggested(await home.subentry_flow(kind="tank"))
    assert offered == {
        "control": "switch.boiler",
        "power_sensor": "sensor.boiler_watts",
        "power_kw": 2.5,
    }
    asked = await home.subentry_flow(offered | TANK, {}, kind="tank")
    assert (asked["step_id"], len(home.entry.subentries)) == ("replace", 1)
    await home.fill(home.hass.config_entries.subentries, asked, {})
    await home.run_for(1)
    assert [x.subentry_type for x in home.entry.subentries.values()] == ["tank"]
    assert home.devices["boiler"].on


async def test_a_change_keeps_what_is_in_a_section_that_stays_closed(home):
    hygiene = {"temperature_c": 60, "hold_minutes": 10, "interval_days": 5}
    await home.subentry_flow(
        TANK, {"hygiene": hygiene, "advanced": {"min_minutes": 20}}, kind="tank"
    )
    before = dict(home.subentry("Hot water").data)
    await home.subentry_flow(TANK, {"lowest_c": "42,5"}, kind="tank", change="Hot water")
    assert home.subentry("Hot water").data == before | {"lowest_c": 42.5}


async def test_every_field_has_a_label_and_help(home):
    await home.subentry_flow(TANK | {"control": "switch.other"}, {}, kind="tank")
    modes, offset = {"by_modes": True}, {"control": "number.lounge_offset"}
    for kind, forms in {
        "tank": [[], [TANK], [HEATER], [HEATER | modes]],
        "zone": [[], [ZONE], [ZONE | modes], [ZONE | TANK], [ZONE | TANK | offset]],
    }.items():
        for each in forms:
            step = await home.subentry_flow(*each, kind=kind)
            check_form(
                step["data_schema"], TEXTS["config_subentries"][kind]["step"][step["step_id"]]
            )
