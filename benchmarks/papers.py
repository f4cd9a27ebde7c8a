"""Runs an example for each paper, and prints our figures beside the published ones."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from custom_components.plateau.devices.appliance.presets import PRESETS
from custom_components.plateau.planner.analysis.baseline import baseline_figures
from custom_components.plateau.planner.budget import Budget
from custom_components.plateau.planner.engine import make_front, make_plan
from custom_components.plateau.planner.scenario import read_scenario

from .table import header, row

type Data = dict[str, Any]

_EXAMPLES = Path(__file__).parent.parent / "examples"
_TEHRAN_AIMS: dict[str, Data] = {
    "peak": {"weights": {"cost": 0, "peak": 1}},
    "cost": {"weights": {}},
    "both": {"goal_programming": True},
}
_TEHRAN_PUBLISHED = {
    "each alone": ((5.10, 279.63), (6.84, 276.37), (7.08, 276.82)),
    "together": ((4.53, 281.65), (8.82, 276.37), (4.53, 277.63)),
}
_CERNA_PUBLISHED = {4: ((75.302, 0.195), (50.160, 0.709)), 12: ((109.8, 0.2161), (74.892, 0.7238))}


def _example(name: str) -> Data:
    data: Data = json.loads((_EXAMPLES / f"{name}.json").read_text())
    return data


def _plan(scenario: Data, **changes: object) -> Data:
    return make_plan(read_scenario(scenario | changes)).as_json()


def _habit(scenario: Data) -> dict[str, dict[str, float]]:
    """Return the habit's figures, with the presets' hours of use standing in for the paper's."""
    scenario = json.loads(json.dumps(scenario))
    for load in (load for home in scenario["homes"] for load in home["loads"]):
        load["habit"] = [int(digit) for digit in PRESETS.get(load["name"], PRESETS["other"]).usage]
    return baseline_figures(read_scenario(scenario))


def _spread(figure: dict[str, float]) -> str:
    return f"{figure['mean']:.2f} ± {figure['std']:.2f}"


def _tehran() -> None:
    title = "Shakouri and Kazemi 2017: cost against peak (some times are stand-ins)"
    header(title, "Planned", "Aim", "Joint peak, kW", "Published", "$ a month", "Published")
    scenario = _example("tehran") | {"gap": 0.0005, "cent": 0.0005}
    for how, published in _TEHRAN_PUBLISHED.items():
        groups = [scenario["homes"]] if how == "together" else [[x] for x in scenario["homes"]]
        for (aim, changes), (peak, cost) in zip(_TEHRAN_AIMS.items(), published, strict=True):
            plans = [_plan(scenario, homes=homes, **changes) for homes in groups]
            joint = np.sum([plan["grid_kw"] for plan in plans], axis=0).max()
            monthly = 30 * sum(plan["cost"] for plan in plans)
            row(how, aim, f"{joint:.2f}", f"{peak:.2f}", f"{monthly:.2f}", cost)
    print("\nPeaks under the aim of cost, and joint peaks of homes planned alone, are ties.")


def _cerna() -> None:
    title = "Cerna and Contreras 2021: load factor (windows and hours of use are stand-ins)"
    header(title, "Homes", "Flatness weight", "Cost", "Published", "Load factor", "Published")
    for homes, (habit, planned) in _CERNA_PUBLISHED.items():
        scenario = _example(f"cerna-{homes}")
        drawn = _habit(scenario)
        row(
            homes,
            "habit",
            _spread(drawn["cost"]),
            habit[0],
            _spread(drawn["load_factor"]),
            habit[1],
        )
        for weight in (0, 0.002, 0.005, 0.02, 0.05):
            plan = _plan(scenario, weights={"flatness": weight, "coincidence": 1})
            row(
                homes,
                weight,
                f"{plan['cost']:.2f}",
                planned[0],
                f"{plan['load_factor']:.3f}",
                planned[1],
            )


def _prosumers() -> None:
    title = "Cerna et al. 2021: solar and batteries (windows and hours of use are stand-ins)"
    header(title, "Plan", "Load factor", "Published", "Bill")
    scenario = _example("prosumers")
    row("habit", _spread(_habit(scenario)["load_factor"]), 0.29, None)
    for name, weight, published in (("without flatness", 0, 0.36), ("with flatness", 0.1, 0.73)):
        plan = _plan(scenario, weights={"flatness": weight, "coincidence": 1})
        row(name, f"{plan['load_factor']:.2f}", published, f"{plan['cost']:.2f}")


def _front() -> None:
    title = "NSGA-II study: cost against inconvenience (prices and appliances are stand-ins)"
    header(title, "Hours from habit", "Cost", "Saving", "Saving for each hour")
    points = make_front(read_scenario(_example("inconvenience")), "inconvenience", 7, Budget())[
        "points"
    ]
    for point in points:
        saving = f"{point['saving'] / points[0]['cost']:.1%}"
        row(f"{point['inconvenience']:g}", f"{point['cost']:.3f}", saving, point["saving_per_unit"])
    print("\nPublished: savings of about 5 to 9%, partly from using less energy.")


def _block_rate() -> None:
    title = "Hussain et al. 2021: block rates (prices, comfort and 1.8 kW block are stand-ins)"
    header(title, "Prices", "Peak, kW", "Published", "Cost", "Discomfort")
    scenario = _example("block-rate")
    prices = scenario["tariff"]["import"]
    for name, tariff, published in (
        ("flat", {"import": float(np.mean(prices))}, 2.68),
        ("day-ahead", {"import": prices}, 2.10),
        ("day-ahead with a block", scenario["tariff"], 1.80),
    ):
        plan = _plan(scenario, tariff=tariff)
        row(
            name,
            f"{plan['peak']:.2f}",
            f"{published:.2f}",
            f"{plan['cost']:.2f}",
            f"{plan['comfort']:.2f}",
        )


if __name__ == "__main__":
    for paper in (_tehran, _cerna, _prosumers, _front, _block_rate):
        paper()
