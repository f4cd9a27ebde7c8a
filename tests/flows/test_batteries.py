"""The battery's forms, and what each known inverter is then told."""

import pytest
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import entity_registry as er
from pytest_homeassistant_custom_component.common import MockConfigEntry

from tests.devices import PERCENT, WATTS
from tests.household import at, cheap, refusal

SOC, POWER = ("sensor", 50, PERCENT), ("sensor", 0, WATTS)
AMPS = ("number", 40, {"unit_of_measurement": "A", "min": 0, "max": 240})


def watts(value, least=0):
    return "number", value, WATTS | {"min": least, "max": 5000}


def select(*options):
    return "select", options[0], {"options": list(options)}


# The platform, each entity by unique id (`key=` gives it a translation key), the modes that it
# lacks, and the calls that make it charge at 3 kW and that hand it back.
INVERTERS = {
    "Huawei": (
        "huawei_solar",
        {
            "S1_storage_state_of_capacity": SOC,
            "S1_storage_charge_discharge_power": POWER,
            "S1_storage_maximum_charging_power": watts(5000),
            "S1_storage_maximum_discharging_power": watts(5000),
        },
        [],
        [("forcible_charge", 3000)],
        [("stop_forcible_charge", None)],
    ),
    "SolarEdge": (
        "solaredge_modbus_multi",
        {
            "SE_1_B1_battery_soe": SOC,
            "SE_1_dc_power": ("sensor", "unknown", WATTS),
            "SE_1_B1_dc_power": POWER,
            "SE_1_storage_command_mode": select(
                "Maximize Self Consumption",
                "Charge from Solar Power and Grid",
                "Discharge to Maximize Export",
                "Discharge to Minimize Import",
            ),
            "SE_1_storage_charge_limit": watts(4400),
            "SE_1_storage_discharge_limit": watts(4400),
        },
        [],
        [("command_mode", "Charge from Solar Power and Grid"), ("_charge_limit", 3000)],
        [("command_mode", "Maximize Self Consumption"), ("_charge_limit", 4400)],
    ),
    "Sungrow": (
        "template",
        {
            "sg_battery_level": SOC,
            "sg_battery_power": POWER,
            "uid_ems_mode": select("Self-consumption mode (default)", "Forced mode"),
            "uid_battery_forced_charge_discharge": select("Stop (default)", "Forced charge"),
            "uid_battery_forced_charge_discharge_power": watts(0),
            "uid_battery_max_charge_power": watts(5000, 10),
            "uid_battery_max_discharge_power": watts(5000, 10),
        },
        [],
        [("ems_mode", "Forced mode"), ("power", 3000), ("discharge", "Forced charge")],
        [
            ("power", 0),
            ("mode", "Self-consumption mode (default)"),
            ("discharge", "Stop (default)"),
        ],
    ),
    "GoodWe": (
        "goodwe",
        {
            "goodwe-battery_soc-9": SOC,
            "goodwe-pbattery1-9": POWER,
            "goodwe-ems_mode-9": select(
                "auto", "battery_standby", "charge_battery", "discharge_battery"
            ),
            "goodwe-ems_power_limit-9": watts(0),
        },
        [],
        [("ems_mode_9", "charge_battery"), ("limit_9", 3000)],
        [("limit_9", 0), ("ems_mode_9", "auto")],
    ),
    "GoodWe in core": (
        "goodwe",
        {"goodwe-battery_soc-9": SOC, "goodwe-pbattery1-9": POWER},
        ["hold", "no_charge", "charge", "export"],
        [],
        [],
    ),
    "Solax": (
        "solax_modbus",
        {
            "SolaX_battery_capacity": SOC,
            "SolaX_battery_power_charge": POWER,
            "SolaX_remotecontrol_power_control": select(
                "Disabled",
                "Enabled Battery Control",
                "Enabled Feedin Priority",
                "Enabled No Discharge",
            ),
            "SolaX_remotecontrol_active_power": watts(0, -5000),
            "SolaX_remotecontrol_autorepeat_duration": ("number", 0, {}),
            "SolaX_remotecontrol_trigger": ("button", "unknown", {}),
        },
        [],
        [
            ("control", "Enabled Battery Control"),
            ("active_power", 3000),
            ("duration", 1800),
            ("trigger", None),
        ],
        [("active_power", 0), ("control", "Disabled"), ("trigger", None)],
    ),
    "Deye": (
        "solarman",
        {
            "key=battery": SOC,
            "key=battery_power": POWER,
            "key=battery_max_charging_current": AMPS,
            "key=battery_max_discharging_current": AMPS,
        },
        ["charge", "export"],
        [("discharging_current", 0)],
        [("discharging_current", 40)],
    ),
    "Victron": (
        "victron_gx",
        {
            "key=system_dc_battery_soc": SOC,
            "key=system_dc_battery_power": POWER,
            "key=system_ac_power_set_point": watts(30, -5000),
        },
        [],
        [("set_point", 4500)],
        [("set_point", 30)],
    ),
    "Sessy": (
        "sessy",
        {
            "sessy-1-sensor-stateofcharge": SOC,
            "sessy-1-sensor-power": POWER,
            "sessy-1-sensor-powerstrategy": select("nom", "api", "roi"),
            "sessy-1-sensor-powersetpoint": watts(0, -5000),
        },
        [],
        [("strategy", "api"), ("setpoint", -3000)],
        [("setpoint", 0), ("strategy", "nom")],
    ),
    "Marstek": (
        "marstek_modbus",
        {
            "key=battery_soc": SOC,
            "key=ac_power": POWER,
            "key=force_mode": select("standby", "charge", "discharge"),
            "key=user_work_mode": select("anti_feed", "manual"),
            "key=set_charge_power": watts(0),
            "key=set_discharge_power": watts(0),
            "key=rs485_control_mode": ("switch", "off", {}),
        },
        [],
        [("control_mode", "on"), ("force_mode", "charge"), ("set_charge_power", 3000)],
        [
            ("set_charge_power", 0),
            ("force_mode", "standby"),
            ("work_mode", "anti_feed"),
            ("control_mode", "off"),
        ],
    ),
    "Zendure": (
        "zendure_ha",
        {
            "key=electric_level": SOC,
            "key=bat_in_out": POWER,
            "zendure_manager_operation": select(
                "smart", "manual", "smart_charging", "smart_discharging"
            ),
            "key=manual_power": watts(0, -5000),
        },
        [],
        [("operation", "manual"), ("manual_power", -3000)],
        [("manual_power", 0), ("operation", "smart")],
    ),
    "HomeWizard": (
        "homewizard",
        {
            "b_state_of_charge_pct": SOC,
            "b_active_power_w": POWER,
            "p1_battery_group_mode": select(
                "zero", "to_full", "zero_charge_only", "zero_discharge_only"
            ),
        },
        ["export"],
        [("group_mode", "to_full")],
        [("group_mode", "zero")],
    ),
    "Teslemetry": (
        "teslemetry",
        {"7-percentage_charged": SOC, "7-battery_power": POWER},
        ["no_charge"],
        [("dispatch_battery_power", -3000)],
        [("resume_battery_operation", None)],
    ),
    "Powerwall": (
        "powerwall",
        {"key=charge": SOC, "key=battery_instant_power": POWER},
        ["hold", "no_charge", "charge", "export"],
        [],
        [],
    ),
}
ACTIONS = (
    *("select.select_option", "number.set_value", "button.press", "switch.turn_on"),
    *("switch.turn_off", "huawei_solar.forcible_charge", "huawei_solar.forcible_discharge"),
    *("huawei_solar.stop_forcible_charge", "teslemetry.dispatch_battery_power"),
    "teslemetry.resume_battery_operation",
)


