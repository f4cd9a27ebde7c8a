import asyncio
import logging
from contextlib import asynccontextmanager

import pytest

import custom_components.plateau  # noqa: F401  The loader finds only what has been imported.
from benchmarks.simulator.clock import Clock
from tests.household import MINUTE, START, Household
from tests.world import World


def pytest_collection_modifyitems(items):
    """The longest go first, so that no worker is left with them at the end."""
    items.sort(key=lambda item: item.path.parent.name != "soak")


@pytest.fixture(autouse=True)
def quiet_logs():
    """The harness logs every query, which is slow over simulated days."""
    for name in (
        "sqlalchemy.engine",
        "homeassistant",
        "pytest_homeassistant_custom_component",
        "custom_components",
    ):
        logging.getLogger(name).setLevel(logging.WARNING)


@pytest.fixture
async def freezer():
    """The simulator's clock in place of freezegun's, which slows every use of a datetime."""
    with Clock(asyncio.get_running_loop(), START) as clock:
        yield clock


@asynccontextmanager
async def home_maker(hass, freezer, config_dir, caplog):
    """Set Home Assistant to Berlin at noon on a Monday, and unload Plateau at the end."""
    await hass.config.async_set_time_zone("Europe/Berlin")
    hass.config.currency = "EUR"
    hass.config.config_dir = str(config_dir)
    freezer.move_to(START)
    # Recording where each callback came from costs more than all else over simulated days.
    hass.loop.set_debug(False)
    homes = []

    async def make(kind, *arguments, **settings):
        homes.append(home := kind(hass, freezer, *arguments, **settings))
        await home.prepare()
        return home

    yield make
    for home in homes:
        await home.stop()
    assert not [x for x in caplog.get_records("call") if x.msg == "Could not explain the plan"]


@pytest.fixture
async def house(hass, freezer, enable_custom_integrations, tmp_path, caplog):
    """A home with plain plugs, in which Plateau is not yet set up."""
    async with home_maker(hass, freezer, tmp_path, caplog) as make:
        yield await make(Household)


@pytest.fixture
async def world(hass, freezer, enable_custom_integrations, tmp_path, caplog):
    """A home with a meter, for devices that have physics. Sensors report each minute."""
    async with home_maker(hass, freezer, tmp_path, caplog) as make:
        yield await make(World, 0, {}, beat=MINUTE)


@pytest.fixture
async def make_home(hass, freezer, enable_custom_integrations, tmp_path, caplog):
    """`await make_home(kind, ...)` gives any kind of `Household`, with arguments of its own."""
    async with home_maker(hass, freezer, tmp_path, caplog) as make:
        yield make
