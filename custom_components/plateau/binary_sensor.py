"""The binary sensor platform, with the sensor of whether an invited home is connected."""

from typing import Any, override

from homeassistant.components.binary_sensor import BinarySensorEntity
from homeassistant.components.binary_sensor.const import BinarySensorDeviceClass

from .const import SUBENTRY_INVITATION
from .coordinator import PlateauCoordinator
from .entity import BinarySensorDescription, Owner, PlateauEntity

PARALLEL_UPDATES = 0


def _invitations(coordinator: PlateauCoordinator) -> list[Owner]:
    def is_connected(token_hash: str) -> bool:
        client = coordinator.neighbourhood_client
        return bool(client and client.host and client.host.has_heard_from(token_hash))

    connected = BinarySensorDescription(
        key="connected", device_class=BinarySensorDeviceClass.CONNECTIVITY, value_fn=is_connected
    )
    invited = coordinator.config_entry.get_subentries_of_type(SUBENTRY_INVITATION)
    return [Owner(x.subentry_id, x.data["token_hash"], [connected]) for x in invited]


class PlateauBinarySensor(PlateauEntity, BinarySensorEntity):
    """An entity made from a `BinarySensorDescription`."""

    entity_description: BinarySensorDescription[Any]
    description_type = BinarySensorDescription
    _unrecorded_attributes = frozenset({"asked_at"})

    @property
    @override
    def is_on(self) -> bool:
        return bool(self._value)


async_setup_entry = PlateauBinarySensor.platform_setup(more=_invitations)
