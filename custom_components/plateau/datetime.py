"""When the household is back, and when each appliance has to be finished."""

from datetime import datetime
from typing import override

from homeassistant.components.datetime import DateTimeEntity, DateTimeEntityDescription
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback
from homeassistant.util import dt as dt_util

from .coordinator import PlateauConfigEntry
from .devices.appliance.control.requests import request_run
from .devices.appliance.presets import Kind
from .entity import ApplianceEntity, PlateauEntity, add_for_appliances, user_change

PARALLEL_UPDATES = 0


async def async_setup_entry(
    hass: HomeAssistant,
    entry: PlateauConfigEntry,
    async_add_entities: AddConfigEntryEntitiesCallback,
) -> None:
    """Add the deadlines, and the return to a home that has heat to recover."""
    coordinator, finish_by = entry.runtime_data, DateTimeEntityDescription(key="finish_by")
    if coordinator.home.heat:
        async_add_entities([BackAt(coordinator, DateTimeEntityDescription(key="back_at"))])
    add_for_appliances(
        coordinator,
        async_add_entities,
        lambda x: [] if x.kind is Kind.DIMMABLE else [FinishBy(coordinator, finish_by, x)],
    )


class FinishBy(ApplianceEntity, DateTimeEntity):
    """The deadline of the next run. Setting it without a run requests one."""

    @property
    @override
    def native_value(self) -> datetime | None:
        return next((run.deadline for run in self.record.open_runs), None)

    @override
    async def async_set_value(self, value: datetime) -> None:
        with user_change(self.coordinator) as now:
            record, zone = self.record, self.coordinator.home.zone
            run = next(iter(record.open_runs), None)
            request_run(self.appliance, record, now, zone, dt_util.as_utc(value), chosen=run)


class BackAt(PlateauEntity, DateTimeEntity):
    """The time at which Away ends by itself."""

    @property
    @override
    def native_value(self) -> datetime | None:
        return self.coordinator.ledger.back_at

    @override
    async def async_set_value(self, value: datetime) -> None:
        # The frontend sets the date and the time one by one, so a past moment is no error.
        with user_change(self.coordinator) as now:
            ledger = self.coordinator.ledger
            ledger.back_at, ledger.away_set_at = dt_util.as_utc(value), now