def install(hass, platform, entities, disabled=None):
    """Return the state of charge's entity id, and the list that calls are added to."""
    (entry := MockConfigEntry(domain=platform)).add_to_hass(hass)
    device = dr.async_get(hass).async_get_or_create(
        config_entry_id=entry.entry_id, identifiers={(platform, "1")}
    )
    ids, calls = [], []
    for unique_id, (domain, state, attributes) in entities.items():
        registered = er.async_get(hass).async_get_or_create(
            domain,
            platform,
            unique_id,
            config_entry=entry,
            device_id=device.id,
            suggested_object_id=unique_id,
            translation_key=unique_id.partition("key=")[2] or None,
            disabled_by=er.RegistryEntryDisabler.INTEGRATION if unique_id == disabled else None,
        )
        hass.states.async_set(registered.entity_id, state, attributes)
        ids.append(registered.entity_id)

    async def obey(call):
        target = call.data.get("entity_id", call.service)
        target = target if isinstance(target, str) else target[0]
        given = (call.data[key] for key in ("option", "value", "power") if key in call.data)
        value = next(given, {"turn_on": "on", "turn_off": "off"}.get(call.service))
        assert call.data.get("device_id", device.id) == device.id
        calls.append((target, value))
        if value is not None and (state := hass.states.get(target)):
            hass.states.async_set(target, value, state.attributes)

    for action in ACTIONS:
        hass.services.async_register(*action.split("."), obey)
    return ids[0], calls


