"""A home's meters, as observations."""

from dataclasses import replace
from datetime import datetime, timedelta

from homeassistant.const import ATTR_UNIT_OF_MEASUREMENT, UnitOfElectricCurrent
from homeassistant.core import HomeAssistant, State, callback
from homeassistant.util.unit_conversion import ElectricCurrentConverter

from ...observations import UNKNOWN, MeterObservations, Observation
from ...settings.home import HomeConfig, MeterKind
from ...sources.readings import is_counter, number, sane_power_kw
from ...timeline import HOUR
from ..peak_guard_monitor import KW_PER_AMP, METER_STALE_AFTER
from .entities import observe

_COUNTER_STALE_AFTER = 3 * HOUR


def meter_entities(home: HomeConfig) -> set[str]:
    """Return the entities whose readings the peak guard acts on."""
    return {*_grid_meters(home), *home.phase_sensors.values()}


def _grid_meters(home: HomeConfig) -> list[str]:
    return [*home.with_added(home.meter), *home.with_added(home.export_meter)]


def _total(parts: list[Observation[float]]) -> Observation[float]:
    """Return the sum of the readings that are valid."""
    if len(valid := [x for x in parts if x.valid]) < 2:
        return valid[0] if valid else UNKNOWN
    return Observation(
        sum(x.value or 0 for x in valid),
        max(x.measured_at for x in valid),
        max(x.reported_at for x in valid),
    )


def _observe_each(
    hass: HomeAssistant, home: HomeConfig, meter: str | None
) -> list[Observation[float]]:
    return [observe(hass, x, sane_power_kw) for x in home.with_added(meter)]


@callback
def observe_solar(hass: HomeAssistant, home: HomeConfig) -> Observation[float]:
    """Return the total solar power in kW. An unavailable inverter is asleep, and counts as 0."""
    roofs = _observe_each(hass, home, home.solar.meter if home.solar else None)
    return _total([replace(x, value=x.value and abs(x.value)) for x in roofs])


@callback
def observe_meters(hass: HomeAssistant, home: HomeConfig, battery_kw: float) -> MeterObservations:
    """Return what the power and current sensors show."""
    phases = {name: observe(hass, x, phase_kw) for name, x in home.phase_sensors.items()}
    return MeterObservations(grid_kw=_grid_kw(hass, home, battery_kw), phase_kw=phases)


def phase_kw(state: State) -> float | None:
    """Return a phase's load in kW, from a current sensor or a power sensor."""
    unit = state.attributes.get(ATTR_UNIT_OF_MEASUREMENT)
    if unit not in ElectricCurrentConverter.VALID_UNITS or (value := number(state)) is None:
        return sane_power_kw(state)
    return ElectricCurrentConverter.convert(value, unit, UnitOfElectricCurrent.AMPERE) * KW_PER_AMP


def _grid_kw(hass: HomeAssistant, home: HomeConfig, battery_kw: float) -> Observation[float]:
    meter = _total(parts := _observe_each(hass, home, home.meter))
    if (kw := meter.value) is None or not all(x.valid for x in parts):
        return UNKNOWN
    if home.meter_kind is MeterKind.HOUSE:
        net_kw = kw + battery_kw - (observe_solar(hass, home).value or 0)
        return Observation(net_kw, meter.measured_at, meter.reported_at)
    export = _total(_observe_each(hass, home, home.export_meter))
    return Observation(
        (-kw if home.meter_kind is MeterKind.INVERTED else kw) - abs(export.value or 0),
        max(meter.measured_at, export.measured_at),
        max(meter.reported_at, export.reported_at),
    )


@callback
def meter_is_stale(hass: HomeAssistant, home: HomeConfig, now: datetime) -> bool:
    """Return whether the home has a meter, and none of its sensors has reported recently."""

    def patience(state: State) -> timedelta:
        return _COUNTER_STALE_AFTER if is_counter(state) else METER_STALE_AFTER

    meters = (observe(hass, x, patience) for x in _grid_meters(home))
    return home.meter is not None and not any(
        x.value and now - x.reported_at < x.value for x in meters
    )
