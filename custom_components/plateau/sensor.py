"""The sensors."""

from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .coordinator import PlateauConfigEntry
from .devices.battery import entities as battery
from .devices.heat import entities as heat
from .entity import add_for_appliances
from .sensors import measured, neighbourhood, planned
from .sensors.base import ApplianceSensor, HomeSensor

PARALLEL_UPDATES = 0


async def async_setup_entry(
    hass: HomeAssistant,
    entry: PlateauConfigEntry,
    async_add_entities: AddConfigEntryEntitiesCallback,
) -> None:
    """Add the sensors."""
    coordinator = entry.runtime_data
    async_add_entities(
        HomeSensor(coordinator, description)
        for description in planned.HOME_SENSORS + measured.HOME_SENSORS
        if description.exists_fn(coordinator.home)
    )
    owned = [(x.id, x.name, battery.descriptions(x)) for x in coordinator.home.batteries]
    owned += [(x.id, x.name, heat.descriptions(x)) for x in coordinator.home.heat]
    for owner_id, name, descriptions in owned:
        async_add_entities(
            (HomeSensor(coordinator, x, (owner_id, name)) for x in descriptions),
            config_subentry_id=owner_id,
        )
    if neighbourhood_config := coordinator.home.neighbourhood:
        async_add_entities(
            (
                neighbourhood.NeighbourhoodSensor(
                    coordinator, x, (neighbourhood_config.id, neighbourhood_config.name)
                )
                for x in neighbourhood.SENSORS
            ),
            config_subentry_id=neighbourhood_config.id,
        )
    add_for_appliances(
        coordinator,
        async_add_entities,
        lambda appliance: [
            ApplianceSensor(coordinator, description, appliance)
            for description in planned.APPLIANCE_SENSORS + measured.APPLIANCE_SENSORS
            if description.exists_fn(appliance)
        ],
    )
