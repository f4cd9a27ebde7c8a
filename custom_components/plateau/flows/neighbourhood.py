"""Starts or joins a neighbourhood, and changes the home's place in it."""

from homeassistant.config_entries import (
    SOURCE_RECONFIGURE,
    ConfigSubentry,
    ConfigSubentryFlow,
    SubentryFlowResult,
)
from homeassistant.helpers.selector import BooleanSelector, TextSelector
from probatio import Optional, Required

from ..const import DOMAIN, SUBENTRY_NEIGHBOURHOOD
from ..entry import read_membership, subentries
from ..exceptions import InputError
from ..neighbourhood.hosting import async_hosts
from ..neighbourhood.invitation import Invitation
from ..neighbourhood.protocol import Report
from ..neighbourhood.transport import async_exchange
from ..settings.neighbourhood import DEFAULT_ALLOWANCE_PERCENT
from .fields import Data, Schema, clean_name, named, number, option_label, show


class NeighbourhoodFlow(ConfigSubentryFlow):
    """The flow to start or join a neighbourhood: a menu, then one form.

    An invitation without encryption adds a warning before it is used.
    """

    _form: Data
    _invitation: Invitation

    @property
    def _old(self) -> ConfigSubentry | None:
        return self._get_reconfigure_subentry() if self.source == SOURCE_RECONFIGURE else None

    async def async_step_user(self, user_input: Data | None = None) -> SubentryFlowResult:
        if subentries(self._get_entry(), SUBENTRY_NEIGHBOURHOOD):
            return self.async_abort(reason="one_neighbourhood")
        ways = ["host", *["local"] * bool(async_hosts(self.hass)), "join"]
        return self.async_show_menu(step_id="user", menu_options=ways)

    async def async_step_reconfigure(self, user_input: Data | None = None) -> SubentryFlowResult:
        data = self._get_reconfigure_subentry().data
        if "address" in data:
            return await self.async_step_join()
        if "host_id" in data and not async_hosts(self.hass):
            return self.async_abort(reason="host_gone")
        return await (self.async_step_local() if "host_id" in data else self.async_step_host())

    async def _show(
        self, step_id: str, fields: Schema, form: Data | None, error: InputError | None = None
    ) -> SubentryFlowResult:
        old = self._old
        name = old.title if old else await option_label(self.hass, "title", "neighbourhood")
        allowance = old.data["allowance_percent"] if old else DEFAULT_ALLOWANCE_PERCENT
        schema = {
            **fields,
            Required("allowance_percent", default=allowance): number(0, 100, "%"),
            Required("name", default=name): TextSelector(),
        }
        return await show(self, step_id, schema, form or (old.data if old else {}), error)

    def _save(self, form: Data) -> SubentryFlowResult:
        title, data = clean_name(form["name"]), {k: v for k, v in form.items() if k != "name"}
        if old := self._old:
            return self.async_update_and_abort(self._get_entry(), old, title=title, data=data)
        if subentries(self._get_entry(), SUBENTRY_NEIGHBOURHOOD):
            return self.async_abort(reason="one_neighbourhood")
        return self.async_create_entry(title=title, data=data)

    async def _plain_step(
        self, step_id: str, fields: Schema, form: Data | None
    ) -> SubentryFlowResult:
        try:
            return self._save(form) if form else await self._show(step_id, fields, None)
        except InputError as error:
            return await self._show(step_id, fields, form, error)

    async def async_step_host(self, user_input: Data | None = None) -> SubentryFlowResult:
        fields = {
            Optional("limit_kw"): number(0.5, 100_000, "kW"),
            Optional("shared_meter"): BooleanSelector(),
        }
        return await self._plain_step("host", fields, user_input)

    async def async_step_local(self, user_input: Data | None = None) -> SubentryFlowResult:
        hosts = async_hosts(self.hass).items()
        labels = {key: f"{host.settings.name} ({host.entry.title})" for key, host in hosts}
        fields = {Required("host_id", default=next(iter(labels), "")): named(labels)}
        return await self._plain_step("local", fields, user_input)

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
        return self._save(form | {"address": invitation.address, "token": invitation.token})
