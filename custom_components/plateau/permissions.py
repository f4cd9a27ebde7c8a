"""What a user may do with a home or an appliance follows from their rights to its entities."""

from homeassistant.auth.models import User
from homeassistant.auth.permissions.const import POLICY_CONTROL, POLICY_READ
from homeassistant.const import Platform
from homeassistant.core import HomeAssistant, ServiceCall, callback
from homeassistant.exceptions import Unauthorized

from .references import async_entity_id


@callback
def async_may(hass: HomeAssistant, user: User | None, owner_id: str, policy: str) -> bool:
    """Return whether a user may read or control a home or an appliance, given by its id."""
    keys = (
        [(Platform.SENSOR, "plan_status"), (Platform.SENSOR, "state")]
        if policy == POLICY_READ
        else [(Platform.SELECT, "goal"), (Platform.BUTTON, "request_run")]
    )
    found = filter(None, (async_entity_id(hass, platform, owner_id, key) for platform, key in keys))
    return user is not None and any(user.permissions.check_entity(x, policy) for x in found)


async def async_require(call: ServiceCall, owner_id: str, policy: str = POLICY_CONTROL) -> None:
    """Refuse a call from a user who lacks the right. Automations have no user."""
    if user_id := call.context.user_id:
        user = await call.hass.auth.async_get_user(user_id)
        if not async_may(call.hass, user, owner_id, policy):
            raise Unauthorized(call.context, permission=policy)
