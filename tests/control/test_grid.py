"""What the grid operator asks for and pays."""

import pytest

from tests.household import at, cheap

WATTS = {"unit_of_measurement": "W"}
NET_METERING = {"next_step_id": "net_metering"}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("entity", "free", "limited", "more"),
    [
        ("sensor.limit", 30000, 1500, {}),
        ("binary_sensor.dim", "off", "on", {"reduced_limit_kw": 1.5}),
    ],
)
async def test_a_live_limit_holds_a_load_back_for_as_long_as_it_stands(
    house, hass, entity, free, limited, more
):
    hass.states.async_set(entity, free, WATTS)
    await house.set_up(
        cheap("12:00", "13:00"), limit_kw=9, metering={"limit_entity": entity, **more}
    )
    await house.add("water_heater", ("12:00", "17:00"), minutes=90)
    await house.until(at("12:30"))
    assert house.state("switch.water_heater") == "on"
    hass.states.async_set(entity, limited, WATTS)
    await house.wait(1)
    assert house.state("switch.water_heater") == "off"
    await house.restart()
    await house.until(at("15:00"))
    assert house.minutes_on("water_heater") == pytest.approx(30, abs=1)
    hass.states.async_set(entity, free, WATTS)
    await house.until(at("17:05"))
    assert house.outcomes("Water heater") == ["done"]


def export_prices(house):
    return set(house.entry.runtime_data.data.draft.scenario["tariff"]["export"])


@pytest.mark.parametrize(("surplus", "earned"), [(False, {0.1, 0.3}), (True, {0.04})])
async def test_yearly_net_metering_earns_the_import_price_unless_there_is_a_surplus(
    house, surplus, earned
):
    await house.set_up(cheap("01:00", "04:00"))
    await house.reconfigure("export", NET_METERING, {"price": 0.04, "yearly_surplus": surplus})
    assert export_prices(house) == earned


@pytest.mark.slow
@pytest.mark.parametrize(("watts", "earned"), [(400, {0.3}), (-400, {0.04})])
async def test_monthly_net_metering_goes_by_the_meter(house, hass, watts, earned):
    await house.set_up(meter="sensor.meter")
    await house.set_options(slot_minutes="60")
    await house.reconfigure("export", NET_METERING, {"per": "month", "price": 0.04})
    for hour in range(26):
        hass.states.async_set("sensor.meter", watts + hour, WATTS)
        await house.wait(60)
    assert export_prices(house) == earned


async def test_a_limit_that_is_announced_splits_a_stretch_under_way(house):
    await house.set_up(cheap("12:00", "14:00"))
    await house.add("water_heater", ("12:00", "17:00"), minutes=120)
    await house.until(at("12:20"))
    await house.call("plateau.add_event", start="13:00", end="14:00", limit_kw=1.5)
    await house.until(at("17:05"))
    assert house.on_times("water_heater")[0] == (at("12:00"), at("13:00"))
    assert house.minutes_on("water_heater") == 120


async def test_a_run_with_no_time_to_spare_goes_on_through_a_spike(house):
    await house.set_up()
    await house.add("water_heater", ("12:00", "13:00"), minutes=60)
    await house.until(at("12:20"))
    await house.call("plateau.add_event", start="12:15", end="12:45", surcharge=5)
    await house.until(at("13:05"))
    assert house.on_times("water_heater") == [(at("12:00"), at("13:00"))]
