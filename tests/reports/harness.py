"""`Household` under the names that replays of other products' bug reports use, with their devices.

Those tests are kept beside the checkout. They drive only flows, entities, actions and events.
"""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

from homeassistant.util import dt as dt_util
from pytest_homeassistant_custom_component.common import async_fire_time_changed_exact

from tests.household import FLAT, HOUR, MINUTE, Household  # noqa: F401  The replays import HOUR.

SECOND = timedelta(seconds=1)
METER = "sensor.grid_power"
USUAL_KW = {"water_heater": 2.0, "pool_pump": 0.8, "car": 3.7, "dishwasher": 0.6}
now = dt_util.utcnow


def at(clock, day=11, month=1, year=2027, zone="Europe/Berlin"):
    """A local time; by default on Monday 11 January 2027 in Berlin."""
    hour, minute = map(int, clock.split(":"))
    return datetime(year, month, day, hour, minute, tzinfo=ZoneInfo(zone)).astimezone(UTC)


def rates(other, *periods):
    """Clock rates: (start, end, price) for each period, and one price for the rest."""
    rows = [{"start": start, "end": end, "price": price} for start, end, price in periods]
    return "time_of_use", {"periods": rows, "price": other}


def from_entity(entity_id):
    return "entity", {"entity_id": entity_id}


class Device:
    """Something that draws power. `report` sets its sensors; `advance` lets time pass."""

    def kw(self):
        return 0.0

    def advance(self, hours, kw):
        pass

    def report(self):
        pass


class Load(Device):
    """A load on `switch.<name>` with `sensor.<name>_watts`. `draw` maps minutes powered to kW."""

    def __init__(self, house, name, draw):
        self.house, self.name, self.draw = house, name, draw
        self.minutes = self.kwh = 0.0
        house.set_plug(name, "off")
        house.attach(self)

    @property
    def wiring(self):
        return {"switch": f"switch.{self.name}", "power_sensor": f"sensor.{self.name}_watts"}

    @property
    def powered(self):
        return self.house.state(f"switch.{self.name}") == "on"

    def kw(self):
        return self.draw(self.minutes) if self.powered else 0.0

    def advance(self, hours, kw):
        self.minutes += hours * 60 * self.powered
        self.kwh += kw * hours

    def report(self):
        self.house.watts(f"sensor.{self.name}_watts", self.kw())


def phases(*steps, then=0.001):
    """A programme of (minutes, kW) steps, which pauses while it has no power."""

    def draw(minutes):
        for length, kw in steps:
            if minutes < length - 1e-3:
                return kw
            minutes -= length
        return then

    return draw


class Car(Load):
    """A car and its charger. A tenth of the energy is lost, as Plateau assumes by default."""

    def __init__(self, house, soc, max_kw=7.36, capacity=60, amps=False):
        self.soc, self.max_kw, self.capacity, self.amps = soc, max_kw, capacity, amps
        self.plugged, self.awake, self.shown_soc = False, True, lambda: int(self.soc)
        if amps:
            house.set_number("number.charger_current", 32, "A", 6, 32)
        super().__init__(house, "car", None)

    def kw(self):
        if not (self.powered and self.plugged and self.awake and self.soc < 100):
            return 0.0
        offered = float(self.house.state("number.charger_current")) * 0.23 if self.amps else 99
        return min(self.max_kw, offered)

    def advance(self, hours, kw):
        super().advance(hours, kw)
        self.soc += kw * hours * 0.9 / self.capacity * 100

    def report(self):
        super().report()
        states = self.house.hass.states
        states.async_set("sensor.vehicle_soc", self.shown_soc(), {"unit_of_measurement": "%"})
        states.async_set("binary_sensor.vehicle_plugged", "on" if self.plugged else "off")

    async def add(self, window=("18:00", "07:00"), power_kw=None, target=80, **run):
        """Add it as the manual's recipe says."""
        charge = {
            "ready_sensor": "binary_sensor.vehicle_plugged",
            "soc_sensor": "sensor.vehicle_soc",
            "capacity_kwh": self.capacity,
            "target_percent": target,
        }
        if self.amps:
            run["power"] = {"dial_entity": "number.charger_current", "phases": "1"}
        power_kw = power_kw or self.max_kw
        await self.house.add("car", window, self.wiring, power_kw=power_kw, charge=charge, **run)


