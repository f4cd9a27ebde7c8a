"""Plateau runs appliances when power is cheap, without forming a new peak."""

from homeassistant.const import EVENT_CORE_CONFIG_UPDATE, Platform
from homeassistant.core import Event, HomeAssistant, callback
from homeassistant.helpers import config_validation as cv
from homeassistant.helpers.typing import ConfigType
from homeassistant.util import dt as dt_util

from .automations.manager import AutomationManager, async_remove_automations
from .const import DOMAIN
from .control.controller import Controller
from .control.reloading import async_keep_for_next_set_up, async_take_site, is_reloading
from .coordinator import PlateauConfigEntry, PlateauCoordinator
from .device_links import async_link_devices
from .devices.base import Site
from .devices.registry import KINDS
from .entity_references import async_follow_renames
from .entry import read_home
from .frontend import async_setup_card, async_update_panel
from .neighbourhood.hosting import async_drop_void_invitations
from .neighbourhood.server import ExchangeView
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


def _platforms(home: HomeConfig) -> list[Platform]:
    """Only a car whose state of charge is known has a number."""
    return PLATFORMS + [Platform.NUMBER] * any(x.car for x in home.appliances.values())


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
    home, store = read_home(entry), LedgerStore(hass, entry.entry_id)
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
    entry.runtime_data = coordinator = PlateauCoordinator(hass, entry, controller)
    await coordinator.async_start()
    await hass.config_entries.async_forward_entry_setups(entry, _platforms(home))
    async_link_devices(hass, entry.entry_id, home)
    AutomationManager(coordinator).async_start()
    await async_update_panel(hass)
    return True


async def async_unload_entry(hass: HomeAssistant, entry: PlateauConfigEntry) -> bool:
    """Unload one home. Unless it is reloading, all that Plateau has changed is put back."""
    coordinator = entry.runtime_data
    controller, coordinator.reloading = coordinator.controller, is_reloading(entry)
    was_running = await controller.async_pause()
    unloaded = await hass.config_entries.async_unload_platforms(entry, _platforms(coordinator.home))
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
    if coordinator is None or not coordinator.async_apply_without_reload(read_home(entry)):
        hass.config_entries.async_schedule_reload(entry.entry_id)
