"""The planner's answer, and its JSON."""

import math
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from .arrays import OFF_KW, Series, describe_slots, load_factor
from .fields import quoted
from .model.storage import ThermalStore
from .model.terms import TERMS
from .model.terms.cost import bills
from .schedule import Bounded, Schedule

_REMEDIES = {
    "window": "its windows need {more_slots} more slots",
    "limit": "the import limit would have to be {more_kw} kW higher",
    "rules": "loosen its order, its minimum times or powers, its not_with or the ramp limit",
    "unknown": "there was no time to find out why",
}


@dataclass(frozen=True)
class Shortfall:
    """A load that gets less than it needs, and what would fix that."""

    home: str
    load: str
    missing: float
    unit: str
    reason: str
    more_slots: int | None = None
    more_kw: float | None = None

    @property
    def message(self) -> str:
        remedy = _REMEDIES[self.reason].format_map(asdict(self))
        name = f"{quoted(self.load)} in {quoted(self.home)}"
        return f"{name} is {self.missing:g} {self.unit} short: {remedy}"


@dataclass(frozen=True)
class Plan(Bounded):
    """A schedule, how good it is, and what it leaves undone.

    No schedule that serves the loads as much has an objective below `bound`.
    """

    shortfalls: list[Shortfall]
    above_habit_peak: bool
    seconds: float

    @property
    def status(self) -> str:
        if self.shortfalls:
            return "partial"
        return "optimal" if self.proven else "unproven"

    @property
    def notes(self) -> list[str]:
        """Return the rules that no plan could keep."""
        schedule = self.schedule
        notes = [x for i in range(len(schedule.scenario.homes)) for x in _home_notes(schedule, i)]
        if (over := schedule.total_kw > schedule.scenario.import_limit_kw + OFF_KW).any():
            notes.append(f"the base load is over the joint import limit in {describe_slots(over)}")
        if self.above_habit_peak:
            notes.append("the loads do not fit under the habitual peak, so it is exceeded")
        return notes

    def as_json(self) -> dict[str, Any]:
        schedule, value = self.schedule, self.schedule.objective
        known = math.isfinite(self.bound)
        return {
            "status": self.status,
            "seconds": round(self.seconds, 4),
            "objective": round(value, 6),
            "bound": math.floor(self.bound * 1e6) / 1e6 if known else None,
            "gap": round(max(0, value - self.bound), 6) if known else None,
            "weights": dict(schedule.scenario.weights),
            **{name: round(term.value(schedule), 6) for name, term in TERMS.items()},
            "load_factor": load_factor(schedule.level_kw),
            "shortfalls": [asdict(short) | {"message": short.message} for short in self.shortfalls],
            "notes": self.notes,
            "grid_kw": _rounded(schedule.total_kw),
            "homes": [_home_json(schedule, i, bill) for i, bill in enumerate(_shares(schedule))],
        }


def _home_notes(schedule: Schedule, number: int) -> Iterator[str]:
    home, grid = schedule.scenario.homes[number], schedule.grid_kw[number]
    name = quoted(home.name)
    if (over := grid > home.import_limit_kw + OFF_KW).any():
        yield f"the base load of {name} is over its import limit in {describe_slots(over)}"
    steps = np.abs(np.diff(grid, prepend=grid[0]))
    if home.ramp_kw is not None and (over := steps > home.ramp_kw + OFF_KW).any():
        yield f"the base load of {name} breaks its ramp limit in {describe_slots(over)}"
    for device, kw in zip(home.storage, schedule.storage_kw[number], strict=True):
        label = "the battery" if device.name == "battery" else quoted(device.name)
        for problem in device.unmet(kw, schedule.scenario.slot_hours):
            yield f"{label} of {name} {problem}"


def _shares(schedule: Schedule) -> Series:
    """Return each home's bill. A shared meter's is split by consumption."""
    if not schedule.scenario.shared_meter:
        return bills(schedule)
    used = np.maximum(schedule.use_kw.sum(axis=1), 1e-9)
    shares: Series = bills(schedule) * used / used.sum()
    return shares


def _home_json(schedule: Schedule, number: int, bill: float) -> dict[str, Any]:
    home, grid = schedule.scenario.homes[number], schedule.grid_kw[number]
    loads = zip(home.loads, schedule.loads_kw[number], strict=True)
    storage = list(zip(home.storage, schedule.storage_kw[number], strict=True))
    hours = schedule.scenario.slot_hours
    level = schedule.use_kw[number] if schedule.scenario.flatten_consumption else grid
    return {
        "name": home.name,
        "bill": round(float(bill), 6),
        "peak": round(float(grid.max(initial=0)), 6),
        "load_factor": load_factor(level),
        "loads": {load.name: _rounded(kw) for load, kw in loads},
        "battery_kw": _rounded(schedule.battery_kw[number]),
        "storage": {device.name: _rounded(kw) for device, kw in storage},
        "temperature_c": {
            device.name: _rounded(device.temperature_c(kw, hours))
            for device, kw in storage
            if isinstance(device, ThermalStore)
        },
        "grid_kw": _rounded(grid),
    }


def _rounded(kw: Series) -> list[float]:
    # Adding zero turns -0.0 into 0.0.
    return [float(value) + 0.0 for value in np.round(kw, 7)]
