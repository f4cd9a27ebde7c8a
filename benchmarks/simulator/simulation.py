"""Lives through one home with the real integration."""

import asyncio
import logging
import random
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import override

import numpy as np
from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant

from benchmarks.house_set_up import set_up
from custom_components.plateau.planner.arrays import Series

from .clock import Clock
from .entities import House
from .figures import Figures, compare
from .hindsight import lowest_cost
from .home import DAY, Home
from .instance import Owner, SerialLoop, home_assistant
from .world import STEP_SECONDS, World

type DayHook = Callable[[int, HomeAssistant, ConfigEntry], object]

_SAVINGS = "sensor.home_measured_savings_in_total"


@dataclass(frozen=True)
class Logged:
    """A warning or error: its first occurrence in full, and how often it came."""

    is_error: bool
    text: str
    count: int


@dataclass(frozen=True)
class Result:
    """A home's figures, and its `trace`: columns with a value for each minute, warm-up included."""

    figures: Figures
    trace: dict[str, Series]
    logged: list[Logged]
    seconds: float
    cpu_seconds: float


class _Log(logging.Handler):
    """Keeps the first record from each line of code, and counts the others."""

    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.setFormatter(formatter := logging.Formatter("%(asctime)s UTC %(name)s: %(message)s"))
        formatter.converter, formatter.datefmt = time.gmtime, "%Y-%m-%d %H:%M:%S"
        self._first: dict[object, tuple[bool, str]] = {}
        self._counts: Counter[object] = Counter()

    @override
    def emit(self, record: logging.LogRecord) -> None:
        # Home Assistant warns of every custom integration.
        if record.name == "homeassistant.loader" and record.levelno == logging.WARNING:
            return
        key = (record.pathname, record.lineno, record.exc_info and record.exc_info[0])
        self._counts[key] += 1
        if key not in self._first:
            self._first[key] = (record.levelno >= logging.ERROR, self.format(record))

    def entries(self) -> list[Logged]:
        return [Logged(*first, self._counts[key]) for key, first in self._first.items()]


@contextmanager
def _logging_to(log: _Log) -> Iterator[None]:
    logging.root.addHandler(log)
    try:
        yield
    except Exception as err:
        for entry in log.entries():
            err.add_note(entry.text)
        raise
    finally:
        logging.root.removeHandler(log)


def _savings(hass: HomeAssistant) -> float:
    if (state := hass.states.get(_SAVINGS)) is None:
        raise LookupError(f"there is no {_SAVINGS}")
    return 0.0 if state.state in ("unknown", "unavailable") else float(state.state)


async def _live(
    world: World, each_day: DayHook | None
) -> tuple[dict[str, Series], float, Counter[str]]:
    """Return the trace, and the judged days' reported saving and commands."""
    calendar, rows, reported_before = world.home.calendar, [], 0.0
    with Clock(asyncio.get_running_loop(), calendar.utc(0)) as clock:
        async with home_assistant(world.home) as hass:
            house, owner, now = House(hass, world), Owner(hass), clock.time()
            await house.async_add_entities()
            world.begin(0)
            house.publish_readings()
            house.publish_forecasts()
            await set_up(owner, world.home.nameplates())
            for minute in range(calendar.end):
                if minute:
                    world.begin(minute)
                if minute == calendar.first:
                    reported_before = _savings(hass)
                    house.commands.clear()
                if minute % 60 == 0:
                    house.publish_forecasts()
                for seconds in STEP_SECONDS:
                    house.publish_readings()
                    kw = world.advance(seconds)
                    await clock.until(hass, now := now + seconds)
                rows.append((*kw.values(), *world.levels().values()))
                if each_day and (minute + 1) % DAY == 0:
                    each_day((minute + 1) // DAY, hass, owner.entry)
            trace = dict(zip((*kw, *world.levels()), np.array(rows).T, strict=True))
            return trace, _savings(hass) - reported_before, house.commands.copy()


def simulate(home: Home, each_day: DayHook | None = None, *, hindsight: bool = True) -> Result:
    """Live through a home, with Plateau and left alone. A process can run one at a time.

    `each_day` is called in the event loop after each day, with the number of days lived.
    Without `hindsight` there is no share, and no wait for its LPs.
    """
    began, cpu_began = time.monotonic(), time.process_time()
    world, alone, log = World(home), World(home), _Log()
    # Home Assistant spreads its timers at random.
    random.seed(home.seed)
    with _logging_to(log):
        trace, reported, commands = asyncio.run(_live(world, each_day), loop_factory=SerialLoop)
    end = home.calendar.end
    trace |= {
        "own_grid": np.array(alone.live_alone()),
        "load": home.load[:end],
        "price": home.buy[:end],
        "export_price": home.sell[:end],
    }
    figures = compare(world, alone, lowest_cost(home) if hindsight else None, reported, commands)
    seconds, cpu_seconds = time.monotonic() - began, time.process_time() - cpu_began
    return Result(figures, trace, log.entries(), seconds, cpu_seconds)
