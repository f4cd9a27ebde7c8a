"""Each registry entry here has the key and the unique id that its integration gives it."""

import json
from pathlib import Path

import pytest
from homeassistant import components
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import entity_registry as er
from pytest_homeassistant_custom_component.common import MockConfigEntry

from custom_components.plateau.devices.appliance.flow.known_devices import KNOWN_DEVICES
from custom_components.plateau.diagnostics import async_get_config_entry_diagnostics
from tests.devices import PERCENT, WATTS
from tests.household import at, cheap, refusal

AMPS = {"unit_of_measurement": "A", "min": 6, "max": 16, "step": 1}
TESLA = {
    "switch": ("charge_state_charging_state", "V-charge_state_user_charge_enable_request", "off"),
    "number": ("charge_state_charge_current_request", "V-current", 16, AMPS | {"min": 0}),
    "number.limit": ("charge_state_charge_limit_soc", "V-limit", 90, PERCENT),
    "sensor": ("charge_state_charging_state", "V-charge_state_charging_state", "disconnected"),
    "sensor.power": ("charge_state_charger_power", "V-power", 0, {"unit_of_measurement": "kW"}),
    "sensor.soc": ("charge_state_battery_level", "V-level", 60, PERCENT),
    "sensor.usable": ("charge_state_usable_battery_level", "V-usable", 60, PERCENT),
    "device_tracker": ("location", "V-location", "home"),
}
THINGS = "D_main_washerOperatingState_machineState_machineState"
# The entities; the one that shows "ready" and its state then; and the call that starts it.
DEVICES = {
    **dict.fromkeys(
        ("tesla_fleet", "teslemetry", "tessie"), (TESLA, "sensor", "stopped", "switch.turn_on", {})
    ),
    "easee": (
        {
            "sensor": ("easee_status", "EH1_status", "disconnected"),
            "sensor.power": ("power", "EH1_power", 0, {"unit_of_measurement": "kW"}),
        },
        *("sensor", "awaiting_start", "easee.action_command", {"action_command": "resume"}),
    ),
    "zaptec": (
        {
            "switch": ("charger_operation_mode", "Z_charger_operation_mode", "off"),
            "number": ("charger_max_current", "Z_charger_max_current", 16, AMPS),
            "sensor": ("charger_operation_mode", "Z_charger_operation_mode", "disconnected"),
            "sensor.power": ("total_charge_power", "Z_total_charge_power", 0, WATTS),
        },
        *("sensor", "connected_finished", "switch.turn_on", {}),
    ),
    "goecharger_api2": (
        {
            "select": ("frc", "goecharger_api2.goe_1_frc", "1", {"options": ["0", "1", "2"]}),
            "number": ("amp", "goecharger_api2.goe_1_amp", 16, AMPS),
            "binary_sensor": ("car_0", "goecharger_api2.goe_1_car_0", "off"),
            "sensor.power": ("nrg_11", "goecharger_api2.goe_1_nrg_11", 0, WATTS),
        },
        *("binary_sensor", "on", "select.select_option", {"option": "2"}),
    ),
    "wallbox": (
        {
            "switch": ("pause_resume", "paused-1", "off"),
            "number": ("maximum_charging_current", "max-1", 16, {"min": 6, "max": 16, "step": 1}),
            "sensor": ("status_description", "status_description-1", "Ready"),
            "sensor.power": ("charging_power", "charging_power-1", 0, WATTS),
        },
        *("sensor", "Paused", "switch.turn_on", {}),
    ),
    "ohme": (
        {
            "select": (
                *("charge_mode", "O_charge_mode", "unavailable"),
                {"options": ["smart_charge", "max_charge", "paused"]},
            ),
            "sensor": ("status", "O_status", "unplugged"),
            "sensor.power": (None, "O_power", 0, WATTS),
        },
        *("sensor", "paused", "select.select_option", {"option": "max_charge"}),
    ),
    "peblar": (
        {
            "switch": ("charge", "P_charge", "off"),
            "number": ("charge_current_limit", "P_charge_current_limit", 16, AMPS),
            "sensor": ("cp_state", "P_cp_state", "no_ev_connected"),
            "sensor.power": (None, "P_power_total", 0, WATTS),
        },
        *("sensor", "suspended", "switch.turn_on", {}),
    ),
    "ocpp": (
        {
            "switch.other": (None, "switch.ocpp.c.availability", "on"),
            "switch": (None, "switch.ocpp.c.charge_control", "off"),
            "sensor": (None, "ocpp.c.status_connector.sensor", "Available"),
            "sensor.power": (None, "ocpp.c.power_active_import.sensor", 0, WATTS),
        },
        *("sensor", "Preparing", "switch.turn_on", {}),
    ),
    "home_connect": (
        {
            "binary_sensor": (
                "remote_start",
                "H-BSH.Common.Status.RemoteControlStartAllowed",
                "off",
            ),
            "sensor": ("operation_state", "H-BSH.Common.Status.OperationState", "ready"),
            "switch.option": ("prewash", "H-LaundryCare.Washer.Option.Prewash", "off"),
        },
        *("binary_sensor", "on", "home_connect.start_selected_program", {}),
    ),
    "miele": (
        {
            "button": ("start", "M-start", "unknown"),
            "binary_sensor": ("mobile_start", "M-state_mobile_start", "off"),
            "sensor": ("status", "M-state_status", "programmed"),
        },
        *("binary_sensor", "on", "button.press", {}),
    ),
    "smartthings": (
        {
            "select": ("operating_state", THINGS, "stop", {"options": ["run", "pause", "stop"]}),
            "binary_sensor": ("remote_control", "D_main_remoteControlStatus", "off"),
            "sensor": ("washer_machine_state", THINGS, "stop"),
        },
        *("binary_sensor", "on", "select.select_option", {"option": "run"}),
    ),
    "lg_thinq": (
        {
            "select": ("operation_mode", "L_main_washer_operation_mode", "unknown"),
            "binary_sensor": ("remote_control_enabled", "L_main_remote_control_enabled", "off"),
            "sensor": ("current_state", "L_main_current_state", "initial"),
        },
        *("binary_sensor", "on", "select.select_option", {"option": "start"}),
    ),
}


