"""Inverters that drop out, show late, change by themselves, or are set by their owner."""

import pytest
from homeassistant.const import EVENT_HOMEASSISTANT_STOP
from homeassistant.core import callback
from homeassistant.exceptions import HomeAssistantError

from tests.devices import PERCENT
from tests.household import FLAT, MINUTE, at, cheap
from tests.inverters import Inverter
from tests.reliability.kinds import (
    END,
    ChargingBattery,
    ExportLimit,
    HoldingBattery,
    PowerOnlyBattery,
    SwitchedBattery,
    periods,
    set_control,
    steered,
    within,
)

pytestmark = pytest.mark.slow


async def home_with(world, inverter, tariff=FLAT, **settings):
    world.spike_watts, world.beat = 1700, 5 * MINUTE
    world.publish()
    await world.set_up(tariff, meter="sensor.meter")
    await inverter.add(**settings)
    return inverter


async def test_an_export_limit_that_is_offline_as_curtailment_begins_comes_back(world):
    await (kind := ExportLimit(world)).set_up()
    kind.go_offline()
    await set_control(world, True)
    await world.run_for(10)
    kind.come_back()
    await world.run(END + 5 * MINUTE)
    assert kind.device.limit_watts == 3000


async def test_a_limit_that_was_handed_back_is_not_put_back_again(world):
    roof = (await steered(world, ExportLimit)).device
    await world.stop()
    assert roof.limit_watts == 3000
    roof.limit_watts = 2000
    await world.run(END + 5 * MINUTE)
    await world.start()
    await world.run_for(15)
    assert roof.limit_watts == 2000


async def grid_setpoint(world, tariff):
    """A Victron's control, at its owner's 50 W. Return the function that shows a value."""

    def show(watts):
        shape = {"min": -30000, "max": 30000, "unit_of_measurement": "W"}
        world.hass.states.async_set("number.grid", watts, shape)

    world.controls["number.grid"], inverter = show, Inverter(world, 10)
    show(50)
    await world.set_up(tariff, meter="sensor.meter")
    form = inverter.form(dial="number.grid", controls={"grid_setpoint": True})
    assert (await world.subentry_flow(form, kind="battery"))["type"] == "create_entry"
    return show


async def test_a_grid_setpoint_that_was_unknown_is_not_left_at_its_highest(world):
    show = await grid_setpoint(world, cheap("12:15", "12:30"))
    await world.run(at("12:13"))
    show("unknown")
    await world.run(at("12:45"))
    assert world.state("number.grid") in ("unknown", "0", "0.0", "50", "50.0")


async def test_a_grid_setpoint_comes_back_after_a_crash(world):
    await grid_setpoint(world, cheap("12:00", "12:15"))
    await world.run_for(5)
    assert float(world.state("number.grid")) > 1000
    await world.crash()
    await world.run(at("12:20"))
    await world.start()
    await world.run_for(1)
    assert float(world.state("number.grid")) == 50


async def test_a_charge_switch_that_is_offline_for_ten_minutes_is_turned_off_afterwards(world):
    kind = await steered(world, SwitchedBattery)
    await world.run(END - 5 * MINUTE)
    kind.go_offline()
    await world.run_for(10)
    assert kind.device.shown[0] != "self_consumption"
    kind.come_back()
    assert await within(world, 1, lambda: kind.is_released)


async def test_a_power_number_is_set_to_zero_once_it_is_back_with_control_off(world):
    kind = await steered(world, PowerOnlyBattery)
    kind.go_offline()
    await set_control(world, False)
    await world.run_for(10)
    kind.come_back()
    assert await within(world, 1, lambda: kind.is_handed_back)


async def test_a_limit_that_shows_late_is_put_back_though_the_meter_drops_out(world, hass):
    await (kind := HoldingBattery(world)).set_up()
    kind.device.shows_late, world.beat = 2 * MINUTE, MINUTE / 2
    await set_control(world, True)
    assert kind.is_steered
    world.meter_every = 600 * MINUTE
    hass.states.async_set("sensor.meter", "unavailable")
    await world.run_for(3)
    world.meter_every = None
    await world.run_for(10)
    assert kind.is_steered
    await world.stop()
    assert kind.is_handed_back


