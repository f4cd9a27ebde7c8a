import time
from datetime import UTC, datetime, timedelta

import pytest
from homeassistant.core import callback
from homeassistant.helpers.event import async_call_later, async_track_point_in_utc_time
from homeassistant.util import dt as dt_util

from benchmarks.simulator.clock import Clock
from custom_components.plateau.planner.budget import Budget

START = datetime(2027, 1, 4, 12, tzinfo=UTC)
HOUR = timedelta(hours=1)


@pytest.fixture
def clock(hass):
    with Clock(hass.loop, START) as clock:
        yield clock


async def test_all_clocks_move_together(hass, clock):
    assert dt_util.utcnow() == START
    clock.tick(HOUR)
    clock.tick(0.5)
    assert dt_util.utcnow() == START + HOUR + timedelta(seconds=0.5)
    clock.move_to(START - HOUR)
    assert hass.loop.time() == time.time() == (START - HOUR).timestamp()
    hass.states.async_set("sensor.any", "1")
    assert hass.states.get("sensor.any").last_updated == START - HOUR


async def test_real_time_returns_afterwards(hass):
    with Clock(hass.loop, 1000):
        assert time.time() == 1000
    assert time.time() > 1e9
    assert hass.loop.time() == pytest.approx(time.monotonic(), abs=60)


async def test_a_budget_is_not_used_up_by_real_time(hass, clock):
    budget = Budget(0.001)
    await hass.async_add_executor_job(time.sleep, 0.01)
    assert budget.left == 0.001


async def test_until_runs_each_timer_at_its_time(hass, clock):
    fired = []

    @callback
    def note(_):
        fired.append((dt_util.utcnow() - START).total_seconds())

    async def after_work(_):
        await hass.async_add_executor_job(time.sleep, 0.01)
        async_call_later(hass, 5, note)

    async_call_later(hass, 1, note)()
    async_call_later(hass, 600, note)
    async_call_later(hass, 20, after_work)
    async_track_point_in_utc_time(hass, note, START + HOUR)
    cancel = async_call_later(hass, 3601, note)
    await clock.until(hass, START + HOUR)
    cancel()
    assert fired == pytest.approx([25, 600, 3600], abs=0.005)
    assert time.time() == pytest.approx((START + HOUR).timestamp(), abs=0.002)


async def test_a_time_without_a_zone_is_refused(clock):
    with pytest.raises(ValueError, match="no time zone"):
        clock.move_to(START.replace(tzinfo=None))


async def test_a_state_is_stamped_with_the_very_microsecond_of_the_clock(hass, clock):
    for count in range(50):
        clock.tick(0.001)
        hass.states.async_set("sensor.count", count)
        assert hass.states.get("sensor.count").last_changed == datetime.now(UTC)
