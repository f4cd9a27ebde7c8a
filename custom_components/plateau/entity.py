"""What the entities of a home and of its appliances share."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from datetime import datetime
from typing import override

from homeassistant.core import callback
from homeassistant.exceptions import ServiceValidationError
from homeassistant.helpers.device_registry import DeviceEntryType, DeviceInfo
from homeassistant.helpers.dispatcher import async_dispatcher_connect
from homeassistant.helpers.entity import Entity, EntityDescription
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback
from homeassistant.helpers.update_coordinator import CoordinatorEntity

from .const import DOMAIN, SIGNAL_DEVICE_UPDATED
from .coordinator import PlateauCoordinator
from .devices.appliance.config import Appliance
from .devices.appliance.control.decision import ControlDecision
from .devices.appliance.device import ApplianceDevice
from .devices.heat.config import HeatConfig
from .devices.heat.device import HeatDevice
from .exceptions import InputError
from .state.ledger import ApplianceRecord

# Their ids differ from their names, so that what is written for one install fits every other.
_PINNED_IDS = {"switching": "Switching", "habitual_peak": "Habitual peak"}


class PlateauEntity(CoordinatorEntity[PlateauCoordinator]):
    """An entity of the home's device."""

    _attr_has_entity_name = True
    _written: object = None

    def __init__(
        self,
        coordinator: PlateauCoordinator,
        description: EntityDescription,
        owner: tuple[str, str] | None = None,
    ) -> None:
        super().__init__(coordinator)
        entry = coordinator.config_entry
        owner_id, name = owner or (entry.entry_id, entry.title)
        self.entity_description = description
        self._attr_translation_key = description.key
        self._attr_unique_id = f"{owner_id}_{description.key}"
        self._attr_device_info = DeviceInfo(
            identifiers={(DOMAIN, owner_id)},
            name=name,
            manufacturer="Plateau",
            entry_type=DeviceEntryType.SERVICE,
        )
        self._signal = SIGNAL_DEVICE_UPDATED.format(owner_id)

    @override
    async def async_added_to_hass(self) -> None:
        await super().async_added_to_hass()
        self.async_on_remove(
            async_dispatcher_connect(self.hass, self._signal, self._handle_coordinator_update)
        )

    @property
    def _shown(self) -> object:
        """Return all that a refresh can change, or None to be written at every refresh."""
        return self.state, self.extra_state_attributes

    @callback
    @override
    def _handle_coordinator_update(self) -> None:
        # Most refreshes change few entities, and comparing is cheaper than writing.
        shown, states = self._shown if self.available else None, self.hass.states
        if shown is None or (shown, states.get(self.entity_id)) != self._written:
            self.async_write_ha_state()
            # With the state itself, since Home Assistant or a user may also set that.
            self._written = shown, states.get(self.entity_id)

    @property
    @override
    def available(self) -> bool:
        # After a failed solve, the plan before it still holds.
        return True

    @property
    @override
    def suggested_object_id(self) -> str | None:
        return _PINNED_IDS.get(self.entity_description.key) or super().suggested_object_id


class ApplianceEntity(PlateauEntity):
    """An entity of an appliance's device."""

    def __init__(
        self, coordinator: PlateauCoordinator, description: EntityDescription, appliance: Appliance
    ) -> None:
        super().__init__(coordinator, description, (appliance.id, appliance.name))
        self._appliance_id = appliance.id

    @property
    def appliance(self) -> Appliance:
        return self.coordinator.home.appliances[self._appliance_id]

    @property
    def record(self) -> ApplianceRecord:
        return self.coordinator.ledger.record(self.appliance.id)

    @property
    def decision(self) -> ControlDecision:
        return self.coordinator.device(ApplianceDevice, self.appliance.id).decision


class HeatEntity(PlateauEntity):
    """An entity of a tank's or a zone's device."""

    def __init__(
        self, coordinator: PlateauCoordinator, description: EntityDescription, config: HeatConfig
    ) -> None:
        super().__init__(coordinator, description, (config.id, config.name))
        device = coordinator.device(HeatDevice, config.id)
        self.record, self.actuator = device.record, device.actuator


def add_for_appliances(
    coordinator: PlateauCoordinator,
    add_entities: AddConfigEntryEntitiesCallback,
    entities_of: Callable[[Appliance], Iterable[Entity]],
) -> None:
    """Add each appliance's entities under its subentry."""
    for appliance in coordinator.home.appliances.values():
        add_entities(entities_of(appliance), config_subentry_id=appliance.id)


@contextmanager
def user_change(coordinator: PlateauCoordinator) -> Iterator[datetime]:
    """Change the ledger for a user, with any refusal translated. Yields the time."""
    with translated(), coordinator.controller.changing() as now:
        yield now


@contextmanager
def translated() -> Iterator[None]:
    """Turn a refusal into the error that an action shows."""
    try:
        yield
    except InputError as err:
        raise ServiceValidationError(
            translation_domain=DOMAIN,
            translation_key=err.key,
            translation_placeholders=err.placeholders,
        ) from err
