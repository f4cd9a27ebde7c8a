"""Invites a home of another Home Assistant. Deleting the subentry revokes the invitation."""

from contextlib import suppress

from homeassistant.config_entries import ConfigSubentryFlow, SubentryFlowResult
from homeassistant.helpers.network import NoURLAvailableError, get_url
from homeassistant.helpers.selector import TextSelector
from probatio import Required

from ..const import CONF_TOKEN_HASH, SUBENTRY_INVITATION
from ..entry import read_membership, subentries
from ..exceptions import InputError
from ..neighbourhood.hosting import MAX_INVITATIONS
from ..neighbourhood.invitation import Invitation, hashed, read_address
from .fields import Data, clean_name, show

_SCHEMA = {Required("name"): TextSelector(), Required("address"): TextSelector()}


class InvitationFlow(ConfigSubentryFlow):
    """The flow that makes an invitation. It is shown once, at the end; only its hash is kept."""

    async def async_step_user(self, user_input: Data | None = None) -> SubentryFlowResult:
        entry = self._get_entry()
        membership, others = read_membership(entry), subentries(entry, SUBENTRY_INVITATION)
        if membership is None or not membership.hosts:
            return self.async_abort(reason="not_hosting")
        if len(others) >= MAX_INVITATIONS:
            limit = {"limit": str(MAX_INVITATIONS)}
            return self.async_abort(reason="too_many", description_placeholders=limit)
        if user_input is None:
            address = others[-1].data["address"] if others else self._own_address()
            return await show(self, "user", _SCHEMA, {"address": address})
        try:
            name = clean_name(user_input["name"])
            invitation = Invitation(read_address(user_input["address"]))
            if name.casefold() in (other.title.casefold() for other in others):
                raise InputError("name_taken", taken=name)
        except InputError as error:
            return await show(self, "user", _SCHEMA, user_input, error)
        return self.async_create_entry(
            title=name,
            data={
                "host_id": membership.id,
                "address": invitation.address,
                CONF_TOKEN_HASH: hashed(invitation.token),
            },
            description="default" if invitation.is_encrypted else "plain_http",
            description_placeholders={"invitation": invitation.text},
        )

    def _own_address(self) -> str:
        with suppress(NoURLAvailableError):
            return get_url(self.hass, prefer_external=True, require_ssl=True)
        return ""
