"""Common tariffs and charges, built from the few figures that a bill states.

docs/tariffs.md has the source of each rule.
"""

from collections.abc import Mapping
from typing import Any

from ..exceptions import InputError
from .rates import MONTHS, month_range
from .windows import WEEKDAYS

type Data = dict[str, Any]

DAY_GROUPS = {"every_day": WEEKDAYS, "weekdays": WEEKDAYS[:5], "weekends": WEEKDAYS[5:]}
QUARTERS = ("q1", "q2", "q3", "q4")
NORWAY_STEPS_KW = (0, 2, 5, 10, 15, 20, 25)
# The national holidays on a fixed date, and 6 January.
_SPANISH_DATES = ("01-01", "01-06", "05-01", "08-15", "10-12", "11-01", "12-06", "12-08", "12-25")
_MIDNIGHT = "00:00:00"


def _row(start: str, end: str, price: float, days: str = "every_day", **more: object) -> Data:
    chosen = {} if days == "every_day" else {"days": list(DAY_GROUPS[days]), "same_day": True}
    return {"start": start, "end": end, "price": price, **chosen, **more}


def _reduced_at_night(end: str, percent: float) -> Data:
    return {"reduced_start": "22:00:00", "reduced_end": end, "reduced_percent": percent}


def _hours(form: Mapping[str, Any], name: str) -> tuple[str, str] | None:
    """Return the two times of some optional hours, or raise InputError if there is only one."""
    start, end = form.get(f"{name}_start"), form.get(f"{name}_end")
    if (start is None) != (end is None):
        raise InputError("hours_incomplete")
    return (start, end) if start and end else None


def day_night(form: Mapping[str, Any]) -> Data:
    """Return a day price, and a night price that may hold all weekend."""
    night = form["night_price"]
    periods = [_row(form["night_start"], form["night_end"], night)]
    periods += [_row(_MIDNIGHT, _MIDNIGHT, night, "weekends")] * bool(form.get("cheap_weekends"))
    return {"periods": periods, "price": form["day_price"]}


def seasons(form: Mapping[str, Any]) -> Data:
    """Return peak, shoulder and off-peak prices, for the summer and for the rest of the year."""
    summer, periods = month_range(form["summer_from"], form["summer_until"]), []
    winter = [x for x in MONTHS if x not in summer]
    other = {**form, **form.get("other_hours", {})}
    for season, months in (("summer", summer), ("winter", winter)):
        peak = (season == "winter" and _hours(other, "winter_peak")) or _hours(form, "peak")
        for name, hours in (("peak", peak), ("shoulder", _hours(other, "shoulder"))):
            if (price := other.get(f"{season}_{name}")) is not None and months:
                if hours is None:
                    raise InputError("hours_incomplete")
                periods.append(_row(*hours, price, form["peak_days"], months=months))
    periods.append(_row(_MIDNIGHT, _MIDNIGHT, form["summer_off_peak"], months=summer))
    return {"periods": periods, "price": form["winter_off_peak"]}


def spain(form: Mapping[str, Any]) -> Data:
    """Return 2.0TD, outside Ceuta and Melilla."""
    hours = (("10", "14", "p1"), ("18", "22", "p1"), ("08", "00", "p2"))
    periods = [_row(f"{a}:00:00", f"{b}:00:00", form[key], "weekdays") for a, b, key in hours]
    return {"periods": periods, "price": form["p3"], "holidays": list(_SPANISH_DATES)}


def flanders(form: Mapping[str, Any]) -> Data:
    """Twelve monthly peaks are averaged, so each costs a twelfth of the yearly price."""
    price = round(form["price_per_kw_year"] / 12, 6)
    return {"capacity": {"price_per_kw": price, "floor_kw": 2.5, "interval_minutes": "15"}}


def norway(form: Mapping[str, Any]) -> Data:
    """Return a fee for each step of the mean of the three highest hours, on different days."""
    entered = (kw for kw in NORWAY_STEPS_KW if f"from_{kw}" in form)
    steps = [{"from_kw": kw, "fee": form[f"from_{kw}"]} for kw in entered]
    if len(steps) < 2:
        raise InputError("capacity_incomplete")
    return {"capacity": {"steps": steps, "interval_minutes": "60", "top_days": 3}}


def sweden(form: Mapping[str, Any]) -> Data:
    """Return a price on the mean of the three highest hours, at the times that count."""
    capacity: Data = {"price_per_kw": form["price_per_kw"], "interval_minutes": "60", "top_days": 3}
    if form["counts"] == "half_at_night":
        capacity |= _reduced_at_night("06:00:00", 50)
    elif form["counts"] == "weekday_hours":
        capacity |= {"start": form["start"], "end": form["end"], "days": list(WEEKDAYS[:5])}
    if form.get("winter_only"):
        capacity["months"] = month_range("nov", "mar")
    return {"capacity": capacity}


def finland(form: Mapping[str, Any]) -> Data:
    """Return a price on the month's highest hour, above a threshold."""
    capacity = {key: form[key] for key in ("price_per_kw", "floor_kw")} | {"interval_minutes": "60"}
    if (percent := form.get("night_percent", 100)) < 100:
        capacity |= _reduced_at_night("07:00:00", percent)
    return {"capacity": capacity}


def germany(form: Mapping[str, Any]) -> Data:
    """Return the high and low grid fees, less the standard one that the price already has."""
    quarters = form.get("quarters") or QUARTERS
    months = [x for i, x in enumerate(MONTHS) if QUARTERS[i // 3] in quarters]
    periods = [
        _row(*hours, round(form[f"{level}_fee"] - form["standard_fee"], 6), months=months)
        for level in ("high", "low")
        for name in (level, f"second_{level}")
        if (hours := _hours({**form, **form.get("other_hours", {})}, name))
    ]
    return {"grid_fees": {"periods": periods}}


TARIFF_SHAPES = {"day_night": day_night, "seasons": seasons, "spain": spain}
CHARGE_SHAPES = {x.__name__: x for x in (flanders, norway, sweden, finland, germany)}
TARIFF_BY_COUNTRY = {"ES": "spain"} | dict.fromkeys(("US", "CA", "AU", "NZ", "ZA"), "seasons")
CHARGE_BY_COUNTRY = {
    "BE": "flanders",
    "NO": "norway",
    "SE": "sweden",
    "FI": "finland",
    "DE": "germany",
}
