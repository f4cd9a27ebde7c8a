"""The exchange over HTTP: the route of the host, and the request of a remote member."""

import asyncio
from datetime import timedelta
from http import HTTPStatus

from aiohttp import ClientError, ClientSSLError, ClientTimeout, StreamReader, hdrs, web
from homeassistant.core import HomeAssistant
from homeassistant.helpers.aiohttp_client import async_get_clientsession
from homeassistant.helpers.http import KEY_HASS, HomeAssistantView
from homeassistant.util import dt as dt_util

from ..control.adapters.activity import async_text
from ..exceptions import InputError
from .hosting import Host, async_hosts
from .protocol import MAX_BYTES, PATH, VERSION, Answer, Invitation, ProtocolError, Report, hashed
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
        status = HTTPStatus.METHOD_NOT_ALLOWED
        return web.Response(text=text, status=status, headers={hdrs.ALLOW: "POST"})

    async def post(self, request: web.Request) -> web.Response:
        try:
            return await self._exchange(request)
        except ProtocolError as err:
            # Returned, not raised: Home Assistant would count a failed login, and ban the address.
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


async def async_exchange(hass: HomeAssistant, invitation: Invitation, report: Report) -> Answer:
    """Return the host's answer, or raise InputError.

    No error is chained or quoted: aiohttp's carry the request's headers, and with them the token.
    """
    try:
        status, body = await _async_post(hass, invitation, report)
        if status == HTTPStatus.OK:
            return Answer.decode(body, dt_util.utcnow())
        key = _refusal(status, body)
    except ClientSSLError:
        key = "host_certificate"
    except ClientError, TimeoutError, ValueError:
        key = "host_unreachable"
    except ProtocolError as err:
        key = "host_version" if err.code == "unsupported_version" else "host_confused"
    details = {"status": status} if key == "host_declines" else {}
    raise InputError(key, address=invitation.address, **details)


async def _async_post(
    hass: HomeAssistant, invitation: Invitation, report: Report
) -> tuple[int, bytes]:
    async with async_get_clientsession(hass).post(
        invitation.address + PATH,
        data=report.encode(),
        headers={
            hdrs.AUTHORIZATION: f"Bearer {invitation.token}",
            hdrs.CONTENT_TYPE: "application/json",
            hdrs.ACCEPT_ENCODING: "identity",
        },
        allow_redirects=False,
        auto_decompress=False,
        timeout=ClientTimeout(total=TIMEOUT_SECONDS),
    ) as response:
        return response.status, await async_read_body(response.content)


def _refusal(status: int, body: bytes) -> str:
    if status == HTTPStatus.UNAUTHORIZED:
        return "invitation_refused"
    if HTTPStatus.MULTIPLE_CHOICES <= status < HTTPStatus.BAD_REQUEST:
        return "host_redirects"
    if status == HTTPStatus.BAD_REQUEST and b'"unsupported_version"' in body:
        return "host_version"
    return "host_declines"
