"""The select platform, with the home's goal."""

from datetime import datetime
from typing import Any, cast, override

from homeassistant.components.select import SelectEntity

from .coordinator import PlateauCoordinator
from .entity import PlateauEntity, SelectDescription, user_change
from .settings.home import goals_for

PARALLEL_UPDATES = 0


def _set_goal(coordinator: PlateauCoordinator, goal: str, _: datetime) -> None:
    """Change the same setting as the home's form does, and drop an adopted trade-off."""
    entry, ledger = coordinator.config_entry, coordinator.ledger
    if ledger.adopted:
        with user_change(coordinator):
            ledger.adopted = None
    coordinator.hass.config_entries.async_update_entry(entry, data={**entry.data, "goal": goal})


GOAL = SelectDescription[PlateauCoordinator](
    key="goal",
    options_fn=lambda x: goals_for(x.home.custom_weights),
    value_fn=lambda x: x.home.goal.value,
    set_fn=_set_goal,
    changes_ledger=False,
)


class PlateauSelect(PlateauEntity, SelectEntity):
    """An entity made from a `SelectDescription`."""

    entity_description: SelectDescription[Any]
    description_type = SelectDescription

    @property
    @override
    def options(self) -> list[str]:
        return self.entity_description.options_fn(self.source)

    @property
    @override
    def current_option(self) -> str | None:
        return cast("str | None", self._value)

    @override
    async def async_select_option(self, option: str) -> None:
        await self._async_set(option)


async_setup_entry = PlateauSelect.platform_setup(GOAL)
