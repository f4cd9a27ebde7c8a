"""The state and the menus that all steps of a home's flow share."""

from abc import abstractmethod
from collections.abc import Awaitable, Callable, Mapping
from typing import Any

from homeassistant.config_entries import (
    SOURCE_RECONFIGURE,
    ConfigEntry,
    ConfigFlow,
    ConfigFlowResult,
)

from .forms import Data

type Step = Callable[[], Awaitable[ConfigFlowResult]]


class HomeSteps(ConfigFlow):
    """The home so far, and menus that either confirm a form or go back to it with its values."""

    _go_on: Step
    _go_back: Step

    def __init__(self) -> None:
        self._data: Data = {}
        # The optional parts of set-up that the user has asked for, and that are still to come.
        self._wanted: list[str] = []

    @property
    def _entry(self) -> ConfigEntry | None:
        return self._get_reconfigure_entry() if self.source == SOURCE_RECONFIGURE else None

    @property
    def _stored(self) -> Mapping[str, Any]:
        return self._entry.data if self._entry else self._data

    @abstractmethod
    async def _save(self, key: str, value: Data) -> ConfigFlowResult:
        """Store one part of the home's data, and go on to the next part."""

    def _ask(self, step_id: str, go_on: Step, go_back: Step, **texts: str) -> ConfigFlowResult:
        self._go_on, self._go_back, self._texts = go_on, go_back, texts
        return self._menu(step_id)

    def _menu(self, step_id: str) -> ConfigFlowResult:
        options = ["confirm", "back"] if step_id == "week" else ["back", "confirm"]
        return self.async_show_menu(
            step_id=step_id, menu_options=options, description_placeholders=self._texts
        )

    async def async_step_week(self, user_input: Data | None = None) -> ConfigFlowResult:
        return self._menu("week")

    async def async_step_unusual_price(self, user_input: Data | None = None) -> ConfigFlowResult:
        return self._menu("unusual_price")

    async def async_step_confirm(self, user_input: Data | None = None) -> ConfigFlowResult:
        return await self._go_on()

    async def async_step_back(self, user_input: Data | None = None) -> ConfigFlowResult:
        return await self._go_back()

    async def _unless_unusual(
        self, price: float | None, per: str, go_on: Step, go_back: Step
    ) -> ConfigFlowResult:
        """Go on, but first ask the user to confirm `price`, unless it is None."""
        if price is None:
            return await go_on()
        shown = f"{price:g} {self.hass.config.currency}/{per}"
        return self._ask("unusual_price", go_on, go_back, price=shown)
