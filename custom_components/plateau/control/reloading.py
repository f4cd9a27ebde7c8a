"""Keeps a home's devices as they are while its config entry reloads."""

from traceback import walk_stack

from homeassistant.config_entries import ConfigEntries, ConfigEntry
from homeassistant.core import HomeAssistant, callback
from homeassistant.util.hass_dict import HassKey

from ..const import DOMAIN
from ..devices.base import Site
from .controller import Controller

_PAUSED: HassKey[dict[str, Controller]] = HassKey(f"{DOMAIN}_paused")


def is_reloading(entry: ConfigEntry) -> bool:
    """Return whether the unload under way is the first half of a reload.

    Home Assistant does not say, and a hand-back cannot wait to find out, so this looks at who is
    calling. Should that ever stop working, a reload hands the devices back, which is safe.
    """
    callers = (frame.f_code for frame, _ in walk_stack(None))
    return not entry.disabled_by and ConfigEntries.async_reload.__code__ in callers


@callback
def async_keep_for_next_set_up(controller: Controller) -> None:
    """Keep a paused home's site. If the next set-up does not take it, hand its devices back."""
    hass, entry = controller.site.hass, controller.site.entry
    (paused := hass.data.setdefault(_PAUSED, {}))[entry.entry_id] = controller

    async def release_unless_taken() -> None:
        # A reload holds this lock until it has ended.
        async with entry.setup_lock:
            if paused.get(entry.entry_id) is controller:
                await paused.pop(entry.entry_id).async_release()

    hass.async_create_task(release_unless_taken(), "plateau reload")


@callback
def async_take_site(hass: HomeAssistant, entry: ConfigEntry) -> Site | None:
    """Return the site that a reload has kept, if there is one."""
    controller = hass.data.get(_PAUSED, {}).pop(entry.entry_id, None)
    return controller.site if controller else None
