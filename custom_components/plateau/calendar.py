"""The calendar of runs, past and planned."""

from datetime import datetime

from homeassistant.components.calendar import (
    CalendarEntity,
    CalendarEntityDescription,
    CalendarEvent,
)
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback
from homeassistant.util import dt as dt_util

from .control.runs import Run
from .coordinator import PlateauConfigEntry
from .entity import HomeEntity
from .timeline import Period
from .views import stretches

PARALLEL_UPDATES = 0


async def async_setup_entry(
    hass: HomeAssistant,
    entry: PlateauConfigEntry,
    async_add_entities: AddConfigEntryEntitiesCallback,
) -> None:
    """Add the calendar."""
    async_add_entities([RunCalendar(entry.runtime_data, CalendarEntityDescription(key="runs"))])


class RunCalendar(HomeEntity, CalendarEntity):
    """An event for each stretch that an appliance is on."""

    @property
    def event(self) -> CalendarEvent | None:
        now = dt_util.utcnow()
        books = self.coordinator.controller.ledger.books.values()
        events = self._events([run for book in books for run in book.open_runs])
        return next((event for event in events if event.end > now), None)

    async def async_get_events(
        self, hass: HomeAssistant, start_date: datetime, end_date: datetime
    ) -> list[CalendarEvent]:
        asked = Period(dt_util.as_utc(start_date), dt_util.as_utc(end_date))
        books = self.coordinator.controller.ledger.books.values()
        return self._events([run for book in books for run in book.runs], asked)

    def _events(self, runs: list[Run], within: Period | None = None) -> list[CalendarEvent]:
        now, appliances = dt_util.utcnow(), self.coordinator.home.appliances
        events = [
            # In UTC, since local times run backwards when the clocks go back.
            CalendarEvent(
                start=stretch.start,
                end=stretch.end,
                summary=appliances[run.appliance_id].name,
                uid=f"{run.id}-{number}",
            )
            for run in runs
            if run.appliance_id in appliances
            for number, stretch in enumerate(stretches(run, now))
            if within is None or stretch.overlaps(within)
        ]
        return sorted(events, key=lambda event: event.start)
