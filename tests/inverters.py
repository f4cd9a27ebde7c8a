"""Batteries and panels with physics of their own, for `World`."""

import math

from homeassistant.core import Context
from homeassistant.exceptions import HomeAssistantError
from homeassistant.util import dt as dt_util

from tests.devices import PERCENT, WATTS, Device
from tests.household import BERLIN, HOUR, MINUTE


def sun(kw, start=9, end=16):
    """Half a sine between two hours of each day."""

    def power(moment):
        local = moment.astimezone(BERLIN)
        share = (local.hour + local.minute / 60 - start) / (end - start)
        return kw * math.sin(math.pi * share) * (0 < share < 1)

    return power


def steady(kw, start=9, end=16):
    return lambda moment: kw * (start <= moment.astimezone(BERLIN).hour < end)


class Roof(Device):
    """Panels with a meter, a forecast in Solcast's shape, and an export limit."""

    def __init__(self, world, forecast, real=None):
        self.forecast, self.real, self.limit_watts, self._day = (
            forecast,
            real or forecast,
            9000,
            None,
        )
        world.controls["number.export_limit"] = self._set_limit
        super().__init__(world, "roof")

    def _set_limit(self, watts):
        if self.reachable:
            self.limit_watts = watts

    async def add(self, **settings):
        form = {"entities": ["sensor.sun_forecast"], "meter": "sensor.roof_watts", **settings}
        step = await self.world.subentry_flow(form, kind="solar")
        assert step["type"] == "create_entry", step

    def kw(self):
        kw = self.real(self._at)
        if self.limit_watts >= 9000:
            return -kw
        return -min(kw, self.world.load_kw(self) + self.limit_watts / 1000)

    def advance(self, *_):
        pass

    def publish(self):
        self.show("sensor.roof_watts", round(-1000 * self.kw()), WATTS)
        self.show("number.export_limit", self.limit_watts, WATTS | {"min": 0, "max": 10000})
        if self._day != (midnight := dt_util.start_of_local_day()):
            self._day = midnight
            starts = (dt_util.as_utc(midnight) + i * 30 * MINUTE for i in range(48 * 3))
            rows = [
                {"period_start": x, "pv_estimate": self.forecast(x + 15 * MINUTE)} for x in starts
            ]
            self.states.async_set("sensor.sun_forecast", 1, {"detailedForecast": rows})


