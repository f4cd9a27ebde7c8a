"""The fields that describe an appliance's run, and the way between them and stored data."""

from collections.abc import Mapping
from typing import Any

from probatio import UNDEFINED, Optional, Required

from ..problems import InputError
from ..settings.appliance import Control
from ..settings.presets import Kind
from ..settings.windows import WEEKDAYS
from .fields import Data, Schema, as_rows, choice, folded, number, rows, time_of_day, weekdays

_WINDOW_KEYS = ("not_before", "finish_by", "days")
_NEEDS = {
    Kind.CYCLE: ("minutes", "energy_kwh"),
    Kind.INTERRUPTIBLE: ("minutes", "power_kw"),
    Kind.FLEXIBLE: ("energy_kwh", "power_kw"),
}
_ADVANCED = {
    Kind.CYCLE: ("usual_start",),
    Kind.INTERRUPTIBLE: ("usual_start", "min_on_minutes", "min_off_minutes", "max_starts"),
    Kind.FLEXIBLE: ("usual_start", "min_kw"),
}
_FIELDS = {
    "minutes": number(1, 1440, "min", whole=True),
    "energy_kwh": number(0.01, 1000, "kWh"),
    "power_kw": number(0.01, 350, "kW"),
    "not_before": time_of_day(),
    "finish_by": time_of_day(),
    "days": weekdays(),
    "repeat": choice("repeat", ("daily", "on_request"), listed=True),
    "control": choice("control", (control.value for control in Control), listed=True),
    "usual_start": time_of_day(),
    "min_kw": number(0, 350, "kW"),
    "min_on_minutes": number(0, 1440, "min", whole=True),
    "min_off_minutes": number(0, 1440, "min", whole=True),
    "max_starts": number(1, 100, whole=True),
}
_MORE_WINDOWS = rows(
    "windows", {"not_before": time_of_day(), "finish_by": time_of_day()}, {"days": weekdays()}
)


def run_schema(kind: Kind, values: Mapping[str, Any]) -> Schema:
    """Return the fields for a kind of appliance, with `values` as their defaults."""
    required = (*_NEEDS[kind], *_WINDOW_KEYS, "repeat", "control")
    return {
        **{Required(key, default=values.get(key, UNDEFINED)): _FIELDS[key] for key in required},
        Optional("more_times"): folded({Optional("windows"): _MORE_WINDOWS}),
        Optional("advanced"): folded({Optional(key): _FIELDS[key] for key in _ADVANCED[kind]}),
    }


def to_form(kind: Kind, data: Mapping[str, Any]) -> Data:
    """Return stored data, or a preset's defaults, as the form's values."""
    first, *more = data.get("windows", [{}])
    return {
        "days": list(WEEKDAYS),
        "control": Control.DIRECT.value,
        **data,
        **first,
        "more_times": {"windows": more},
        "advanced": {key: data[key] for key in _ADVANCED[kind] if key in data},
    }


def from_form(kind: Kind, form: Data, shown: Data) -> Data:
    """Return the data to store. A section that was not sent keeps the values shown in it."""
    if not form["days"]:
        raise InputError("no_days")
    form = shown | form
    more = as_rows(form["more_times"].get("windows"))
    data = {key: form[key] for key in (*_NEEDS[kind], "repeat", "control")}
    data |= form["advanced"]
    data["windows"] = [{key: form[key] for key in _WINDOW_KEYS}, *more]
    # A preset's minimum time gives way to a run that the user made shorter than it.
    if data.get("min_on_minutes") == shown["advanced"].get("min_on_minutes", -1):
        data["min_on_minutes"] = min(data["min_on_minutes"], data["minutes"])
    return data
