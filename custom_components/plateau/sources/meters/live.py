"""Keeps a log of each meter: its past from the recorder, and the rest as it comes."""

import logging
from collections import Counter
from datetime import datetime
from functools import reduce

from homeassistant.const import STATE_OFF, Platform
from homeassistant.core import CALLBACK_TYPE, Event, EventStateChangedData, HomeAssistant, callback
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.event import async_track_state_change_event
from homeassistant.util import dt as dt_util

from ...const import DOMAIN
from ...exceptions import InputError
from ...settings.home import HomeConfig
from ...timeline import SECOND
from ..readings import feed, is_meter, power_kw
from .history import async_read_history
from .log import SETPOINT, STEERED, Integrator, PowerLog

_LOGGER = logging.getLogger(__name__)

# A plug may send one more reading this long after it has gone off.
_LAST_READING = 10 * SECOND


class Meters:
    """The logs of one home's sensors, by entity id."""

    def __init__(self, hass: HomeAssistant, home: HomeConfig) -> None:
        self._hass = hass
        self._sensors, self._added = home.meter_entities, home.added_meters
        own = [kind + battery.id for battery in home.batteries for kind in (SETPOINT, STEERED)]
        self.logs = {name: PowerLog() for name in (*self._sensors, *own)}
        self._integrators = {name: Integrator() for name in self.logs}
        # Some plugs go on showing their last watts while they are off.
        sensed = Counter(x.power_sensor for x in home.appliances.values())
        self._plugs = {
            x.power_sensor: x.switch
            for x in home.appliances.values()
            if x.power_sensor and x.switch and sensed[x.power_sensor] == 1
        }
        self._unread = self._sensors | {SETPOINT + x.id for x in home.batteries if not x.meters}

    @callback
    def async_start(self) -> CALLBACK_TYPE:
        """Start following, and return the function that stops it."""
        sensors = {x: x for x in self._sensors} | {plug: x for x, plug in self._plugs.items()}

        @callback
        def changed(event: Event[EventStateChangedData]) -> None:
            self._read(sensors[event.data["entity_id"]], dt_util.utcnow())

        self.async_catch_up()
        return async_track_state_change_event(self._hass, sensors, changed)

    def _read(self, entity_id: str, now: datetime) -> None:
        state, integrator = self._hass.states.get(entity_id), self._integrators[entity_id]
        plug = self._hass.states.get(self._plugs.get(entity_id, ""))
        is_off = plug is not None and plug.state == STATE_OFF
        if state and plug and is_off and state.last_changed <= plug.last_changed + _LAST_READING:
            self.logs[entity_id].add(integrator.power(now, 0.0))
        else:
            self.logs[entity_id].add(feed(integrator, state, now))

    @callback
    def async_note_battery(self, battery_id: str, kw: float, steered: bool, now: datetime) -> None:
        for name, value in ((SETPOINT + battery_id, kw), (STEERED + battery_id, float(steered))):
            self.logs[name].add(self._integrators[name].power(now, value))

    @callback
    def async_catch_up(self) -> None:
        """Count steady readings up to now."""
        for entity_id in self._sensors:
            self._read(entity_id, dt_util.utcnow())

    def snapshot(self) -> dict[str, PowerLog]:
        self.async_catch_up()
        logs = {name: log.copy() for name, log in self.logs.items()}
        for name, others in self._added.items():
            logs[name] = reduce(PowerLog.plus, (self.logs[x] for x in others), logs[name])
        return logs

    def absurd(self) -> dict[str, InputError]:
        """Return the sensors whose reading cannot be right."""
        errors = {}
        for entity_id in self._sensors:
            try:
                power_kw(self._hass.states.get(entity_id))
            except InputError as error:
                errors[entity_id] = error
        return errors

    def _entity_behind(self, name: str) -> str:
        if not name.startswith(SETPOINT):
            return name
        registry, unique_id = er.async_get(self._hass), f"{name.removeprefix(SETPOINT)}_setpoint"
        return registry.async_get_entity_id(Platform.SENSOR, DOMAIN, unique_id) or ""

    async def async_read_history(self) -> bool:
        """Read the past of each sensor once its unit is known. Return whether any had one."""
        found, now = False, dt_util.utcnow()
        for name in sorted(self._unread):
            entity_id = self._entity_behind(name)
            if (state := self._hass.states.get(entity_id)) is None or not is_meter(state):
                continue
            self._unread.discard(name)
            try:
                past = await async_read_history(self._hass, state, self._plugs.get(entity_id), now)
            except Exception:  # The database may fail in many ways, and planning can do without.
                _LOGGER.exception("Could not read the history of %s", entity_id)
                continue
            self.logs[name].fill_from(past)
            found |= bool(past)
        return found
