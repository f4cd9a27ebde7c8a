"""Plateau runs appliances when power is cheap, without forming a new peak."""

from homeassistant.const import EVENT_CORE_CONFIG_UPDATE, Platform
from homeassistant.core import Event, HomeAssistant, callback
from homeassistant.helpers import config_validation as cv
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.typing import ConfigType
from homeassistant.util import dt as dt_util

from .automations.manager import AutomationManager, async_remove_automations
from .const import DOMAIN
from .control.controller import Controller
from .control.reloading import async_keep_for_next_set_up, async_take_site, is_reloading
from .coordinator import PlateauConfigEntry, PlateauCoordinator
from .devices.base import Site
from .devices.kind import config_readers
from .devices.registry import KINDS
from .entity import NumberDescription, device_owners
from .entity_references import async_follow_renames
from .entry import read_home
from .frontend import async_setup_card, async_update_panel
from .neighbourhood.hosting import async_drop_void_invitations
from .neighbourhood.transport import ExchangeView
from .services import async_setup_services
from .settings.home import HomeConfig
from .sources.cache import async_remove_caches
from .state.store import LedgerStore
from .websocket_api import async_setup_websocket_api

CONFIG_SCHEMA = cv.config_entry_only_config_schema(DOMAIN)
PLATFORMS = [
    Platform.BINARY_SENSOR,
    Platform.BUTTON,
    Platform.CALENDAR,
    Platform.DATETIME,
    Platform.SELECT,
    Platform.SENSOR,
    Platform.SWITCH,
]


def _platforms(coordinator: PlateauCoordinator) -> list[Platform]:
    """Return the platforms. That of numbers is loaded only for a home that has one."""
    has_number = any(x.existing(NumberDescription) for x in device_owners(coordinator))
    return PLATFORMS + [Platform.NUMBER] * has_number


async def async_setup(hass: HomeAssistant, config: ConfigType) -> bool:
    """Register the actions, the card and the neighbourhoods' route, and follow renames."""
    hass.http.register_view(ExchangeView())
    async_setup_services(hass)
    async_setup_websocket_api(hass)
    async_follow_renames(hass)
    await async_setup_card(hass)
    return True


async def async_setup_entry(hass: HomeAssistant, entry: PlateauConfigEntry) -> bool:
    """Set up one home."""
    async_drop_void_invitations(hass, entry)
    home, store = read_home(entry, config_readers(KINDS)), LedgerStore(hass, entry.entry_id)
    currency = hass.config.currency
    entry.async_on_unload(entry.add_update_listener(_async_settings_changed))

    @callback
    def follow_zone_and_currency(_: Event) -> None:
        if (dt_util.get_default_time_zone(), hass.config.currency) != (home.zone, currency):
            hass.config_entries.async_schedule_reload(entry.entry_id)

    entry.async_on_unload(hass.bus.async_listen(EVENT_CORE_CONFIG_UPDATE, follow_zone_and_currency))
    site = async_take_site(hass, entry) or Site(hass, entry, await store.async_load(), home)
    controller = Controller(site, home, KINDS, store)
    entry.async_on_unload(controller.async_stop)
    entry.runtime_data = coordinator = PlateauCoordinator(hass, entry, controller, KINDS)
    await coordinator.async_start()
    await hass.config_entries.async_forward_entry_setups(entry, _platforms(coordinator))
    _link_devices(hass, entry.entry_id, home)
    AutomationManager(coordinator).async_start()
    await async_update_panel(hass)
    return True


async def async_unload_entry(hass: HomeAssistant, entry: PlateauConfigEntry) -> bool:
    """Unload one home. Unless it is reloading, all that Plateau has changed is put back."""
    coordinator = entry.runtime_data
    controller, coordinator.reloading = coordinator.controller, is_reloading(entry)
    was_running = await controller.async_pause()
    unloaded = await hass.config_entries.async_unload_platforms(entry, _platforms(coordinator))
    if was_running and coordinator.reloading:
        async_keep_for_next_set_up(controller)
    elif was_running:
        await controller.async_release()
    return unloaded


async def async_remove_entry(hass: HomeAssistant, entry: PlateauConfigEntry) -> None:
    """Remove a home's automations and its ledger."""
    await async_remove_automations(hass, entry.subentries)
    await LedgerStore(hass, entry.entry_id).async_remove()
    await async_remove_caches(hass, entry.entry_id)
    await async_update_panel(hass, removed=entry)


async def _async_settings_changed(hass: HomeAssistant, entry: PlateauConfigEntry) -> None:
    coordinator = getattr(entry, "runtime_data", None)
    home = read_home(entry, config_readers(KINDS))
    if coordinator is None or not coordinator.async_apply_without_reload(home):
        hass.config_entries.async_schedule_reload(entry.entry_id)


def _link_devices(hass: HomeAssistant, entry_id: str, home: HomeConfig) -> None:
    """Have each device's page show its plug, charger or thermostat, and the other way round."""
    devices = dr.async_get(hass)
    controls = {x.id: kind.linked_entity(x) for kind in KINDS for x in kind.configs(home)}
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
