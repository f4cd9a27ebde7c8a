"""The switch platform, with the master switch, the away switch and the peak guard's."""

from datetime import datetime
from typing import Any, override

from homeassistant.components.switch import SwitchEntity
from homeassistant.const import EntityCategory

from .coordinator import PlateauCoordinator
from .entity import PlateauEntity, SwitchDescription, user_change

PARALLEL_UPDATES = 0


def _set_switching(coordinator: PlateauCoordinator, on: bool, _: datetime) -> None:
    if on and coordinator.ledger.watching:
        entry = coordinator.config_entry
        data = {**entry.data, "watch_only": False}
        coordinator.hass.config_entries.async_update_entry(entry, data=data)
        return
    with user_change(coordinator):
        coordinator.ledger.enabled = on


def _set_away(coordinator: PlateauCoordinator, on: bool, now: datetime) -> None:
    coordinator.ledger.away, coordinator.ledger.away_set_at = on, now


SWITCHES: tuple[SwitchDescription[PlateauCoordinator], ...] = (
    SwitchDescription(
        key="switching",
        value_fn=lambda x: x.ledger.enabled,
        set_fn=_set_switching,
        changes_ledger=False,
    ),
    SwitchDescription(key="away", value_fn=lambda x: x.ledger.away, set_fn=_set_away),
    SwitchDescription(
        key="peak_guard",
        entity_category=EntityCategory.CONFIG,
        value_fn=lambda x: x.ledger.guarding,
        set_fn=lambda x, on, _: setattr(x.ledger, "guarding", on),
        exists_fn=lambda x: x.home.meter or x.home.phase_sensors,
    ),
)


class PlateauSwitch(PlateauEntity, SwitchEntity):
    """An entity made from a `SwitchDescription`."""

    entity_description: SwitchDescription[Any]
    description_type = SwitchDescription

    @property
    @override
    def is_on(self) -> bool:
        return bool(self._value)

    @override
    async def async_turn_on(self, **kwargs: Any) -> None:
        await self._async_set(True)

    @override
    async def async_turn_off(self, **kwargs: Any) -> None:
        await self._async_set(False)


async_setup_entry = PlateauSwitch.platform_setup(*SWITCHES)
