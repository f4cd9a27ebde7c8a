"""Makes the table of aliases work, and adapts what changed in more than its name."""

import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial, reduce, wraps
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from .aliases import ALIASES
from .arrays import Series
from .plan import Plan
from .scenario import Home
from .schedule import Bounded, Schedule

_PACKAGE = __name__.rpartition(".")[0]
_adapted: set[str] = set()


class Corridor(NamedTuple):
    """A record that nothing reads any more."""

    least_kwh: Series
    most_kwh: Series
    price: float


@dataclass(frozen=True, eq=False, kw_only=True)
class Steepness:
    """A record that nothing reads any more."""

    cost: float
    flatness: float
    coincidence: float
    peak: Series
    barrier: float


def objective(schedule: Any) -> float:
    """Return `schedule.objective`."""
    return float(schedule.objective)


def battery_kw(home: Any, values: Series) -> Any:
    """Return the power of a home's storage in a solution."""
    return home.storage_kw(values).sum(axis=0)


def polish(state: Any, local: Any, cutoff: float = np.inf) -> Any:
    """Return the schedule that a `Polisher` finds."""
    polisher = import_module(f"{_PACKAGE}.heuristics.polishing").Polisher(state)
    polished = polisher.polish(local, cutoff)
    return polished and polished.schedule


def prices(state: Any) -> Any:
    """Return what one more kW costs each home in each slot, by the last LP."""
    return -state.solver.duals()[[home.grid.rows for home in state.formulation.variables.homes]]


def install() -> None:
    """Make the old paths importable, without loading what is behind them."""
    for old in ALIASES:
        name = f"{_PACKAGE}.{old}"
        if (module := sys.modules.get(name)) is None:
            module = sys.modules[name] = ModuleType(name)
            module.__spec__, module.__path__ = ModuleSpec(name, None), []
            parent, _, child = name.rpartition(".")
            if parent != _PACKAGE:
                setattr(import_module(parent), child, module)
        vars(module)["__getattr__"] = partial(resolve, old)
    _adapt_constructors()
    _adapt_loaded()


def resolve(old: str, name: str) -> Any:
    """Return what a name in an old module, or in the package itself, stands for."""
    if (child := f"{old}.{name}".lstrip(".")) in ALIASES:
        return sys.modules[f"{_PACKAGE}.{child}"]
    if old and (name == "__all__" or not name.startswith("__")):
        new, renamed = ALIASES[old]
        module = import_module(f"{_PACKAGE}.{new}")
        _adapt_loaded()
        if name == "__all__":
            return [x for x in (*vars(module), *renamed) if x.isidentifier() and x[0] != "_"]
        if name in renamed or name in vars(module):
            return _find(old, name)
    raise AttributeError(f"module {f'{_PACKAGE}.{old}'.rstrip('.')!r} has no attribute {name!r}")


def _find(old: str, name: str) -> Any:
    new, renamed = ALIASES[old]
    path, _, attributes = renamed.get(name, name).rpartition(":")
    return reduce(getattr, attributes.split("."), import_module(f"{_PACKAGE}.{path or new}"))


def _adapt_loaded() -> None:
    """Give the classes of every module that is loaded by now their old members and keywords."""
    for old, (new, renamed) in ALIASES.items():
        if old in _adapted or (module := sys.modules.get(f"{_PACKAGE}.{new}")) is None:
            continue
        _adapted.add(old)
        for key, target in renamed.items():
            path, _, keyword = key.rstrip(")").partition("(")
            name, _, member = path.partition(".")
            if keyword and isinstance(owner := _find(old, name), type):
                method = renamed.get(path, member) if member else "__init__"
                setattr(owner, method, _renaming(getattr(owner, method), {keyword: target}))
            elif keyword:
                setattr(module, name, _renaming(owner, {keyword: target}))
            elif member:
                alias = _find(old, key) if ":" in target else _Member(target)
                setattr(_find(old, name), member, alias)


class _Member(NamedTuple):
    """A descriptor that stands under a member's old name, and reads the new `name`."""

    name: str

    def __get__(self, instance: object, owner: type | None = None) -> Any:
        return getattr(owner if instance is None else instance, self.name)


def _renaming(function: Callable[..., Any], keywords: Mapping[str, str]) -> Callable[..., Any]:
    @wraps(function)
    def call(*args: Any, **given: Any) -> Any:
        for old in keywords.keys() & given.keys():
            given[keywords[old]] = given.pop(old)
        return function(*args, **given)

    return call


def _adapt_constructors() -> None:
    """Accept one battery in place of a list of storage, and a `proven` that is now derived."""
    for owner, adapter in (
        (Home, _init_home),
        (Schedule, _init_schedule),
        (Bounded, partial(_init_without_proven, 2)),
        (Plan, partial(_init_without_proven, 5)),
    ):
        owner.__init__ = _through(adapter, owner.__init__)  # type: ignore[method-assign]


def _through(adapter: Callable[..., None], init: Callable[..., None]) -> Callable[..., None]:
    return wraps(init)(lambda *args, **given: adapter(init, *args, **given))


def _init_home(init: Callable[..., None], home: Any, *args: Any, **given: Any) -> None:
    if "battery" in given:
        given["storage"] = given.pop("battery")
    init(home, *args, **given)
    if not isinstance(home.storage, tuple):
        vars(home)["storage"] = (home.storage,) if home.storage else ()


def _init_schedule(init: Callable[..., None], schedule: Any, *args: Any, **given: Any) -> None:
    if "battery_kw" in given:
        given["storage_kw"] = given.pop("battery_kw")
    init(schedule, *args, **given)
    if isinstance(schedule.storage_kw, np.ndarray):
        homes = zip(schedule.scenario.homes, schedule.storage_kw, strict=True)
        vars(schedule)["storage_kw"] = tuple(kw[None][: len(home.storage)] for home, kw in homes)


def _init_without_proven(
    fields: int, init: Callable[..., None], result: Any, *args: Any, **given: Any
) -> None:
    given.pop("proven", None)
    init(result, *(args[:2] + args[3:] if len(args) + len(given) > fields else args), **given)
