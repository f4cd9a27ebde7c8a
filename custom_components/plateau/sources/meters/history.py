"""Reads a sensor's past from the recorder, on the recorder's own threads."""

from datetime import datetime, timedelta
from typing import Literal

from homeassistant.components.recorder.history import state_changes_during_period
from homeassistant.components.recorder.statistics import statistics_during_period
from homeassistant.const import ATTR_UNIT_OF_MEASUREMENT, STATE_OFF
from homeassistant.core import HomeAssistant, State
from homeassistant.helpers.recorder import get_instance
from homeassistant.util import dt as dt_util
from homeassistant.util.unit_conversion import EnergyConverter, PowerConverter

from ...timeline import DAY, HOUR, Period, Span, clip
from ..readings import feed, is_counter
from .log import ABSURD_KW, KEPT_FOR, STEP, Integrator, PowerLog

# Without statistics, every change has to be read, and a fast meter has many.
_RAW_HISTORY = 7 * DAY
_MOST_CHANGES = 100_000
_CONVERTED_UNITS = PowerConverter.VALID_UNITS | EnergyConverter.VALID_UNITS


async def async_read_history(
    hass: HomeAssistant, sensor: State, plug: str | None, now: datetime
) -> PowerLog:
    """Return what the recorder holds of a sensor, in its present unit; 0 while `plug` was off."""
    if "recorder" not in hass.config.components:
        return PowerLog()
    return await get_instance(hass).async_add_executor_job(_read, hass, sensor, plug, now)


def _read(hass: HomeAssistant, sensor: State, plug: str | None, now: datetime) -> PowerLog:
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
