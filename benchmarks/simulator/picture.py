"""Draws a home's first judged week."""

import warnings
from collections.abc import Mapping
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from custom_components.plateau.planner.arrays import Series

from .home import DAY, Home

# Each column's label and colour.
_GRID = {"own_grid": ("Left alone", "#999999"), "grid": ("With Plateau", "#0072b2")}
_DEVICES = {
    "load": ("Other load", "#cccccc"),
    "building": ("Heat pump", "#cc79a7"),
    "tank": ("Tank", "#d55e00"),
    "dishwasher": ("Dishwasher", "#56b4e9"),
    "washer": ("Washer", "#332288"),
    "dryer": ("Dryer", "#882255"),
    "car": ("Car", "#0072b2"),
    "battery": ("Battery", "#009e73"),
}
_SOLAR = {"pv": ("Solar", "#e69f00")}
_PANELS = {
    "Charge, %": {"battery_percent": _DEVICES["battery"], "car_percent": _DEVICES["car"]},
    "Tank, °C": {"tank_c": _DEVICES["tank"]},
    "Room, °C": {"room_c": _DEVICES["building"]},
    "Price a kWh": {"price": ("Import", "#000000"), "export_price": ("Export", "#999999")},
}


def _lines(
    axes: Axes, week: Mapping[str, Series], styles: Mapping[str, tuple[str, str]], unit: str
) -> None:
    for key, (label, colour) in styles.items():
        if key in week:
            axes.stairs(week[key], baseline=None, label=label, color=colour, linewidth=1.1)
    axes.set_ylabel(unit)
    axes.grid(color="#e8e8e8")
    axes.set_axisbelow(True)
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)


def _stack(axes: Axes, week: Mapping[str, Series]) -> None:
    top = np.zeros_like(week["grid"])
    for key, (label, colour) in _DEVICES.items():
        if key in week:
            base = np.where(week[key] < 0, 0, top)
            axes.stairs(base + week[key], baseline=base, fill=True, label=label, color=colour)
            top = top + week[key].clip(0)


def draw(home: Home, trace: Mapping[str, Series], path: Path) -> None:
    """Save a picture of the means over each quarter of an hour."""
    calendar, days = home.calendar, min(home.calendar.days, 7)
    shown = slice(calendar.first, calendar.first + days * DAY)
    week = {key: values[shown].reshape(-1, 15).mean(axis=1) for key, values in trace.items()}
    panels = {unit: styles for unit, styles in _PANELS.items() if styles.keys() & week.keys()}
    heights = [2.4, 2.4] + [1.1] * len(panels)
    figure = Figure(figsize=(14, sum(heights) + 0.8), layout="constrained")
    axes = figure.subplots(len(heights), sharex=True, height_ratios=heights)
    _lines(axes[0], week, _GRID, "Grid, kW")
    _stack(axes[1], week)
    _lines(axes[1], week, _SOLAR, "Devices with Plateau, kW")
    for each, (unit, styles) in zip(axes[2:], panels.items(), strict=True):
        _lines(each, week, styles, unit)
    midnights = [calendar.minute(calendar.warm_up_days + day) for day in range(days)]
    labels = [f"{calendar.local(minute):%a %d %b}" for minute in midnights]
    axes[-1].set_xticks([(x - calendar.first) / 15 for x in midnights], labels, ha="left")
    axes[-1].set_xlim(0, days * DAY / 15)
    facts = filter(None, (home.description, f"goal {home.nameplates()['home']['goal']}"))
    figure.suptitle(f"{home.name}: {', '.join(facts)}", parse_math=False)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(path, dpi=100)
