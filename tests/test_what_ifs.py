"""The actions `trade_offs` and `simulate`."""

import pytest
from homeassistant.exceptions import ServiceValidationError

from tests.planner.scenarios import cycle, one_home
from tests.scheduling.test_peaks import two_heavy_loads


@pytest.mark.slow
async def test_trade_offs_and_what_ifs_change_nothing(house):
    await two_heavy_loads(house)
    before = await house.plan()
    points = (await house.ask("trade_offs"))["points"]
    assert [(point["peak"], point["saving_per_unit"]) for point in points] == [(4, None), (6, 0.6)]
    assert (await house.ask("simulate", limit_kw="4,5"))["peak_kw"] == 4
    assert (await house.ask("simulate", goal="flattest"))["peak_kw"] == 4
    assert (await house.ask("simulate", tariff={"price": 0.2}))["savings"] == 0
    street = one_home([0.3, 0.1], cycle("x", 1))
    street["homes"].append({**street["homes"][0], "name": "next door"})
    assert (await house.ask("simulate", scenario=street))["cost"] == 0.2
    assert await house.plan() == before
    assert not house.commands


@pytest.mark.parametrize("what_if", [{"scenario": {"slots": 2}}, {"tariff": {"periods": [3]}}])
async def test_a_bad_what_if_is_refused(house, what_if):
    await house.set_up()
    with pytest.raises(ServiceValidationError) as refusal:
        await house.ask("simulate", **what_if)
    assert refusal.value.translation_key == f"bad_{next(iter(what_if))}"
