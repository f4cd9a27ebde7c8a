"""Simulates a neighbourhood from everyone planning alone until it has settled.

The hub, the members, their planning and the messages are the integration's own. The network and
the clock are simulated, and the homes are made up. The CSV is as for the backtest.
"""

import argparse
import random
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from typing import Any

import numpy as np
from tqdm import tqdm

from custom_components.plateau.devices.battery.config import BatteryConfig
from custom_components.plateau.neighbourhood.hub import Hub
from custom_components.plateau.neighbourhood.member import Member, NeighbourhoodMetrics
from custom_components.plateau.neighbourhood.protocol import MAX_MEMBERS, Answer, Report, Totals
from custom_components.plateau.planner.budget import Budget
from custom_components.plateau.scheduling.cooperative import plan_with_neighbours
from custom_components.plateau.scheduling.result import plan_home
from custom_components.plateau.scheduling.snapshot import HomeSnapshot
from custom_components.plateau.settings.home import Membership
from custom_components.plateau.timeline import MINUTE

from .price_days import Day, add_price_arguments, read_days
from .table import header, row
from .typical_home import appliance, snapshot

# Also how long a home takes to plan.
_TICK = timedelta(seconds=2)
_SETTLED_AFTER = 2 * MINUTE
_BATTERY: dict[str, Any] = {
    "id": "battery",
    "name": "",
    "soc_sensor": "",
    "capacity_kwh": 10,
    "wear": 0.03,
    "charge_kw": 4,
    "discharge_kw": 4,
    "reserve_percent": 10,
    "max_percent": 100,
    "charge_efficiency": 95,
    "discharge_efficiency": 95,
    "grid_charging": True,
    "export": True,
}

# A home as it stands once it follows its plan, with that plan's totals and cost.
type Planned = tuple[HomeSnapshot, Totals, float]
type Mapper = Callable[[Callable[[HomeSnapshot], Planned], list[HomeSnapshot]], Iterable[Planned]]


def made_up_home(day: Day, seed: int, allowance_percent: float) -> HomeSnapshot:
    """Return a home with some of the usual appliances, its own fee, goal and slot length."""
    rng = random.Random(seed)
    evening, morning = f"{rng.randint(17, 22)}:00", f"{rng.randint(6, 8)}:00"
    car = {"energy_kwh": rng.randint(6, 25), "power_kw": rng.choice([3.7, 7.4, 11]), "min_kw": 1.4}
    chances = (
        (0.8, appliance("dishwasher", (evening, morning), evening, "")),
        (0.4, appliance("washer", (evening, "13:00"), evening, "")),
        (0.6, appliance("water_heater", (evening, morning), evening, "", minutes=120)),
        (0.5, appliance("car", (evening, morning), evening, "", **car)),
    )
    fee = rng.uniform(-0.03, 0.03)
    home = snapshot(
        replace(day, prices=[replace(x, value=x.value + fee) for x in day.prices]),
        [each for chance, each in chances if rng.random() < chance],
        goal=rng.choice(["cheapest", "balanced"]),
        slot_minutes=rng.choice([15, 15, 30, 60]),
    )
    battery = {"battery": BatteryConfig(**_BATTERY)} if rng.random() < 0.1 else {}
    settings = replace(
        home.home,
        devices={**home.home.devices, **battery},
        neighbourhood=Membership(id="", name="", allowance_percent=allowance_percent),
    )
    return replace(home, home=settings, readings={"battery": 50}, base_now_kw=rng.uniform(0.2, 0.6))


def _plan(home: HomeSnapshot) -> Planned:
    budget = Budget()
    if home.neighbourhood_load:
        result = plan_with_neighbours(home, budget, keep_plans=True)
    else:
        result = plan_home(home, budget)
    assert not result.shortfalls
    for record in home.ledger.records.values():
        for run in record.runs:
            run.planned = result.planned[run.id]
    kw = result.metrics.power_kw
    alone_kw = kw if result.alone_kw is None else result.alone_kw
    return home, Totals.rounded(result.draft.grid, kw, alone_kw), result.metrics.cost or 0


@dataclass
class Neighbour:
    """One simulated home. `costs` has that of each plan it has made, the first alone."""

    home: HomeSnapshot
    next_poll: datetime
    member: Member = field(default_factory=Member)
    costs: list[float] = field(default_factory=list)


