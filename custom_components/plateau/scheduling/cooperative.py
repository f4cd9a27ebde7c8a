"""Makes the plan of a home that has neighbours."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from ..devices.appliance.scenario.stability import min_improvement
from ..planner.arrays import Series
from ..planner.budget import Budget, NoPlanError
from ..planner.decomposition.cooperative import among
from ..planner.engine import make_plan, plan_among_others
from ..planner.fields import LARGEST
from ..planner.model.terms import TERMS
from ..planner.plan import Plan
from ..planner.scenario import read_scenario
from ..timeline import DAY
from .draft import ScenarioDraft, draft
from .fairness import Allowance
from .goals import mean_price
from .result import PlanResult, plan_home, solve_draft
from .snapshot import HomeSnapshot, NeighbourhoodLoad, SharedConnection

# The weight of the neighbourhood's flatness, in kWh at the mean price, times the number of homes.
_NEIGHBOURHOOD_WEIGHT = 0.15
# Whole slots are planned and real runs are trimmed, so a plan can cost more than it seemed to.
_SHARES_TRIED = (0.9, 0.4, 0)
# Tonight counts for more than tomorrow night, which is partly a guess. Else each plan could save
# its allowance for a tomorrow that never comes.
_FADED_AFTER = 5 * DAY
_LEEWAY_KW = 0.01


def plan_with_neighbours(snapshot: HomeSnapshot, budget: Budget, *, keep_plans: bool) -> PlanResult:
    """Plan the open runs. With `keep_plans`, they stay where they are unless moving pays."""

    if snapshot.neighbourhood_load:
        # The last plan gave way, so it is no start for the plan that the home would have alone.
        snapshot = replace(snapshot, from_last_plan=False)

    def solve(variant: HomeSnapshot) -> PlanResult:
        if variant.neighbourhood_load is None:
            return plan_home(variant, budget)
        return solve_draft(variant, draft(variant), partial(make_plan, budget=budget))

    own = alone = solve(replace(snapshot, shared_connection=None))
    wished_kw = None
    if others := snapshot.shared_connection:
        # Leave room for what other homes are short of, unless this one would be short then.
        polite = replace(snapshot, shared_connection=replace(others, kw=others.wished_kw))
        if _missing_kwh(own := solve(polite)) <= _missing_kwh(alone):
            snapshot = polite
        elif (others.wished_kw != others.kw).any():
            own = solve(snapshot)
        if _missing_kwh(own) > _missing_kwh(alone):
            wished_kw = _wish(snapshot, others, budget)
    if snapshot.neighbourhood_load and own.draft.prices:
        planner = _CooperativePlanner(snapshot, snapshot.neighbourhood_load, own, budget)
        own = planner.best(keep_plans)
    return replace(own, alone_kw=alone.metrics.power_kw, wished_kw=wished_kw)


def _wish(snapshot: HomeSnapshot, others: SharedConnection, budget: Budget) -> Series:
    """Return a draw that completes the home's runs and overlaps least with the others'."""
    first = replace(snapshot, shared_connection=replace(others, kw=others.kw * 0))
    drafted = draft(first)
    others_kw = others.mean_kw(drafted.grid).tolist()
    keys = {"weights": {"cost": 0, "flatness": 1}, "others_kw": others_kw, "cent": 0.05}
    drafted = replace(drafted, scenario=drafted.scenario | keys | {"goal_programming": False})
    return solve_draft(first, drafted, partial(make_plan, budget=budget)).metrics.power_kw


class _CooperativePlanner:
    """The planner that flattens the neighbourhood's total, within the home's allowance."""

    def __init__(
        self, snapshot: HomeSnapshot, others: NeighbourhoodLoad, own: PlanResult, budget: Budget
    ) -> None:
        assert own.draft.prices
        self._snapshot = snapshot
        self._own = own
        self._budget = budget
        self._allowance = Allowance.of(snapshot, own)
        self._min_improvement = min_improvement(own.draft.prices.buy)
        self._weight = _NEIGHBOURHOOD_WEIGHT * mean_price(own.draft.prices.buy) / others.homes
        grid, schedule = own.draft.grid, own.plan.schedule
        # From here on, curves are those of the meter that the home is billed on.
        self._sharing_kw = snapshot.sharing_kw(grid)
        others_kw = others.mean_kw(grid) - self._sharing_kw
        fading = 1 - np.arange(grid.count) * (grid.slot / _FADED_AFTER)
        self._others_kw = (others_kw - others_kw.mean()) * fading
        self._most_kw = schedule.scenario.import_limit_kw
        if schedule.scenario.weights["peak"] or snapshot.home.below_habit_peak:
            # A home that cares for its own peak does not raise it for the neighbourhood.
            self._most_kw = np.minimum(self._most_kw, schedule.total_kw.max(initial=0) + 1e-4)
        idle_kw = schedule.scenario.homes[0].idle_kw + self._sharing_kw
        self._room_kw = np.maximum(others.room_kw(grid) + self._sharing_kw, idle_kw)

    def best(self, keep_plans: bool) -> PlanResult:
        snapshot, own = self._snapshot, self._own
        best = self._freely()
        stabler = [draft(snapshot, keep_near=True)] if best.disturbs_a_run else []
        stabler += [draft(snapshot, keep_plans=True)] if keep_plans else []
        least = self._objective(best)
        for drafted in stabler:
            for stable in self._solve(drafted, 1, None):
                no_worse = self._excess(stable, self._room_kw) <= self._excess(best, self._room_kw)
                if no_worse and self._objective(stable) <= least + self._min_improvement:
                    best = stable
        return replace(
            best,
            extra_cost=self._extra_cost(best),
            allowance=self._allowance.whole,
            cost_balance=self._allowance.cost_balance(snapshot, own, best),
        )

    def _freely(self) -> PlanResult:
        own = self._own
        tries = (x for share in _SHARES_TRIED for x in self._solve(own.draft, share, own.plan))
        best = next(tries, own)
        if self._excess(best, self._room_kw):
            return next(self._solve(own.draft, _SHARES_TRIED[0], None, self._room_kw), best)
        return best

    def _solve(
        self,
        drafted: ScenarioDraft,
        share: float,
        start: Plan | None,
        room_kw: Series | float = np.inf,
    ) -> Iterator[PlanResult]:
        """Yield the best plan of a draft for a share of the allowance, if it has a fair one."""
        own = self._own.plan.schedule
        scenario = replace(read_scenario(drafted.scenario), weights=own.scenario.weights)
        scenario = among(scenario, self._others_kw, self._weight)
        cost = TERMS["cost"].value(own) + share * self._allowance.left + 1e-6
        keys = {
            "weights": dict(scenario.weights),
            "goal_programming": False,
            "others_kw": scenario.others_kw.tolist(),
            "import_limit_kw": np.minimum(self._most_kw, room_kw).clip(0, LARGEST).tolist(),
            "most_cost": cost,
            "most_cost_and_comfort": cost + TERMS["comfort"].value(own),
            "cent": self._min_improvement / 2,
            "gap": 0,
        }
        drafted = replace(drafted, scenario=drafted.scenario | keys)
        solve = partial(plan_among_others, own=start, budget=self._budget)
        try:
            result = solve_draft(self._snapshot, drafted, solve)
        except NoPlanError:
            return
        if self._is_fair(result):
            yield result

    def _extra_cost(self, result: PlanResult) -> float:
        return result.metrics.net_cost - self._own.metrics.net_cost

    def _is_fair(self, result: PlanResult) -> bool:
        own = self._own
        return (
            self._extra_cost(result) <= self._allowance.left + 1e-6
            and _missing_kwh(result) <= _missing_kwh(own)
            and result.over_limit <= own.over_limit
            and self._excess(result, self._most_kw) <= self._excess(own, self._most_kw)
        )

    def _excess(self, result: PlanResult, most_kw: Series) -> float:
        over = result.metrics.power_kw + self._sharing_kw - most_kw
        return round(float(over[over > _LEEWAY_KW].sum()), 1)

    def _objective(self, result: PlanResult) -> float:
        scenario = among(self._own.plan.schedule.scenario, self._others_kw, self._weight)
        return result.objective_in(scenario, self._own.draft)


def _missing_kwh(result: PlanResult) -> float:
    return sum(shortfall.missing_kwh for shortfall in result.shortfalls)
