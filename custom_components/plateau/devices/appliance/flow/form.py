"""The forms of an appliance's run and of its entities' states, and the data that they give."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from homeassistant.config_entries import ConfigSubentry
from homeassistant.const import STATE_UNAVAILABLE, STATE_UNKNOWN
from homeassistant.core import HomeAssistant, split_entity_id
from homeassistant.helpers.selector import ActionSelector, BooleanSelector
from probatio import UNDEFINED, Optional, Required

from ....const import (
    CONF_OVERRIDE_MINUTES,
    CONF_POWER_CONTROL,
    CONF_POWER_CONTROL_ACTION,
    CONF_POWER_CONTROL_MINUTES,
)
from ....control.adapters.entities import (
    BINARY_DOMAINS,
    NUMBER_DOMAINS,
    PRESS_DOMAINS,
    SELECT_DOMAINS,
    STATE_DOMAINS,
    modes_of,
)
from ....exceptions import InputError
from ....flows import fields
from ....flows.forms import Data, Schema
from ....settings.windows import WEEKDAYS
from ....settings.wiring import ACTION_KEYS
from ....sources.readings import check_percentage, kw_per_unit
from ..config import ALL_PHASES, PHASES, PRIORITIES, Control
from ..presets import Kind
from .known_devices import async_is_in_amps

_WINDOW_KEYS = ("not_before", "finish_by", "days")
_NEEDS = {
    Kind.CYCLE: ("minutes", "energy_kwh"),
    Kind.INTERRUPTIBLE: ("minutes", "power_kw"),
    Kind.FLEXIBLE: ("energy_kwh", "power_kw"),
    Kind.DIMMABLE: ("power_kw", "dim_cost"),
}
_TIMES = ("min_on_minutes", "min_off_minutes", "max_off_minutes", "max_starts")
_ADVANCED = ("priority", "carry_on", CONF_OVERRIDE_MINUTES, "idle_watts", "switch_seconds", "phase")
_POWER = ("dial_entity", CONF_POWER_CONTROL_ACTION, "phases", "volts", "min_kw")
_POWER_WRITES = (CONF_POWER_CONTROL_MINUTES, "dead_band_watts")
_CAR = ("soc_sensor", "capacity_kwh", "target_percent", "loss_percent", "limit_entity")
_START = ("start_entity", "start_action")
_COMMANDS = ("start_entity", "stop_entity", "start_action", "stop_action", "running_sensor")
_SECTIONS: dict[Kind, dict[str, tuple[str, ...]]] = {
    Kind.CYCLE: {
        "start": ("load_and_forget", "ready_sensor", *_START, "running_sensor"),
        "order": ("after", "max_wait_minutes", "not_with"),
        "advanced": ("usual_start", "delay_cost", *_ADVANCED, "rest_minutes"),
    },
    Kind.INTERRUPTIBLE: {
        "commands": _COMMANDS,
        "order": ("not_with",),
        "advanced": ("solar_only", *_TIMES, "usual_start", "delay_cost", *_ADVANCED),
    },
    Kind.FLEXIBLE: {
        "commands": _COMMANDS,
        "power": (*_POWER, *_POWER_WRITES, "phase_switch"),
        "charge": ("ready_sensor", *_CAR, "location_tracker", "self_switching"),
        "order": ("not_with",),
        "advanced": ("solar_only", "usual_start", *_ADVANCED),
    },
    Kind.DIMMABLE: {
        "commands": _COMMANDS,
        "power": (*_POWER, *_POWER_WRITES),
        "advanced": ("priority", CONF_OVERRIDE_MINUTES, "switch_seconds", "phase"),
    },
}
_FLAGS = ("run_per_window", "load_and_forget", "self_switching", "carry_on", "solar_only")
_FIELDS: Data = {
    "minutes": fields.minutes(1),
    "energy_kwh": fields.number(0.01, 1000, "kWh"),
    "power_kw": fields.number(0.01, 350, "kW"),
    "not_before": fields.TimeOfDay(),
    "finish_by": fields.TimeOfDay(),
    "days": fields.weekdays(),
    "repeat": fields.choice("repeat", ("daily", "on_request"), listed=True),
    "control": fields.choice("control", (control.value for control in Control), listed=True),
    "windows": fields.rows(
        "windows",
        {"not_before": fields.TimeOfDay(), "finish_by": fields.TimeOfDay()},
        {"days": fields.weekdays()},
    ),
    **dict.fromkeys(_FLAGS, BooleanSelector()),
    "usual_start": fields.TimeOfDay(),
    "priority": fields.choice("priority", PRIORITIES),
    **dict.fromkeys(("min_on_minutes", "min_off_minutes", "max_off_minutes"), fields.minutes(0)),
    "start_entity": fields.entity([*PRESS_DOMAINS, *SELECT_DOMAINS]),
    "stop_entity": fields.entity([*PRESS_DOMAINS, *SELECT_DOMAINS]),
    **dict.fromkeys(ACTION_KEYS, ActionSelector()),
    "switch_seconds": fields.number(1, 3600, "s", whole=True),
    CONF_POWER_CONTROL_MINUTES: fields.minutes(1),
    "dead_band_watts": fields.number(0, 10000, "W"),
    "phase": fields.choice("phase", (*PHASES, ALL_PHASES)),
    "limit_entity": fields.measuring(["%"], ["sensor", *NUMBER_DOMAINS]),
    "location_tracker": fields.entity("device_tracker"),
    "phase_switch": fields.entity(["switch", "input_boolean", *SELECT_DOMAINS]),
    CONF_OVERRIDE_MINUTES: fields.minutes(1),
    "rest_minutes": fields.minutes(1, 240),
    "idle_watts": fields.number(0, 1000, "W"),
    "max_starts": fields.number(1, 100, whole=True),
    "dial_entity": fields.entity(NUMBER_DOMAINS),
    "phases": fields.choice("phases", ("1", "2", "3")),
    "volts": fields.number(100, 400, "V"),
    "min_kw": fields.number(0, 350, "kW"),
    **dict.fromkeys(("ready_sensor", "running_sensor"), fields.entity(STATE_DOMAINS)),
    "soc_sensor": fields.measuring(["%"], ["sensor", *NUMBER_DOMAINS]),
    "capacity_kwh": fields.number(1, 1000, "kWh"),
    "target_percent": fields.number(1, 100, "%"),
    "loss_percent": fields.number(0, 50, "%"),
}
_OFF_MODES = ("off", "eco", "paused", "pause", "stop")
# Cars do not charge below this.
_LEAST_AMPS = 6
# Finer steps than this make no difference to a plan.
_FINEST_STEP_KW = 0.05
_PHASE_WORDS = {
    "one_phase_option": r"^[^3]*(1|one|single|mono)[^3]*$",
    "three_phase_option": r"^[^1]*(3|three|tri)[^1]*$",
}
# Each question, and the entity that it is about.
_SOURCES = {
    "ready_states": "ready_sensor",
    "running_states": "running_sensor",
    "start_option": "start_entity",
    "stop_option": "stop_entity",
}


@dataclass(frozen=True)
class RunForm:
    """The form for one kind of appliance. Stored data is flat; the form has sections."""

    hass: HomeAssistant
    kind: Kind
    others: list[ConfigSubentry]
    switch: str | None
    stored: Mapping[str, Any]
    # A known device has filled in some sections, which have to be checked.
    prefilled: bool = False

    @property
    def _modes(self) -> list[str]:
        """Return the device's modes, or those already chosen while it lists none."""
        kept = self.stored if self.stored.get("switch") == self.switch else {}
        chosen = [kept[key] for key in ("on_mode", "off_mode") if key in kept]
        return modes_of(self.hass.states.get(self.switch or "")) or chosen

    @property
    def _required(self) -> tuple[str, ...]:
        modes = ("on_mode", "off_mode") if self._modes else ()
        return (*_NEEDS[self.kind], *_WINDOW_KEYS, "repeat", "control", *modes)

    @cached_property
    def _fields(self) -> Data:
        """Return the fields that this home can offer. Those about other appliances need some."""
        offered: Data = _FIELDS | {
            "dim_cost": fields.price_field(self.hass, least=0),
            "delay_cost": fields.price_field(self.hass, "h", 0),
            **dict.fromkeys(("on_mode", "off_mode"), fields.named({x: x for x in self._modes})),
        }
        if cycles := {x.subentry_id: x.title for x in self.others if x.data["kind"] == Kind.CYCLE}:
            offered |= {"after": fields.named(cycles), "max_wait_minutes": fields.minutes(0)}
        if others := {x.subentry_id: x.title for x in self.others}:
            offered["not_with"] = fields.named(others, multiple=True)
        return offered

    @cached_property
    def _sections(self) -> dict[str, list[str]]:
        sections = {"more_times": ("windows", "run_per_window"), **_SECTIONS[self.kind]}
        if self.switch:
            sections.pop("commands", None)
        present = {name: [x for x in keys if x in self._fields] for name, keys in sections.items()}
        return {name: keys for name, keys in present.items() if keys}

    def schema(self, values: Data) -> Schema:
        schema: Schema = {
            Required(x, default=values.get(x, UNDEFINED)): self._fields[x] for x in self._required
        }
        for name, keys in self._sections.items():
            own = {Optional(key): self._fields[key] for key in keys}
            is_open = self.prefilled and name in ("power", "charge")
            schema[Optional(name)] = fields.folded(own, collapsed=not is_open)
        return schema

    def values(self, data: Mapping[str, Any]) -> Data:
        """Return stored data, or a preset's defaults, as the form's values."""
        first, *more = data.get("windows", [{}])
        flat = {"days": list(WEEKDAYS), "control": Control.DIRECT.value, **data, **first}
        if modes := self._modes:
            state = self.hass.states.get(self.switch or "")
            off = next((x for word in _OFF_MODES for x in modes if x.lower() == word), modes[0])
            current_first = (state.state if state else "", *modes)
            on = next((x for x in current_first if x in modes and x != off), modes[0])
            flat = {"on_mode": on, "off_mode": off} | flat
        known = {other.subentry_id for other in self.others}
        flat |= {"windows": more, "not_with": [x for x in flat.get("not_with", ()) if x in known]}
        if flat.get("after") not in known:
            flat.pop("after", None)
        return flat | {
            name: {key: flat[key] for key in keys if flat.get(key, []) != []}
            for name, keys in self._sections.items()
        }

    def read(self, form: Data, shown: Data) -> Data:
        """Return the data to store. A section that was not sent keeps the values shown in it."""
        if not form["days"]:
            raise InputError("no_days")
        data = {key: form[key] for key in self._required if key not in _WINDOW_KEYS}
        for name in self._sections:
            data |= (shown | form)[name]
        data = {key: value for key, value in data.items() if value or key not in ACTION_KEYS}
        first_window = {key: form[key] for key in _WINDOW_KEYS}
        data["windows"] = [first_window, *fields.as_rows(data.get("windows"))]
        # If the user shortened the run and left the minimum on-time alone, shorten that too.
        if data.get("min_on_minutes") == shown["advanced"].get("min_on_minutes", -1):
            data["min_on_minutes"] = min(data["min_on_minutes"], data["minutes"])
        check_percentage(self.hass.states.get(data.get("limit_entity", "")))
        if "soc_sensor" in data:
            check_percentage(self.hass.states.get(data["soc_sensor"]))
            if "capacity_kwh" not in data:
                raise InputError("needs_capacity")
        if "dial_entity" in data or CONF_POWER_CONTROL_ACTION in data:
            data |= read_power_control(self.hass, self.kind, data, dict(self.stored))
        elif self.kind is Kind.DIMMABLE and "min_kw" not in data:
            raise InputError("needs_min_kw")
        if "phase_switch" in data:
            data |= read_phase_switch(self.hass, data)
        return data


