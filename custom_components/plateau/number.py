"""A car's target state of charge."""

from typing import override

from homeassistant.components.number import NumberEntity, NumberEntityDescription, NumberMode
from homeassistant.const import PERCENTAGE
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .coordinator import PlateauConfigEntry
from .entity import ApplianceEntity, add_for_appliances

PARALLEL_UPDATES = 0

TARGET = NumberEntityDescription(
    key="target_charge",
    mode=NumberMode.BOX,
    native_min_value=1,
    native_max_value=100,
    native_step=1,
    native_unit_of_measurement=PERCENTAGE,
)


async def async_setup_entry(
    hass: HomeAssistant,
    entry: PlateauConfigEntry,
    async_add_entities: AddConfigEntryEntitiesCallback,
) -> None:
    """Add it to each car whose state of charge is known."""
    coordinator = entry.runtime_data
    add_for_appliances(
        coordinator,
        async_add_entities,
        lambda appliance: [TargetCharge(coordinator, TARGET, appliance)] if appliance.car else [],
    )


class TargetCharge(ApplianceEntity, NumberEntity):
    """The number that is the same setting as the target in the car's form."""

    @property
    @override
    def native_value(self) -> float | None:
        return self.appliance.car.target_percent if self.appliance.car else None

    @override
    async def async_set_native_value(self, value: float) -> None:
        entry = self.coordinator.config_entry
        subentry = entry.subentries[self.appliance.id]
        data = {**subentry.data, "target_percent": value}
        self.hass.config_entries.async_update_subentry(entry, subentry, data=data)
