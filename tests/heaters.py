"""Tanks and rooms with physics and thermostats of their own, for `World`."""

import math
from functools import partial

from homeassistant.core import SupportsResponse
from homeassistant.util import dt as dt_util

from tests.devices import WATTS, Device
from tests.household import BERLIN, HOUR, MINUTE

# Litres at 40 °C in each minute of an hour of the day.
SHOWERS = {7: 1.2, 12: 0.2, 19: 0.5, 21: 0.6}


class Heater(Device):
    """`writes` holds each command that arrived. One in the cloud shows it `lag` later."""

    def __init__(self, world, name):
        self.writes, self.lag, self.deaf, self.frozen_at = [], None, False, None
        self.sensor_away, self.unit = False, world.hass.config.units.temperature_unit
        for service in ("set_temperature", "set_preset_mode", "set_operation_mode"):
            for domain in ("climate", "water_heater"):
                world.hass.services.async_register(domain, service, partial(_command, world))
        super().__init__(world, name)

    def shown(self, celsius, digits=1):
        return round(celsius if self.unit == "°C" else celsius * 1.8 + 32, digits)

    def celsius(self, value):
        return value if self.unit == "°C" else (value - 32) / 1.8

    def reading(self, celsius):
        return self.shown(celsius if self.frozen_at is None else self.frozen_at)

    def write(self, key, value):
        self.writes.append((dt_util.utcnow(), value))
        if self.reachable and not self.deaf:
            if self.lag:
                self.world.at(dt_util.utcnow() + self.lag, self.set, key, value)
            else:
                self.set(key, value)

    def set(self, key, value):
        self.catch_up()
        setattr(self, key, value)
        self.world.publish()

    @property
    def state(self):
        return self.world.state(f"sensor.{self.name}_state")

    @property
    def learning(self):
        return self.states.get(f"sensor.{self.name}_learning")


async def _command(world, call):
    device = world.devices[call.data["entity_id"].partition(".")[2]]
    world.note_context(call)
    for key, value in call.data.items():
        if key != "entity_id":
            device.write(key, value)


class Boiler(Heater):
    """Five layers of water, bottom first. It sits behind a relay, or is a `water_heater`."""

    def __init__(self, world, name="boiler", relay=True, setpoint=62, element_kw=2.5):
        self.layers, self.relay, self.on, self.calling = [setpoint - 1.0] * 5, relay, True, False
        self.element_kw, self.taps, self.broken = element_kw, dict(SHOWERS), False
        self.cold_litres, self.hottest, self.operation_mode = 0.0, 0.0, "electric"
        self.dead_band_k, self.reports_every, self._report_at = 5, 0 * MINUTE, dt_util.utcnow()
        self.unit = world.hass.config.units.temperature_unit
        self.temperature = self.shown(setpoint)
        super().__init__(world, name)

    async def add(self, device=None, levels=None, **wishes):
        control = f"{'switch' if self.relay else 'water_heater'}.{self.name}"
        form = {"control": control, "name": self.name, "power_kw": self.element_kw}
        form |= {"power_sensor": f"sensor.{self.name}_watts", **(device or {})}
        if self.relay:
            form["temperature_sensor"] = f"sensor.{self.name}_water"
        elif not levels:
            wishes = {"normal_c": self.temperature} | wishes
        form = {key: value for key, value in form.items() if value}
        step = await self.world.subentry_flow(form, *filter(None, [levels]), wishes, kind="tank")
        assert step["type"] == "create_entry", step
        await self.world.run_for(1)

    def switch(self, on):
        self.write("on", on)

    def kw(self):
        allowed = self.on and self.operation_mode != "off" and not self.broken
        return self.element_kw * (allowed and self.calling)

    def advance(self, step, kw):
        layers, hours, litres_each = self.layers, step / HOUR, 45
        litres = self.taps.get(self._at.astimezone(BERLIN).hour, 0) * (step / MINUTE)
        self.cold_litres += litres * (layers[-1] < 40)
        moved = litres * min(1, 30 / max(layers[-1] - 10, 1)) / litres_each
        layers[:] = [x + moved * (y - x) for x, y in zip(layers, [10, *layers], strict=False)]
        layers[:] = [x - 0.006 * hours * (x - 18) for x in layers]
        layers[0] += kw * hours / (litres_each * 4.186 / 3600)
        for top in range(1, len(layers)):
            if layers[top] < layers[top - 1]:
                layers[: top + 1] = [sum(layers[: top + 1]) / (top + 1)] * (top + 1)
        self.calling = layers[1] < self.celsius(self.temperature) - self.dead_band_k * (
            not self.calling
        )
        self.hottest = max(self.hottest, layers[3])

    def publish(self):
        water = self.reading(self.layers[3])
        if dt_util.utcnow() >= self._report_at:
            self._report_at = dt_util.utcnow() + self.reports_every
            self.show(f"sensor.{self.name}_watts", 1000 * self.kw(), WATTS)
        if self.relay:
            self.show(f"switch.{self.name}", "on" if self.on else "off")
            shown = "unavailable" if self.sensor_away else water
            self.show(f"sensor.{self.name}_water", shown, {"unit_of_measurement": self.unit})
        else:
            attributes = {
                "current_temperature": water,
                "temperature": self.temperature,
                "min_temp": self.shown(35, 0),
                "max_temp": self.shown(70, 0),
                "operation_list": ["off", "electric", "performance"],
            }
            self.show(f"water_heater.{self.name}", self.operation_mode, attributes)


