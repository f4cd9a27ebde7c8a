"""Units of price, converted at the edge."""

import re
from functools import lru_cache

_PER_KWH = {"mwh": 1e-3, "kwh": 1.0, "wh": 1e3}
_HUNDREDTHS = frozenset(
    {"c", "ct", "cts", "cent", "cents", "¢", "øre", "öre", "ore", "p", "pence", "gbx", "snt"}
    | {"rp", "rappen", "gr", "eurocent", "€ct", "€c", "eurct"}
    | {"bani", "kopiyky", "kopiyka", "luma", "tetri", "qəpik", "stotinki", "haléř", "fillér"}
)
# What the user can choose where a source names no unit, or a wrong one.
PRICE_UNITS = {"per_kwh": 1.0, "cents_per_kwh": 0.01, "per_mwh": 1e-3}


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
