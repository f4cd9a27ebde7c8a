"""Links each appliance's, tank's and zone's device to the device that Plateau switches."""

from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import entity_registry as er

from .const import DOMAIN
from .settings.home import HomeConfig


@callback
def async_link_devices(hass: HomeAssistant, entry_id: str, home: HomeConfig) -> None:
    """Have each device's page show its plug, charger or thermostat, and the other way round."""
    devices = dr.async_get(hass)
    controls = {key: x.device for key, x in home.appliances.items()}
    controls |= {x.id: x.control for x in home.heat}
    for key, entity_id in controls.items():
        if own := devices.async_get_device_by_identifier((DOMAIN, key), entry_id):
            # A helper can be put on any device, even on this one.
            other = _device_of(hass, entity_id)
            devices.async_update_device(own.id, via_device_id=None if other == own.id else other)


def _device_of(hass: HomeAssistant, entity_id: str | None) -> str | None:
    entity = er.async_get(hass).async_get(entity_id or "")
    device = dr.async_get(hass).async_get(entity.device_id or "") if entity else None
    # A part of a device, such as one outlet of a strip, cannot be linked to.
    if isinstance(device, dr.ChildDeviceEntry):
        return device.parent_device_id
    return device.id if device else None
