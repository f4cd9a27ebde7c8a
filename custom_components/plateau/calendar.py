"""The calendar of runs, past and planned."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from typing import Any, override

from homeassistant.components.calendar import (
    CalendarEntity,
    CalendarEntityDescription,
    CalendarEvent,
)
from homeassistant.core import HomeAssistant
from homeassistant.util import dt as dt_util

from .control.adapters.activity import async_text
from .devices.appliance.runs import Run
from .devices.appliance.status import stretches
from .entity import Description, PlateauEntity
from .timeline import DAY, MINUTE, Period, floor_time

PARALLEL_UPDATES = 0


@dataclass(frozen=True, kw_only=True)
class CalendarDescription[T](Description[T], CalendarEntityDescription):
    """A calendar."""


class RunCalendar(PlateauEntity, CalendarEntity):
    """The calendar with an event for each stretch that an appliance is on."""

    entity_description: CalendarDescription[Any]
    description_type = CalendarDescription

    @property
    @override
    def _shown(self) -> None:
        # Each write tells open calendars to fetch all events, of which the state has only the next.
        return None

    @property
    @override
    def event(self) -> CalendarEvent | None:
        now = dt_util.utcnow()
        return next(self._events(Period(now, now + 3 * DAY), open_only=True), None)

    @override
    async def async_get_events(
        self, hass: HomeAssistant, start_date: datetime, end_date: datetime
    ) -> list[CalendarEvent]:
        asked = Period(dt_util.as_utc(start_date), dt_util.as_utc(end_date))
        return list(self._events(asked, open_only=False))

    def _events(self, within: Period, *, open_only: bool) -> Iterator[CalendarEvent]:
        # An event that began at this very instant would always seem about to start, and Home
        # Assistant would set a timer for it over and over.
        now, ledger = floor_time(dt_util.utcnow(), MINUTE), self.coordinator.ledger
        found = sorted(
            (stretch, appliance.name, f"{run.id}-{number}", run)
            for appliance in self.coordinator.home.appliances.values()
            for run in ledger.record(appliance.id).runs
            if not (open_only and run.outcome)
            for number, stretch in enumerate(stretches(run, now))
            if stretch.overlaps(within)
        )
        # In UTC, since local times run backwards when the clocks go back.
        for stretch, name, uid, run in found:
            yield CalendarEvent(stretch.start, stretch.end, name, self._why(run), uid=uid)

    def _why(self, run: Run) -> str | None:
        if run.missing:
            return async_text(self.hass, f"common.missed_{run.missing.reason}")
        if run.outcome:
            return async_text(self.hass, f"common.card_{run.outcome}")
        return self.coordinator.reason_of(run.id)


async_setup_entry = RunCalendar.platform_setup(CalendarDescription(key="runs"))