class Inverter(Device):
    """It holds the meter at zero in `auto`, and a power in `manual`, within its two limits.

    As SolarEdge's does, it may fall back to `auto` when a command is not repeated.
    """

    capacity = 10

    def __init__(self, world, soc, name="inverter", mode="auto"):
        self.soc, self.stuck, self.writes, self.times_out_after = soc, False, [], None
        # What it reports as its state of charge instead, and whether it reports one at all.
        self.shown_soc, self.reports_soc = None, True
        self.highest_watts, self.options = 4000, ["auto", "manual"]
        self.set_to = {"mode": mode, "power": 0, "charge_limit": 4000, "discharge_limit": 4000}
        for key in self.set_to:
            world.controls[self.entity(key, name)] = lambda value, key=key: self._write(key, value)
        super().__init__(world, name)

    def entity(self, key, name=None):
        return f"{'select' if key == 'mode' else 'number'}.{name or self.name}_{key}"

    def form(self, **settings):
        return {
            "name": self.name,
            "soc_sensor": f"sensor.{self.name}_soc",
            "power_sensor": f"sensor.{self.name}_watts",
            "charge_kw": 4,
            "discharge_kw": 4,
            **settings,
        }

    async def add(self, **settings):
        """Add it with all of its controls, or in `manual` with only its signed number."""
        forms = [self.form(dial=self.entity("power"), **settings)]
        if self.set_to["mode"] == "auto":
            limits = {key: self.entity(key) for key in ("charge_limit", "discharge_limit")}
            forms[0]["controls"] = {"mode_select": self.entity("mode"), **limits}
            forms.append({"self_consumption": "auto", "charge": "manual", "export": "manual"})
        step = await self.world.subentry_flow(*forms, kind="battery")
        assert step["type"] == "create_entry", step

    def _write(self, key, value):
        if self.reachable:
            self.writes.append((dt_util.utcnow(), key, value))
            self.set_to[key] = value

    async def set_by_person(self, key, value):
        """Set a control from Home Assistant's interface."""
        action, field = ("select_option", "option") if key == "mode" else ("set_value", "value")
        domain, data = self.entity(key).partition(".")[0], {"entity_id": self.entity(key)}
        await self.world.hass.services.async_call(
            domain, action, data | {field: value}, blocking=True, context=Context(user_id="owner")
        )

    @property
    def is_left_alone(self):
        return self.set_to == {
            "mode": "auto",
            "power": 0,
            "charge_limit": 4000,
            "discharge_limit": 4000,
        }

    @property
    def shown(self):
        mode = self.states.get(f"sensor.{self.name}_mode")
        return mode.state, mode.attributes["reason"]

    def kw(self):
        if self.set_to["mode"] == "standby":
            return 0.0
        manual = self.set_to["mode"] == "manual"
        kw = self.set_to["power"] / 1000 if manual else -self.world.load_kw(self)
        most = self.set_to["charge_limit"] / 1000 * (self.soc < 100)
        least = -self.set_to["discharge_limit"] / 1000 * (self.soc > 10)
        return 0.0 if self.stuck else min(max(kw, least), most)

    def advance(self, step, kw):
        self.soc += kw * (step / HOUR) * (0.95 if kw > 0 else 1 / 0.95) / self.capacity * 100
        lasts = self.times_out_after
        if lasts and self.writes and self._at > self.writes[-1][0] + lasts:
            self.set_to["mode"] = "auto"

    def publish(self):
        if self.reports_soc:
            soc = round(min(self.soc, 100)) if self.shown_soc is None else self.shown_soc
            self.show(f"sensor.{self.name}_soc", soc, PERCENT)
        self.show(f"sensor.{self.name}_watts", round(-1000 * self.kw()), WATTS)
        for key, value in self.set_to.items():
            span = {"min": -4000 if key == "power" else 0, "max": self.highest_watts}
            shape = {"options": self.options} if key == "mode" else span
            self.show(self.entity(key), value, shape | WATTS)


class SwitchedInverter(Inverter):
    """Its only control is a switch, with which it charges at full power."""

    async def add(self, **settings):
        form = self.form(controls={"charge_switch": f"switch.{self.name}"}, **settings)
        step = await self.world.subentry_flow(form, {}, kind="battery")
        assert step["type"] == "create_entry", step

    def switch(self, on):
        self.catch_up()
        self._write("mode", "manual" if on else "auto")
        self._write("power", 4000 * on)
        self.world.publish()

    def publish(self):
        super().publish()
        self.show(f"switch.{self.name}", "on" if self.set_to["mode"] == "manual" else "off")


class ScriptedInverter(Inverter):
    """It is steered by an action, which raises an error when it gets no answer."""

    async def add(self, **settings):
        self.world.hass.services.async_register(self.name, "set", self._set)
        actions = {
            mode: [{"action": f"{self.name}.set", "data": {"mode": own, "power": power}}]
            for mode, own, power in (
                ("self_consumption", "auto", 0),
                ("charge", "manual", "{{ watts }}"),
                ("export", "manual", "{{ -watts }}"),
            )
        }
        form = self.form(mode_actions=actions, **settings)
        step = await self.world.subentry_flow(form, {}, kind="battery")
        assert step["type"] == "create_entry", step

    async def _set(self, call):
        if not self.reachable:
            raise HomeAssistantError("The inverter did not answer")
        for key, value in call.data.items():
            self.world.set_control(self.entity(key), value)
