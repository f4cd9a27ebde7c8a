"""The datetime platform, with the time at which Away ends by itself."""

from datetime import datetime
from typing import Any, cast, override

from homeassistant.components.datetime import DateTimeEntity
from homeassistant.util import dt as dt_util

from .coordinator import PlateauCoordinator
from .entity import DateTimeDescription, PlateauEntity

PARALLEL_UPDATES = 0


def _set_back_at(coordinator: PlateauCoordinator, value: datetime, now: datetime) -> None:
    # The frontend sets the date and the time one by one, so a past moment is no error.
    coordinator.ledger.back_at, coordinator.ledger.away_set_at = value, now


BACK_AT = DateTimeDescription[PlateauCoordinator](
    key="back_at",
    value_fn=lambda x: x.ledger.back_at,
    set_fn=_set_back_at,
    exists_fn=lambda x: x.home.heat,
)


class PlateauDateTime(PlateauEntity, DateTimeEntity):
    """An entity made from a `DateTimeDescription`."""

    entity_description: DateTimeDescription[Any]
    description_type = DateTimeDescription

    @property
    @override
    def native_value(self) -> datetime | None:
        return cast("datetime | None", self._value)

    @override
    async def async_set_value(self, value: datetime) -> None:
        await self._async_set(dt_util.as_utc(value))


async_setup_entry = PlateauDateTime.platform_setup(BACK_AT)
