"""Sends a report to a host in another Home Assistant."""

from http import HTTPStatus

from aiohttp import ClientError, ClientSSLError, ClientTimeout, hdrs
from homeassistant.core import HomeAssistant
from homeassistant.helpers.aiohttp_client import async_get_clientsession
from homeassistant.util import dt as dt_util

from ..exceptions import InputError
from .invitation import Invitation
from .protocol import PATH, Answer, ProtocolError, Report
from .server import TIMEOUT_SECONDS, async_read_body


async def async_exchange(hass: HomeAssistant, invitation: Invitation, report: Report) -> Answer:
    """Return the host's answer, or raise InputError.

    No error is chained or quoted: aiohttp's carry the request's headers, and with them the token.
    """
    address = invitation.address
    try:
        status, body = await _async_post(hass, invitation, report)
        if status == HTTPStatus.OK:
            return Answer.decode(body, dt_util.utcnow())
        error = _refusal(status, body, address)
    except ClientSSLError:
        error = InputError("host_certificate", address=address)
    except ClientError, TimeoutError, ValueError:
        error = InputError("host_unreachable", address=address)
    except ProtocolError as err:
        error = InputError("host_confused", address=address)
        if err.code == "unsupported_version":
            error = InputError("host_version", address=address)
    raise error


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


def _refusal(status: int, body: bytes, address: str) -> InputError:
    if status == HTTPStatus.UNAUTHORIZED:
        return InputError("invitation_refused", address=address)
    if HTTPStatus.MULTIPLE_CHOICES <= status < HTTPStatus.BAD_REQUEST:
        return InputError("host_redirects", address=address)
    if status == HTTPStatus.BAD_REQUEST and b'"unsupported_version"' in body:
        return InputError("host_version", address=address)
    return InputError("host_declines", address=address, status=status)
