"""What the end of Home Assistant's process does to Plateau, while the test goes on."""

import asyncio
from contextlib import contextmanager, suppress
from unittest.mock import patch

from homeassistant import setup
from homeassistant.config_entries import ConfigEntryState
from homeassistant.core import Event, HassJob, HassJobType, ServiceRegistry
from homeassistant.helpers import issue_registry as ir
from homeassistant.helpers.storage import Store

PACKAGE = "custom_components.plateau"
# How Home Assistant's helpers refer to what they call back.
LINKS = ("target", "func", "__self__", "job", "listener_job", "action", "function")


async def _nothing(*_, **__):
    pass


def _is_plateaus(callback, depth=4):
    if isinstance(callback, Store):
        return callback.key.startswith("plateau")
    if str(getattr(callback, "__module__", "")).startswith(PACKAGE):
        return True
    links = (getattr(callback, name, None) for name in LINKS if depth)
    return any(_is_plateaus(link, depth - 1) for link in links if link is not None)


@contextmanager
def disconnected():
    """No action arrives anywhere, and none raises an error."""
    with patch.object(ServiceRegistry, "async_call", _nothing):
        yield


async def run_shutdown_jobs(hass):
    started = [hass.async_run_hass_job(x.job, *x.args) for x in list(hass._shutdown_jobs)]
    await asyncio.gather(*filter(None, started))


async def tell_plateau(hass, event_type):
    """Fire an event at Plateau and its stores alone."""
    jobs = [job for job, _ in hass.bus._listeners.get(event_type, ()) if _is_plateaus(job)]
    for job in jobs:
        hass.async_run_hass_job(job, Event(event_type))
    await hass.async_block_till_done()


async def kill(hass):
    """End Plateau so that it sends and saves nothing more, and keeps nothing in memory."""
    issues = ir.async_get(hass).issues
    kept = {key: x for key, x in issues.items() if x.is_persistent or x.domain != "plateau"}
    with disconnected(), patch.multiple(Store, _async_write_data=_nothing, async_remove=_nothing):
        for entry in hass.config_entries.async_entries("plateau"):
            if entry.state is not ConfigEntryState.NOT_LOADED:
                await hass.config_entries.async_unload(entry.entry_id)
        _cancel_tasks(hass)
        await hass.async_block_till_done(wait_background_tasks=True)
        _drop_callbacks(hass)
    issues.clear()
    issues.update(kept)
    for key in [x for x in hass.data if str(x).startswith("plateau")]:
        del hass.data[key]
    # So that the next start sets up the integration too, and not only its entry.
    with suppress(KeyError):
        hass.config.components.remove("plateau")
    hass.data[setup._DATA_SETUP].pop("plateau", None)


def _cancel_tasks(hass):
    for task in (*hass._tasks, *hass._background_tasks):
        frame = getattr(task.get_coro(), "cr_frame", None)
        if frame and frame.f_globals["__name__"].startswith(PACKAGE):
            task.cancel()


def _drop_callbacks(hass):
    for timer in hass.loop._scheduled:
        if not timer.cancelled() and any(map(_is_plateaus, (timer._callback, *timer._args))):
            timer.cancel()
    jobs = [x.job for x in hass._shutdown_jobs]
    jobs += [job for listeners in hass.bus._listeners.values() for job, _ in listeners]
    for key, tracker in hass.data.items():
        if str(key).startswith("track_"):
            jobs += [job for own in getattr(tracker, "callbacks", {}).values() for job in own]
    # Disarmed rather than removed, since their registries keep counts of their own.
    for job in filter(_is_plateaus, jobs):
        HassJob.__init__(job, lambda *_: None, job_type=HassJobType.Callback)
