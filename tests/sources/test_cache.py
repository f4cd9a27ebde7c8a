"""Forecasts outlast a restart or a crash during which their source is away."""

from copy import deepcopy

import numpy as np
import pytest
from homeassistant.helpers.storage import Store
from pytest_homeassistant_custom_component.components.recorder.common import (
    async_wait_recording_done,
)

from custom_components.plateau.devices.solar.config import SolarConfig
from custom_components.plateau.sources.solar import SolarSource
from custom_components.plateau.timeline import DAY, TimeGrid, value_at
from tests.devices import WATTS
from tests.household import HOUR, at

PANELS = SolarConfig(entities=["sensor.sun"])


def forecast(hass, kw, days=(11, 12)):
    watts = {(at("09:00", day) + i * HOUR).isoformat(): 1000 * kw for day in days for i in range(6)}
    hass.states.async_set("sensor.sun", kw, {"watts": watts})


async def set_up(house, **solar):
    forecast(house.hass, 4)
    await house.set_up()
    await house.subentry_flow({"entities": ["sensor.sun"], **solar}, kind="solar")
    return f"plateau.{house.entry.entry_id}.solar"


async def tomorrows_kw(house):
    slots = (await house.plan())["slots"]
    return next(x["solar_kw"] for x in slots if x["start"].startswith("2027-01-12T10:00"))


async def started(hass, panels=PANELS):
    source = SolarSource(hass, "home", panels)
    await source.async_load()
    await source.async_poll()
    await source.async_save()
    return source


@pytest.mark.parametrize("crash", [False, True])
async def test_the_last_solar_forecast_is_planned_with(house, hass, hass_storage, crash):
    await set_up(house)
    forecast(hass, 2)
    await house.wait(6)
    hass.states.async_set("sensor.sun", "unavailable")
    on_disk = deepcopy(hass_storage)
    await house.stop()
    if crash:
        hass_storage.update(on_disk)
    await house.start()
    assert await tomorrows_kw(house) == 2


@pytest.mark.slow
async def test_the_bias_outlasts_a_restart(recorder_mock, house, hass):
    house.freezer.move_to(at("08:55"))
    hass.states.async_set("sensor.roof", 2000, WATTS)
    await set_up(house, meter="sensor.roof")
    await house.until(at("15:00"))
    hass.states.async_set("sensor.roof", 0, WATTS)
    # The source now lists only what is to come.
    forecast(hass, 4, days=[12])
    await house.wait(6)
    await house.call("plateau.replan")
    assert (corrected := await tomorrows_kw(house)) < 3.5
    await async_wait_recording_done(hass)
    await house.restart()
    assert await tomorrows_kw(house) == pytest.approx(corrected, abs=0.05)


async def test_a_forecast_expires_and_is_then_logged_as_unknown(house, hass):
    forecast(hass, 4, days=range(11, 18))
    await started(hass)
    hass.states.async_remove("sensor.sun")
    house.freezer.move_to(at("16:00", 16))
    source = await started(hass)
    assert value_at(source.spans, at("10:00", 17)) == 0
    logged = [source.log.kw(TimeGrid(at("10:00") + i * DAY, HOUR, 1))[0] for i in range(6)]
    np.testing.assert_array_equal(logged, [4, 4, 4, 4, 4, np.nan])


async def test_other_panels_inherit_no_forecast(house, hass):
    forecast(hass, 4)
    await started(hass)
    source = await started(hass, SolarConfig(entities=["sensor.other"]))
    assert not source.spans
    assert not source.log


async def test_small_changes_are_not_written(house, hass, monkeypatch):
    await set_up(house)
    await house.wait(1)
    writes = []
    monkeypatch.setattr(Store, "async_delay_save", lambda store, *_: writes.append(store.key))
    for kw in (4.1, 3.9, 4.2, 3, 3.1):
        forecast(hass, kw)
        await house.wait(5)
    assert sum(key.endswith("solar") for key in writes) == 1


@pytest.mark.parametrize(
    "damage", [{"data": [1]}, {"data": {"settings": ""}}, {"version": 0}, {"version": 99}]
)
async def test_a_damaged_file_is_passed_over(house, hass_storage, caplog, damage):
    key = await set_up(house)
    await house.stop()
    hass_storage[key] |= damage
    await house.start()
    assert f"{key} cannot be read" in caplog.text
    assert await tomorrows_kw(house) == 4


async def test_the_files_go_with_the_home(house, hass, hass_storage):
    key = await set_up(house)
    await house.wait(1)
    assert hass_storage[key]["version"] == 1
    await hass.config_entries.async_remove(house.entry.entry_id)
    assert not [x for x in hass_storage if house.entry.entry_id in x]
