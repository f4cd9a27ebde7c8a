"""The form for charges beyond the price per kWh."""

from homeassistant.core import HomeAssistant
from homeassistant.helpers.selector import BooleanSelector
from probatio import Optional

from ..exceptions import InputError
from ..settings.charges import Capacity, Tiers
from ..settings.rates import MONTHS
from .fields import (
    Data,
    Schema,
    as_rows,
    choice,
    entity,
    folded,
    number,
    price_field,
    rows,
    time_of_day,
    weekdays,
)
from .periods import Periods

MAX_STEPS = 15
_REDUCED = {"reduced_start", "reduced_end", "reduced_percent"}


def charges_schema(hass: HomeAssistant, periods: Periods) -> Schema:
    """Return a section for each kind of charge."""
    kw, fee = number(0, 1000, "kW"), number(0, 1e6, hass.config.currency)
    tier = {"above_kwh": number(0, 1e6, "kWh"), "surcharge": price_field(hass)}
    sections: dict[str, Data] = {
        "capacity": {
            "price_per_kw": price_field(hass, "kW", 0),
            "floor_kw": kw,
            "steps": rows("capacity_steps", {"from_kw": kw, "fee": fee}, {}),
            "interval_minutes": choice("slot_minutes", ("15", "30", "60")),
            "top_days": number(1, 10, whole=True),
            "start": time_of_day(),
            "end": time_of_day(),
            "days": weekdays(),
            "months": choice("month", MONTHS, multiple=True),
            "reduced_start": time_of_day(),
            "reduced_end": time_of_day(),
            "reduced_percent": number(1, 100, "%"),
        },
        "grid_fees": {"periods": periods.field()},
        "tiers": {
            "steps": rows("tier_steps", tier, {}),
            "per": choice("per", ("month", "day")),
            "on_the_whole": BooleanSelector(),
        },
        "block": {
            "above_kw": kw,
            "surcharge": price_field(hass, least=0),
            "whole_slot": BooleanSelector(),
        },
        "calendar": {
            "billing_day": number(1, 28, whole=True),
            "workday_sensor": entity("binary_sensor"),
        },
    }
    return {
        Optional(name): folded({Optional(key): field for key, field in fields.items()})
        for name, fields in sections.items()
    }


def read_charges(form: Data, periods: Periods) -> Data:
    """Return the sections that are filled in, or raise InputError."""
    charges = {name: dict(section) for name, section in form.items() if any(section.values())}
    for section in charges.values():
        if "steps" in section:
            section["steps"] = as_rows(section["steps"])
    if "grid_fees" in charges:
        charges["grid_fees"] = {"periods": periods.read(form["grid_fees"]["periods"])}
    if "block" in charges and not {"above_kw", "surcharge"} <= charges["block"].keys():
        raise InputError("block_incomplete")
    if capacity := charges.get("capacity"):
        _check_capacity(capacity)
    if tiers := charges.get("tiers"):
        if not tiers.get("steps"):
            raise InputError("tiers_incomplete")
        _check_steps(Tiers.from_data(tiers).steps)
    return charges


def _check_capacity(capacity: Data) -> None:
    if not capacity.get("price_per_kw") and not capacity.get("steps"):
        raise InputError("capacity_incomplete")
    if len(capacity.keys() & _REDUCED) not in (0, len(_REDUCED)):
        raise InputError("reduced_hours_incomplete")
    _check_steps(Capacity.from_data(capacity).steps)


def _check_steps(steps: tuple[tuple[float, float], ...]) -> None:
    thresholds = [threshold for threshold, _ in steps]
    if len(steps) > MAX_STEPS:
        raise InputError("too_many_steps", limit=MAX_STEPS)
    if twice := [threshold for threshold in thresholds if thresholds.count(threshold) > 1]:
        raise InputError("step_twice", threshold=f"{twice[0]:g}")
