"""A Home Assistant core with no server, recorder or saved files, and someone to fill in forms."""

import asyncio
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from tempfile import TemporaryDirectory
from typing import Any, override
from unittest.mock import Mock, patch

from homeassistant import loader
from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant
from homeassistant.helpers import frame
from homeassistant.helpers.storage import Store
from homeassistant.setup import async_setup_component
from pytest_homeassistant_custom_component.common import (  # type: ignore[import-untyped]
    async_test_home_assistant,
)

from benchmarks.house_set_up import Form
from custom_components.plateau.const import DOMAIN

from .home import Home


class SetUpError(Exception):
    """Plateau refused what the home's owner entered."""


class SerialLoop(asyncio.SelectorEventLoop):
    """A loop that runs the executor's jobs itself, so that they always end in the same order."""

    @override
    def run_in_executor[*Ts, T](
        self, executor: Any, func: Callable[[*Ts], T], *args: *Ts
    ) -> asyncio.Future[T]:
        if executor is not None:
            return super().run_in_executor(executor, func, *args)
        future: asyncio.Future[T] = self.create_future()

        def run() -> None:
            if future.cancelled():
                return
            try:
                future.set_result(func(*args))
            except Exception as err:
                future.set_exception(err)

        self.call_soon(run)
        return future


@asynccontextmanager
async def home_assistant(home: Home) -> AsyncIterator[HomeAssistant]:
    """Run a core that can load Plateau. Its stores are serialised, but not written."""
    with (
        TemporaryDirectory() as folder,
        patch.object(Store, "_write_prepared_data", lambda *_: None),
    ):
        async with async_test_home_assistant(config_dir=folder) as hass:
            try:
                frame.async_setup(hass)
                hass.data.pop(loader.DATA_CUSTOM_COMPONENTS)
                # Counted as loaded, so that nothing opens a socket.
                hass.config.components.update(("http", "websocket_api"))
                hass.http = Mock(spec=["register_view"])
                hass.config.currency = "EUR"
                await hass.config.async_set_time_zone(home.calendar.zone.key)
                if home.place:
                    hass.config.latitude, hass.config.longitude = home.place
                await async_setup_component(hass, "homeassistant", {})
                yield hass
            finally:
                for entry in hass.config_entries.async_loaded_entries(DOMAIN):
                    await hass.config_entries.async_unload(entry.entry_id)
                await hass.async_stop(force=True)


class Owner:
    """Someone who fills in Plateau's forms. `entry` is the home, once it is added."""

    entry: ConfigEntry

    def __init__(self, hass: HomeAssistant) -> None:
        self._hass = hass

    async def add_home(self, *forms: Form) -> None:
        self.entry = (await self._fill(self._hass.config_entries.flow, DOMAIN, forms))["result"]

    async def add(self, kind: str, *forms: Form) -> None:
        await self._fill(self._hass.config_entries.subentries, (self.entry.entry_id, kind), forms)

    async def _fill(self, manager: Any, handler: object, forms: tuple[Form, ...]) -> Any:
        step = await manager.async_init(handler, context={"source": "user"})
        for form in forms:
            step = await manager.async_configure(step["flow_id"], form)
            if step.get("errors") or step["type"] == "abort":
                raise SetUpError(f"Plateau refused {form}: {step.get('errors') or step['reason']}")
        if step["type"] != "create_entry":
            raise SetUpError(f"Plateau asks for more, in the step {step.get('step_id')}")
        await self._hass.async_block_till_done(wait_background_tasks=True)
        return step
