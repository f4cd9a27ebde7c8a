"""Fills an appliance's forms in for the chargers, cars and machines of known integrations."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from homeassistant.const import STATE_UNAVAILABLE, STATE_UNKNOWN
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import entity_registry as er

from ....const import CONF_POWER_CONTROL_ACTION, CONF_POWER_CONTROL_MINUTES
from ....exceptions import InputError
from ....flows.forms import Data


@dataclass(frozen=True)
class Role:
    """A rule that picks one of a device's entities: by translation key, or else by unique id."""

    domain: str
    key: str | None = None
    unique_id: str | None = None

    def matches(self, entry: er.RegistryEntry) -> bool:
        if self.unique_id:
            return entry.domain == self.domain and bool(re.search(self.unique_id, entry.unique_id))
        return (entry.domain, entry.translation_key) == (self.domain, self.key)


@dataclass(frozen=True, kw_only=True)
class KnownDevice:
    """One integration's kind of device. Its mappings have the keys of an appliance's data."""

    entities: Mapping[str, Role]
    settings: Mapping[str, Any] = field(default_factory=dict)
    # An action's name and its fields, to which the device's id is added.
    actions: Mapping[str, tuple[str, Mapping[str, Any]]] = field(default_factory=dict)
    # None for a machine, whose type is guessed from the device.
    preset: str | None = "car"
    # Its current control is in amps, and does not say so.
    unitless_amps: bool = False


def _sensor(key: str) -> Role:
    return Role("sensor", key)


_TESLA = KnownDevice(
    entities={
        "switch": Role("switch", "charge_state_charging_state"),
        "dial_entity": Role("number", "charge_state_charge_current_request"),
        # Its cable sensor is also on for a cable that is not in the wall.
        "ready_sensor": _sensor("charge_state_charging_state"),
        "power_sensor": _sensor("charge_state_charger_power"),
        "soc_sensor": _sensor("charge_state_battery_level"),
        "limit_entity": Role("number", "charge_state_charge_limit_soc"),
        "location_tracker": Role("device_tracker", "location"),
    },
    settings={
        "ready_states": ["starting", "charging", "stopped", "complete", "no_power"],
        "self_switching": True,
        "switch_seconds": 120,
    },
)

