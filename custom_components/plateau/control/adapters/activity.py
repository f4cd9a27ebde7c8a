"""Gives each command a context, so that Activity names Plateau and its reason."""

from collections.abc import Awaitable, Callable
from contextvars import ContextVar
from dataclasses import dataclass

from homeassistant.const import ATTR_ENTITY_ID, ATTR_NAME
from homeassistant.core import Context, HomeAssistant, callback
from homeassistant.helpers.translation import async_get_cached_translations

from ...const import DOMAIN, EVENT_COMMAND


@dataclass
class _Cause:
    name: str
    reason: str
    context: Context | None = None


_CAUSE: ContextVar[_Cause | None] = ContextVar("cause", default=None)


@callback
def async_text(hass: HomeAssistant, path: str) -> str:
    """Return one of Plateau's texts, in Home Assistant's language."""
    category = path.partition(".")[0]
    texts = async_get_cached_translations(hass, hass.config.language, category, DOMAIN)
    return texts.get(f"component.{DOMAIN}.{path}", path.rpartition(".")[2])


async def async_send_with_reason(
    name: str, reason: str, send: Callable[[], Awaitable[object]]
) -> None:
    """Run `send`, and attribute all of its service calls to one reason in Activity."""
    token = _CAUSE.set(_Cause(name, reason))
    try:
        await send()
    finally:
        _CAUSE.reset(token)


@callback
def async_context(hass: HomeAssistant, entity_id: str | None) -> Context:
    """Return a service call's context. A reason's first call also fires the command event."""
    if (cause := _CAUSE.get()) is None:
        return Context()
    if cause.context is None:
        cause.context = Context()
        data = {ATTR_NAME: cause.name, "reason": cause.reason}
        data |= {ATTR_ENTITY_ID: entity_id} if entity_id else {}
        hass.bus.async_fire(EVENT_COMMAND, data, context=cause.context)
    return cause.context
