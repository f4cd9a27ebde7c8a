"""What befalls a whole home, and what one device's fault may do to the others."""

from pathlib import Path

import pytest
from homeassistant.config_entries import ConfigEntryState
from homeassistant.helpers.storage import Store
from homeassistant.util.file import WriteError

from tests.control.heated import home, teach
from tests.devices import Plugged
from tests.heaters import Boiler, Room
from tests.household import MINUTE, at
from tests.inverters import Inverter
from tests.reliability.kinds import (
    CHEAP_NOW,
    Charger,
    ChargingBattery,
    ExportLimit,
    HoldingBattery,
    TankRelay,
    ZoneSetpoint,
    set_control,
    steered,
    within,
)

pytestmark = pytest.mark.slow

each_kind = pytest.mark.parametrize(
    "kind_class", [Charger, ChargingBattery, HoldingBattery, ExportLimit, TankRelay, ZoneSetpoint]
)


@each_kind
async def test_deleting_the_home_while_a_device_is_offline_leaves_a_repair(world, hass, kind_class):
    kind = await steered(world, kind_class)
    name = "export_limit" if kind_class is ExportLimit else kind.device.name
    names = (name, kind.title.lower(), "number.amps")
    kind.go_offline()
    await hass.config_entries.async_remove(world.entry.entry_id)
    await world.run_for(1)
    await world.crash()
    assert any(map(world.repairs_about, names))


@each_kind
@pytest.mark.parametrize("step", ["async_drop_void_invitations", "PlateauCoordinator"])
async def test_devices_are_handed_back_when_a_reload_fails(
    world, hass, monkeypatch, kind_class, step
):
    """The first step is before the new set-up has taken the devices on, and the other after."""
    kind = await steered(world, kind_class)
    monkeypatch.setattr(f"custom_components.plateau.{step}", lambda *_: 1 / 0)
    await world.add("dishwasher")
    assert world.entry.state is not ConfigEntryState.LOADED
    assert await within(world, 5, lambda: kind.is_handed_back)
    await hass.config_entries.async_unload(world.entry.entry_id)


def show_attributes(room, **odd):
    show = room.show

    def with_them(entity_id, state, attributes=None):
        show(entity_id, state, attributes | odd if entity_id.startswith("climate.") else attributes)

    room.show = with_them


def half_a_range(room):
    show_attributes(room, temperature=None, target_temp_low=21, target_temp_high=None)


def words_for_numbers(room):
    show_attributes(room, min_temp="low", max_temp=None, target_temp_step="fine")


def raises_on_every_command(room):
    room.write = lambda *_: 1 / 0


@pytest.mark.parametrize("fault", [half_a_range, words_for_numbers, raises_on_every_command])
async def test_a_faulty_thermostat_stops_no_other_device_nor_the_plan_nor_unloading(world, fault):
    world.spike_watts, inverter = 1700, Inverter(world, 10)
    room, pump = Room(world), Plugged(world, "pool_pump", (600, 1000))
    await home(world, CHEAP_NOW)
    await room.add()
    await inverter.add()
    await world.add("pool_pump", ("12:15", "13:15"), pump.wiring, minutes=60)
    await teach(world, room)
    fault(room)
    await world.run(at("12:40"))
    await world.call("plateau.replan")
    assert (pump.on, inverter.kw() > 3) == (True, True)
    assert world.state("sensor.home_plan_status") in ("optimal", "feasible")
    await world.stop()
    assert (world.entry.state, inverter.is_left_alone) == (ConfigEntryState.NOT_LOADED, True)


async def test_an_inverter_that_raises_does_not_keep_a_tank_from_being_handed_back(world):
    kind = await steered(world, HoldingBattery)
    await (boiler := Boiler(world)).add()
    await teach(world, boiler)
    await world.run(at("12:05") + 10 * MINUTE)
    assert not boiler.on
    kind.device._write = lambda *_: 1 / 0
    await world.shut_down()
    assert boiler.on


async def test_nothing_is_changed_while_the_ledger_cannot_be_saved(world, monkeypatch):
    await (kind := HoldingBattery(world)).set_up()

    async def disk_full(*_):
        raise WriteError("No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(Store, "_async_write_data", disk_full)
        await set_control(world, True)
        await world.run_for(5)
        assert kind.device.writes == []
    assert await within(world, 10, lambda: kind.is_steered)


@pytest.mark.parametrize(("damaged", "control"), [("books", "on"), ("heat", "off")])
async def test_a_damaged_ledger_switches_on_no_drained_tank(
    world, hass, hass_storage, damaged, control
):
    kind = await steered(world, TankRelay)
    await world.call("switch.turn_off", "switch.boiler_automatic")
    await world.run_for(5)
    kind.device.set("on", False)
    await world.crash()
    stored = hass_storage[f"plateau.{world.entry.entry_id}.ledger"]
    stored["data"][damaged] = {"a": 3}
    path = Path(hass.config.path(".storage", stored["key"]))
    await hass.async_add_executor_job(lambda: path.parent.mkdir(exist_ok=True) or path.touch())
    await world.start()
    await world.run_for(15)
    assert "damaged_store" in world.issues()
    assert (kind.device.on, world.state("switch.home_switching")) == (False, control)