class Room(Heater):
    """Air, walls and a modulating heat pump. Presets, an offset and SG-Ready move its aim."""

    def __init__(self, world, name="lounge", cools=False):
        self.sign, self.mean_outside = (-1, 31) if cools else (1, 2)
        self.air = self.walls = 24.0 if cools else 21.0
        self.mode, self.preset_mode, self.offset = "cool" if cools else "heat", "comfort", 0
        self.contacts, self.window_open, self.integral = {"more": False, "less": False}, False, 0.4
        self.unit, self.log = world.hass.config.units.temperature_unit, []
        self.temperature, self.attributes = self.shown(self.air, 0), {}
        world.controls[f"number.{name}_offset"] = partial(self.write, "offset")
        world.hass.services.async_register(
            "weather", "get_forecasts", self._forecast, supports_response=SupportsResponse.ONLY
        )
        super().__init__(world, name)
        for contact in self.contacts:
            _Contact(self, contact)

    async def add(self, device=None, levels=None, **wishes):
        form = {"control": f"climate.{self.name}", "name": self.name, "weather": "weather.home"}
        form |= {"power_sensor": f"sensor.{self.name}_watts", "power_kw": 2.5}
        form = {k: x for k, x in (form | {"cools": self.sign < 0} | (device or {})).items() if x}
        step = await self.world.subentry_flow(form, *filter(None, [levels]), wishes, kind="zone")
        assert step["type"] == "create_entry", step
        await self.world.run_for(1)

    def outside(self, moment):
        hours = moment.timestamp() / 3600
        return self.mean_outside + 3 * math.sin((hours - 8) / 24 * math.tau) + math.sin(hours / 17)

    async def _forecast(self, call):
        hours = (dt_util.utcnow() + i * HOUR for i in range(48))
        rows = [
            {"datetime": x.isoformat(), "temperature": self.shown(self.outside(x))} for x in hours
        ]
        return {"weather.home": {"forecast": rows}}

    @property
    def aim(self):
        more = {"eco": -1, "boost": 1}.get(self.preset_mode, 0)
        more += self.contacts["more"] - self.contacts["less"]
        return self.celsius(self.temperature) + self.offset + 2 * self.sign * more

    def kw(self):
        share = self.integral + self.sign * (self.aim - self.air)
        return 2.5 * min(max(share, 0), 1) * (self.mode != "off")

    def heat_kw(self, kw, cop):
        return kw * cop

    def advance(self, step, kw):
        hours, outside = step / HOUR, self.outside(self._at)
        self.integral = min(
            max(self.integral + self.sign * (self.aim - self.air) * hours / 2, 0), 1
        )
        into_walls = 2 * (self.air - self.walls)
        lost = (0.15 + self.window_open) * (self.air - outside)
        cop = 3 + 0.08 * (outside if self.sign > 0 else 30 - outside)
        self.air += hours * (self.sign * self.heat_kw(kw, cop) + 0.3 - into_walls - lost) / 1.5
        self.walls += hours * into_walls / 12
        self.log.append((self._at, self.air, hours))

    def temperatures(self, since):
        """The lowest, the mean and the highest."""
        seen = [(air, hours) for moment, air, hours in self.log if moment >= since]
        mean = sum(air * hours for air, hours in seen) / sum(hours for _, hours in seen)
        return min(seen)[0], mean, max(seen)[0]

    def publish(self):
        working = "cooling" if self.sign < 0 else "heating"
        attributes = {
            "current_temperature": None if self.sensor_away else self.reading(self.air),
            "temperature": self.temperature,
            "min_temp": self.shown(7, 0),
            "max_temp": self.shown(35, 0),
            "hvac_action": working if self.kw() else "idle",
            "preset_mode": self.preset_mode,
            "preset_modes": ["eco", "comfort", "boost"],
        }
        self.show(f"climate.{self.name}", self.mode, attributes | self.attributes)
        self.show(f"sensor.{self.name}_watts", round(1000 * self.kw()), WATTS)
        self.show(f"number.{self.name}_offset", self.offset, {"min": -5, "max": 5, "step": 0.5})
        weather = {"temperature": self.shown(self.outside(self._at)), "temperature_unit": self.unit}
        self.states.async_set("weather.home", "cloudy", weather | {"supported_features": 2})


class CyclingRoom(Room):
    """A single-speed heat pump with a dead band of 1 K. Backup heat starts 1.6 K under its aim."""

    def __init__(self, world, name="lounge"):
        self.calling, self.backup, self.backup_kwh = False, False, 0.0
        super().__init__(world, name)

    def kw(self):
        return 2.0 * self.calling + 6.0 * self.backup

    def heat_kw(self, kw, cop):
        return 2.0 * cop * self.calling + 6.0 * self.backup

    def advance(self, step, kw):
        super().advance(step, kw)
        self.backup_kwh += 6.0 * self.backup * (step / HOUR)
        self.calling = self.air < self.aim + (0.3 if self.calling else -0.7)
        self.backup = self.air < self.aim - (0.6 if self.backup else 1.6)


class _Contact(Device):
    """One of a room's SG-Ready relays."""

    def __init__(self, room, contact):
        self.room, self.contact = room, contact
        super().__init__(room.world, f"{room.name}_{contact}")

    def switch(self, on):
        self.room.write("contacts", self.room.contacts | {self.contact: on})

    def kw(self):
        return 0

    def advance(self, *_):
        pass

    def publish(self):
        self.room.show(f"switch.{self.name}", "on" if self.room.contacts[self.contact] else "off")
