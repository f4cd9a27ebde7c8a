"""The appliances that an action, a trigger or a condition means."""

from collections.abc import Mapping
from typing import Any, cast

from homeassistant.const import CONF_OPTIONS, CONF_TARGET
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import config_validation as cv
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.target import TargetSelection, async_extract_referenced_entity_ids
from homeassistant.helpers.typing import ConfigType
from probatio import Optional, Required, Schema

from .const import DOMAIN
from .coordinator import PlateauCoordinator
from .devices.appliance.config import Appliance

_SCHEMA = Schema({Required(CONF_TARGET): cv.TARGET_FIELDS, Optional(CONF_OPTIONS): {}})


def validated_target(config: ConfigType) -> ConfigType:
    """Return the settings of a trigger or a condition that has only a target."""
    return cast("ConfigType", _SCHEMA(config))


@callback
def async_targeted_appliances(
    hass: HomeAssistant, config: Mapping[str, Any]
) -> list[tuple[PlateauCoordinator, Appliance]]:
    """Return the targeted appliances: by their device, any of its entities, or their switch."""
    target = async_extract_referenced_entity_ids(hass, TargetSelection(dict(config)))
    entities = map(er.async_get(hass).async_get, target.referenced | target.indirectly_referenced)
    subentries = {entity.config_subentry_id for entity in entities if entity}
    return [
        (entry.runtime_data, appliance)
        for entry in hass.config_entries.async_loaded_entries(DOMAIN)
        for appliance in entry.runtime_data.home.appliances.values()
        if appliance.id in subentries or appliance.switch in target.referenced
    ]