def read_power_control(hass: HomeAssistant, kind: Kind, data: Data, stored: Data) -> Data:
    """Return the control's data, with the powers rounded into its steps. An action takes amps."""
    entity_id = data.get("dial_entity")
    state = hass.states.get(entity_id) if entity_id else None
    limits = dict(state.attributes) if state else {}
    in_amps = entity_id is None or (state is not None and async_is_in_amps(hass, entity_id))
    unit = limits.get("unit_of_measurement") or ("A" if in_amps else "")
    per_amp = data.get("volts", 230) * int(data.get("phases", 1)) / 1000
    by_unit = {"A": per_amp, "%": data["power_kw"] / 100}
    before = stored.get(CONF_POWER_CONTROL, {})
    if (before.get("entity_id"), stored.get("power_kw")) == (entity_id, data["power_kw"]):
        # The stored power is that at the control's maximum, which may be under 100%.
        by_unit["%"] = before.get("kw_per_unit", by_unit["%"])
    if not (unit_kw := by_unit.get(unit) or (state and kw_per_unit(state))):
        raise InputError("bad_dial", entity=entity_id)
    step_kw = (limits.get("step") or 1) * unit_kw
    if kind is Kind.FLEXIBLE:
        step_kw *= math.ceil(max(_FINEST_STEP_KW, per_amp * (unit == "A")) / step_kw - 1e-6)
    least = max(limits.get("min", 0), _LEAST_AMPS * (unit == "A")) * unit_kw
    least = max(least, data.get("min_kw", 0), step_kw * (kind is Kind.FLEXIBLE))
    most = min(data["power_kw"] * 1.01, limits.get("max", math.inf) * unit_kw)
    return {
        "power_kw": round(max(1, math.floor(most / step_kw + 1e-6)) * step_kw, 6),
        CONF_POWER_CONTROL: {
            "entity_id": entity_id,
            "kw_per_unit": unit_kw,
            "step_kw": round(step_kw, 6),
            "min_kw": round(math.ceil(least / step_kw - 1e-6) * step_kw, 6),
        },
    }