KNOWN_DEVICES: dict[str, KnownDevice] = {
    "tesla_fleet": _TESLA,
    "teslemetry": _TESLA,
    "tessie": replace(
        _TESLA,
        entities={**_TESLA.entities, "soc_sensor": _sensor("charge_state_usable_battery_level")},
    ),
    "easee": KnownDevice(
        entities={
            "ready_sensor": _sensor("easee_status"),
            "running_sensor": _sensor("easee_status"),
            "power_sensor": _sensor("power"),
        },
        actions={
            "start_action": ("easee.action_command", {"action_command": "resume"}),
            "stop_action": ("easee.action_command", {"action_command": "pause"}),
            # The dynamic limit is the one that is not kept in flash memory.
            CONF_POWER_CONTROL_ACTION: (
                "easee.set_charger_dynamic_limit",
                {"current": "{{ current }}"},
            ),
        },
        settings={
            "ready_states": [
                *("awaiting_start", "charging", "completed", "ready_to_charge", "erratic_ev"),
                *("awaiting_authorization", "de_authorizing", "authenticating", "start_charging"),
                *("stop_charging", "awaiting_load_balancing", "awaiting_smart_start"),
                *("awaiting_scheduled_start", "paused_due_to_equalizer"),
            ],
            "running_states": ["charging", "start_charging", "ready_to_charge"],
            # Its entities never go unavailable.
            "unknown_states": [
                *("offline", "error", "searching_for_master", "error_temperature_too_high"),
                *("error_dead_powerboard", "error_overcurrent", "error_pen_fault"),
            ],
            "self_switching": True,
        },
    ),
    "zaptec": KnownDevice(
        entities={
            "switch": Role("switch", "charger_operation_mode"),
            "dial_entity": Role("number", "charger_max_current"),
            "ready_sensor": _sensor("charger_operation_mode"),
            "power_sensor": _sensor("total_charge_power"),
        },
        settings={
            "ready_states": ["connected_requesting", "connected_charging", "connected_finished"],
            "self_switching": True,
            CONF_POWER_CONTROL_MINUTES: 15,
        },
    ),
    "goecharger_api2": KnownDevice(
        entities={
            "switch": Role("select", "frc"),
            "dial_entity": Role("number", "amp"),
            "ready_sensor": Role("binary_sensor", "car_0"),
            "power_sensor": _sensor("nrg_11"),
        },
        settings={"on_mode": "2", "off_mode": "1"},
    ),
    "wallbox": KnownDevice(
        entities={
            "switch": Role("switch", "pause_resume"),
            "dial_entity": Role("number", "maximum_charging_current"),
            "ready_sensor": _sensor("status_description"),
            "power_sensor": _sensor("charging_power"),
        },
        settings={
            "ready_states": [
                *("Charging", "Discharging", "Paused", "Scheduled", "Waiting for car demand"),
                *("Waiting", "Locked, car connected", "Waiting in queue by Power Sharing"),
                *("Waiting in queue by Power Boost", "Waiting in queue by Eco-Smart"),
                *("Waiting MID failed", "Waiting MID safety margin exceeded"),
            ],
            # "Disconnected" is the charger from its cloud, not the car from the charger.
            "unknown_states": ["Disconnected", "Error", "Updating", "Unknown"],
            "self_switching": True,
            "switch_seconds": 120,
        },
        unitless_amps=True,
    ),
    "ohme": KnownDevice(
        entities={
            "switch": Role("select", "charge_mode"),
            "ready_sensor": _sensor("status"),
            "power_sensor": Role("sensor", unique_id="_power$"),
        },
        settings={
            "on_mode": "max_charge",
            "off_mode": "paused",
            "ready_states": ["pending_approval", "charging", "plugged_in", "paused", "finished"],
            "self_switching": True,
        },
    ),
    "peblar": KnownDevice(
        entities={
            "switch": Role("switch", "charge"),
            "dial_entity": Role("number", "charge_current_limit"),
            "ready_sensor": _sensor("cp_state"),
            "power_sensor": Role("sensor", unique_id="_power_total$"),
        },
        settings={
            "ready_states": ["charging", "suspended"],
            "unknown_states": ["error", "fault", "invalid"],
        },
    ),
    # Its current control is left out: some chargers keep each value in flash memory.
    "ocpp": KnownDevice(
        entities={
            "switch": Role("switch", unique_id=r"\.charge_control$"),
            "ready_sensor": Role("sensor", unique_id=r"\.status_connector\.sensor$"),
            "power_sensor": Role("sensor", unique_id=r"\.power_active_import\.sensor$"),
        },
        settings={
            "ready_states": ["Preparing", "Charging", "SuspendedEV", "SuspendedEVSE", "Finishing"],
            "unknown_states": ["Reserved", "Unavailable", "Faulted"],
            "self_switching": True,
            CONF_POWER_CONTROL_MINUTES: 180,
        },
    ),
    "home_connect": KnownDevice(
        preset=None,
        entities={
            "ready_sensor": Role("binary_sensor", "remote_start"),
            "running_sensor": _sensor("operation_state"),
        },
        actions={"start_action": ("home_connect.start_selected_program", {})},
        settings={
            "running_states": ["run", "pause", "actionrequired", "aborting"],
            "unknown_states": ["error"],
        },
    ),
    "miele": KnownDevice(
        preset=None,
        entities={
            "start_entity": Role("button", "start"),
            "ready_sensor": Role("binary_sensor", "mobile_start"),
            "running_sensor": _sensor("status"),
        },
        settings={
            "running_states": ["in_use", "pause", "rinse_hold"],
            "unknown_states": ["not_connected", "failure", "service"],
        },
    ),
    "smartthings": KnownDevice(
        preset=None,
        entities={
            "start_entity": Role("select", unique_id=r"_main_\w+OperatingState_machineState_"),
            "ready_sensor": Role("binary_sensor", "remote_control"),
            "running_sensor": Role("sensor", unique_id=r"_main_\w+OperatingState_machineState_"),
        },
        settings={"start_option": "run", "running_states": ["run", "pause"]},
    ),
    "lg_thinq": KnownDevice(
        preset=None,
        entities={
            "start_entity": Role("select", "operation_mode"),
            "ready_sensor": Role("binary_sensor", "remote_control_enabled"),
            "running_sensor": _sensor("current_state"),
        },
        settings={
            "start_option": "start",
            "running_states": [
                *("running", "pause", "detecting", "prewash", "soaking", "rinsing", "rinse_hold"),
                *("spinning", "drying", "cooling", "cool_down", "refreshing", "steam_softening"),
                *("softening", "add_drain", "detergent_amount", "dispensing", "display_loadsize"),
                *("presteam", "steam", "smart_grid_run", "checking_turbidity"),
            ],
            "unknown_states": ["error", "power_fail"],
        },
    ),
}


