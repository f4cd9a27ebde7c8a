"""Starts or joins a neighbourhood, and invites other homes to it."""

from contextlib import suppress
from typing import override

from homeassistant.config_entries import ConfigSubentryFlow, SubentryFlowResult
from homeassistant.helpers.network import NoURLAvailableError, get_url
from homeassistant.helpers.selector import BooleanSelector, TextSelector
from probatio import Optional, Required

from ..const import CONF_TOKEN_HASH, DOMAIN, SUBENTRY_INVITATION
from ..entry import read_membership
from ..exceptions import InputError
from ..neighbourhood.hosting import MAX_INVITATIONS, async_hosts
from ..neighbourhood.protocol import Invitation, Report, hashed, read_address
from ..neighbourhood.transport import async_exchange
from ..settings.home import DEFAULT_ALLOWANCE_PERCENT
from .fields import named, number
from .forms import Data, Schema, SubentryFlow, clean_name, option_label, show

_INVITATION_SCHEMA = {Required("name"): TextSelector(), Required("address"): TextSelector()}


class NeighbourhoodFlow(SubentryFlow):
    """The flow to start or join a neighbourhood: a menu, then one form.

    An invitation without encryption adds a warning before it is used.
    """

    max_count, too_many = 1, "one_neighbourhood"
    _form: Data
    _invitation: Invitation

    @override
    async def _first_step(self, step_id: str, form: Data | None) -> SubentryFlowResult:
        if self._old is None:
            ways = ["host", *["local"] * bool(async_hosts(self.hass)), "join"]
            return self.async_show_menu(step_id="user", menu_options=ways)
        data = self._old.data
        if "address" in data:
            return await self.async_step_join()
        if "host_id" in data and not async_hosts(self.hass):
            return self.async_abort(reason="host_gone")
        return await (self.async_step_local() if "host_id" in data else self.async_step_host())

    async def _show(
        self, step_id: str, own: Schema, form: Data | None, error: InputError | None = None
    ) -> SubentryFlowResult:
        old = self._old
        name = old.title if old else await option_label(self.hass, "title", "neighbourhood")
        allowance = old.data["allowance_percent"] if old else DEFAULT_ALLOWANCE_PERCENT
        schema = {
            **own,
            Required("allowance_percent", default=allowance): number(0, 100, "%"),
            Required("name", default=name): TextSelector(),
        }
        return await show(self, step_id, schema, form or (old.data if old else {}), error)

    def _save_form(self, form: Data) -> SubentryFlowResult:
        title, data = clean_name(form["name"]), {k: v for k, v in form.items() if k != "name"}
        if self._others:
            # Another flow has finished since this one began.
            return self.async_abort(reason=self.too_many)
        return self._save(title, data)

    async def _plain_step(self, step_id: str, own: Schema, form: Data | None) -> SubentryFlowResult:
        try:
            return self._save_form(form) if form else await self._show(step_id, own, None)
        except InputError as error:
            return await self._show(step_id, own, form, error)

    async def async_step_host(self, user_input: Data | None = None) -> SubentryFlowResult:
        own = {
            Optional("limit_kw"): number(0.5, 100_000, "kW"),
            Optional("shared_meter"): BooleanSelector(),
        }
        return await self._plain_step("host", own, user_input)

    async def async_step_local(self, user_input: Data | None = None) -> SubentryFlowResult:
        hosts = async_hosts(self.hass).items()
        labels = {key: f"{host.settings.name} ({host.entry.title})" for key, host in hosts}
        own = {Required("host_id", default=next(iter(labels), "")): named(labels)}
        return await self._plain_step("local", own, user_input)

    async def _show_join(self, form: Data | None, error: InputError | None) -> SubentryFlowResult:
        # The invitation in use is a secret, and is not shown again.
        key = Optional("invitation") if self._old else Required("invitation")
        return await self._show("join", {key: TextSelector({"multiline": True})}, form, error)

    async def async_step_join(self, user_input: Data | None = None) -> SubentryFlowResult:
        if user_input is None:
            return await self._show_join(None, None)
        self._form, old = user_input, self._old
        try:
            clean_name(user_input["name"])
            if old and not user_input.get("invitation", "").strip():
                return self._save_joined(Invitation(old.data["address"], old.data["token"]))
            self._invitation = Invitation.read(user_input["invitation"])
            self._refuse_used()
        except InputError as error:
            return await self._show_join(user_input, error)
        return await self.async_step_plain_http({} if self._invitation.is_encrypted else None)

    def _refuse_used(self) -> None:
        for entry in self.hass.config_entries.async_entries(DOMAIN):
            other = read_membership(entry) if entry is not self._get_entry() else None
            if other and other.token == self._invitation.token:
                raise InputError("invitation_in_use", home=entry.title)

    async def async_step_plain_http(self, user_input: Data | None = None) -> SubentryFlowResult:
        if user_input is None:
            return await show(self, "plain_http", {}, None, address=self._invitation.address)
        try:
            await async_exchange(self.hass, self._invitation, Report())
        except InputError as error:
            return await self._show_join(self._form, error)
        return self._save_joined(self._invitation)

    def _save_joined(self, invitation: Invitation) -> SubentryFlowResult:
        form = {key: value for key, value in self._form.items() if key != "invitation"}
        return self._save_form(form | {"address": invitation.address, "token": invitation.token})


class InvitationFlow(ConfigSubentryFlow):
    """The flow that invites a home of another Home Assistant. Deleting the subentry revokes it.

    The invitation is shown once, at the end; only its hash is kept.
    """

    async def async_step_user(self, user_input: Data | None = None) -> SubentryFlowResult:
        membership = read_membership(entry := self._get_entry())
        others = entry.get_subentries_of_type(SUBENTRY_INVITATION)
        if membership is None or not membership.hosts:
            return self.async_abort(reason="not_hosting")
        if len(others) >= MAX_INVITATIONS:
            limit = {"limit": str(MAX_INVITATIONS)}
            return self.async_abort(reason="too_many", description_placeholders=limit)
        if user_input is None:
            address = others[-1].data["address"] if others else self._own_address()
            return await show(self, "user", _INVITATION_SCHEMA, {"address": address})
        try:
            name = clean_name(user_input["name"])
            invitation = Invitation(read_address(user_input["address"]))
            if name.casefold() in (other.title.casefold() for other in others):
                raise InputError("name_taken", taken=name)
        except InputError as error:
            return await show(self, "user", _INVITATION_SCHEMA, user_input, error)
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
