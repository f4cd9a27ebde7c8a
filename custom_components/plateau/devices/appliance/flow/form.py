"""The fields that describe an appliance's run, and the way between them and stored data."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from homeassistant.config_entries import ConfigSubentry
from homeassistant.core import HomeAssistant
from homeassistant.helpers.selector import ActionSelector, BooleanSelector
from probatio import UNDEFINED, Optional, Required

from ....const import CONF_OVERRIDE_MINUTES, CONF_POWER_CONTROL_ACTION, CONF_POWER_CONTROL_MINUTES
from ....control.adapters.entities import (
    NUMBER_DOMAINS,
    PRESS_DOMAINS,
    SELECT_DOMAINS,
    STATE_DOMAINS,
    modes_of,
)
from ....exceptions import InputError
from ....flows.fields import (
    Data,
    Schema,
    as_rows,
    choice,
    entity,
    folded,
    measuring,
    named,
    number,
    price_field,
    rows,
    time_of_day,
    weekdays,
)
from ....settings.windows import WEEKDAYS
from ....settings.wiring import ACTION_KEYS
from ....sources.readings import check_percentage
from ..config import ALL_PHASES, PHASES, PRIORITIES, Control
from ..presets import Kind
from .power_control import read_phase_switch, read_power_control

_WINDOW_KEYS = ("not_before", "finish_by", "days")
_NEEDS = {
    Kind.CYCLE: ("minutes", "energy_kwh"),
    Kind.INTERRUPTIBLE: ("minutes", "power_kw"),
    Kind.FLEXIBLE: ("energy_kwh", "power_kw"),
    Kind.DIMMABLE: ("power_kw", "dim_cost"),
}
_TIMES = ("min_on_minutes", "min_off_minutes", "max_off_minutes", "max_starts")
_DAILY_LIFE = (
    "priority",
    "carry_on",
    CONF_OVERRIDE_MINUTES,
    "idle_watts",
    "switch_seconds",
    "phase",
)
_POWER = (
    "dial_entity",
    CONF_POWER_CONTROL_ACTION,
    "phases",
    "volts",
    "min_kw",
    CONF_POWER_CONTROL_MINUTES,
    "dead_band_watts",
)
_COMMANDS = ("start_entity", "stop_entity", "start_action", "stop_action", "running_sensor")
_SECTIONS: dict[Kind, dict[str, tuple[str, ...]]] = {
    Kind.CYCLE: {
        "start": (
            "load_and_forget",
            "ready_sensor",
            "start_entity",
            "start_action",
            "running_sensor",
        ),
        "order": ("after", "max_wait_minutes", "not_with"),
        "advanced": ("usual_start", "delay_cost", *_DAILY_LIFE, "rest_minutes"),
    },
    Kind.INTERRUPTIBLE: {
        "commands": _COMMANDS,
        "order": ("not_with",),
        "advanced": ("solar_only", *_TIMES, "usual_start", "delay_cost", *_DAILY_LIFE),
    },
    Kind.FLEXIBLE: {
        "commands": _COMMANDS,
        "power": (*_POWER, "phase_switch"),
        "charge": (
            *(
                "ready_sensor",
                "soc_sensor",
                "capacity_kwh",
                "target_percent",
                "loss_percent",
            ),
            *("limit_entity", "location_tracker", "self_switching"),
        ),
        "order": ("not_with",),
        "advanced": ("solar_only", "usual_start", *_DAILY_LIFE),
    },
    Kind.DIMMABLE: {
        "commands": _COMMANDS,
        "power": _POWER,
        "advanced": ("priority", CONF_OVERRIDE_MINUTES, "switch_seconds", "phase"),
    },
}
_MINUTES = number(0, 1440, "min", whole=True)
_FIELDS = {
    "minutes": number(1, 1440, "min", whole=True),
    "energy_kwh": number(0.01, 1000, "kWh"),
    "power_kw": number(0.01, 350, "kW"),
    "not_before": time_of_day(),
    "finish_by": time_of_day(),
    "days": weekdays(),
    "repeat": choice("repeat", ("daily", "on_request"), listed=True),
    "control": choice("control", (control.value for control in Control), listed=True),
    "windows": rows(
        "windows",
        {"not_before": time_of_day(), "finish_by": time_of_day()},
        {"days": weekdays()},
    ),
    "run_per_window": BooleanSelector(),
    "usual_start": time_of_day(),
    "priority": choice("priority", PRIORITIES),
    "min_on_minutes": _MINUTES,
    "min_off_minutes": _MINUTES,
    "max_off_minutes": _MINUTES,
    "max_wait_minutes": _MINUTES,
    "load_and_forget": BooleanSelector(),
    **dict.fromkeys(("start_entity", "stop_entity"), entity([*PRESS_DOMAINS, *SELECT_DOMAINS])),
    **dict.fromkeys(ACTION_KEYS, ActionSelector()),
    "switch_seconds": number(1, 3600, "s", whole=True),
    CONF_POWER_CONTROL_MINUTES: number(1, 1440, "min", whole=True),
    "dead_band_watts": number(0, 10000, "W"),
    "phase": choice("phase", (*PHASES, ALL_PHASES)),
    "self_switching": BooleanSelector(),
    "limit_entity": measuring(["%"], ["sensor", *NUMBER_DOMAINS]),
    "location_tracker": entity("device_tracker"),
    "carry_on": BooleanSelector(),
    "solar_only": BooleanSelector(),
    "phase_switch": entity(["switch", "input_boolean", *SELECT_DOMAINS]),
    CONF_OVERRIDE_MINUTES: number(1, 1440, "min", whole=True),
    "rest_minutes": number(1, 240, "min", whole=True),
    "idle_watts": number(0, 1000, "W"),
    "max_starts": number(1, 100, whole=True),
    "dial_entity": entity(NUMBER_DOMAINS),
    "phases": choice("phases", ("1", "2", "3")),
    "volts": number(100, 400, "V"),
    "min_kw": number(0, 350, "kW"),
    **dict.fromkeys(("ready_sensor", "running_sensor"), entity(STATE_DOMAINS)),
    "soc_sensor": measuring(["%"], ["sensor", *NUMBER_DOMAINS]),
    "capacity_kwh": number(1, 1000, "kWh"),
    "target_percent": number(1, 100, "%"),
    "loss_percent": number(0, 50, "%"),
}
_OFF_MODES = ("off", "eco", "paused", "pause", "stop")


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
        fields: Data = {
            "dim_cost": price_field(self.hass, least=0),
            "delay_cost": price_field(self.hass, "h", 0),
        }
        fields |= dict.fromkeys(
            ("on_mode", "off_mode"), named({mode: mode for mode in self._modes})
        )
        if cycles := {x.subentry_id: x.title for x in self.others if x.data["kind"] == Kind.CYCLE}:
            fields["after"] = named(cycles)
        if self.others:
            fields["not_with"] = named({x.subentry_id: x.title for x in self.others}, multiple=True)
        return _FIELDS | fields

    @cached_property
    def _sections(self) -> dict[str, list[str]]:
        fields = set(self._fields) - (set() if "after" in self._fields else {"max_wait_minutes"})
        sections = {"more_times": ("windows", "run_per_window"), **_SECTIONS[self.kind]}
        if self.switch:
            sections.pop("commands", None)
        present = {name: [key for key in keys if key in fields] for name, keys in sections.items()}
        return {name: keys for name, keys in present.items() if keys}

    def schema(self, values: Data) -> Schema:
        fields, required = self._fields, self._required
        return {
            **{Required(key, default=values.get(key, UNDEFINED)): fields[key] for key in required},
            **{
                Optional(name): folded(
                    {Optional(key): fields[key] for key in keys},
                    collapsed=not (self.prefilled and name in ("power", "charge")),
                )
                for name, keys in self._sections.items()
            },
        }

    def values(self, data: Mapping[str, Any]) -> Data:
        """Return stored data, or a preset's defaults, as the form's values."""
        first, *more = data.get("windows", [{}])
        flat = {"days": list(WEEKDAYS), "control": Control.DIRECT.value, **data, **first}
        if modes := self._modes:
            state = self.hass.states.get(self.switch or "")
            off = next((x for word in _OFF_MODES for x in modes if x.lower() == word), modes[0])
            working = [
                mode
                for mode in (state.state if state else "", *modes)
                if mode in modes and mode != off
            ]
            flat = {"on_mode": (working or modes)[0], "off_mode": off} | flat
        known = {other.subentry_id for other in self.others}
        flat |= {
            "windows": more,
            "not_with": [x for x in flat.get("not_with", ()) if x in known],
        }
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
        data["windows"] = [
            {key: form[key] for key in _WINDOW_KEYS},
            *as_rows(data.get("windows")),
        ]
        # A preset's minimum time gives way to a run that the user made shorter than it.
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
