"""Makes a new device's history from what the recorder holds, so that it need not start empty."""

from bisect import bisect_right
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import datetime
from typing import cast

import numpy as np
from homeassistant.components.recorder.history import get_significant_states
from homeassistant.core import Context, HomeAssistant, State

from ...control.adapters.controls import read_state
from ...observations import UNKNOWN, Observation
from ...planner.arrays import Series
from ...settings.home import HomeConfig
from ...sources.meters.log import STEP, PowerLog
from ...sources.solar_model import from_peak_power
from ...sources.temperatures import temperature_c
from ...sources.weather import sun_on_windows
from ...timeline import Period, TimeGrid
from .adapter import heat_adapter
from .config import TankConfig, ZoneConfig
from .control.base import HeatContext
from .control.tank import Tank
from .control.zone import Zone
from .state import KEPT_FOR, HeatHistory, HeatRecord


@dataclass
class _RecordedStates:
    """Some entities' states, as they were at `now`."""

    states: Mapping[str, list[State]]
    now: datetime

    def get(self, entity_id: str) -> State | None:
        states = self.states.get(entity_id, [])
        index = bisect_right(states, self.now, key=lambda x: x.last_updated)
        if not index:
            return None
        # The recorder's own class lacks parts of a state, such as its domain.
        found = states[index - 1]
        at = found.last_updated
        return State(entity_id, found.state, found.attributes, at, at, at, Context(id=""))


def recorded_history(
    hass: HomeAssistant,
    home: HomeConfig,
    config: TankConfig | ZoneConfig,
    logs: Mapping[str, PowerLog],
    now: datetime,
) -> HeatHistory:
    """Replay the recorder's states to a policy that only watches. This blocks on the database."""
    zone = config if isinstance(config, ZoneConfig) else None
    entity_ids = [config.control, config.temperature_sensor]
    entity_ids += [zone.weather, *zone.window_sensors] if zone else []
    found = get_significant_states(
        hass, now - KEPT_FOR, now, [*filter(None, entity_ids)], significant_changes_only=False
    )
    past = _RecordedStates(cast("dict[str, list[State]]", found), now)
    if not (controls := past.states.get(config.control)):
        return HeatHistory()
    grid = TimeGrid.covering(Period(controls[0].last_updated, now), STEP, home.zone)
    metered_kw = logs.get(config.power_sensor or "", PowerLog()).kw(grid).tolist()
    sun = _sun(hass, home, logs, grid, past.states.get(zone.weather, [])) if zone else None
    adapter, record = heat_adapter(hass, config), HeatRecord()
    policy = Tank(config, record) if isinstance(config, TankConfig) else Zone(config, record)
    for step, kw in enumerate(metered_kw):
        past.now = at = grid.time(step)
        observed = adapter.observe(past.get)
        # The recorder has no row for a reading that is only repeated.
        temperature = replace(observed.temperature_c, reported_at=at)
        power = UNKNOWN if np.isnan(kw) else Observation(kw, at, at)
        policy.observe(replace(observed, temperature_c=temperature, power_kw=power), at)
        if isinstance(policy, Tank):
            shown = read_state(hass, adapter.control, past.get(config.control))
            policy.may_heat = adapter.allows_heating(shown.value if shown else None, policy.normal)
        policy.kw = policy.unshared_kw
        context = HeatContext(
            now=at,
            zone=home.zone,
            enabled=False,
            watching=True,
            outdoor_c=temperature_c(hass, past.get(zone.weather)) if zone else None,
            sun=None if sun is None else float(sun[step]),
        )
        policy.decide(context)
        policy.sample(context)
    return record.history


def _sun(
    hass: HomeAssistant,
    home: HomeConfig,
    logs: Mapping[str, PowerLog],
    grid: TimeGrid,
    weather: list[State],
) -> Series:
    """Return the same measure of the sun as is sampled live."""
    if home.solar is None:
        clouds = [(x.last_updated, x.attributes.get("cloud_coverage")) for x in weather]
        return grid.mean(sun_on_windows(hass, grid.period, home.zone, clouds))
    place = hass.config.latitude, hass.config.longitude
    usual_kw = grid.mean(from_peak_power(home.solar, *place, grid.period, home.zone))
    kw = np.abs(logs.get(home.solar.meter or "", PowerLog()).kw(grid))
    return np.where(np.isnan(kw), usual_kw, kw)