class Battery(Device):
    """An inverter that does what its signed number says, with 95% efficiency each way."""

    def __init__(self, house, soc, capacity=10, max_kw=5):
        self.house, self.soc, self.capacity, self.max_kw = house, soc, capacity, max_kw
        house.set_number("number.inverter", 0, "W", -max_kw * 1000, max_kw * 1000)
        house.attach(self)

    def kw(self):
        kw = float(self.house.state("number.inverter")) / 1000
        return 0.0 if (self.soc >= 100 if kw > 0 else self.soc <= 0) else kw

    def advance(self, hours, kw):
        stored = kw * hours * (0.95 if kw > 0 else 1 / 0.95)
        self.soc = min(100, max(0, self.soc + stored / self.capacity * 100))

    def report(self):
        attributes = {"unit_of_measurement": "%"}
        self.house.hass.states.async_set("sensor.storage_soc", round(self.soc), attributes)
        self.house.watts("sensor.storage_watts", -self.kw())

    async def add(self, sensed=True, **settings):
        form = {
            "soc_sensor": "sensor.storage_soc",
            "dial": "number.inverter",
            "capacity_kwh": self.capacity,
            "charge_kw": self.max_kw,
            "discharge_kw": self.max_kw,
            **({"power_sensor": "sensor.storage_watts"} if sensed else {}),
        }
        await self.house.subentry("battery", form | settings)


def daylight(kw, start=10, end=15):
    """A power that holds between two local hours of each day."""
    return lambda moment: kw * (start <= dt_util.as_local(moment).hour < end)


class Roof(Device):
    """Panels with a production meter, and a forecast sensor in Solcast's shape."""

    def __init__(self, house, forecast, real=None):
        self.house, self.real = house, real or forecast
        midnight = dt_util.as_utc(dt_util.start_of_local_day())
        starts = [midnight + i * 30 * MINUTE for i in range(48 * 4)]
        rows = [{"period_start": start, "pv_estimate": forecast(start)} for start in starts]
        house.hass.states.async_set("sensor.sun_forecast", 1, {"detailedForecast": rows})
        house.attach(self)

    def kw(self):
        return -self.real(now())

    def report(self):
        self.house.watts("sensor.roof_watts", -self.kw())

    async def add(self):
        form = {"entities": ["sensor.sun_forecast"], "meter": "sensor.roof_watts"}
        await self.house.subentry("solar", form)