def suggested(schema):
    """Return what the form would send if it were submitted as it is shown."""
    form = {}
    for key, field in schema.schema.items():
        if hasattr(field, "schema"):
            form[str(key)] = suggested(field.schema)
        elif "suggested_value" in (key.description or {}):
            form[str(key)] = key.description["suggested_value"]
    return form


def match(calls, expected):
    pairs = zip(calls, expected, strict=False)
    return len(calls) == len(expected) and all(a.endswith(b) and x == y for (a, x), (b, y) in pairs)


@pytest.mark.parametrize("brand", INVERTERS)
async def test_a_known_inverter_is_filled_in_driven_and_handed_back(house, hass, brand):
    platform, entities, lacking, to_charge, to_hand_back = INVERTERS[brand]
    hass.states.async_set("sensor.meter", 1500, WATTS)
    await house.set_up(cheap("12:00", "13:00"), meter="sensor.meter")
    soc_sensor, calls = install(hass, platform, entities)
    step, steps = await house.subentry_flow({"soc_sensor": soc_sensor}, kind="battery"), []
    while step["type"] == "form":
        steps.append(step["step_id"])
        step = await house.fill(
            hass.config_entries.subentries, step, suggested(step["data_schema"])
        )
    assert (steps[0], "lacking" in steps) == ("known", bool(lacking))
    await house.until(at("12:02"))
    assert house.attributes("sensor.battery_mode")["lacking_modes"] == lacking
    assert match(calls[len(calls) - len(to_charge) :], to_charge), calls
    calls.clear()
    await house.stop()
    assert match(calls, to_hand_back), calls


async def test_a_disabled_control_is_named(house, hass):
    await house.set_up()
    soc_sensor, _ = install(hass, *INVERTERS["Marstek"][:2], disabled="key=force_mode")
    step = await house.subentry_flow({"soc_sensor": soc_sensor}, kind="battery")
    assert refusal(step) == "entity_disabled"
    assert step["description_placeholders"]["entity"].endswith("force_mode")


METERED = {"power_sensor": "sensor.watts"}
PRESS = [{"action": "button.press", "target": {"entity_id": "button.x"}}]


@pytest.mark.parametrize(
    ("forms", "error"),
    [
        ([{"controls": {"mode_select": "select.gone"}}], "no_options"),
        ([{"controls": {"mode_select": "select.mode"}}, {}], "needs_an_option"),
        (
            [METERED | {"controls": {"mode_select": "select.mode"}}, {"charge": "force"}],
            "needs_self_consumption",
        ),
        ([METERED | {"mode_actions": {"charge": PRESS}}], "needs_self_consumption"),
        ([{"mode_actions": {"self_consumption": PRESS}}], "needs_battery_meter"),
        ([{"mode_actions": {"hold": [{"nonsense": 1}]}}], "bad_mode_actions"),
        ([{"controls": {"charge_power": "number.amps"}}], "bad_battery_power"),
        ([{"controls": {"grid_setpoint": True}}], "grid_setpoint_needs_number"),
    ],
)
async def test_controls_that_cannot_work_are_refused(house, hass, forms, error):
    hass.states.async_set("select.mode", "auto", {"options": ["auto", "force"]})
    hass.states.async_set("number.amps", *AMPS[1:])
    await house.set_up()
    first, *others = forms
    step = await house.subentry_flow({"soc_sensor": "sensor.soc", **first}, *others, kind="battery")
    assert refusal(step) == error


async def test_changing_a_battery_keeps_its_controls(house, hass):
    await house.set_up()
    soc_sensor, _ = install(hass, *INVERTERS["Solax"][:2])
    manager, stored = hass.config_entries.subentries, []
    for first, change in (([{"soc_sensor": soc_sensor}], None), ([], "Battery")):
        step = await house.subentry_flow(*first, kind="battery", change=change)
        while step["type"] == "form":
            step = await house.fill(manager, step, suggested(step["data_schema"]))
        stored.append({key: x for key, x in house.subentry("Battery").data.items() if x})
    assert stored[0] == stored[1]
    assert stored[0]["controls"]["mode_options"]["hold"] == "Enabled No Discharge"
