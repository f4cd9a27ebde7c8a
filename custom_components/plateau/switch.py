"""The master switch, the away switch, the peak guard, and one for each tank and zone."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, override

from homeassistant.components.switch import SwitchEntity, SwitchEntityDescription
from homeassistant.const import EntityCategory
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .coordinator import PlateauConfigEntry
from .entity import HeatEntity, PlateauEntity, user_change
from .settings.home import HomeConfig

PARALLEL_UPDATES = 0


@dataclass(frozen=True, kw_only=True)
class PlateauSwitchEntityDescription(SwitchEntityDescription):
    """The description of a switch that is one of the ledger's flags."""

    flag: str
    exists_fn: Callable[[HomeConfig], bool] = lambda _: True


SWITCHES = (
    PlateauSwitchEntityDescription(key="switching", flag="enabled"),
    PlateauSwitchEntityDescription(key="away", flag="away"),
    PlateauSwitchEntityDescription(
        key="peak_guard",
        entity_category=EntityCategory.CONFIG,
        flag="guarding",
        exists_fn=lambda home: bool(home.meter or home.phase_sensors),
    ),
)


async def async_setup_entry(
    hass: HomeAssistant,
    entry: PlateauConfigEntry,
    async_add_entities: AddConfigEntryEntitiesCallback,
) -> None:
    """Add the switches."""
    coordinator = entry.runtime_data
    async_add_entities(
        FlagSwitch(coordinator, description)
        for description in SWITCHES
        if description.exists_fn(coordinator.home)
    )
    for config in coordinator.home.heat:
        automatic = AutomaticSwitch(coordinator, SwitchEntityDescription(key="automatic"), config)
        async_add_entities([automatic], config_subentry_id=config.id)


class FlagSwitch(PlateauEntity, SwitchEntity):
    """A switch whose state is kept in the ledger."""

    entity_description: PlateauSwitchEntityDescription

    @property
    @override
    def is_on(self) -> bool:
        return bool(getattr(self.coordinator.ledger, self.entity_description.flag))

    @override
    async def async_turn_on(self, **kwargs: Any) -> None:
        self._set(True)

    @override
    async def async_turn_off(self, **kwargs: Any) -> None:
        self._set(False)

    def _set(self, on: bool) -> None:
        entry = self.coordinator.config_entry
        if on and self.entity_description.flag == "enabled" and self.coordinator.ledger.watching:
            data = {**entry.data, "watch_only": False}
            self.hass.config_entries.async_update_entry(entry, data=data)
            return
        with user_change(self.coordinator) as now:
            setattr(self.coordinator.ledger, self.entity_description.flag, on)
            if self.entity_description.flag == "away":
                self.coordinator.ledger.away_set_at = now


class AutomaticSwitch(HeatEntity, SwitchEntity):
    """Whether Plateau sets a tank or a zone. Turning it on ends a manual override."""

    @property
    @override
    def is_on(self) -> bool:
        return self.record.automatic

    @override
    async def async_turn_on(self, **kwargs: Any) -> None:
        with user_change(self.coordinator):
            self.record.automatic, self.actuator.override_until = True, None

    @override
    async def async_turn_off(self, **kwargs: Any) -> None:
        with user_change(self.coordinator):
            self.record.automatic = False
