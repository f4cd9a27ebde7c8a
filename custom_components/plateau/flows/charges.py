"""The form for charges beyond the price per kWh."""

from homeassistant.core import HomeAssistant
from homeassistant.helpers.selector import BooleanSelector
from probatio import Optional

from ..problems import InputError
from .fields import Data, Schema, folded, number, price_field


def charges_schema(hass: HomeAssistant) -> Schema:
    """Return a section for each kind of charge."""
    capacity = {
        Optional("price_per_kw"): price_field(hass, "kW", 0),
        Optional("floor_kw"): number(0, 1000, "kW"),
    }
    block = {
        Optional("above_kw"): number(0, 1000, "kW"),
        Optional("surcharge"): price_field(hass, least=0),
        Optional("whole_slot"): BooleanSelector(),
    }
    return {Optional("capacity"): folded(capacity), Optional("block"): folded(block)}


def read_charges(form: Data) -> Data:
    """Return the sections that are filled in, or raise InputError."""
    charges = {name: section for name, section in form.items() if any(section.values())}
    if "block" in charges and not {"above_kw", "surcharge"} <= charges["block"].keys():
        raise InputError("block_incomplete")
    if "capacity" in charges and "price_per_kw" not in charges["capacity"]:
        raise InputError("capacity_incomplete")
    return charges
