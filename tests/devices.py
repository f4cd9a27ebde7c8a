"""Cars and machines with physics and habits of their own, for `World`."""

from collections import defaultdict, deque

from homeassistant.exceptions import HomeAssistantError
from homeassistant.setup import async_setup_component
from homeassistant.util import dt as dt_util

from tests.household import HOUR, MINUTE

WATTS = {"unit_of_measurement": "W"}
PERCENT = {"unit_of_measurement": "%"}


class Device:
    """`times` holds when it really drew power, and `kwh` how much."""

    def __init__(self, world, name):
        self.world, self.name, self.states = world, name, world.hass.states
        self.kwh, self.times, self._at = 0.0, [], dt_util.utcnow()
        # It obeys at once, but its controls are polled and show that this much later.
        self.shows_late, self._polled = None, defaultdict(deque)
        world.devices[name] = self
        world.publish()

    @property
    def visible(self):
        return self.name not in self.world.offline and self.name not in self.world.missing

    @property
    def reachable(self):
        return self.world.can_reach(self.name)

    def catch_up(self):
        while (now := dt_util.utcnow()) > self._at:
            step, kw = min(now - self._at, MINUTE), self.kw()
            if kw > 0.02 and self.times and self.times[-1][1] == self._at:
                self.times[-1][1] += step
            elif kw > 0.02:
                self.times.append([self._at, self._at + step])
            self.kwh, self._at = self.kwh + kw * (step / HOUR), self._at + step
            self.advance(step, kw)

    def show(self, entity_id, state, attributes=None):
        if not entity_id.startswith(("sensor.", "binary_sensor.")):
            polled, now = self._polled[entity_id], dt_util.utcnow()
            polled.append((now, state, attributes))
            seen_until = now - self.shows_late if self.shows_late else now
            while len(polled) > 1 and polled[1][0] <= seen_until:
                polled.popleft()
            _, state, attributes = polled[0]
        self.world.show(self.name, entity_id, state, attributes)


class Plugged(Device):
    """A load behind a plug, that draws each of `steps` (minutes, watts) in turn while powered."""

    def __init__(self, world, name, *steps, then=1, on=False):
        self.steps, self.then, self.on, self.minutes = steps, then, on, 0.0
        self.keeps_last_watts, self.sensor_away, self.switched = False, False, []
        super().__init__(world, name)

    @property
    def wiring(self):
        return {"switch": f"switch.{self.name}", "power_sensor": f"sensor.{self.name}_watts"}

    def load(self, *steps):
        self.catch_up()
        self.steps, self.minutes = steps, 0.0
        self.world.publish()

    def switch(self, on):
        self.catch_up()
        self.switched += [(dt_util.utcnow(), on)] * (on != self.on)
        self.on = on
        self.world.publish()

    def kw(self):
        left = self.minutes
        for minutes, watts in self.steps:
            if (left := left - minutes) < -1e-3:
                return self.on * watts / 1000
        return self.on * self.then / 1000

    @property
    def finished(self):
        return self.minutes >= sum(minutes for minutes, _ in self.steps) - 1e-3

    def advance(self, step, _):
        self.minutes += self.on * step / MINUTE

    def publish(self):
        self.show(f"switch.{self.name}", "on" if self.on else "off")
        if self.on or not (self.keeps_last_watts and self.minutes):
            watts = "unavailable" if self.sensor_away else round(self.kw() * 1000)
            self.show(f"sensor.{self.name}_watts", watts, WATTS)