def entity_id(name):
    return name if "." in name else f"{name}.it"


def register(hass, domain, entities, disabled=()):
    (entry := MockConfigEntry(domain=domain)).add_to_hass(hass)
    device = dr.async_get(hass).async_get_or_create(
        config_entry_id=entry.entry_id,
        identifiers={(domain, "1")},
        name="It",
        model="Washing machine" if domain == "miele" else "X1",
    )
    for name, (key, unique_id, *state) in entities.items():
        platform, object_id = entity_id(name).split(".")
        er.async_get(hass).async_get_or_create(
            platform,
            domain,
            unique_id,
            device_id=device.id,
            config_entry=entry,
            translation_key=key,
            suggested_object_id=object_id,
            disabled_by=er.RegistryEntryDisabler.INTEGRATION if name in disabled else None,
        )
        hass.states.async_set(entity_id(name), *state)
    return device.id


def record_calls(hass, *actions):
    calls = []
    for action in actions:
        hass.services.async_register(*action.split("."), lambda call: calls.append(call))
    return calls


async def add(house, first):
    """Accept each form as it is filled in, with the capacity that only the owner knows."""
    manager, step = house.hass.config_entries.subentries, await house.subentry_flow(first)
    section = next((x for x in step["data_schema"].schema.items() if x[0] == "charge"), None)
    shown = (
        {x: x.description["suggested_value"] for x in section[1].schema.schema if x.description}
        if section
        else {}
    )
    run = (
        {"charge": {str(x): y for x, y in shown.items()} | {"capacity_kwh": 60}} if section else {}
    )
    step = await house.fill(manager, step, run)
    step = await house.fill(manager, step, {}) if step["type"] == "form" else step
    assert step["type"] == "create_entry", step


@pytest.fixture(autouse=True)
async def home(house):
    await house.set_up(cheap("20:00", "02:00"))


