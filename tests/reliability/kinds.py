"""Each kind of control, in a home in which Plateau wants to steer it from noon until 13:00."""

from tests.control.heated import teach
from tests.devices import Car, Plugged
from tests.heaters import Boiler, Room
from tests.household import MINUTE, at, cheap
from tests.inverters import Inverter, Roof, ScriptedInverter, SwitchedInverter, steady

END = at("13:00")
CHEAP_NOW = cheap("12:00", "13:00")


def periods(price, start, end, own):
    return "time_of_use", {"periods": [{"start": start, "end": end, "price": own}], "price": price}


async def set_control(world, on):
    """Switch Automatic control."""
    await world.call(f"switch.turn_{'on' if on else 'off'}", "switch.home_switching")


async def steered(world, kind_class):
    """Return a kind whose device Plateau has been steering for some minutes."""
    await (kind := kind_class(world)).set_up()
    await set_control(world, True)
    await world.run_for(3)
    assert kind.is_steered
    return kind


async def within(world, minutes, condition):
    """Return whether a condition comes true in time."""
    world.publish()
    for _ in range(round(2 * minutes)):
        if condition():
            break
        await world.run_for(0.5)
    return condition()


class Kind:
    """`is_steered`, `is_released` and `is_handed_back` go by the device, not by its entities."""

    tariff, goal, house_watts = CHEAP_NOW, "cheapest", 0
    # The least minutes between two commands.
    spacing = 0

    def __init__(self, world):
        self.world, self.device = world, None

    async def set_up(self):
        """Add the device while Automatic control is off."""
        world = self.world
        world.spike_watts, world.beat = self.house_watts, 5 * MINUTE
        self.device = self.make()
        await world.set_up(self.tariff, meter="sensor.meter", goal=self.goal)
        await set_control(world, False)
        await self.add()

    async def add(self):
        await self.device.add()

    @property
    def title(self):
        (subentry,) = self.world.entry.subentries.values()
        return subentry.title

    async def end(self):
        """Take away the reason to steer it."""
        await self.world.run(END)

    @property
    def is_handed_back(self):
        """It is as it should be without Plateau."""
        return self.is_released

    @property
    def survives_shutdown(self):
        return self.is_handed_back

    @property
    def is_overridden(self):
        own = (f"sensor.{self.device.name}_{key}" for key in ("state", "mode"))
        states = filter(None, map(self.world.hass.states.get, own))
        said = [x for state in states for x in (state.state, state.attributes.get("reason"))]
        return bool({"manual_override", "on_by_hand", "off_by_hand"} & {*said})

    def go_offline(self):
        self.world.offline.add(self.device.name)
        self.world.publish()

    def come_back(self):
        for absent in (self.world.offline, self.world.missing, self.world.deaf):
            absent.clear()
        self.world.publish()


class Plug(Kind):
    def make(self):
        return Plugged(self.world, "water_heater", (600, 2000))

    async def add(self):
        await self.world.add("water_heater", ("12:00", "13:00"), self.device.wiring, minutes=45)

    async def end(self):
        await self.world.run(END + 5 * MINUTE)

    @property
    def is_steered(self):
        return self.device.on

    @property
    def is_released(self):
        return not self.device.on

    @property
    def is_handed_back(self):
        return self.device.on


class Charger(Plug):
    """Its charge is spread over the hour, at less than its full current."""

    goal = "flattest"

    def make(self):
        return Car(self.world, 76, amps=32)

    async def add(self):
        self.device.plug()
        await self.device.add(window=("12:00", "13:00"), energy_kwh=3)

    @property
    def is_steered(self):
        return self.device.on and self.device.amps < 32

    @property
    def is_released(self):
        return not self.device.on and self.device.amps == 32

    @property
    def is_handed_back(self):
        return self.device.on and self.device.amps == 32

    @property
    def survives_shutdown(self):
        return self.device.on


class ChargingBattery(Kind):
    """It has a mode select, a power number and two limits."""

    house_watts, model = 1700, Inverter

    def make(self):
        return self.model(self.world, 10)

    @property
    def is_steered(self):
        return self.device.kw() > 3

    @property
    def is_released(self):
        return self.device.is_left_alone


class SwitchedBattery(ChargingBattery):
    model = SwitchedInverter


class ScriptedBattery(ChargingBattery):
    model = ScriptedInverter


class PowerOnlyBattery(ChargingBattery):
    def make(self):
        return Inverter(self.world, 10, mode="manual")

    @property
    def is_released(self):
        return self.device.set_to["power"] <= 0

    @property
    def is_handed_back(self):
        return self.device.set_to["power"] == 0


class HoldingBattery(Kind):
    """It is held by its discharge limit, which its owner keeps below the highest."""

    tariff, house_watts, owners_watts = periods(0.3, "13:00", "15:00", 0.4), 1700, 3000

    def make(self):
        inverter = Inverter(self.world, 45)
        inverter.set_to["discharge_limit"] = self.owners_watts
        self.as_found = dict(inverter.set_to)
        self.world.publish()
        return inverter

    async def add(self):
        await self.device.add(grid_charging=False, export=False)

    @property
    def is_steered(self):
        return self.device.kw() == 0

    @property
    def is_released(self):
        return self.device.set_to == self.as_found


class ExportLimit(Kind):
    def make(self):
        roof = Roof(self.world, steady(4))
        roof.limit_watts = 3000
        self.world.publish()
        return roof

    async def add(self):
        kind, prices = periods(0.05, "12:00", "13:00", -0.1)
        await self.world.reconfigure("export", {"next_step_id": kind}, prices)
        await self.device.add(export_control="number.export_limit")

    @property
    def is_steered(self):
        return self.device.limit_watts == 0

    @property
    def is_released(self):
        return self.device.limit_watts == 3000


class TankRelay(Kind):
    """It is full, and waits for the night."""

    tariff, spacing = cheap("01:00", "05:00"), 10

    def make(self):
        return Boiler(self.world)

    async def add(self):
        await self.device.add()
        await teach(self.world, self.device)

    async def end(self):
        self.device.set("layers", [20, 25, 30, 38, 50])

    @property
    def is_steered(self):
        return not self.device.on

    @property
    def is_released(self):
        return self.device.on


class TankSetpoint(TankRelay):
    spacing = 30

    def make(self):
        return Boiler(self.world, relay=False)

    @property
    def is_steered(self):
        return self.device.temperature < 62

    @property
    def is_released(self):
        return self.device.temperature == 62


class ZoneSetpoint(Kind):
    """It is heated ahead of the expensive hours."""

    tariff, spacing = cheap("12:00", "13:30"), 30

    def make(self):
        return Room(self.world)

    async def add(self, *forms, **wishes):
        await self.device.add(*forms, **wishes)
        await teach(self.world, self.device)

    async def end(self):
        await self.world.call("switch.turn_off", "switch.lounge_automatic")

    @property
    def is_steered(self):
        return self.device.aim > 21

    @property
    def is_released(self):
        return self.device.aim == 21


class ZonePreset(ZoneSetpoint):
    async def add(self):
        await super().add({"by_modes": True}, {"less": "eco", "normal": "comfort", "more": "boost"})


class SgReady(ZoneSetpoint):
    async def add(self):
        device = {"control": "switch.lounge_more", "temperature_sensor": "climate.lounge"}
        await super().add(device, block_switch="switch.lounge_less")


KINDS = (
    *(Plug, Charger, ExportLimit, TankRelay, TankSetpoint, ZoneSetpoint, ZonePreset, SgReady),
    *(ChargingBattery, HoldingBattery, SwitchedBattery, PowerOnlyBattery, ScriptedBattery),
)