class Car(Device):
    """A car on a charger, of whose energy a tenth is lost.

    With `own_switch` it is as Tesla's integrations show it: the switch is on only while it
    charges, plugging in starts it, and starting a full one raises an error.
    """

    capacity = 60
    # Set for a charger that can switch them.
    phases = None

    def __init__(self, world, soc, *, takes_kw=7.36, limit=100, own_switch=False, amps=None):
        self.soc, self.takes_kw, self.limit, self.own_switch = soc, takes_kw, limit, own_switch
        self.amps, self.writes, self.commands, self.starts = amps, [], [], 0
        self.on = self.plugged = False
        # Its power falls over the last so many per cent.
        self.tapers = 0
        self.asleep_until = dt_util.utcnow()
        self.sleeps_for = 0 * MINUTE
        # The state of charge is shown this late, or stays at a value.
        self.soc_lag, self.shown_soc, self._history = 0 * MINUTE, None, deque()
        super().__init__(world, "car")

    async def add(self, *, sensed=True, soc=True, target=80, power_kw=7.36, window=None, **run):
        charge = {"ready_sensor": "binary_sensor.cable", **run.pop("charge", {})}
        if soc:
            charge |= {"soc_sensor": "sensor.soc", "capacity_kwh": 60, "target_percent": target}
        if self.amps:
            run["power"] = {"dial_entity": "number.amps", **run.get("power", {})}
        device = {"power_sensor": "sensor.car_watts"} if sensed else {}
        await self.world.add("car", window, device, power_kw=power_kw, charge=charge, **run)

    def plug(self, plugged=True):
        self.catch_up()
        self.plugged = plugged
        if self.own_switch:
            self.on = plugged and self.soc < self.limit
        self.world.publish()

    def switch(self, on):
        self.catch_up()
        self.commands.append((dt_util.utcnow(), on))
        if on and self.own_switch and (self.soc >= self.limit or not self.plugged):
            raise HomeAssistantError("complete" if self.plugged else "disconnected")
        if on and not self.on:
            self.starts += 1
            self.asleep_until = max(self.asleep_until, dt_util.utcnow() + self.sleeps_for)
            self.sleeps_for *= 0
        self.on = on
        self.world.publish()

    def set_amps(self, amps):
        self.catch_up()
        self.amps = amps
        self.writes.append((dt_util.utcnow(), amps))
        self.world.publish()

    def kw(self):
        if not (self.on and self.plugged) or self.soc >= self.limit or self._at < self.asleep_until:
            return 0.0
        tapered = max(1.4, self.takes_kw * (100 - self.soc) / self.tapers) if self.tapers else 99
        return min(self.takes_kw, tapered, (self.amps or 99) * 0.23 * (self.phases or 1))

    def advance(self, step, kw):
        self.soc += kw * (step / HOUR) * 0.9 / self.capacity * 100
        self.on &= not (self.own_switch and self.soc >= self.limit)

    def publish(self):
        history, now = self._history, dt_util.utcnow()
        history.append((now, int(self.soc + 1e-6)))
        while len(history) > 1 and history[1][0] <= now - self.soc_lag:
            history.popleft()
        self.show("switch.car", "on" if self.on else "off")
        self.show("binary_sensor.cable", "on" if self.plugged else "off")
        self.show("sensor.car_watts", round(self.kw() * 1000), WATTS)
        self.show(
            "sensor.soc", history[0][1] if self.shown_soc is None else self.shown_soc, PERCENT
        )
        if self.phases:
            options = ["auto", "1_phase", "3_phase"]
            self.show("select.phases", f"{self.phases}_phase", {"options": options})
        if self.amps:
            limits = {"unit_of_measurement": "A", "min": 6, "max": 32, "step": 1}
            self.show("number.amps", self.amps, limits)


class RemoteMachine(Device):
    """A machine with no plug, as Miele's integration shows it.

    Its start button is available only while it can start, and its status says what it does.
    """

    def __init__(self, world, name, minutes):
        self.minutes, self.left, self.loaded, self.door_open = minutes, 0, False, False
        # So many of the next starts raise an error, and then so many are lost without one.
        self.failing = self.ignoring = 0
        self.presses, self.programmes = [], []
        super().__init__(world, name)

    async def add(self, window=None, **run):
        start = {
            "ready_sensor": f"binary_sensor.{self.name}_remote",
            "running_sensor": f"sensor.{self.name}_status",
            "start_entity": f"button.{self.name}",
        }
        if window:
            run["not_before"], run["finish_by"] = window
        states = {"running_states": ["in_use", "pause"]}
        step = await self.world.subentry_flow({"preset": self.name}, run | {"start": start}, states)
        assert step["type"] == "create_entry", step

    def set(self, **state):
        self.catch_up()
        vars(self).update(state)
        self.world.publish()

    def press(self):
        self.presses.append(dt_util.utcnow())
        if self.failing:
            self.failing -= 1
            raise HomeAssistantError("The cloud did not answer")
        if self.ignoring:
            self.ignoring -= 1
        else:
            self.programmes.append(dt_util.utcnow())
            self.set(left=self.minutes, loaded=False)

    def kw(self):
        return 1.0 * (self.left > 0)

    def advance(self, step, _):
        self.left = max(0, self.left - step / MINUTE)

    def publish(self):
        ready = self.loaded and not self.door_open and not self.left
        self.show(f"binary_sensor.{self.name}_remote", "on" if ready else "off")
        self.show(f"button.{self.name}", "unknown" if ready else "unavailable")
        status = "in_use" if self.left else "programmed" if self.loaded else "program_ended"
        self.show(f"sensor.{self.name}_status", status)


async def add_number(hass, unit, low, high, step=1):
    dial = {
        "min": low,
        "max": high,
        "step": step,
        "unit_of_measurement": unit,
        "initial": max(low, 0),
    }
    await async_setup_component(hass, "input_number", {"input_number": {"dial": dial}})
    return "input_number.dial"
