"""Plateau runs appliances when power is cheap, without forming a new peak."""

from homeassistant.const import EVENT_CORE_CONFIG_UPDATE, Platform
from homeassistant.core import Event, HomeAssistant, callback
from homeassistant.helpers import config_validation as cv
from homeassistant.helpers.typing import ConfigType
from homeassistant.util import dt as dt_util

from .automations.manager import AutomationManager, async_remove_automations
from .const import DOMAIN
from .control.controller import Controller
from .coordinator import PlateauConfigEntry, PlateauCoordinator
from .device_links import async_link_devices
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
            _async_reload(hass, entry)

    entry.async_on_unload(hass.bus.async_listen(EVENT_CORE_CONFIG_UPDATE, follow_zone_and_currency))
    controller = Controller(hass, entry, home, store, await store.async_load())
    entry.runtime_data = coordinator = PlateauCoordinator(hass, entry, controller)
    await coordinator.async_start()
    entry.async_on_unload(controller.async_stop)
    await hass.config_entries.async_forward_entry_setups(entry, _platforms(home))
    async_link_devices(hass, entry.entry_id, home)
    AutomationManager(coordinator).async_start()
    await async_update_panel(hass)
    return True


async def async_unload_entry(hass: HomeAssistant, entry: PlateauConfigEntry) -> bool:
    """Unload one home. Its appliances stay as they are, and thermostats go back to normal."""
    coordinator = entry.runtime_data
    await coordinator.controller.async_stop(read_home(entry) if coordinator.reloading else None)
    return await hass.config_entries.async_unload_platforms(entry, _platforms(coordinator.home))


async def async_remove_entry(hass: HomeAssistant, entry: PlateauConfigEntry) -> None:
    """Remove a home's automations and its ledger."""
    await async_remove_automations(hass, entry.subentries)
    await LedgerStore(hass, entry.entry_id).async_remove()
    await async_remove_caches(hass, entry.entry_id)
    await async_update_panel(hass, removed=entry)


async def _async_settings_changed(hass: HomeAssistant, entry: PlateauConfigEntry) -> None:
    coordinator = getattr(entry, "runtime_data", None)
    if coordinator is None or not coordinator.async_take_wishes(read_home(entry)):
        _async_reload(hass, entry)


@callback
def _async_reload(hass: HomeAssistant, entry: PlateauConfigEntry) -> None:
    if coordinator := getattr(entry, "runtime_data", None):
        coordinator.reloading = True
    hass.config_entries.async_schedule_reload(entry.entry_id)
