"""Whether an appliance should be on now, and whether an invited home is connected."""

from typing import Any, override

from homeassistant.components.binary_sensor import (
    BinarySensorEntity,
    BinarySensorEntityDescription,
)
from homeassistant.components.binary_sensor.const import BinarySensorDeviceClass
from homeassistant.config_entries import ConfigSubentry
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .const import CONF_TOKEN_HASH, SUBENTRY_INVITATION
from .coordinator import PlateauConfigEntry, PlateauCoordinator
from .entity import ApplianceEntity, PlateauEntity, add_for_appliances
from .entry import subentries

PARALLEL_UPDATES = 0

SHOULD_RUN = BinarySensorEntityDescription(key="should_run")
CONNECTED = BinarySensorEntityDescription(
    key="connected", device_class=BinarySensorDeviceClass.CONNECTIVITY
)


async def async_setup_entry(
    hass: HomeAssistant,
    entry: PlateauConfigEntry,
    async_add_entities: AddConfigEntryEntitiesCallback,
) -> None:
    """Add the binary sensors."""
    coordinator = entry.runtime_data
    add_for_appliances(
        coordinator,
        async_add_entities,
        lambda appliance: [ShouldRun(coordinator, SHOULD_RUN, appliance)],
    )
    for invitation in subentries(entry, SUBENTRY_INVITATION):
        async_add_entities(
            [Connected(coordinator, invitation)], config_subentry_id=invitation.subentry_id
        )


class ShouldRun(ApplianceEntity, BinarySensorEntity):
    """The sensor that says whether an appliance should be on.

    The blueprint follows its state, and its attributes tell it when to try again.
    """

    _unrecorded_attributes = frozenset({"asked_at"})

    @property
    @override
    def is_on(self) -> bool:
        return self.decision.on

    @property
    @override
    def extra_state_attributes(self) -> dict[str, Any]:
        asked_at = self.record.control.switch.asked_at
        return {
            "switching": self.coordinator.ledger.enabled,
            "asked_at": asked_at.isoformat() if asked_at else None,
        }


class Connected(PlateauEntity, BinarySensorEntity):
    """Whether an invited home has joined, and still reports."""

    def __init__(self, coordinator: PlateauCoordinator, invitation: ConfigSubentry) -> None:
        super().__init__(coordinator, CONNECTED, (invitation.subentry_id, invitation.title))
        self._member: str = invitation.data[CONF_TOKEN_HASH]

    @property
    @override
    def is_on(self) -> bool:
        client = self.coordinator.neighbourhood_client
        return bool(client and client.host and client.host.has_heard_from(self._member))