class House(Household):
    """`base_kw` is what nobody controls. The grid meter reports at once, or each `meter_every`."""

    def __init__(self, hass, freezer):
        super().__init__(hass, freezer)
        self.base_kw, self.beat, self.meter_every = 0.4, MINUTE, None
        self.devices, self.writes, self.presses = [], [], []
        self.ignores_write = lambda entity_id: False
        self._grid, self._metered = [], None

    async def move(self, zone, moment):
        await self.hass.config.async_set_time_zone(zone)
        self.freezer.move_to(moment)
        self._metered = None

    async def prepare(self):
        await super().prepare()
        self.hass.services.async_register("number", "set_value", self._write)
        self.hass.services.async_register("input_button", "press", self._press)

    async def _command(self, call):
        targets = call.data["entity_id"]
        for entity_id in [targets] if isinstance(targets, str) else targets:
            plug, state = entity_id.removeprefix("switch."), call.service.removeprefix("turn_")
            self.commands.append((now(), plug, state))
            self.set_plug(plug, state)

    async def _write(self, call):
        entity_id, value = call.data["entity_id"], call.data["value"]
        self.writes.append((now(), entity_id, value))
        if not self.ignores_write(entity_id):
            self.hass.states.async_set(entity_id, value, self.attributes(entity_id))

    async def _press(self, _):
        self.presses.append(now())

    # The world

    def attach(self, device):
        self.devices.append(device)
        device.report()

    def watts(self, entity_id, kw):
        attributes = {"unit_of_measurement": "W", "device_class": "power"}
        self.hass.states.async_set(entity_id, round(kw * 1000), attributes)

    def set_number(self, entity_id, value, unit, least, most):
        attributes = {"unit_of_measurement": unit, "min": least, "max": most, "step": 1}
        self.hass.states.async_set(entity_id, value, attributes)

    def set_plug(self, plug, state):
        self.hass.states.async_set(f"switch.{plug}", state)
        changes = self._changes.setdefault(plug, [])
        if (state == "on") != len(changes) % 2:
            changes.append(now())

    def grid_kw(self):
        return self.base_kw + sum(device.kw() for device in self.devices)

    async def _report(self):
        for _ in range(3):
            before = self.grid_kw()
            for device in self.devices:
                device.report()
            # A slow meter reports half-way between the clock's round times.
            every = self.meter_every and self.meter_every.total_seconds()
            count = every and (now().timestamp() + every / 2) // every
            if not every or count != self._metered:
                self._metered = count
                self.watts(METER, self.grid_kw())
            await self.settle()
            if self.grid_kw() == before:
                break

    async def until(self, moment):
        """Move the clock from timer to timer, and at least once a beat."""
        loop, beat = self.hass.loop, self.beat.total_seconds()
        await self._report()
        while (left := (moment - now()).total_seconds()) > 0:
            timers = [t.when() - loop.time() for t in loop._scheduled if not t.cancelled()]
            seconds = max(min([left, beat - now().timestamp() % beat, *timers]), 0) + 0.001
            self._grid.append((now(), seconds / 3600, self.grid_kw()))
            for device, kw in [(device, device.kw()) for device in self.devices]:
                device.advance(seconds / 3600, kw)
            self.freezer.tick(seconds)
            async_fire_time_changed_exact(self.hass, now())
            await self.settle()
            await self._report()

    # What the user sees

    def minutes_on(self, plug):
        return sum(((end or now()) - start) / MINUTE for start, end in self.on_times(plug))

    def story(self, plug):
        """The plug's times and the runs' ends, for a failure's message."""

        def clock(moment):
            return f"{dt_util.as_local(moment):%a %H:%M}" if moment else "still on"

        times = [f"{clock(start)} - {clock(end)}" for start, end in self.on_times(plug)]
        ends = [(clock(e.time_fired), e.data["outcome"], e.data["energy_kwh"]) for e in self.ended]
        return f"on: {times}; runs ended: {ends}"

    def outcomes(self):
        return [event.data["outcome"] for event in self.ended]

    def imported(self, start, end):
        return round(sum(max(kw, 0) * h for t, h, kw in self._grid if start <= t < end), 2)

    def exported(self, start, end):
        return round(sum(max(-kw, 0) * h for t, h, kw in self._grid if start <= t < end), 2)

    def quarter_means(self, start, end):
        starts = [start + i * 15 * MINUTE for i in range((end - start) // (15 * MINUTE))]
        return [
            round(4 * (self.imported(t, t + 15 * MINUTE) - self.exported(t, t + 15 * MINUTE)), 2)
            for t in starts
        ]

    # What the user does

    async def fill(self, manager, step, *forms):
        step = await super().fill(manager, step, *forms)
        assert step["type"] == "create_entry", step
        return step

    async def set_up(self, tariff=FLAT, export=None, charges=None, **home):
        def side(kind, form, questions):
            last = [form, questions] if kind == "entity" else [form | questions]
            return [{"next_step_id": kind}, *last]

        await self._report()
        forms = [{"name": "Home", "goal": "cheapest", **home}]
        forms += side(*tariff, {"has_export": bool(export), "has_charges": bool(charges)})
        forms += side(*export, {}) if export else []
        forms += [charges] if charges else []
        self.entry = (await self.home_flow(*forms))["result"]

    async def subentry(self, kind, *forms):
        await self.subentry_flow(*forms, kind=kind)

    async def add(self, preset, window=None, device=None, **run):
        """Add an appliance; by default on a plain plug that is named after its type."""
        if device is None:
            device, kw = {"switch": f"switch.{preset}"}, run.get("power_kw", USUAL_KW[preset])
            Load(self, preset, lambda _: kw)  # The house meter sees it; Plateau gets no sensor.
        if window:
            run["not_before"], run["finish_by"] = window
        kind = [{"kind": run.pop("kind")}] if preset == "other" else []
        await self.subentry("appliance", {"preset": preset, **device}, *kind, run)

    async def do(self, action, appliance=None, **data):
        if appliance:
            data["entity_id"] = f"sensor.{appliance}_state"
        await self.call(f"plateau.{action}", **data)
