"""Times what one reading costs the event loop, in a guarded home with ten appliances at work.

It needs Home Assistant's test harness, so `scripts/meter-reading` runs it through pytest.
"""

import random
import time
from collections.abc import Callable
from pathlib import Path
from statistics import fmean, quantiles
from typing import Any

import pytest
from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant, ServiceCall
from homeassistant.setup import async_setup_component

import custom_components.plateau  # noqa: F401  The loader finds only what has been imported.

from .table import header, row

_PRESETS = ("dishwasher", "washer", "dryer", "water_heater", "car") * 2
_READINGS = 5000
_WATTS = {"unit_of_measurement": "W"}


async def _fill(manager: Any, step: Any, *forms: dict[str, Any]) -> Any:
    for form in forms:
        step = await manager.async_configure(step["flow_id"], form)
    assert step["type"] == "create_entry", step
    return step


async def _set_up(hass: HomeAssistant) -> ConfigEntry:
    async def switch(call: ServiceCall) -> None:
        hass.states.async_set(call.data["entity_id"], call.service.removeprefix("turn_"))

    await async_setup_component(hass, "switch", {})
    hass.services.async_register("switch", "turn_on", switch)
    hass.states.async_set("sensor.meter", "500", _WATTS)
    flows = hass.config_entries
    step = await _fill(
        flows.flow,
        await flows.flow.async_init("plateau", context={"source": "user"}),
        {"name": "Home", "meter": "sensor.meter", "limit_kw": 40},
        {"next_step_id": "flat"},
        {"price": 0.3, "has_charges": True},
        {"capacity": {"price_per_kw": 4, "floor_kw": 30}},
    )
    entry: ConfigEntry = step["result"]
    for number, preset in enumerate(_PRESETS):
        plug, sensor = f"switch.plug_{number}", f"sensor.plug_{number}"
        hass.states.async_set(plug, "off")
        hass.states.async_set(sensor, "0", _WATTS)
        start = flows.subentries.async_init(
            (entry.entry_id, "appliance"), context={"source": "user"}
        )
        device = {"switch": plug, "power_sensor": sensor, "preset": preset}
        await _fill(flows.subentries, await start, device, {"repeat": "daily"})
        await hass.async_block_till_done(wait_background_tasks=True)
    for number in range(len(_PRESETS)):
        target = {"entity_id": f"switch.plug_{number}"}
        await hass.services.async_call("plateau", "run_now", target, blocking=True)
        await hass.async_block_till_done(wait_background_tasks=True)
        hass.states.async_set(f"sensor.plug_{number}", "1500", _WATTS)
    await hass.services.async_call("plateau", "replan", blocking=True)
    assert all(hass.states.is_state(f"switch.plug_{n}", "on") for n in range(len(_PRESETS)))
    return entry


async def _time(hass: HomeAssistant, name: str, entity_id: Callable[[], str], watts: int) -> None:
    rng, milliseconds = random.Random(0), []
    for _ in range(_READINGS):
        began = time.thread_time()
        hass.states.async_set(entity_id(), f"{watts + rng.uniform(-200, 200):.1f}", _WATTS)
        await hass.async_block_till_done()
        milliseconds.append(1000 * (time.thread_time() - began))
    row(name, f"{fmean(milliseconds):.2f}", f"{quantiles(milliseconds, n=100)[98]:.2f}")


@pytest.mark.usefixtures("enable_custom_integrations")
async def measure(hass: HomeAssistant, tmp_path: Path) -> None:
    """Print the table."""
    hass.config.config_dir = str(tmp_path)
    hass.loop.set_debug(False)
    entry, rng = await _set_up(hass), random.Random(0)
    header("A reading", "From", "Mean, ms", "99th percentile, ms")
    await _time(hass, "A sensor that Plateau does not use", lambda: "sensor.other", 1500)
    await _time(hass, "The house meter", lambda: "sensor.meter", 16000)
    await _time(hass, "A plug", lambda: f"sensor.plug_{rng.randrange(len(_PRESETS))}", 1500)
    await hass.config_entries.async_unload(entry.entry_id)