async def test_it_is_handed_back_before_its_integration_stops(world, hass):
    """Modbus, MQTT, ZHA, Shelly, Z-Wave and Matter all disconnect on this event."""
    hass.bus.async_listen_once(
        EVENT_HOMEASSISTANT_STOP, callback(lambda _: world.offline.add("inverter"))
    )
    kind = await steered(world, ChargingBattery)
    await hass.async_stop(force=True)
    assert kind.is_handed_back


async def test_a_change_of_settings_does_not_lose_a_command_that_shows_late(world):
    kind = await steered(world, ChargingBattery)
    kind.device.shows_late, before = MINUTE / 20, len(kind.device.writes)
    await world.add("dishwasher")
    await world.run_for(1)
    assert (kind.is_steered, kind.device.writes[before:]) == (True, [])


async def test_what_an_owner_sets_stands_through_a_change_of_settings(world):
    inverter = await home_with(world, Inverter(world, 50))
    await world.run_for(10)
    inverter.set_to |= {"mode": "manual", "power": 2000}
    await world.run_for(10)
    await world.add("dishwasher")
    await world.run_for(10)
    assert inverter.writes == []


def with_own_strategy(world, soc):
    inverter = Inverter(world, soc)
    inverter.options = ["auto", "manual", "predictive"]
    world.publish()
    return inverter


async def test_an_owners_strategy_is_not_overwritten_by_a_start(world):
    inverter = await home_with(world, with_own_strategy(world, 50))
    await inverter.set_by_person("mode", "predictive")
    for end in (world.shut_down, world.crash):
        await world.run_for(70)
        await end()
        await world.start()
    await world.run_for(10)
    assert [value for *_, value in inverter.writes] == ["predictive"]


async def test_an_owners_strategy_comes_back_after_a_charge(world):
    inverter = await home_with(world, with_own_strategy(world, 10), cheap("13:30", "14:00"))
    inverter.set_to["mode"] = "predictive"
    await world.run(at("13:45"))
    assert inverter.kw() > 3
    await world.run(at("14:05"))
    assert inverter.set_to["mode"] == "predictive"


async def test_a_persons_change_to_a_steered_inverter_stands_for_an_hour(world):
    inverter = await home_with(world, Inverter(world, 10), cheap("12:00", "14:00"))
    await world.run_for(5)
    assert inverter.kw() > 3
    await inverter.set_by_person("mode", "auto")
    await world.run_for(30)
    await world.crash()
    await world.start()
    await world.run_for(29)
    assert [x for _, key, x in inverter.writes if key == "mode"] == ["manual", "auto"]
    assert inverter.shown[0] != "charge"
    assert await within(world, 7, lambda: inverter.kw() > 3)


@pytest.mark.parametrize("mode", ["manual", "standby"])
async def test_a_mode_that_nobody_chose_is_undone_or_reported(world, mode):
    inverter = Inverter(world, 40)
    inverter.options = ["auto", "manual", "standby"]
    await home_with(world, inverter, cheap("12:00", "12:30"))
    await world.run(at("12:50"))
    assert (inverter.is_left_alone, inverter.soc > 45) == (True, True)
    inverter.set_to["mode"] = mode
    await world.run_for(60)
    assert inverter.set_to["mode"] == "auto" or world.repairs_about("inverter")


class Sessy(Inverter):
    """Its number refuses a value outside the mode in which it is steered."""

    refused = 0

    def _write(self, key, value):
        if key == "power" and self.set_to["mode"] != "manual":
            self.refused += 1
            raise HomeAssistantError("The power strategy is not API")
        super()._write(key, value)