# Without these it cannot be controlled, or its actions cannot be told to have worked.
_ESSENTIAL = ("switch", "start_entity", "running_sensor")
# In this order, since a dishwasher is a washer too.
_MACHINES = {"dishwasher": "dish_? ?washer", "washer": "washer|washing", "dryer": "dryer"}


@callback
def async_known_data(hass: HomeAssistant, device_id: str) -> Data:
    """Return a device's type, name, entities and settings. Raise InputError if it is not known."""
    entries = er.async_entries_for_device(er.async_get(hass), device_id, True)
    device = dr.async_get(hass).async_get(device_id)
    platform = next((x.platform for x in entries if x.platform in KNOWN_DEVICES), None)
    if device is None or platform is None:
        raise InputError("unknown_device")
    known = KNOWN_DEVICES[platform]
    data = {**known.settings, **_entities(hass, known, entries)}
    for key, (action, fields) in known.actions.items():
        data[key] = [{"action": action, "data": {"device_id": device_id, **fields}}]
    model, ids = getattr(device, "model", None) or "", " ".join(x.unique_id for x in entries)
    if preset := known.preset or matching_preset(_MACHINES, model, ids):
        data["preset"] = preset
    return data | {"name": device.name_by_user or device.name or ""}


@callback
def async_known_data_of_switch(hass: HomeAssistant, entity_id: str) -> Data:
    """Return the same for a switch, if it is the one that controls a known device."""
    entry = er.async_get(hass).async_get(entity_id)
    if entry is None or entry.device_id is None or entry.platform not in KNOWN_DEVICES:
        return {}
    role = KNOWN_DEVICES[entry.platform].entities.get("switch")
    if role is None or not role.matches(entry):
        return {}
    return async_known_data(hass, entry.device_id)


@callback
def async_is_in_amps(hass: HomeAssistant, entity_id: str) -> bool:
    """Return whether a number without a unit is known to be a current."""
    entry = er.async_get(hass).async_get(entity_id)
    known = KNOWN_DEVICES.get(entry.platform) if entry else None
    return known is not None and known.unitless_amps


def _entities(hass: HomeAssistant, known: KnownDevice, entries: list[er.RegistryEntry]) -> Data:
    found = {}
    for key, role in known.entities.items():
        entry = next(filter(role.matches, entries), None)
        if entry is None and key in _ESSENTIAL:
            raise InputError("unknown_device")
        if entry and entry.disabled and key in _ESSENTIAL:
            raise InputError("entity_disabled", entity=entry.entity_id)
        if entry and not entry.disabled and _is_usable(hass, key, entry.entity_id):
            found[key] = entry.entity_id
    return found


def _is_usable(hass: HomeAssistant, key: str, entity_id: str) -> bool:
    """Return False for a tracker with no location, which would keep the car from charging."""
    state = hass.states.get(entity_id)
    has_value = state is not None and state.state not in (STATE_UNAVAILABLE, STATE_UNKNOWN)
    return has_value or key != "location_tracker"


def matching_preset(patterns: Mapping[str, str], *texts: str) -> str | None:
    """Return the first preset whose pattern is in a text. Earlier texts take precedence."""
    found = (x for text in texts for x in patterns if re.search(patterns[x], text, re.IGNORECASE))
    return next(found, None)
