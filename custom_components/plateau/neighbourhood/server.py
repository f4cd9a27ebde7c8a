"""The one route that an invitation is good for."""

import asyncio
from datetime import timedelta
from http import HTTPStatus

from aiohttp import StreamReader, hdrs, web
from homeassistant.helpers.http import KEY_HASS, HomeAssistantView
from homeassistant.util import dt as dt_util

from ..control.adapters.activity import async_text
from .hosting import Host, async_hosts
from .invitation import hashed
from .protocol import MAX_BYTES, PATH, VERSION, ProtocolError, Report
from .rate_limiter import RateLimiter

TIMEOUT_SECONDS = 10
_STATUS = {
    "unauthorized": HTTPStatus.UNAUTHORIZED,
    "timeout": HTTPStatus.REQUEST_TIMEOUT,
    "too_large": HTTPStatus.REQUEST_ENTITY_TOO_LARGE,
    "too_fast": HTTPStatus.TOO_MANY_REQUESTS,
    "unavailable": HTTPStatus.SERVICE_UNAVAILABLE,
}


async def async_read_body(stream: StreamReader) -> bytes:
    """Return a whole message, and stop reading as soon as it is too large."""
    try:
        await stream.readexactly(MAX_BYTES + 1)
    except asyncio.IncompleteReadError as whole:
        return whole.partial
    raise ProtocolError("too_large", f"a message has at most {MAX_BYTES} bytes")


class ExchangeView(HomeAssistantView):
    """The members' route. Its tokens are not Home Assistant's, and open nothing else."""

    url = PATH
    name = "api:plateau:neighbourhood"
    requires_auth = False

    def __init__(self) -> None:
        self._strangers = RateLimiter(30, timedelta(seconds=1))

    async def get(self, request: web.Request) -> web.Response:
        """Answer someone who opens an invitation in a browser."""
        text = async_text(request.app[KEY_HASS], "common.invitation_opened")
        return web.Response(
            text=text, status=HTTPStatus.METHOD_NOT_ALLOWED, headers={hdrs.ALLOW: "POST"}
        )

    async def post(self, request: web.Request) -> web.Response:
        try:
            return await self._exchange(request)
        except ProtocolError as err:
            # Returned, not raised: a revoked neighbour is no failed login to ban an address for.
            body = {"version": VERSION, "error": err.code, "detail": str(err)}
            return self.json(body, _STATUS.get(err.code, HTTPStatus.BAD_REQUEST))

    def _sender(self, request: web.Request) -> tuple[Host, str]:
        scheme, _, token = request.headers.get(hdrs.AUTHORIZATION, "").partition(" ")
        member = hashed(token) if scheme.lower() == "bearer" else None
        for host in async_hosts(request.app[KEY_HASS]).values():
            if member and member in host.invited:
                return host, member
        if self._strangers.take(dt_util.utcnow()):
            raise ProtocolError("unauthorized", "the invitation is unknown or revoked")
        raise ProtocolError("too_fast", "too many requests")

    async def _exchange(self, request: web.Request) -> web.Response:
        host, member = self._sender(request)
        if host.entry.disabled_by:
            raise ProtocolError("unavailable", "the host is disabled")
        if not host.admits(member):
            raise ProtocolError("too_fast", "too many requests")
        if (request.content_length or 0) > MAX_BYTES:
            raise ProtocolError("too_large", f"a message has at most {MAX_BYTES} bytes")
        try:
            async with asyncio.timeout(TIMEOUT_SECONDS):
                body = await async_read_body(request.content)
        except TimeoutError as err:
            raise ProtocolError("timeout", "the message took too long") from err
        except (web.RequestPayloadError, ConnectionError) as err:
            raise ProtocolError("malformed", "the message cannot be read") from err
        answer = host.exchange(member, Report.decode(body, dt_util.utcnow()))
        return web.Response(body=answer.encode(), content_type="application/json")
