import pytest
from homeassistant.components.energy.data import async_get_manager
from homeassistant.components.recorder.models import StatisticMeanType
from homeassistant.components.recorder.statistics import async_import_statistics
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import entity_registry as er
from homeassistant.setup import async_setup_component
from pytest_homeassistant_custom_component.common import MockConfigEntry
from pytest_homeassistant_custom_component.components.recorder.common import (
    async_wait_recording_done,
)

from custom_components.plateau.sources.meters.log import Integrator
from custom_components.plateau.timeline import energy_kwh
from tests.household import BERLIN, HOUR, MINUTE, START

WATTS = {"unit_of_measurement": "W"}


@pytest.mark.parametrize(
    ("readings", "kwh"),
    [
        ([100, 100.5, None, None, 102], 2),
        ([100, 101, 0, 0.5, 1], 2),
        ([100, 101, 0, 101.5, 102], 2),
        ([1, 1.5, 99999, 100000], 1.5),
    ],
    ids=["drops out", "resets", "glitches to 0", "is replaced"],
)
def test_a_counter_that(readings, kwh):
    counter = Integrator()
    spans = [s for i, x in enumerate(readings) for s in counter.energy(START + i * 10 * MINUTE, x)]
    assert energy_kwh(spans) == pytest.approx(kwh)


def import_hours(hass, entity_id, unit, kw_at):
    counts, total, rows = unit == "kWh", 0, []
    for hour in (START - i * HOUR for i in range(14 * 24, 0, -1)):
        total += (kw := kw_at(hour.astimezone(BERLIN)))
        rows.append(
            {"start": hour, **({"sum": total, "state": total} if counts else {"mean": 1000 * kw})}
        )
    metadata = {
        "source": "recorder",
        "statistic_id": entity_id,
        "name": None,
        "has_sum": counts,
        "mean_type": StatisticMeanType.NONE if counts else StatisticMeanType.ARITHMETIC,
        "unit_class": "energy" if counts else "power",
        "unit_of_measurement": unit,
    }
    async_import_statistics(hass, metadata, rows)
    hass.states.async_set(entity_id, total if counts else 200, {"unit_of_measurement": unit})


def base(t):
    return (
        0.2
        + (1.0 if 17 <= t.hour < 21 else 0)
        + (1.0 if t.weekday() >= 5 and 8 <= t.hour < 12 else 0)
    )


def sun(t):
    return 3.0 if 11 <= t.hour < 15 else 0


def heater(t):
    return 2.0 if 1 <= t.hour < 4 else 0


def net(t):
    return base(t) + heater(t) - sun(t)


@pytest.mark.slow
@pytest.mark.parametrize("meters", ["signed", "inverted", "separate", "house"])
async def test_the_base_load_is_learned_from_the_recorder(recorder_mock, house, hass, meters):
    metering = {"meter_kind": meters if meters in ("inverted", "house") else "grid"}
    shows = {"signed": net, "inverted": lambda t: -net(t), "house": lambda t: base(t) + heater(t)}
    if meters == "separate":
        import_hours(hass, "sensor.meter", "kWh", lambda t: max(0, net(t)))
        import_hours(hass, "sensor.export", "kWh", lambda t: max(0, -net(t)))
        metering["export_meter"] = "sensor.export"
    else:
        import_hours(hass, "sensor.meter", "W", shows[meters])
    import_hours(hass, "sensor.roof", "kWh", sun)
    import_hours(hass, "sensor.heater", "W", heater)
    await async_wait_recording_done(hass)
    await house.set_up(meter="sensor.meter", metering=metering)
    model = {"area_m2": 1, "irradiance": "0 " * 24}
    await house.subentry_flow({"meter": "sensor.roof", "model": model}, kind="solar")
    await house.add("water_heater", device={"power_sensor": "sensor.heater"}, repeat="on_request")
    power = {slot["start"][11:16]: slot["power_kw"] for slot in (await house.plan())["slots"]}
    assert power["19:00"] == pytest.approx(1.2, abs=0.1)
    assert [power[clock] for clock in ("13:00", "02:00")] == pytest.approx([0.2, 0.2], abs=0.05)
    assert power["10:00"] < 0.4


async def test_a_sensor_without_statistics_is_read_from_its_changes(recorder_mock, house, hass):
    for hour in range(48):
        house.freezer.move_to(START + hour * HOUR)
        hass.states.async_set(
            "sensor.meter", 1000 * base((START + hour * HOUR).astimezone(BERLIN)), WATTS
        )
    await async_wait_recording_done(hass)
    await house.set_up(meter="sensor.meter")
    assert (await house.plan())["peak_kw"] == pytest.approx(1.2, abs=0.25)


@pytest.mark.slow
async def test_set_up_offers_what_the_energy_dashboard_knows(recorder_mock, house, hass):
    await async_setup_component(hass, "energy", {})
    (plug := MockConfigEntry(domain="plug")).add_to_hass(hass)
    device = dr.async_get(hass).async_get_or_create(
        config_entry_id=plug.entry_id, identifiers={("plug", "1")}
    )
    for domain in ("switch", "sensor"):
        er.async_get(hass).async_get_or_create(
            domain, "plug", "boiler", device_id=device.id, suggested_object_id="boiler"
        )
    for name in ("bought", "sold", "roof", "soc"):
        hass.states.async_set(f"sensor.{name}", 1, {"unit_of_measurement": "kWh"})
    (await async_get_manager(hass)).data = {
        "energy_sources": [
            {
                "type": "grid",
                "stat_energy_from": "sensor.bought",
                "stat_energy_to": "sensor.sold",
                "number_energy_price": 0.31,
            },
            {
                "type": "solar",
                "stat_energy_from": "sensor.roof",
                "config_entry_solar_forecast": None,
            },
            {"type": "battery", "stat_soc": "sensor.soc", "capacity": 7.5},
        ],
        "device_consumption": [{"stat_consumption": "sensor.boiler"}],
    }

    def offered(step):
        return {
            str(key): key.description["suggested_value"]
            for key in step["data_schema"].schema
            if key.description
        }

    assert offered(await house.home_flow()) == {"meter": "sensor.bought", "add_device": True}
    forms = {"name": "Home", "meter": "sensor.bought"}, {"next_step_id": "flat"}
    assert offered(await house.home_flow(*forms)) == {"price": 0.31}
    await house.set_up(meter="sensor.bought")
    assert house.entry.data["export_meter"] == "sensor.sold"
    assert offered(await house.subentry_flow(kind="solar")) == {"meter": "sensor.roof"}
    assert offered(await house.subentry_flow(kind="battery"))["capacity_kwh"] == 7.5
    assert offered(await house.subentry_flow()) == {"switch": "switch.boiler"}


@pytest.mark.slow
async def test_statistics_of_the_wrong_kind_are_not_taken_for_power(recorder_mock, house, hass):
    """A counter whose state class is measurement has means, of its reading."""
    import_hours(hass, "sensor.meter", "W", lambda _: 5)
    await async_wait_recording_done(hass)
    hass.states.async_set("sensor.meter", 5000, {"unit_of_measurement": "kWh"})
    await house.set_up(meter="sensor.meter")
    assert (await house.plan())["peak_kw"] == 0.3