async def test_an_inverter_that_takes_a_power_only_while_steered_is_let_go(world):
    sessy = Sessy(world, 10)
    sessy.options = ["auto", "manual", "roi"]
    await home_with(world, sessy, cheap("12:00", "13:00"))
    await world.run_for(5)
    assert sessy.kw() > 3
    await set_control(world, False)
    await world.run_for(5)
    assert sessy.is_left_alone
    sessy.set_to["mode"] = "roi"
    await world.run_for(60)
    assert (sessy.set_to["mode"], sessy.refused, world.issues()) == ("roi", 0, {})


async def test_a_limit_above_its_numbers_highest_is_not_lowered_silently(world):
    """Sungrow's package caps the number at 5,000 W, whatever the inverter has."""
    await (kind := HoldingBattery(world)).set_up()
    kind.device.highest_watts, kind.device.set_to["discharge_limit"] = 5000, 10600
    world.publish()
    await set_control(world, True)
    await world.run(END + 20 * MINUTE)
    limit = kind.device.set_to["discharge_limit"]
    assert limit == 10600 or (limit == 5000 and world.repairs_about("inverter"))


async def test_a_state_of_charge_that_drops_to_zero_for_some_minutes_buys_nothing(world):
    """It has what the expensive hours need."""
    inverter = await home_with(world, Inverter(world, 90), periods(0.3, "12:30", "14:00", 0.5))
    await world.run(at("12:12"))
    inverter.shown_soc, world.beat = 0, MINUTE
    await world.run_for(2)
    await world.call("plateau.replan")
    await world.run_for(4)
    inverter.shown_soc = None
    await world.run_for(10)
    assert inverter.writes == []


async def test_a_state_of_charge_that_jumps_to_full_sells_nothing_of_the_reserve(world):
    inverter = Inverter(world, 50)
    await world.set_up(periods(0.1, "12:00", "13:00", 0.3), meter="sensor.meter")
    kind, prices = periods(0.0, "12:00", "13:00", 0.29)
    await world.reconfigure("export", {"next_step_id": kind}, prices)
    await inverter.add(reserve_percent=50, grid_charging=False)
    await world.run(at("12:12"))
    inverter.shown_soc = 100
    await world.run_for(2)
    await world.call("plateau.replan")
    await world.run_for(4)
    inverter.shown_soc = None
    await world.run_for(10)
    assert min(watts for _, watts in world.meter) >= 0


@pytest.mark.parametrize("mode", ["auto", "manual"])
async def test_the_reserve_is_kept_when_the_state_of_charge_goes_silent(world, mode):
    """One exports by command, and the other covers the house by command."""
    world.spike_watts = 2100 if mode == "manual" else 0
    inverter = Inverter(world, 75, mode=mode)
    await world.set_up(periods(0.2, "12:00", "14:00", 0.6), meter="sensor.meter")
    kind, prices = periods(0.0, "12:00", "14:00", 0.55 * (mode == "auto"))
    await world.reconfigure("export", {"next_step_id": kind}, prices)
    await inverter.add(reserve_percent=50)
    assert await within(world, 90, lambda: inverter.soc < 70)
    inverter.reports_soc = False
    await world.run(at("14:00"))
    assert inverter.soc >= 49


async def test_a_battery_that_nothing_steers_saves_nothing(world, hass):
    """With no controls and no power sensor, its charge stays at 50%."""
    world.spike_watts, world.beat = 700, 5 * MINUTE
    rows = [("13:00", "16:00", 0.1), ("20:00", "00:00", 0.5)]
    prices = [dict(zip(("start", "end", "price"), row, strict=True)) for row in rows]
    hass.states.async_set("sensor.soc", 50, PERCENT)
    await world.set_up(("time_of_use", {"periods": prices, "price": 0.3}), meter="sensor.meter")
    form = {"name": "idle", "soc_sensor": "sensor.soc", "charge_kw": 4, "discharge_kw": 4}
    assert (await world.subentry_flow(form, kind="battery"))["type"] == "create_entry"
    for _ in range(24 * 12):
        hass.states.async_set("sensor.soc", 50, PERCENT)
        await world.run_for(5)
    assert float(world.state("sensor.home_measured_savings_in_total")) <= 0.02