@pytest.mark.parametrize("domain", KNOWN_DEVICES)
async def test_picking_the_device_is_enough_to_have_it_started(house, hass, domain):
    entities, sensor, ready, action, fields = DEVICES[domain]
    device_id = register(hass, domain, entities)
    await add(house, {"device": device_id})
    data = house.subentry("It").data
    assert KNOWN_DEVICES[domain].entities.keys() <= data.keys()
    assert data["preset"] == (KNOWN_DEVICES[domain].preset or "washer")
    calls = record_calls(hass, action, "easee.set_charger_dynamic_limit")
    await house.until(at("19:00"))
    assert (calls, house.state("sensor.it_state"), house.issues()) == ([], "idle", {})
    hass.states.async_set(entity_id(sensor), ready)
    await house.until(at("20:00"))
    assert f"{calls[-1].domain}.{calls[-1].service}" == action
    assert fields.items() <= calls[-1].data.items()
    assert calls[-1].data.get("device_id", device_id) == device_id
    if domain == "easee":
        assert calls[0].data == {"device_id": device_id, "current": 16}
    diagnostics = str(await async_get_config_entry_diagnostics(hass, house.entry))
    assert device_id not in diagnostics
    assert ".it" not in diagnostics


async def test_picking_its_switch_does_the_same_and_a_change_keeps_it_all(house, hass):
    register(hass, "wallbox", DEVICES["wallbox"][0])
    await add(house, {"switch": "switch.it"})
    before = dict(house.subentry("It").data)
    first = {key: before[key] for key in ("switch", "preset", "power_sensor")} | {"name": "It"}
    await house.subentry_flow(first, {}, {}, change="It")
    assert house.subentry("It").data == before
    assert (before["self_switching"], "Disconnected" in before["unknown_states"]) == (True, True)


async def test_a_charger_that_loses_its_cloud_is_not_unplugged(house, hass):
    await add(house, {"device": register(hass, "wallbox", DEVICES["wallbox"][0])})
    for state in ("Paused", "Disconnected"):
        hass.states.async_set("sensor.it", state)
        await house.wait(30)
    assert (house.ended, house.state("sensor.it_state")) == ([], "scheduled")


async def test_a_charger_on_its_own_schedule_is_set_to_charge(house, hass):
    house.freezer.move_to(at("20:00"))
    await add(house, {"device": register(hass, "ohme", DEVICES["ohme"][0])})
    calls = record_calls(hass, "select.select_option")
    hass.states.async_set("sensor.it", "plugged_in")
    hass.states.async_set("select.it", "smart_charge")
    await house.wait(2)
    assert calls[-1].data["option"] == "max_charge"


async def test_a_car_that_charges_elsewhere_is_left_alone(house, hass):
    await add(house, {"device": register(hass, "tesla_fleet", TESLA)})
    calls = record_calls(hass, "switch.turn_off", "switch.turn_on", "number.set_value")
    for name, state in (("device_tracker", "not_home"), ("sensor", "charging"), ("switch", "on")):
        hass.states.async_set(entity_id(name), state)
    await house.until(at("23:00"))
    assert (calls, house.state("sensor.it_state")) == ([], "idle")


async def test_a_disabled_button_is_named_and_a_device_without_controls_refused(house, hass):
    step = await house.subentry_flow(
        {"device": register(hass, "miele", DEVICES["miele"][0], ["button"])}
    )
    assert refusal(step) == "entity_disabled"
    assert step["description_placeholders"]["entity"] == "button.it"
    step = await house.subentry_flow(
        {"device": register(hass, "tessie", {"sensor.x": ("x", "x", 0)})}
    )
    assert refusal(step) == "unknown_device"


CORE = Path(components.__file__).parent


@pytest.mark.parametrize("domain", [x for x in KNOWN_DEVICES if (CORE / x).exists()])
def test_an_entry_agrees_with_what_its_core_integration_declares(domain):
    known = KNOWN_DEVICES[domain]
    declared = json.loads((CORE / domain / "translations/en.json").read_text())
    for name, role in known.entities.items():
        # Some have no translation key, or list their states only at run time.
        states = declared["entity"][role.domain][role.key].get("state") if role.key else None
        chosen = {
            "switch": [known.settings.get("on_mode"), known.settings.get("off_mode")],
            "start_entity": [known.settings.get("start_option")],
        }.get(name) or known.settings.get(name.replace("_sensor", "_states"), ())
        assert not states or set(filter(None, chosen)) <= states.keys()
    for action, _ in known.actions.values():
        assert "device_id" in declared["services"][action.split(".")[1]]["fields"]
