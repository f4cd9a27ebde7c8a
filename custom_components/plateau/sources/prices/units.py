"""The units and currencies of prices, and which prices are plausible in a currency."""

import re
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

_PER_KWH = {"mwh": 1e-3, "kwh": 1.0, "wh": 1e3}
_HUNDREDTHS = frozenset(
    {"c", "ct", "cts", "cent", "cents", "¢", "øre", "öre", "ore", "p", "pence", "gbx", "snt"}
    | {"rp", "rappen", "gr", "eurocent", "€ct", "€c", "eurct"}
    | {"bani", "kopiyky", "kopiyka", "luma", "tetri", "qəpik", "stotinki", "haléř", "fillér"}
)
# What the user can choose where a source names no unit, or a wrong one.
PRICE_UNITS = {"per_kwh": 1.0, "cents_per_kwh": 0.01, "per_mwh": 1e-3}
_DOLLARS = frozenset({"USD", "AUD", "CAD", "NZD", "SGD", "HKD", "MXN", "TWD", "BRL", "ARS", "CLP"})
_CROWNS = frozenset({"SEK", "NOK", "DKK", "ISK"})
_SIGNS: Mapping[str, frozenset[str]] = {
    **dict.fromkeys(("€", "€ct", "€c", "euro", "eurct", "eurocent", "snt"), frozenset({"EUR"})),
    **dict.fromkeys(("£", "p", "pence", "gbx"), frozenset({"GBP"})),
    **dict.fromkeys(("kr", "øre", "öre", "ore"), _CROWNS),
    **dict.fromkeys(("zł", "gr"), frozenset({"PLN"})),
    **dict.fromkeys(("rp", "rappen"), frozenset({"CHF"})),
    "kč": frozenset({"CZK"}),
    "$": _DOLLARS,
}
# Roughly how many of each make a euro. It only has to tell 32 from 0.32.
_PER_EURO = {
    **dict.fromkeys(("EUR", "GBP", "CHF", "USD"), 1),
    **dict.fromkeys(("AUD", "CAD", "NZD", "SGD", "BGN", "BAM"), 1.6),
    **dict.fromkeys(("PLN", "RON", "ILS", "BRL", "MYR", "AED"), 4.5),
    **dict.fromkeys(("DKK", "CNY", "HKD"), 7),
    **dict.fromkeys(("SEK", "NOK"), 9),
    **dict.fromkeys(("CZK", "ZAR", "MXN"), 20),
    **dict.fromkeys(("THB", "TWD", "UAH", "PHP"), 40),
    **dict.fromkeys(("INR", "RSD", "ISK", "JPY"), 130),
    "HUF": 400,
    "KRW": 1500,
}
# In euros: for a kWh, and for a kW and month.
_LEAST_PRICE, _MOST_PRICE = 0.003, 2.0
_MOST_PER_KW = 35


@lru_cache
def price_factor(unit: str) -> float | None:
    """Return what turns a unit such as "ct/kWh" or "price_eur_per_mwh" into currency per kWh.

    None means that the text names no unit.
    """
    words = re.split(r"[\s/_.]+", unit.lower())
    energy = next((_PER_KWH[word] for word in words if word in _PER_KWH), None)
    if _HUNDREDTHS.intersection(words):
        return 0.01 * (energy or 1)
    return energy


def currencies_of(attributes: Mapping[str, Any]) -> frozenset[str]:
    """Return the currencies that an entity's prices may be in; none if it does not say."""
    for text in (attributes.get("currency"), attributes.get("unit_of_measurement")):
        for word in re.split(r"[\s/_.]+", str(text or "")):
            if found := _SIGNS.get(word.lower()):
                return found
            if word.upper() in _PER_EURO or re.fullmatch("(?![KM]WH)[A-Z]{3}", word):
                return frozenset({word.upper()})
    return frozenset()


def is_too_high(price: float, currency: str) -> bool:
    """Return whether a price per kWh is more than a bill would have."""
    return currency in _PER_EURO and abs(price) > _MOST_PRICE * _PER_EURO[currency]


def is_too_low(price: float, currency: str) -> bool:
    """Return whether a usual import price per kWh is less than a bill would have."""
    return currency in _PER_EURO and abs(price) < _LEAST_PRICE * _PER_EURO[currency]


def is_too_high_per_kw(price: float, currency: str) -> bool:
    """Return whether a monthly price per kW looks like a yearly one, or like cents."""
    return currency in _PER_EURO and price > _MOST_PER_KW * _PER_EURO[currency]
