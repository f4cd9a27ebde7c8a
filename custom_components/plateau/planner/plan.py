"""The planner's answer, and its JSON."""

from __future__ import annotations

import math
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from .arrays import OFF_KW, Series, load_factor
from .schedule import Schedule
from .terms import TERMS, objective


@dataclass(frozen=True)
class Shortfall:
    """A load that gets less than it needs."""

    home: str
    load: str
    missing: float
    unit: str


@dataclass(frozen=True)
class Plan:
    """A schedule and what is known about it."""

    schedule: Schedule
    bound: float
    proven: bool
    seconds: float

    @property
    def shortfalls(self) -> list[Shortfall]:
        return [
            Shortfall(home.name, load.name, round(missing, 4), load.unit)
            for home, kws in zip(self.schedule.scenario.homes, self.schedule.loads_kw, strict=True)
            for load, kw in zip(home.loads, kws, strict=True)
            if (missing := load.need - load.received(kw)) > 10 * OFF_KW
        ]

    @property
    def status(self) -> str:
        if self.shortfalls:
            return "partial"
        return "optimal" if self.proven else "unproven"

    def as_json(self) -> dict[str, Any]:
        schedule = self.schedule
        homes = zip(schedule.scenario.homes, schedule.loads_kw, schedule.grid_kw, strict=True)
        return {
            "status": self.status,
            "seconds": round(self.seconds, 4),
            "objective": round(objective(schedule), 6),
            "bound": round(self.bound, 6) if math.isfinite(self.bound) else None,
            **{name: round(term.measure(schedule), 6) for name, term in TERMS.items()},
            "load_factor": load_factor(schedule.level_kw),
            "shortfalls": [asdict(shortfall) for shortfall in self.shortfalls],
            "homes": [
                {
                    "name": home.name,
                    "loads": {x.name: _rounded(kw) for x, kw in zip(home.loads, kws, strict=True)},
                    "grid_kw": _rounded(grid),
                }
                for home, kws, grid in homes
            ],
        }


def _rounded(kw: Series) -> list[float]:
    # Adding zero turns -0.0 into 0.0.
    return [float(value) + 0.0 for value in np.round(kw, 7)]
