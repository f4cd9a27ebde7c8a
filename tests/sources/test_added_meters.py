"""Several registers, roofs and batteries."""

import pytest
from homeassistant.components.energy.data import async_get_manager
from homeassistant.setup import async_setup_component

KWH = {"unit_of_measurement": "kWh", "state_class": "total_increasing"}
WATTS = {"unit_of_measurement": "W"}


def offered(step):
    keys = step["data_schema"].schema
    return {str(key): key.description["suggested_value"] for key in keys if key.description}


@pytest.fixture
async def dashboard(recorder_mock, house, hass):
    await async_setup_component(hass, "energy", {})
    sources = []
    for x in "12":
        for name in ("bought", "sold", "roof"):
            hass.states.async_set(f"sensor.{name}_{x}", 100, KWH)
        hass.states.async_set(f"sensor.soc_{x}", 50, {"unit_of_measurement": "%"})
        counters = {"stat_energy_from": f"sensor.bought_{x}", "stat_energy_to": f"sensor.sold_{x}"}
        sources += [
            {"type": "grid", "number_energy_price": int(x) / 10, **counters},
            {"type": "solar", "stat_energy_from": f"sensor.roof_{x}"},
            {"type": "battery", "stat_soc": f"sensor.soc_{x}", "capacity": 5 * int(x)},
        ]
    (await async_get_manager(hass)).data = {"energy_sources": sources, "device_consumption": []}


@pytest.mark.slow
async def test_all_of_the_dashboard_is_offered(dashboard, house):
    forms = {"name": "Home", "meter": "sensor.bought_1"}, {"next_step_id": "flat"}
    # One register's price would be wrong for the other.
    assert offered(await house.home_flow(*forms)) == {}
    await house.set_up(meter="sensor.bought_1")
    data = house.entry.data
    assert data["more_meters"] == ["sensor.bought_2"]
    assert (data["export_meter"], data["more_export_meters"]) == (
        "sensor.sold_1",
        ["sensor.sold_2"],
    )
    roofs = {"meter": "sensor.roof_1", "more_meters": ["sensor.roof_2"]}
    assert offered(await house.subentry_flow(kind="solar")) == roofs
    first = offered(await house.subentry_flow(kind="battery")) | {"charge_kw": 3, "discharge_kw": 3}
    assert (await house.subentry_flow(first, kind="battery"))["type"] == "create_entry"
    second = offered(await house.subentry_flow(kind="battery"))
    assert (second["soc_sensor"], second["capacity_kwh"]) == ("sensor.soc_2", 10)


async def test_registers_that_take_turns_are_one_meter(house, hass):
    counted = {"sensor.low": 100.0, "sensor.high": 200.0}
    for name, kwh in counted.items():
        hass.states.async_set(name, kwh, KWH)
    await house.set_up(meter="sensor.low", metering={"more_meters": ["sensor.high"]})
    for name, kw in [("sensor.low", 1.2)] * 6 + [("sensor.high", 2.4)] * 7:
        await house.wait(5)
        counted[name] += kw / 12
        hass.states.async_set(name, counted[name], KWH)
    assert float(house.state("sensor.home_measured_cost_today")) == pytest.approx(0.54, abs=0.01)
    assert float(house.state("sensor.home_measured_peak_today")) == pytest.approx(2.4, abs=0.05)


async def test_the_peak_guard_sees_the_sum(house, hass):
    for name in ("house", "barn"):
        hass.states.async_set(f"sensor.{name}", 100, WATTS)
    await house.set_up(meter="sensor.house", limit_kw=5, metering={"more_meters": ["sensor.barn"]})
    await house.add("water_heater", ("12:00", "20:00"))
    await house.wait(2)
    assert house.state("switch.water_heater") == "on"
    hass.states.async_set("sensor.house", 3100, WATTS)
    hass.states.async_set("sensor.barn", 3000, WATTS)
    await house.wait(1)
    assert house.state("switch.water_heater") == "off"
