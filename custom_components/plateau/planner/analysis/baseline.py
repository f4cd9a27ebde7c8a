"""The baseline: what the homes would draw without a plan, by Monte Carlo."""

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from ..arrays import OFF_KW, Series
from ..scenario import Home, Scenario

DEFAULT_DRAWS = 200
MAX_DRAWS = 10_000


def _use_kw(home: Home, rng: Generator, draws: int) -> Series:
    base_kw = np.tile(home.base_kw, (draws, 1))
    return sum((load.baseline(rng, draws) for load in home.loads), base_kw)


def _spread(values: Series) -> dict[str, float]:
    low, high = np.interp((0.05, 0.95), np.linspace(0, 1, len(values)), np.sort(values))
    figures = {"mean": values.mean(), "std": values.std(), "p5": low, "p95": high}
    return {name: round(float(value), 4) for name, value in figures.items()}


def baseline_figures(
    scenario: Scenario, draws: int = DEFAULT_DRAWS, seed: int = 0
) -> dict[str, dict[str, float]]:
    """Return the spread of cost, peak and load factor over seeded draws. Storage stays idle."""
    rng, tariff, hours = np.random.default_rng(seed), scenario.tariff, scenario.slot_hours
    if not any(home.loads for home in scenario.homes):
        draws = 1
    use, cost = np.zeros((draws, scenario.slots)), np.zeros(draws)
    total = use - scenario.shared_solar_kw
    for home in scenario.homes:
        own = _use_kw(home, rng, draws)
        use, total = use + own, total + own - home.solar_kw
        cost += tariff.bill(own - home.solar_kw, hours)
    drawn = np.maximum(use if scenario.flatten_consumption else total, 0)
    return {
        "cost": _spread(tariff.bill(total, hours) if scenario.shared_meter else cost),
        "peak": _spread(total.max(axis=1, initial=0)),
        "load_factor": _spread(drawn.mean(axis=1) / drawn.max(axis=1, initial=OFF_KW)),
    }


def under_baseline_peak(home: Home) -> Home:
    """Return the home with its expected baseline peak as a limit, if it asks for that."""
    if not home.below_habit_peak:
        return home
    peaks = (_use_kw(home, np.random.default_rng(0), DEFAULT_DRAWS) - home.solar_kw).max(axis=1)
    peak = max(0.0, float(peaks.mean())) + 1e-6
    return replace(home, import_limit_kw=np.minimum(home.import_limit_kw, peak))
