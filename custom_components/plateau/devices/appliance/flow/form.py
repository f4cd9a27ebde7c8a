"""The fields that describe an appliance's run, and the way between them and stored data."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from homeassistant.config_entries import ConfigSubentry
from homeassistant.core import HomeAssistant
from homeassistant.helpers.selector import ActionSelector, BooleanSelector
from probatio import UNDEFINED, Optional, Required

from ....const import (
    CONF_AFTER,
    CONF_CAPACITY_KWH,
    CONF_CARRY_ON,
    CONF_CONTROL,
    CONF_DAYS,
    CONF_DEAD_BAND_WATTS,
    CONF_DELAY_COST,
    CONF_DIM_COST,
    CONF_ENERGY_KWH,
    CONF_FINISH_BY,
    CONF_IDLE_WATTS,
    CONF_KIND,
    CONF_LIMIT_ENTITY,
    CONF_LOAD_AND_FORGET,
    CONF_LOCATION_TRACKER,
    CONF_LOSS_PERCENT,
    CONF_MAX_OFF_MINUTES,
    CONF_MAX_STARTS,
    CONF_MAX_WAIT_MINUTES,
    CONF_MIN_KW,
    CONF_MIN_OFF_MINUTES,
    CONF_MIN_ON_MINUTES,
    CONF_MINUTES,
    CONF_NOT_BEFORE,
    CONF_NOT_WITH,
    CONF_OFF_MODE,
    CONF_ON_MODE,
    CONF_OVERRIDE_MINUTES,
    CONF_PHASE,
    CONF_PHASE_SWITCH,
    CONF_PHASES,
    CONF_POWER_CONTROL_ACTION,
    CONF_POWER_CONTROL_MINUTES,
    CONF_POWER_KW,
    CONF_PRIORITY,
    CONF_REPEAT,
    CONF_REST_MINUTES,
    CONF_RUN_PER_WINDOW,
    CONF_SELF_SWITCHING,
    CONF_SOC_SENSOR,
    CONF_SOLAR_ONLY,
    CONF_START,
    CONF_START_ACTION,
    CONF_STOP_ACTION,
    CONF_SWITCH,
    CONF_SWITCH_SECONDS,
    CONF_TARGET_PERCENT,
    CONF_USUAL_START,
    CONF_WINDOWS,
)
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

_WINDOW_KEYS = (CONF_NOT_BEFORE, CONF_FINISH_BY, "days")
_NEEDS = {
    Kind.CYCLE: ("minutes", CONF_ENERGY_KWH),
    Kind.INTERRUPTIBLE: ("minutes", CONF_POWER_KW),
    Kind.FLEXIBLE: (CONF_ENERGY_KWH, CONF_POWER_KW),
    Kind.DIMMABLE: (CONF_POWER_KW, CONF_DIM_COST),
}
_TIMES = (CONF_MIN_ON_MINUTES, CONF_MIN_OFF_MINUTES, CONF_MAX_OFF_MINUTES, CONF_MAX_STARTS)
_DAILY_LIFE = (
    "priority",
    CONF_CARRY_ON,
    CONF_OVERRIDE_MINUTES,
    CONF_IDLE_WATTS,
    CONF_SWITCH_SECONDS,
    "phase",
)
_POWER = (
    "dial_entity",
    CONF_POWER_CONTROL_ACTION,
    "phases",
    "volts",
    CONF_MIN_KW,
    CONF_POWER_CONTROL_MINUTES,
    CONF_DEAD_BAND_WATTS,
)
_COMMANDS = ("start_entity", "stop_entity", CONF_START_ACTION, CONF_STOP_ACTION, "running_sensor")
_SECTIONS: dict[Kind, dict[str, tuple[str, ...]]] = {
    Kind.CYCLE: {
        CONF_START: (
            CONF_LOAD_AND_FORGET,
            "ready_sensor",
            "start_entity",
            CONF_START_ACTION,
            "running_sensor",
        ),
        "order": ("after", CONF_MAX_WAIT_MINUTES, CONF_NOT_WITH),
        "advanced": (CONF_USUAL_START, CONF_DELAY_COST, *_DAILY_LIFE, CONF_REST_MINUTES),
    },
    Kind.INTERRUPTIBLE: {
        "commands": _COMMANDS,
        "order": (CONF_NOT_WITH,),
        "advanced": (CONF_SOLAR_ONLY, *_TIMES, CONF_USUAL_START, CONF_DELAY_COST, *_DAILY_LIFE),
    },
    Kind.FLEXIBLE: {
        "commands": _COMMANDS,
        "power": (*_POWER, CONF_PHASE_SWITCH),
        "charge": (
            *(
                "ready_sensor",
                CONF_SOC_SENSOR,
                CONF_CAPACITY_KWH,
                CONF_TARGET_PERCENT,
                CONF_LOSS_PERCENT,
            ),
            *(CONF_LIMIT_ENTITY, CONF_LOCATION_TRACKER, CONF_SELF_SWITCHING),
        ),
        "order": (CONF_NOT_WITH,),
        "advanced": (CONF_SOLAR_ONLY, CONF_USUAL_START, *_DAILY_LIFE),
    },
    Kind.DIMMABLE: {
        "commands": _COMMANDS,
        "power": _POWER,
        "advanced": ("priority", CONF_OVERRIDE_MINUTES, CONF_SWITCH_SECONDS, "phase"),
    },
}
_MINUTES = number(0, 1440, "min", whole=True)
_FIELDS = {
    CONF_MINUTES: number(1, 1440, "min", whole=True),
    CONF_ENERGY_KWH: number(0.01, 1000, "kWh"),
    CONF_POWER_KW: number(0.01, 350, "kW"),
    CONF_NOT_BEFORE: time_of_day(),
    CONF_FINISH_BY: time_of_day(),
    CONF_DAYS: weekdays(),
    CONF_REPEAT: choice("repeat", ("daily", "on_request"), listed=True),
    CONF_CONTROL: choice("control", (control.value for control in Control), listed=True),
    CONF_WINDOWS: rows(
        "windows",
        {CONF_NOT_BEFORE: time_of_day(), CONF_FINISH_BY: time_of_day()},
        {CONF_DAYS: weekdays()},
    ),
    CONF_RUN_PER_WINDOW: BooleanSelector(),
    CONF_USUAL_START: time_of_day(),
    CONF_PRIORITY: choice("priority", PRIORITIES),
    CONF_MIN_ON_MINUTES: _MINUTES,
    CONF_MIN_OFF_MINUTES: _MINUTES,
    CONF_MAX_OFF_MINUTES: _MINUTES,
    CONF_MAX_WAIT_MINUTES: _MINUTES,
    CONF_LOAD_AND_FORGET: BooleanSelector(),
    **dict.fromkeys(("start_entity", "stop_entity"), entity([*PRESS_DOMAINS, *SELECT_DOMAINS])),
    **dict.fromkeys(ACTION_KEYS, ActionSelector()),
    CONF_SWITCH_SECONDS: number(1, 3600, "s", whole=True),
    CONF_POWER_CONTROL_MINUTES: number(1, 1440, "min", whole=True),
    CONF_DEAD_BAND_WATTS: number(0, 10000, "W"),
    CONF_PHASE: choice("phase", (*PHASES, ALL_PHASES)),
    CONF_SELF_SWITCHING: BooleanSelector(),
    CONF_LIMIT_ENTITY: measuring(["%"], ["sensor", *NUMBER_DOMAINS]),
    CONF_LOCATION_TRACKER: entity("device_tracker"),
    CONF_CARRY_ON: BooleanSelector(),
    CONF_SOLAR_ONLY: BooleanSelector(),
    CONF_PHASE_SWITCH: entity(["switch", "input_boolean", *SELECT_DOMAINS]),
    CONF_OVERRIDE_MINUTES: number(1, 1440, "min", whole=True),
    CONF_REST_MINUTES: number(1, 240, "min", whole=True),
    CONF_IDLE_WATTS: number(0, 1000, "W"),
    CONF_MAX_STARTS: number(1, 100, whole=True),
    "dial_entity": entity(NUMBER_DOMAINS),
    CONF_PHASES: choice("phases", ("1", "2", "3")),
    "volts": number(100, 400, "V"),
    CONF_MIN_KW: number(0, 350, "kW"),
    **dict.fromkeys(("ready_sensor", "running_sensor"), entity(STATE_DOMAINS)),
    CONF_SOC_SENSOR: measuring(["%"], ["sensor", *NUMBER_DOMAINS]),
    CONF_CAPACITY_KWH: number(1, 1000, "kWh"),
    CONF_TARGET_PERCENT: number(1, 100, "%"),
    CONF_LOSS_PERCENT: number(0, 50, "%"),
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
        kept = self.stored if self.stored.get(CONF_SWITCH) == self.switch else {}
        chosen = [kept[key] for key in (CONF_ON_MODE, CONF_OFF_MODE) if key in kept]
        return modes_of(self.hass.states.get(self.switch or "")) or chosen

    @property
    def _required(self) -> tuple[str, ...]:
        modes = (CONF_ON_MODE, CONF_OFF_MODE) if self._modes else ()
        return (*_NEEDS[self.kind], *_WINDOW_KEYS, "repeat", "control", *modes)

    @cached_property
    def _fields(self) -> Data:
        fields: Data = {
            CONF_DIM_COST: price_field(self.hass, least=0),
            CONF_DELAY_COST: price_field(self.hass, "h", 0),
        }
        fields |= dict.fromkeys(
            (CONF_ON_MODE, CONF_OFF_MODE), named({mode: mode for mode in self._modes})
        )
        if cycles := {
            x.subentry_id: x.title for x in self.others if x.data[CONF_KIND] == Kind.CYCLE
        }:
            fields[CONF_AFTER] = named(cycles)
        if self.others:
            fields[CONF_NOT_WITH] = named(
                {x.subentry_id: x.title for x in self.others}, multiple=True
            )
        return _FIELDS | fields

    @cached_property
    def _sections(self) -> dict[str, list[str]]:
        fields = set(self._fields) - (
            set() if CONF_AFTER in self._fields else {CONF_MAX_WAIT_MINUTES}
        )
        sections = {"more_times": ("windows", CONF_RUN_PER_WINDOW), **_SECTIONS[self.kind]}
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
        first, *more = data.get(CONF_WINDOWS, [{}])
        flat = {CONF_DAYS: list(WEEKDAYS), CONF_CONTROL: Control.DIRECT.value, **data, **first}
        if modes := self._modes:
            state = self.hass.states.get(self.switch or "")
            off = next((x for word in _OFF_MODES for x in modes if x.lower() == word), modes[0])
            working = [
                mode
                for mode in (state.state if state else "", *modes)
                if mode in modes and mode != off
            ]
            flat = {CONF_ON_MODE: (working or modes)[0], CONF_OFF_MODE: off} | flat
        known = {other.subentry_id for other in self.others}
        flat |= {
            CONF_WINDOWS: more,
            CONF_NOT_WITH: [x for x in flat.get(CONF_NOT_WITH, ()) if x in known],
        }
        if flat.get(CONF_AFTER) not in known:
            flat.pop(CONF_AFTER, None)
        return flat | {
            name: {key: flat[key] for key in keys if flat.get(key, []) != []}
            for name, keys in self._sections.items()
        }

    def read(self, form: Data, shown: Data) -> Data:
        """Return the data to store. A section that was not sent keeps the values shown in it."""
        if not form[CONF_DAYS]:
            raise InputError("no_days")
        data = {key: form[key] for key in self._required if key not in _WINDOW_KEYS}
        for name in self._sections:
            data |= (shown | form)[name]
        data = {key: value for key, value in data.items() if value or key not in ACTION_KEYS}
        data[CONF_WINDOWS] = [
            {key: form[key] for key in _WINDOW_KEYS},
            *as_rows(data.get(CONF_WINDOWS)),
        ]
        # A preset's minimum time gives way to a run that the user made shorter than it.
        if data.get(CONF_MIN_ON_MINUTES) == shown["advanced"].get(CONF_MIN_ON_MINUTES, -1):
            data[CONF_MIN_ON_MINUTES] = min(data[CONF_MIN_ON_MINUTES], data[CONF_MINUTES])
        check_percentage(self.hass.states.get(data.get(CONF_LIMIT_ENTITY, "")))
        if CONF_SOC_SENSOR in data:
            check_percentage(self.hass.states.get(data[CONF_SOC_SENSOR]))
            if CONF_CAPACITY_KWH not in data:
                raise InputError("needs_capacity")
        if "dial_entity" in data or CONF_POWER_CONTROL_ACTION in data:
            data |= read_power_control(self.hass, self.kind, data, dict(self.stored))
        elif self.kind is Kind.DIMMABLE and CONF_MIN_KW not in data:
            raise InputError("needs_min_kw")
        if CONF_PHASE_SWITCH in data:
            data |= read_phase_switch(self.hass, data)
        return data
