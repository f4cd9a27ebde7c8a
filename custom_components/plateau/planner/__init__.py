"""The planner: a scenario in, a plan out. It knows neither Home Assistant nor clocks.

`__all__` is its public interface. Only `make_plan` and the other functions that solve load PuLP
and HiGHS, which can take seconds, and they do so on first use.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .analysis.baseline import baseline_figures
from .budget import Budget, NoPlanError
from .fields import ScenarioError
from .files import read_scenario_json
from .heuristics.greedy import greedy_plan
from .model.loads import Load
from .model.storage import Battery, Storage, ThermalStore
from .model.terms import TERMS, Term
from .plan import Plan, Shortfall
from .scenario import Home, Scenario, read_scenario
from .schedule import Schedule
from .tariff import Tariff

if TYPE_CHECKING:
    from .engine import make_front, make_plan
    from .model.exact import write_model

__all__ = [
    "TERMS",
    "Battery",
    "Budget",
    "Home",
    "Load",
    "NoPlanError",
    "Plan",
    "Scenario",
    "ScenarioError",
    "Schedule",
    "Shortfall",
    "Storage",
    "Tariff",
    "Term",
    "ThermalStore",
    "baseline_figures",
    "greedy_plan",
    "make_front",
    "make_plan",
    "read_scenario",
    "read_scenario_json",
    "write_model",
]

_SOLVING = {"make_front": "engine", "make_plan": "engine", "write_model": "model.exact"}

# Only the standalone package has callers that know the old names. Keeping those working patches
# classes, which the copy inside Home Assistant is spared.
_KEEPS_OLD_NAMES = __name__ == "plateau_planner"

if _KEEPS_OLD_NAMES:
    _compat = import_module(".compat", __name__)
    _compat.install()


def __getattr__(name: str) -> Any:
    if name in _SOLVING:
        return getattr(import_module(f".{_SOLVING[name]}", __name__), name)
    if _KEEPS_OLD_NAMES:
        return _compat.resolve("", name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
