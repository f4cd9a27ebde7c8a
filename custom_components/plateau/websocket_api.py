"""The websocket commands that keep a card up to date, also through reloads, and give its past."""

from datetime import datetime
from typing import Any

from homeassistant.auth.models import User
from homeassistant.auth.permissions.const import POLICY_READ
from homeassistant.components.websocket_api import async_register_command
from homeassistant.components.websocket_api.connection import ActiveConnection
from homeassistant.components.websocket_api.const import ERR_NOT_FOUND
from homeassistant.components.websocket_api.decorators import async_response, websocket_command
from homeassistant.config_entries import SIGNAL_CONFIG_ENTRY_CHANGED, ConfigEntryState
from homeassistant.core import CALLBACK_TYPE, HomeAssistant, callback
from homeassistant.exceptions import Unauthorized
from homeassistant.helpers.dispatcher import async_dispatcher_connect
from homeassistant.helpers.event import async_call_later
from probatio import Optional, Required

from .const import DOMAIN, SIGNAL_UPDATED
from .frontend.feed import async_history_feed, home_feed
from .permissions import async_may

# Changes come in bursts, and a reload passes through states that are not worth showing.
_GATHER_SECONDS = 0.3
_BROKEN = (ConfigEntryState.SETUP_ERROR, ConfigEntryState.SETUP_RETRY)


@callback
def _message(hass: HomeAssistant, user: User, entry_id: str | None) -> dict[str, Any]:
    """Return the feed of the home, by default the first that the user may see; or why not."""
    homes = hass.config_entries.async_entries(DOMAIN)
    entries = [x for x in homes if entry_id in (None, x.entry_id)]
    if not entries:
        return {"problem": "home_gone" if entry_id else "no_home"}
    if not user.is_admin:
        entries = [x for x in entries if async_may(hass, user, x.entry_id, POLICY_READ)]
    if not entries:
        return {"problem": "forbidden"}
    entry = min(entries, key=lambda x: x.disabled_by is not None)
    if entry.state is ConfigEntryState.LOADED:
        return home_feed(entry.runtime_data, user)
    return {"problem": "not_loaded" if entry.disabled_by or entry.state in _BROKEN else "loading"}


@callback
def async_setup_websocket_api(hass: HomeAssistant) -> None:
    """Register the commands."""
    async_register_command(hass, websocket_subscribe)
    async_register_command(hass, websocket_history)


@websocket_command({Required("type"): f"{DOMAIN}/history", Required("config_entry_id"): str})
@async_response
async def websocket_history(
    hass: HomeAssistant, connection: ActiveConnection, msg: dict[str, Any]
) -> None:
    """Send a home's past week."""
    user, entry_id = connection.user, msg["config_entry_id"]
    if not (user.is_admin or async_may(hass, user, entry_id, POLICY_READ)):
        raise Unauthorized(permission=POLICY_READ)
    for entry in hass.config_entries.async_loaded_entries(DOMAIN):
        if entry.entry_id == entry_id:
            connection.send_result(msg["id"], await async_history_feed(entry.runtime_data, user))
            return
    connection.send_error(msg["id"], ERR_NOT_FOUND, "This home is not loaded")


@websocket_command({Required("type"): f"{DOMAIN}/subscribe", Optional("config_entry_id"): str})
@callback
def websocket_subscribe(
    hass: HomeAssistant, connection: ActiveConnection, msg: dict[str, Any]
) -> None:
    """Send the feed now, and whenever it has changed."""
    sent: dict[str, Any] | None = None
    cancel_timer: CALLBACK_TYPE | None = None

    @callback
    def send(_: datetime | None = None) -> None:
        nonlocal sent, cancel_timer
        cancel_timer = None
        if (message := _message(hass, connection.user, msg.get("config_entry_id"))) != sent:
            connection.send_event(msg["id"], sent := message)

    @callback
    def changed(*_: object) -> None:
        nonlocal cancel_timer
        cancel_timer = cancel_timer or async_call_later(hass, _GATHER_SECONDS, send)

    listeners = [
        async_dispatcher_connect(hass, SIGNAL_UPDATED, changed),
        async_dispatcher_connect(hass, SIGNAL_CONFIG_ENTRY_CHANGED, changed),
    ]

    @callback
    def unsubscribe() -> None:
        for cancel in filter(None, [*listeners, cancel_timer]):
            cancel()

    connection.subscriptions[msg["id"]] = unsubscribe
    connection.send_result(msg["id"])
    send()