class Simulation:
    """`run` leaves the neighbours with their last plans."""

    def __init__(self, homes: list[HomeSnapshot], mapper: Mapper) -> None:
        self.began = self.last_turn = self._now = homes[0].now
        self.neighbours = [Neighbour(home, self.began) for home in homes]
        self.messages = self.bytes = 0
        self._hub = Hub(self.began)
        self._mapper = mapper

    def _exchange(self, neighbour: Neighbour, *, wants_turn: bool) -> Answer:
        now, totals = self._now, neighbour.member.totals
        sent = Report(totals, wants_turn).encode()
        got = self._hub.exchange(str(id(neighbour)), Report.decode(sent, now), now, None).encode()
        self.messages, self.bytes = self.messages + 1, self.bytes + len(sent) + len(got)
        neighbour.member.hear(answer := Answer.decode(got, now), totals)
        neighbour.next_poll = now + answer.wait
        return answer

    def _gets_turn(self, neighbour: Neighbour) -> bool:
        def wants_turn() -> bool:
            return member.has_news(self._now) and member.turns.allows(self._now)

        member = neighbour.member
        answer = self._exchange(neighbour, wants_turn=(asked := wants_turn()))
        if wants_turn() != asked:
            answer = self._exchange(neighbour, wants_turn=not asked)
        return answer.turn

    def _replan(self, movers: list[Neighbour]) -> None:
        homes = [replace(x.home, neighbourhood_load=x.member.begin_plan()) for x in movers]
        for mover, (home, totals, cost) in zip(movers, self._mapper(_plan, homes), strict=True):
            mover.home, mover.member.totals = home, totals
            mover.costs.append(cost)
            mover.member.turns.take(self._now)
            self._exchange(mover, wants_turn=False)

    def run(self, on_turns: Callable[[int], object]) -> NeighbourhoodMetrics:
        movers = self.neighbours
        while self._now - self.last_turn < _SETTLED_AFTER:
            self._replan(movers)
            on_turns(len(movers))
            movers = [x for x in self.neighbours if x.next_poll <= self._now and self._gets_turn(x)]
            self._now += _TICK
            self.last_turn = self._now if movers else self.last_turn
        heard = self.neighbours[0].member.last_response
        assert heard
        return NeighbourhoodMetrics.of(heard, self.began)


def _report(simulation: Simulation, figures: NeighbourhoodMetrics) -> None:
    count = len(simulation.neighbours)
    alone, together = (np.array([x.costs[i] for x in simulation.neighbours]) for i in (0, -1))
    turns = [len(x.costs) - 1 for x in simulation.neighbours]
    header(f"{count:,} homes", "Planned", "Peak, kW", "Load factor", "Cost")
    row(
        "Alone",
        f"{figures.alone_peak_kw:.0f}",
        f"{figures.alone_load_factor:.2f}",
        f"{alone.sum():.2f}",
    )
    row("Together", f"{figures.peak_kw:.0f}", f"{figures.load_factor:.2f}", f"{together.sum():.2f}")
    print(
        f"\nThe most that a home pays extra: {((together - alone) / np.abs(alone)).max():.2%}."
        f"\nRounds: {np.mean(turns):.1f} turns a home, {max(turns)} at most; settled after "
        f"{(simulation.last_turn - simulation.began) / MINUTE:.1f} simulated minutes."
        f"\nTraffic for each home, two quiet minutes included: {simulation.messages / count:.0f} "
        f"exchanges, {simulation.bytes / count / 1000:.0f} kB without HTTP headers."
    )


def main() -> None:
    """Simulate the first whole day in a file."""
    parser = argparse.ArgumentParser(prog="scripts/neighbourhood", description=__doc__)
    add_price_arguments(parser)
    sizes = range(2, MAX_MEMBERS + 1)
    parser.add_argument("--homes", type=int, choices=sizes, default=MAX_MEMBERS, metavar="N")
    parser.add_argument("--allowance", type=float, default=2, help="in per cent (default: 2)")
    args = parser.parse_args()
    day = read_days(parser, args)[0]
    homes = [made_up_home(day, seed, args.allowance) for seed in range(args.homes)]
    with ProcessPoolExecutor() as pool, tqdm(unit=" plans", disable=None) as bar:
        figures = (simulation := Simulation(homes, pool.map)).run(bar.update)
    _report(simulation, figures)


if __name__ == "__main__":
    main()
