"""Fills a battery's form in for the inverters of known integrations."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import entity_registry as er

from ....exceptions import InputError
from ....flows.forms import Data
from ...appliance.flow.known_devices import Role
from ..config import BatteryMode

_OWN, _HOLD, _NO_CHARGE, _CHARGE, _EXPORT = BatteryMode
# How long a forced mode lasts. Plateau repeats the command well before that.
_LASTS_MINUTES = 30

type Call = tuple[str, Mapping[str, Any]]


@dataclass(frozen=True, kw_only=True)
class KnownInverter:
    """One integration's battery. Its mappings have the keys of the battery's form.

    An action's `entity_id` is a key of `entities`; a `device_id` is filled in with the device.
    """

    name: str
    platforms: tuple[str, ...]
    entities: Mapping[str, Role]
    flags: tuple[str, ...] = ()
    options: Mapping[BatteryMode, str] = field(default_factory=dict)
    actions: Mapping[BatteryMode, tuple[Call, ...]] = field(default_factory=dict)


def _ending(**ends: str) -> dict[str, Role]:
    """Return roles by the ends of unique ids, each given as `domain:pattern`."""
    parts = {key: end.split(":", 1) for key, end in ends.items()}
    return {key: Role(domain, unique_id=f"{end}$") for key, (domain, end) in parts.items()}


def _choose(role: str, option: str) -> Call:
    return "select.select_option", {"entity_id": role, "option": option}


def _set(role: str, value: float) -> Call:
    return "number.set_value", {"entity_id": role, "value": value}


def _dispatch(power: float | str) -> Call:
    data = {"device_id": None, "power": power, "duration": _LASTS_MINUTES * 60}
    return "teslemetry.dispatch_battery_power", data


_FORCED = {"device_id": None, "power": "{{ watts }}", "duration": _LASTS_MINUTES}
_GOODWE = KnownInverter(
    name="GoodWe",
    platforms=("goodwe",),
    entities=_ending(
        soc_sensor="sensor:-battery_soc-.*",
        power_sensor="sensor:-pbattery1-.*",
        charge_limit="number:-battery_charge_current-.*",
    ),
    flags=("regulates_itself",),
)
_POWERWALL = KnownInverter(
    name="Tesla Powerwall",
    platforms=("tesla_fleet", "tessie", "teslemetry"),
    entities=_ending(soc_sensor="sensor:-percentage_charged", power_sensor="sensor:-battery_power"),
    flags=("regulates_itself",),
)

# The first whose entities are all there is taken.
KNOWN_INVERTERS = (
    KnownInverter(
        name="Huawei",
        platforms=("huawei_solar",),
        entities=_ending(
            soc_sensor="sensor:_storage_state_of_capacity",
            power_sensor="sensor:_storage_charge_discharge_power",
            charge_limit="number:_storage_maximum_charging_power",
            discharge_limit="number:_storage_maximum_discharging_power",
        ),
        flags=("power_inverted",),
        actions={
            _OWN: (("huawei_solar.stop_forcible_charge", {"device_id": None}),),
            _CHARGE: (("huawei_solar.forcible_charge", _FORCED),),
            _EXPORT: (("huawei_solar.forcible_discharge", _FORCED),),
        },
    ),
    KnownInverter(
        name="SolarEdge",
        platforms=("solaredge_modbus_multi",),
        entities=_ending(
            soc_sensor=r"sensor:_B\d_battery_soe",
            power_sensor=r"sensor:_B\d_dc_power",
            mode_select="select:_storage_command_mode",
            charge_power="number:_storage_charge_limit",
            charge_limit="number:_storage_charge_limit",
            discharge_power="number:_storage_discharge_limit",
            discharge_limit="number:_storage_discharge_limit",
        ),
        flags=("power_inverted",),
        options={
            _OWN: "Maximize Self Consumption",
            _NO_CHARGE: "Discharge to Minimize Import",
            _CHARGE: "Charge from Solar Power and Grid",
            _EXPORT: "Discharge to Maximize Export",
        },
    ),
    KnownInverter(
        name="SolarEdge",
        platforms=("solaredge_modbus",),
        entities=_ending(
            soc_sensor="sensor:_battery_.*_state_of_energy",
            power_sensor="sensor:_battery_.*_dc_power",
            mode_select="select:_storage_command_mode",
            charge_power="number:_charge_limit",
            charge_limit="number:_charge_limit",
            discharge_power="number:_discharge_limit",
            discharge_limit="number:_discharge_limit",
        ),
        flags=("power_inverted",),
        options={
            _OWN: "maximize_self_consumption",
            _NO_CHARGE: "discharge_to_minimize_import",
            _CHARGE: "charge_from_solar_and_grid",
            _EXPORT: "discharge_to_maximize_export",
        },
    ),
    KnownInverter(
        name="Sungrow",
        platforms=("modbus", "template"),
        entities=_ending(
            soc_sensor="sensor:^sg_battery_level",
            power_sensor="sensor:^sg_battery_power",
            mode_select="select:^uid_ems_mode",
            direction="select:^uid_battery_forced_charge_discharge",
            charge_power="number:^uid_battery_forced_charge_discharge_power",
            discharge_power="number:^uid_battery_forced_charge_discharge_power",
            charge_limit="number:^uid_battery_max_charge_power",
            discharge_limit="number:^uid_battery_max_discharge_power",
        ),
        options={
            _OWN: "Self-consumption mode (default)",
            _CHARGE: "Forced mode",
            _EXPORT: "Forced mode",
        },
        actions={
            _OWN: (_choose("direction", "Stop (default)"),),
            _CHARGE: (_choose("direction", "Forced charge"),),
            _EXPORT: (_choose("direction", "Forced discharge"),),
        },
    ),
    replace(
        _GOODWE,
        entities=_ending(
            soc_sensor="sensor:-battery_soc-.*",
            power_sensor="sensor:-pbattery1-.*",
            mode_select="select:-ems_mode-.*",
            charge_power="number:-ems_power_limit-.*",
            discharge_power="number:-ems_power_limit-.*",
        ),
        options={
            _OWN: "auto",
            _HOLD: "battery_standby",
            _NO_CHARGE: "battery_standby",
            _CHARGE: "charge_battery",
            _EXPORT: "discharge_battery",
        },
    ),
    _GOODWE,
    replace(_GOODWE, entities={k: x for k, x in _GOODWE.entities.items() if k != "charge_limit"}),
    KnownInverter(
        name="Solax",
        platforms=("solax_modbus",),
        entities=_ending(
            soc_sensor="sensor:_battery_capacity",
            power_sensor="sensor:^(?!.*_pm_).*_battery_power_charge",
            mode_select="select:_remotecontrol_power_control",
            dial="number:_remotecontrol_active_power",
            repeat="number:_remotecontrol_autorepeat_duration",
            trigger_button="button:_remotecontrol_trigger",
        ),
        flags=("power_inverted",),
        options={
            _OWN: "Disabled",
            _HOLD: "Enabled No Discharge",
            _NO_CHARGE: "Enabled Feedin Priority",
            _CHARGE: "Enabled Battery Control",
            _EXPORT: "Enabled Battery Control",
        },
        actions=dict.fromkeys(
            (_HOLD, _NO_CHARGE, _CHARGE, _EXPORT), (_set("repeat", _LASTS_MINUTES * 60),)
        ),
    ),
    KnownInverter(
        name="Deye / Sunsynk",
        platforms=("solarman",),
        entities={
            "soc_sensor": Role("sensor", "battery"),
            "power_sensor": Role("sensor", "battery_power"),
            "charge_limit": Role("number", "battery_max_charging_current"),
            "discharge_limit": Role("number", "battery_max_discharging_current"),
        },
    ),
    KnownInverter(
        name="Victron",
        platforms=("victron_gx",),
        entities={
            "soc_sensor": Role("sensor", "system_dc_battery_soc"),
            "power_sensor": Role("sensor", "system_dc_battery_power"),
            "dial": Role("number", "system_ac_power_set_point"),
        },
        flags=("power_inverted", "grid_setpoint"),
    ),
    KnownInverter(
        name="Sessy",
        platforms=("sessy",),
        entities=_ending(
            soc_sensor="sensor:-sensor-stateofcharge",
            power_sensor="sensor:-sensor-power",
            mode_select="select:-sensor-powerstrategy",
            dial="number:-sensor-powersetpoint",
        ),
        flags=("inverted",),
        options={_OWN: "nom", _CHARGE: "api", _EXPORT: "api"},
    ),
    KnownInverter(
        name="Marstek",
        platforms=("marstek_modbus",),
        entities={
            "soc_sensor": Role("sensor", "battery_soc"),
            "power_sensor": Role("sensor", "ac_power"),
            "mode_select": Role("select", "force_mode"),
            "work_mode": Role("select", "user_work_mode"),
            "charge_power": Role("number", "set_charge_power"),
            "discharge_power": Role("number", "set_discharge_power"),
            "charge_switch": Role("switch", "rs485_control_mode"),
            "export_switch": Role("switch", "rs485_control_mode"),
        },
        options={_OWN: "standby", _CHARGE: "charge", _EXPORT: "discharge"},
        actions={_OWN: (_choose("work_mode", "anti_feed"),)},
    ),
    KnownInverter(
        name="Zendure",
        platforms=("zendure_ha",),
        entities={
            "soc_sensor": Role("sensor", "electric_level"),
            "power_sensor": Role("sensor", "bat_in_out"),
            "mode_select": Role("select", unique_id="^zendure_manager_operation$"),
            "dial": Role("number", "manual_power"),
        },
        flags=("inverted",),
        options={
            _OWN: "smart",
            _HOLD: "smart_charging",
            _NO_CHARGE: "smart_discharging",
            _CHARGE: "manual",
            _EXPORT: "manual",
        },
    ),
    KnownInverter(
        name="HomeWizard",
        platforms=("homewizard",),
        entities=_ending(
            soc_sensor="sensor:_state_of_charge_pct",
            power_sensor="sensor:_active_power_w",
            mode_select="select:_battery_group_mode",
        ),
        flags=("power_inverted",),
        options={
            _OWN: "zero",
            _HOLD: "zero_charge_only",
            _NO_CHARGE: "zero_discharge_only",
            _CHARGE: "to_full",
        },
    ),
    replace(
        _POWERWALL,
        platforms=("teslemetry",),
        actions={
            _OWN: (("teslemetry.resume_battery_operation", {"device_id": None}),),
            _HOLD: (_dispatch(0),),
            _CHARGE: (_dispatch("{{ -watts }}"),),
            _EXPORT: (_dispatch("{{ watts }}"),),
        },
    ),
    _POWERWALL,
    replace(
        _POWERWALL,
        platforms=("powerwall",),
        entities={
            "soc_sensor": Role("sensor", "charge"),
            "power_sensor": Role("sensor", "battery_instant_power"),
        },
    ),
)


@callback
def async_known_inverter(hass: HomeAssistant, soc_sensor: str) -> Data:
    """Return its entities, flags, options and actions, or nothing if it is not known.

    Raise InputError if an entity that it needs is disabled.
    """
    registry = er.async_get(hass)
    if (sensor := registry.async_get(soc_sensor)) is None:
        return {}
    for known in KNOWN_INVERTERS:
        role = known.entities["soc_sensor"]
        if sensor.platform not in known.platforms or not role.matches(sensor):
            continue
        # A battery's controls may be on its inverter, or on the meter's entry.
        nearest = sorted(
            (x for x in registry.entities.values() if x.platform in known.platforms),
            key=lambda x: (
                x is not sensor,
                x.device_id != sensor.device_id,
                x.config_entry_id != sensor.config_entry_id,
            ),
        )
        found = {
            key: entry
            for key, role in known.entities.items()
            if (entry := next(filter(role.matches, nearest), None))
        }
        if len(found) < len(known.entities):
            continue
        if disabled := next((x for x in found.values() if x.disabled), None):
            raise InputError("entity_disabled", entity=disabled.entity_id)
        entities = {key: entry.entity_id for key, entry in found.items()}
        actions = {
            mode.value: [_action(call, entities, sensor.device_id) for call in calls]
            for mode, calls in known.actions.items()
        }
        return {
            **entities,
            **dict.fromkeys(known.flags, True),
            "mode_options": {mode.value: option for mode, option in known.options.items()},
            "mode_actions": actions,
            "brand": known.name,
        }
    return {}


def _action(call: Call, entities: dict[str, str], device_id: str | None) -> Data:
    action, data = call[0], dict(call[1])
    if "device_id" in data:
        data["device_id"] = device_id
    if "entity_id" in data:
        target = {"entity_id": entities[data.pop("entity_id")]}
        return {"action": action, "target": target, "data": data}
    return {"action": action, "data": data}
