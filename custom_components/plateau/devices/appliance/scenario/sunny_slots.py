"""Has loads wait for the sun: those that are set to solar only, and cars where it costs little."""

from typing import Any

import numpy as np

from ....planner.arrays import slots_of, stretches
from ....scheduling.charges import prices_on
from ....scheduling.goals import mean_price
from ....scheduling.snapshot import HomeSnapshot
from ....timeline import HOUR, TimeGrid, clip
from .job import Job

# As a share of the mean price: what the chance of more sun than was forecast is worth.
_WORTH_WAITING = 0.02


def keep_to_the_sun(snapshot: HomeSnapshot, job: Job, grid: TimeGrid) -> None:
    """Cut a solar-only job's windows and need to what the forecast surplus can serve."""
    appliance = job.appliance
    if not appliance.solar_only or job.run.forced:
        return
    surplus_kw = snapshot.surplus_kw(grid)
    sunny = (surplus_kw >= appliance.min_kw) & grid.inside(job.windows)
    job.windows = [
        x for a, b in stretches(sunny) for x in clip(job.windows, grid.time(a), grid.time(b))
    ]
    kwh = float(np.minimum(surplus_kw, appliance.max_kw)[sunny].sum()) * grid.slot_hours
    job.need = min(job.need, kwh / appliance.max_kw * HOUR)
    job.running = job.running and bool(job.windows) and job.windows[0].start <= grid.time(1)


def waiting_keys(
    snapshot: HomeSnapshot, job: Job, load: dict[str, Any], grid: TimeGrid
) -> dict[str, Any]:
    """Return the keys that put a car's energy from the grid after its sun, at equal prices."""
    if load["kind"] != "flexible" or (prices := prices_on(snapshot, grid)) is None:
        return {}
    surplus_kw = snapshot.surplus_kw(grid)
    if not (sunny := slots_of((surplus_kw > 0) & grid.touched(job.windows))):
        return {}
    # The share of the window's sun that is still to come.
    energy = np.zeros(grid.count)
    energy[sunny] = surplus_kw[sunny]
    to_come = 1 - energy.cumsum() / energy.sum()
    extra = _WORTH_WAITING * mean_price(prices.buy) * to_come.clip(0)
    return {"extra_cost": np.round(extra, 6).tolist()}
