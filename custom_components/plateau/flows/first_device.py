"""The step from a new home to its first device."""

from typing import cast, override

from homeassistant.config_entries import (
    SOURCE_USER,
    ConfigFlow,
    ConfigFlowResult,
    FlowType,
    SubentryFlowContext,
)
from probatio import Required

from ..const import SUBENTRY_APPLIANCE
from .discovery import FOUND, Found, async_found_devices
from .fields import Data, named, option_label, show

_MOST_OFFERED = 12
_OTHER, _LATER = "other", "later"


class FirstDeviceSteps(ConfigFlow):
    """The offer of what is found in the home. Its own flow follows once the home is saved."""

    _name: str
    _data: Data
    _offered: dict[str, Found]
    _first: Found | None = None

    async def async_step_first_device(self, user_input: Data | None = None) -> ConfigFlowResult:
        if user_input is not None:
            self._first = self._offered.get(user_input["device"])
            return self.async_create_entry(title=self._name, data=self._data)
        other, later = [await option_label(self.hass, "first_device", x) for x in (_OTHER, _LATER)]
        found = async_found_devices(self.hass)[:_MOST_OFFERED]
        self._offered = {str(number): x for number, x in enumerate(found)}
        self._offered[_OTHER] = Found(SUBENTRY_APPLIANCE, other, {"device": None})
        labels = {key: x.name for key, x in self._offered.items()} | {_LATER: later}
        schema = {Required("device", default=next(iter(labels))): named(labels, listed=True)}
        return await show(self, "first_device", schema, None)

    @override
    async def async_on_create_entry(self, result: ConfigFlowResult) -> ConfigFlowResult:
        if first := self._first:
            context = cast("SubentryFlowContext", {"source": SOURCE_USER, FOUND: first.values})
            handler = (result["result"].entry_id, first.kind)
            step = await self.hass.config_entries.subentries.async_init(handler, context=context)
            result["next_flow"] = (FlowType.CONFIG_SUBENTRIES_FLOW, step["flow_id"])
        return result
