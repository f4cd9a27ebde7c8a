"""Times the replans and reviews of the real integration in simulated homes, week by week."""

import argparse
import gc
import sys
import time
from collections import defaultdict
from collections.abc import Awaitable, Callable
from dataclasses import replace
from statistics import median
from typing import Any
from unittest.mock import patch

import numpy as np

from custom_components.plateau.accounting.accountant import Accountant
from custom_components.plateau.coordinator import PlateauCoordinator

from .simulator.home import DAY, Home, InputError
from .simulator.options import add_home_options, chosen_homes
from .simulator.simulation import simulate
from .table import header, row

_SERIES = ("load", "buy", "sell", "outdoor", "taps", "pv")


class Stopwatch:
    """CPU seconds by what took them, for each week of a home."""

    def __init__(self) -> None:
        self.seconds: dict[int, dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
        self._week, self._day_began = 1, time.process_time()

    def timed(
        self, name: str, method: Callable[..., Awaitable[object]]
    ) -> Callable[..., Awaitable[object]]:
        async def timed_method(*args: Any, **kwargs: Any) -> object:
            began = time.process_time()
            result = await method(*args, **kwargs)
            self.seconds[self._week][name].append(time.process_time() - began)
            return result

        return timed_method

    def end_day(self, days_lived: int, *_: object) -> None:
        self.seconds[self._week]["day"].append(time.process_time() - self._day_began)
        self._week, self._day_began = days_lived // 7 + 1, time.process_time()


def with_repeated_week(home: Home) -> Home:
    """Return a home whose first week comes again and again, so that only its age differs."""
    series = {name: x for name in _SERIES if (x := getattr(home, name)) is not None}
    repeated: dict[str, Any] = {name: np.resize(x[: 7 * DAY], len(x)) for name, x in series.items()}
    return replace(home, **repeated)


def time_home(home: Home) -> dict[int, dict[str, list[float]]]:
    """Return the CPU seconds of each replan, review and day, by week."""
    watch = Stopwatch()
    # A refresh takes the snapshot, plans, explains, hands over to control and updates the entities.
    replan = watch.timed("replan", PlateauCoordinator._async_refresh)
    with (
        patch.object(PlateauCoordinator, "_async_refresh", replan),
        patch.object(Accountant, "async_review", watch.timed("review", Accountant.async_review)),
    ):
        simulate(home, watch.end_day, hindsight=False)
    return watch.seconds


def _milliseconds(seconds: list[float]) -> list[str]:
    return [f"{1000 * x:.1f}" for x in (median(seconds), np.mean(seconds))] if seconds else ["", ""]


def main(argv: list[str] | None = None) -> None:
    """Print a row for each week of each home, and the median of all replans."""
    parser = argparse.ArgumentParser(prog="scripts/live-speed", description=__doc__)
    add_home_options(parser)
    parser.add_argument("--repeat-week", action="store_true", help="repeat each home's first week")
    args = parser.parse_intermixed_args(argv)
    try:
        homes = chosen_homes(args)
    except InputError as err:
        sys.exit(f"{parser.prog}: {err}")
    gc.freeze()
    times = (f"{x}, {y} ms" for x in ("Replan", "Review") for y in ("median", "mean"))
    header("CPU time", "Home", "Week", "Replans", *times, "A day, s")
    replans: list[float] = []
    for home in homes:
        weeks = time_home(with_repeated_week(home) if args.repeat_week else home)
        for week, seconds in weeks.items():
            each = (*_milliseconds(seconds["replan"]), *_milliseconds(seconds["review"]))
            row(home.name, week, len(seconds["replan"]), *each, f"{np.mean(seconds['day']):.2f}")
            replans += seconds["replan"]
    middle, high = np.quantile(replans, [0.5, 0.95])
    print(f"\nOf {len(replans)} replans: median {middle:.3f} s, 95th percentile {high:.3f} s")


if __name__ == "__main__":
    main()
