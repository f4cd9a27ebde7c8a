"""A clock that stands still until it is moved, for Home Assistant and its event loop."""

import asyncio
import time
from contextlib import ExitStack
from datetime import datetime, timedelta
from typing import Any, Self
from unittest.mock import patch

import time_machine
from homeassistant.core import HomeAssistant

# A loop runs a timer only once its time has passed.
_PAST_TIMER_SECONDS = 0.001


def _timestamp(moment: datetime | float) -> float:
    if not isinstance(moment, datetime):
        return moment
    if moment.tzinfo is None:
        raise ValueError(f"{moment} has no time zone")
    return moment.timestamp()


class Clock:
    """Within `with`, it is the date, `time.time`, `time.perf_counter` and the loop's time.

    The planner's budgets go by `time.perf_counter`, so a busy machine cannot cut a search short.
    `time.monotonic`, `time.process_time` and `time.thread_time` stay real, to measure with.
    """

    def __init__(self, loop: asyncio.AbstractEventLoop, start: datetime | float) -> None:
        # asyncio has no public way to see what is ready or scheduled.
        self._loop: Any = loop
        # Whole microseconds, or `datetime.now` and a state's timestamp would round differently.
        self._start, self._microseconds, self._now = _timestamp(start), 0, 0.0
        self._patches = ExitStack()

    def __enter__(self) -> Self:
        self._traveller = self._patches.enter_context(time_machine.travel(0, tick=False))
        self.move_to(self._start)
        self._patches.enter_context(patch.object(self._loop, "time", self.time))
        self._patches.enter_context(patch.object(time, "perf_counter", self.time))
        return self

    def __exit__(self, *_: object) -> None:
        self._patches.close()

    def time(self) -> float:
        """Return the seconds since 1970."""
        return self._now

    def move_to(self, moment: datetime | float) -> None:
        """Jump. The timers that are then due run when the loop next gets its turn."""
        before, self._microseconds = self._microseconds, round(_timestamp(moment) * 1e6)
        self._now = self._microseconds / 1e6
        self._traveller.shift(timedelta(microseconds=self._microseconds - before))

    def tick(self, delta: timedelta | float = 1.0) -> None:
        """Jump ahead, by seconds unless given a timedelta."""
        self.move_to(self._now + (delta.total_seconds() if isinstance(delta, timedelta) else delta))

    async def until(self, hass: HomeAssistant, moment: datetime | float) -> None:
        """Go from timer to timer, and stop within a millisecond after `moment`.

        Time passes only when all tasks are done, so none may wait for a timer.
        """
        end = _timestamp(moment)
        while True:
            await self._settle(hass)
            if self._now >= end:
                return
            timer = self._next_timer()
            self.move_to(max(min(timer, end), self._now) + _PAST_TIMER_SECONDS)
            if timer <= self._now:
                await asyncio.sleep(0)

    def _next_timer(self) -> float:
        timers: list[asyncio.TimerHandle] = self._loop._scheduled
        if timers and not timers[0].cancelled():
            return timers[0].when()
        return min((x.when() for x in timers if not x.cancelled()), default=float("inf"))

    async def _settle(self, hass: HomeAssistant) -> None:
        """Wait for all work, without a turn of the loop if there is none."""
        while True:
            while self._loop._ready:  # noqa: ASYNC110  Each turn does work.
                await asyncio.sleep(0)
            if not (hass._tasks or hass._background_tasks):
                return
            await hass.async_block_till_done(wait_background_tasks=True)
            if not self._loop._ready:
                return