def read_phase_switch(hass: HomeAssistant, data: Data) -> Data:
    """Return a select's options for one and for three phases. A switch has none."""
    per_amp = 3 * data.get("volts", 230) / 1000
    unit_kw = data.get(CONF_POWER_CONTROL, {}).get("kw_per_unit", 0)
    if not math.isclose(unit_kw, per_amp):
        raise InputError("phase_switch_needs_three")
    if split_entity_id(entity_id := data["phase_switch"])[0] not in SELECT_DOMAINS:
        return {}
    found = {
        key: [x for x in modes_of(hass.states.get(entity_id)) if re.search(words, x, re.IGNORECASE)]
        for key, words in _PHASE_WORDS.items()
    }
    if not all(found.values()):
        raise InputError("bad_phase_switch", entity=entity_id)
    return {key: options[0] for key, options in found.items()}


def states_schema(hass: HomeAssistant, data: Data, known: Data) -> Schema:
    """Return a field for each chosen entity that is not simply on or off, or pressed."""
    schema: Schema = {}
    for key, source in _SOURCES.items():
        domain = split_entity_id(data[source])[0] if source in data else None
        is_list = key.endswith("_states")
        needs_no_answer = domain in BINARY_DOMAINS if is_list else domain not in SELECT_DOMAINS
        if domain is None or needs_no_answer:
            continue
        before = known.get(key) if known.get(source) == data[source] else None
        chosen = [before] if isinstance(before, str) else before or []
        options = _offered(hass, data[source], chosen)
        field = fields.dropdown(options, multiple=is_list, custom_value=True)
        # The frontend fills a required choice with its first option, which is likely "idle".
        schema[Required(key, default=before) if before else Optional(key)] = field
    return schema


def read_states(schema: Schema, form: Data, data: Data, known: Data) -> Data:
    """Return the answers to store, plus the states of a known sensor that mean "unknown"."""
    for key in map(str, schema):
        answer = form.get(key, "")
        if not any(x.strip() for x in ([answer] if isinstance(answer, str) else answer)):
            raise InputError("no_states", entity=data[_SOURCES[key]])
    same = any(known.get(_SOURCES[key]) == data[_SOURCES[key]] for key in form)
    return form | {key: known[key] for key in ("unknown_states",) if same and key in known}


def _offered(hass: HomeAssistant, entity_id: str, chosen: list[str]) -> list[str]:
    state = hass.states.get(entity_id)
    listed = [*(state.attributes.get("options") or ()), state.state] if state else []
    options = dict.fromkeys(map(str, [*listed, *chosen]))
    return [x for x in options if x not in (STATE_UNAVAILABLE, STATE_UNKNOWN)]
