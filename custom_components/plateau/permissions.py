"""What a user may do with a home or an appliance follows from their rights to its entities."""

from collections.abc import Callable, Iterable

from homeassistant.auth.models import User
from homeassistant.auth.permissions.const import POLICY_CONTROL, POLICY_READ
from homeassistant.const import Platform
from homeassistant.core import HomeAssistant, ServiceCall, callback
from homeassistant.exceptions import Unauthorized

from .const import DOMAIN
from .entity_references import async_entity_id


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


async def _async_caller(call: ServiceCall) -> User | None:
    """Return the user behind a call. Automations have none, and may do everything."""
    if not (user_id := call.context.user_id):
        return None
    if (user := await call.hass.auth.async_get_user(user_id)) is None:
        raise Unauthorized(call.context)
    return user


async def async_require(call: ServiceCall, owner_id: str, policy: str = POLICY_CONTROL) -> None:
    """Refuse a call from a user who lacks the right."""
    if (user := await _async_caller(call)) and not async_may(call.hass, user, owner_id, policy):
        raise Unauthorized(call.context, permission=policy)


async def async_require_any_home(call: ServiceCall) -> None:
    """Refuse a call from a user who is no administrator, and may read no home."""
    if (user := await _async_caller(call)) and not user.is_admin:
        entries = call.hass.config_entries.async_entries(DOMAIN)
        if not any(async_may(call.hass, user, x.entry_id, POLICY_READ) for x in entries):
            raise Unauthorized(call.context, permission=POLICY_READ)


async def async_read_check(call: ServiceCall) -> Callable[[str], None]:
    """Return a check that refuses an entity which the caller may not read."""
    user = await _async_caller(call)

    def check(entity_id: str) -> None:
        if user and not user.permissions.check_entity(entity_id, POLICY_READ):
            raise Unauthorized(call.context, entity_id=entity_id, permission=POLICY_READ)

    return check


async def async_hidden_appliances(call: ServiceCall, appliance_ids: Iterable[str]) -> set[str]:
    """Return the appliances that the caller may not read."""
    user = await _async_caller(call)
    return {x for x in appliance_ids if user and not async_may(call.hass, user, x, POLICY_READ)}


def allowed_entity(
    hass: HomeAssistant, user: User, owner_id: str, platform: Platform, key: str
) -> str | None:
    """Return one of a device's entities, if the user may read that sensor or use that control."""
    entity_id = async_entity_id(hass, platform, owner_id, key)
    policy = POLICY_READ if platform is Platform.SENSOR else POLICY_CONTROL
    return entity_id if entity_id and user.permissions.check_entity(entity_id, policy) else None
