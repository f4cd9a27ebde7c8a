"""The ledger stays small, and is seldom written."""

import pytest
from homeassistant.helpers.storage import Store

from custom_components.plateau.timeline import energy_kwh
from tests.accounting.test_billed_peaks import CHARGE
from tests.devices import WATTS, Plugged
from tests.household import HOUR, MINUTE, at, cheap


@pytest.mark.slow
async def test_an_idle_day_writes_the_ledger_fewer_than_ten_times(world, monkeypatch):
    await world.set_up(meter="sensor.meter", limit_kw=9)
    await world.reconfigure("charges", {"capacity": CHARGE})
    await world.add("dishwasher", None, Plugged(world, "dishwasher", on=True).wiring)
    saves, save = [], Store.async_save

    async def counting(store, data):
        saves.append(store.key)
        await save(store, data)

    monkeypatch.setattr(Store, "async_save", counting)
    world.beat = 5 * MINUTE
    for hour in range(24):
        world.spike_watts = 100 * hour
        await world.run(at("13:00") + hour * HOUR)
    assert 0 < sum(key.endswith("ledger") for key in saves) < 10


async def test_a_restless_power_sensor_does_not_swell_the_ledger(house, hass):
    await house.set_up(cheap("13:00", "15:00"))
    hass.states.async_set("sensor.plug", 0, WATTS)
    await house.add("pool_pump", device={"power_sensor": "sensor.plug"}, minutes=120)
    await house.until(at("13:00"))
    for watts in (700, 900) * 20:
        hass.states.async_set("sensor.plug", watts, WATTS)
        await house.wait(0.5)
    await house.call("plateau.replan")
    delivered = next(iter(house.ledger.records.values())).open_runs[0].delivered
    assert len(delivered) <= 6
    assert energy_kwh(delivered) == pytest.approx(0.8 / 3, rel=0.02)
