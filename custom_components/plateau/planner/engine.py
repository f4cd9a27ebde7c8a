"""Plans a scenario."""

from concurrent.futures import ThreadPoolExecutor

from .budget import Budget, NoPlanError
from .plan import Plan
from .rationing import ration
from .scenario import Scenario
from .schedule import Schedule
from .search import search
from .tidy import tidy


def make_plan(scenario: Scenario, budget: Budget | None = None) -> Plan:
    """Return the best plan found within the budget, or raise NoPlanError."""
    budget = budget or Budget()
    # HiGHS refuses to run on a thread where another user of it chose a different thread count.
    with ThreadPoolExecutor(1, "plateau_solver") as thread:
        try:
            return thread.submit(_make_plan, scenario, budget).result()
        except KeyboardInterrupt:
            budget.cancel()
            raise


def _make_plan(scenario: Scenario, budget: Budget) -> Plan:
    began = budget.used
    found = search(scenario, budget)
    if found is None:
        rationed = ration(scenario, budget)
        found = search(rationed.scenario, budget, rationed)
    if found is None:
        raise NoPlanError
    schedule = Schedule(scenario, tidy(found.schedule, budget).loads_kw)
    return Plan(schedule, found.bound, found.proven, budget.used - began)
