"""The forms of common tariffs and charges."""

from homeassistant.core import HomeAssistant
from homeassistant.helpers.selector import BooleanSelector
from probatio import Optional, Required

from ..settings.rates import MONTHS
from ..settings.tariff_shapes import DAY_GROUPS, NORWAY_STEPS_KW, QUARTERS
from .fields import TimeOfDay, choice, folded, number, price_field
from .forms import Schema

# A required number would be filled in with 0, so these are optional in the form and checked after.
NEEDED = {
    "day_night": ("day_price", "night_price"),
    "seasons": ("summer_peak", "summer_off_peak", "winter_off_peak"),
    "spain": ("p1", "p2", "p3"),
    "flanders": ("price_per_kw_year",),
    "sweden": ("price_per_kw",),
    "finland": ("price_per_kw",),
    "germany": ("standard_fee", "high_fee", "low_fee"),
}


def _hours(name: str, start: str | None = None, end: str | None = None) -> Schema:
    if start is None:
        return {Optional(f"{name}_{x}"): TimeOfDay() for x in ("start", "end")}
    defaults = {"start": start, "end": end}
    return {Required(f"{name}_{x}", default=f"{y}:00"): TimeOfDay() for x, y in defaults.items()}


def shape_schema(hass: HomeAssistant, shape: str) -> Schema:
    """Return a shape's fields. Its hours are suggested, and its prices never."""

    def prices(*names: str) -> Schema:
        return {Optional(name): price_field(hass) for name in names}

    month, per_kw = choice("month", MONTHS), price_field(hass, "kW", 0)
    summer = ("dec", "mar") if hass.config.latitude < 0 else ("jun", "sep")
    counts = choice("counts", ("all_hours", "half_at_night", "weekday_hours"), listed=True)
    schemas: dict[str, Schema] = {
        "day_night": {
            **prices("day_price", "night_price"),
            **_hours("night", "23:00", "07:00"),
            Optional("cheap_weekends"): BooleanSelector(),
        },
        "seasons": {
            **prices("summer_peak", "summer_off_peak", "winter_peak", "winter_off_peak"),
            **_hours("peak", "16:00", "21:00"),
            Required("peak_days", default="weekdays"): choice("day_group", DAY_GROUPS),
            Required("summer_from", default=summer[0]): month,
            Required("summer_until", default=summer[1]): month,
            Optional("other_hours"): folded(
                _hours("shoulder")
                | prices("summer_shoulder", "winter_shoulder")
                | _hours("winter_peak")
            ),
        },
        "spain": prices(*NEEDED["spain"]),
        "flanders": {Optional("price_per_kw_year"): per_kw},
        "norway": {
            Optional(f"from_{x}"): number(0, 1e6, hass.config.currency) for x in NORWAY_STEPS_KW
        },
        "sweden": {
            Optional("price_per_kw"): per_kw,
            Required("counts", default="all_hours"): counts,
            Required("start", default="07:00:00"): TimeOfDay(),
            Required("end", default="19:00:00"): TimeOfDay(),
            Optional("winter_only"): BooleanSelector(),
        },
        "finland": {
            Optional("price_per_kw"): per_kw,
            Required("floor_kw", default=8): number(0, 1000, "kW"),
            Optional("night_percent"): number(1, 100, "%"),
        },
        "germany": {
            **prices(*NEEDED["germany"]),
            **_hours("high", "17:00", "20:00"),
            **_hours("low", "00:00", "05:00"),
            Optional("quarters"): choice("quarter", QUARTERS, multiple=True, listed=True),
            Optional("other_hours"): folded(_hours("second_high") | _hours("second_low")),
        },
    }
    return schemas[shape]
