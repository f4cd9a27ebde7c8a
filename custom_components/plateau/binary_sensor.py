"""The binary sensor platform, with the sensor of whether an invited home is connected."""

from typing import Any, override

from homeassistant.components.binary_sensor import BinarySensorEntity
from homeassistant.components.binary_sensor.const import BinarySensorDeviceClass
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .const import SUBENTRY_INVITATION
from .coordinator import PlateauConfigEntry, PlateauCoordinator
from .entity import BinarySensorDescription, Owner, PlateauEntity
from .entry import subentries

PARALLEL_UPDATES = 0


def _is_connected(invitation: tuple[PlateauCoordinator, str]) -> bool:
    coordinator, token_hash = invitation
    client = coordinator.neighbourhood_client
    return bool(client and client.host and client.host.has_heard_from(token_hash))


CONNECTED = BinarySensorDescription(
    key="connected", device_class=BinarySensorDeviceClass.CONNECTIVITY, value_fn=_is_connected
)


async def async_setup_entry(
    hass: HomeAssistant,
    entry: PlateauConfigEntry,
    async_add_entities: AddConfigEntryEntitiesCallback,
) -> None:
    """Add the entities."""
    invitations = (
        Owner(x.subentry_id, (entry.runtime_data, x.data["token_hash"]), [CONNECTED])
        for x in subentries(entry, SUBENTRY_INVITATION)
    )
    PlateauBinarySensor.add_all(entry, async_add_entities, of_subentries=invitations)


class PlateauBinarySensor(PlateauEntity, BinarySensorEntity):
    """An entity made from a `BinarySensorDescription`."""

    entity_description: BinarySensorDescription[Any]
    description_type = BinarySensorDescription
    _unrecorded_attributes = frozenset({"asked_at"})

    @property
    @override
    def is_on(self) -> bool:
        return bool(self._value)
