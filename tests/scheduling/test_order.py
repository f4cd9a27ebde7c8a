"""Appliances that follow each other, or never run together."""

import pytest

from tests.household import MINUTE, at, cheap, refusal


@pytest.mark.slow
async def test_the_dryer_follows_the_washer(house):
    await house.set_up(cheap("13:00", "14:30"))
    await house.add("washer", repeat="daily")
    order = {"after": house.subentry("Washer").subentry_id, "max_wait_minutes": 30}
    await house.add("dryer", repeat="daily", order=order)
    await house.until(at("22:00"))
    ((_, washed),), ((drying, _),) = house.on_times("washer"), house.on_times("dryer")
    assert washed <= drying <= washed + 30 * MINUTE
    device = {"switch": "switch.washer", "preset": "washer"}
    circle = {"order": {"after": house.subentry("Dryer").subentry_id}}
    step = await house.subentry_flow(device, circle, change="Washer")
    assert refusal(step) == "order_circle"


@pytest.mark.slow
async def test_never_together_holds_against_a_run_started_by_hand(house):
    await house.set_up(cheap("12:00", "14:00"))
    await house.add("washer")
    await house.press("washer_run_now")
    await house.add(
        "pool_pump", minutes=60, order={"not_with": [house.subentry("Washer").subentry_id]}
    )
    await house.until(at("16:00"))
    assert house.on_times("pool_pump")[0][0] >= house.on_times("washer")[0][1]
