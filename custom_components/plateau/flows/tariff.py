"""The tariff's forms."""

from collections.abc import Callable
from dataclasses import dataclass

from homeassistant.core import HomeAssistant
from homeassistant.helpers.selector import TextSelector
from homeassistant.util import dt as dt_util
from probatio import Optional, Required

from ..problems import InputError
from ..settings.rates import MONTHS, Rates
from ..sources.tariff import read_price_entity
from ..sources.units import PRICE_UNITS
from .fields import Data, Schema, as_rows, choice, entity, price_field, rows, time_of_day, weekdays


@dataclass(frozen=True)
class TariffForm:
    """`read` returns the data to store, or raises InputError."""

    schema: Callable[[HomeAssistant], Schema]
    read: Callable[[HomeAssistant, Data], Data] = lambda _, form: form


def _flat_schema(hass: HomeAssistant) -> Schema:
    return {Required("price"): price_field(hass), Optional("export_price"): price_field(hass)}


def _time_of_use_schema(hass: HomeAssistant) -> Schema:
    periods = rows(
        "periods",
        {"start": time_of_day(), "end": time_of_day(), "price": price_field(hass)},
        {"days": weekdays(), "months": choice("month", MONTHS, multiple=True)},
    )
    return {
        Required("periods"): periods,
        Optional("price"): price_field(hass),
        Optional("export_price"): price_field(hass),
    }


def _read_time_of_use(hass: HomeAssistant, form: Data) -> Data:
    data = {**form, "periods": as_rows(form["periods"])}
    Rates.from_data(data).check()
    return data


def _entity_schema(hass: HomeAssistant) -> Schema:
    return {
        Required("entity_id"): entity(["sensor", "event"]),
        Optional("attribute"): TextSelector(),
        Required("unit", default="auto"): choice("price_unit", ["auto", *PRICE_UNITS]),
        Optional("export_price"): price_field(hass),
    }


def _read_entity(hass: HomeAssistant, form: Data) -> Data:
    if attribute := form.pop("attribute", "").strip():
        form["attribute"] = attribute
    if not (prices := read_price_entity(hass, form)):
        raise InputError("no_price_list", entity=form["entity_id"])
    if prices[-1].end <= dt_util.utcnow():
        raise InputError("old_price_list", entity=form["entity_id"])
    return form


TARIFF_FORMS = {
    "flat": TariffForm(_flat_schema),
    "time_of_use": TariffForm(_time_of_use_schema, _read_time_of_use),
    "entity": TariffForm(_entity_schema, _read_entity),
}
