"""The harness's crash, on which the other tests rest."""

from copy import deepcopy

import pytest
from homeassistant.const import EVENT_CALL_SERVICE, EVENT_STATE_CHANGED
from homeassistant.core import HassJob, callback
from homeassistant.helpers import issue_registry as ir
from homeassistant.helpers.event import (
    async_call_later,
    async_track_state_change_event,
    async_track_time_interval,
)
from homeassistant.helpers.storage import Store
from pytest_homeassistant_custom_component.common import async_capture_events

from tests.household import MINUTE
from tests.reliability.kinds import ChargingBattery, steered


@pytest.mark.slow
async def test_a_crash_sends_nothing_saves_nothing_and_leaves_nothing(world, hass, hass_storage):
    kind, heard = await steered(world, ChargingBattery), []

    @callback
    def left_behind(*arguments):
        heard.append(arguments)

    left_behind.__module__ = "custom_components.plateau.left_behind"
    hass.data["plateau_left_behind"] = left_behind
    hass.bus.async_listen(EVENT_STATE_CHANGED, left_behind)
    hass.async_add_shutdown_job(HassJob(left_behind))
    async_track_state_change_event(hass, "sensor.inverter_soc", left_behind)
    async_track_time_interval(hass, left_behind, MINUTE)
    async_call_later(hass, 60, left_behind)
    Store(hass, 1, "plateau.unsaved").async_delay_save(dict, 60)
    for key in ("persistent", "passing"):
        settings = {"is_fixable": False, "severity": "error", "translation_key": key}
        ir.async_create_issue(hass, "plateau", key, is_persistent=key == "persistent", **settings)
    on_disk = deepcopy({key: x for key, x in hass_storage.items() if "plateau" in key})
    calls = async_capture_events(hass, EVENT_CALL_SERVICE)

    await world.crash()
    heard.clear()
    await world.run_for(10)
    await world.shut_down()
    assert (calls, heard, kind.is_steered) == ([], [], True)
    assert {key: x for key, x in hass_storage.items() if "plateau" in key} == on_disk
    assert (list(world.issues()), "plateau_left_behind" in hass.data) == (["persistent"], False)
