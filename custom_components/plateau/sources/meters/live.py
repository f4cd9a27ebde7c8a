"""Keeps a log of each meter: its past from the recorder, and the rest as it comes."""

import logging
from collections import Counter
from datetime import datetime, timedelta
from functools import reduce
from typing import Literal

from homeassistant.components.recorder.history import state_changes_during_period
from homeassistant.components.recorder.statistics import statistics_during_period
from homeassistant.const import ATTR_UNIT_OF_MEASUREMENT, STATE_OFF, Platform
from homeassistant.core import (
    CALLBACK_TYPE,
    Event,
    EventStateChangedData,
    HomeAssistant,
    State,
    callback,
)
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.event import async_track_state_change_event
from homeassistant.helpers.recorder import get_instance
from homeassistant.util import dt as dt_util
from homeassistant.util.unit_conversion import EnergyConverter, PowerConverter

from ...const import DOMAIN
from ...exceptions import InputError
from ...settings.home import HomeConfig
from ...timeline import DAY, HOUR, SECOND, Period, Span, clip
from ..readings import feed, is_counter, is_meter, power_kw
from .log import ABSURD_KW, KEPT_FOR, SETPOINT, STEERED, STEP, Integrator, PowerLog

_LOGGER = logging.getLogger(__name__)

# A plug may send one more reading this long after it has gone off.
_LAST_READING = 10 * SECOND
# Without statistics, every change has to be read, and a fast meter has many.
_RAW_HISTORY = 7 * DAY
_MOST_CHANGES = 100_000
_CONVERTED_UNITS = PowerConverter.VALID_UNITS | EnergyConverter.VALID_UNITS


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
        alone = (x for x in home.appliances.values() if sensed[x.power_sensor] == 1)
        self._plugs = {x.power_sensor: x.switch for x in alone if x.power_sensor and x.switch}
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


async def async_read_history(
    hass: HomeAssistant, sensor: State, plug: str | None, now: datetime
) -> PowerLog:
    """Return what the recorder holds of a sensor, in its present unit; 0 while `plug` was off."""
    if "recorder" not in hass.config.components:
        return PowerLog()
    return await get_instance(hass).async_add_executor_job(_read_recorder, hass, sensor, plug, now)


def _read_recorder(hass: HomeAssistant, sensor: State, plug: str | None, now: datetime) -> PowerLog:
    fine, coarse = (_statistics(hass, sensor, now, length) for length in (STEP, HOUR))
    # Statistics lag by some minutes.
    since = max(fine[-1].end, now - DAY) if fine else now - _RAW_HISTORY
    log = PowerLog()
    for spans in (fine, clip(_changes(hass, sensor, since, now), since), coarse):
        (part := PowerLog()).add(spans)
        log.fill_gaps_from(part)
    if plug and log:
        log.clear_stuck(_times_off(hass, plug, now))
    return log


def _states(hass: HomeAssistant, entity_id: str, since: datetime, now: datetime) -> list[State]:
    return state_changes_during_period(
        hass, since, now, entity_id, no_attributes=True, limit=_MOST_CHANGES
    ).get(entity_id, [])


def _times_off(hass: HomeAssistant, plug: str, now: datetime) -> list[Period]:
    states = _states(hass, plug, now - KEPT_FOR, now)
    ends = [*(state.last_updated for state in states[1:]), now]
    pairs = zip(states[: _MOST_CHANGES - 1], ends, strict=False)
    return [Period(state.last_updated, end) for state, end in pairs if state.state == STATE_OFF]


def _statistics(hass: HomeAssistant, sensor: State, now: datetime, length: timedelta) -> list[Span]:
    period: Literal["5minute", "hour"] = "hour" if length == HOUR else "5minute"
    units, entity_id = {"power": "kW", "energy": "kWh"}, sensor.entity_id
    # The recorder converts only units that are spelt as it knows them.
    if sensor.attributes.get(ATTR_UNIT_OF_MEASUREMENT) not in _CONVERTED_UNITS:
        return []
    kind: Literal["change", "mean"] = "change" if is_counter(sensor) else "mean"
    rows = statistics_during_period(hass, now - KEPT_FOR, None, {entity_id}, period, units, {kind})
    spans: list[Span] = []
    for row in rows.get(entity_id, ()):
        start, kw = dt_util.utc_from_timestamp(row["start"]), row.get("mean")
        end = start + length
        if kw is None and (change := row.get("change")) is not None:
            # After a gap, the change holds all that the counter gained during it.
            start = spans[-1].end if spans else start
            kw = max(0.0, change) / ((end - start) / HOUR)
        if kw is not None and abs(kw) <= ABSURD_KW:
            spans.append(Span(start, end, kw))
    return spans


def _changes(hass: HomeAssistant, sensor: State, since: datetime, now: datetime) -> list[Span]:
    states, integrator = _states(hass, sensor.entity_id, since, now), Integrator()
    spans: list[Span] = []
    for state in states:
        with_unit = State(sensor.entity_id, state.state, sensor.attributes)
        spans += feed(integrator, with_unit, state.last_updated)
    return spans + (feed(integrator, sensor, now) if 0 < len(states) < _MOST_CHANGES else [])
