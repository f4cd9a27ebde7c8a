"""The Pareto front of cost against one other figure, by epsilon constraint."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..arrays import load_factor
from ..model.terms import TERMS
from ..scenario import Scenario
from ..schedule import Schedule

DEFAULT_POINTS = 7
MAX_POINTS = 25

# Returns a schedule for a scenario that is at least as good as the valid one given.
type Improve = Callable[[Scenario, Schedule], Schedule]
type _Point = dict[str, Any]


@dataclass(frozen=True)
class Axis:
    """The second figure of a front.

    `term` is what gets capped; `figure` is what is shown, and `sign` is 1 if less is better.
    """

    term: str
    figure: str
    sign: int = 1


AXES = {
    "peak": Axis("peak", "peak"),
    "load_factor": Axis("peak", "load_factor", -1),
    "inconvenience": Axis("comfort", "inconvenience"),
}


def pareto_front(start: Schedule, against: str, points: int, improve: Improve) -> dict[str, Any]:
    """Return the plans that no other beats on both cost and the axis, dearest first."""
    axis = AXES[against]
    scenario = start.scenario.with_homes(
        lambda home: replace(home, loads=tuple(load.with_unit_discomfort() for load in home.loads))
    )
    value, cheap = TERMS[axis.term].value, scenario.weighted(cost=1)
    found = [improve(cheap, start), improve(scenario.weighted(**{axis.term: 1}), start)]
    # From the tightest cap outwards, so that each plan is a valid start for the next.
    for cap in np.linspace(value(found[1]), value(found[0]), points)[:-1] + 1e-6:
        if axis.term == "peak":
            capped = replace(cheap, import_limit_kw=np.minimum(cheap.import_limit_kw, cap))
        else:
            capped = replace(cheap, most_discomfort=float(cap))
        found.append(improve(capped, found[-1]))
    kept = _non_dominated([_point(schedule) for schedule in found], axis, scenario.abs_gap / 10)
    for point in kept:
        given_up = axis.sign * (point[axis.figure] - kept[0][axis.figure])
        point["saving"] = round(kept[0]["cost"] - point["cost"], 4)
        point["saving_per_unit"] = round(point["saving"] / given_up, 4) if given_up else None
    return {"against": against, "points": kept}


def _point(schedule: Schedule) -> _Point:
    return {
        "cost": round(TERMS["cost"].value(schedule), 4),
        "peak": round(TERMS["peak"].value(schedule), 4),
        "load_factor": round(load_factor(schedule.total_kw) or 0, 4),
        "inconvenience": round(TERMS["comfort"].value(schedule), 4),
    }


def _non_dominated(points: list[_Point], axis: Axis, min_gain: float) -> list[_Point]:
    kept: list[_Point] = []
    for point in sorted(points, key=lambda p: (axis.sign * p[axis.figure], p["cost"])):
        if not kept or point["cost"] < kept[-1]["cost"] - min_gain:
            kept.append(point)
    return kept
