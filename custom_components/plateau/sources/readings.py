"""Power and energy sensors, in kW and kWh."""

from datetime import datetime
from functools import lru_cache

from homeassistant.const import ATTR_UNIT_OF_MEASUREMENT, UnitOfEnergy, UnitOfPower
from homeassistant.core import State
from homeassistant.util.unit_conversion import EnergyConverter, PowerConverter

from ..exceptions import InputError
from ..settings.parsing import parse_number
from ..timeline import Span
from .meters.log import ABSURD_KW, Integrator

_SPELLINGS = {"w": "W", "kw": "kW", "wh": "Wh", "kwh": "kWh"}


def _unit(state: State) -> str:
    unit = str(state.attributes.get(ATTR_UNIT_OF_MEASUREMENT) or "").strip()
    return _SPELLINGS.get(unit.lower(), unit)


def number(state: State | None) -> float | None:
    """Return a state as a number, if it is one."""
    try:
        return parse_number(state.state) if state else None
    except ValueError:
        return None


def percent(state: State | None) -> float | None:
    """Return a state of charge, if it is a possible one."""
    return value if (value := number(state)) is not None and 0 <= value <= 100 else None


def kw_per_unit(state: State) -> float | None:
    """Return the kW in one unit of an entity that is in W or kW."""
    if _unit(state) not in PowerConverter.VALID_UNITS:
        return None
    return PowerConverter.convert(1, _unit(state), UnitOfPower.KILO_WATT)


def power_kw(state: State | None) -> float | None:
    """Return a power sensor's reading, or None if it has none. Raise InputError if absurd."""
    value = number(state)
    if state is None or value is None or (unit := _unit(state)) not in PowerConverter.VALID_UNITS:
        return None
    kw = PowerConverter.convert(value, unit, UnitOfPower.KILO_WATT)
    if abs(kw) > ABSURD_KW:
        raise InputError("absurd_power", entity=state.entity_id, value=f"{value:g} {unit}")
    return kw


def counted_kwh(state: State | None) -> float | None:
    """Return an energy meter's reading, or None if it has none."""
    if state is None or not is_counter(state) or (value := number(state)) is None:
        return None
    return EnergyConverter.convert(value, _unit(state), UnitOfEnergy.KILO_WATT_HOUR)


def is_counter(state: State) -> bool:
    """Return whether a state has a unit of energy."""
    return _unit(state) in EnergyConverter.VALID_UNITS


def is_meter(state: State) -> bool:
    """Return whether a state has a unit of power or energy."""
    return _unit(state) in PowerConverter.VALID_UNITS | EnergyConverter.VALID_UNITS


def feed(integrator: Integrator, state: State | None, at: datetime) -> list[Span]:
    """Give a reading of either kind to an integrator. An absurd one counts as none."""
    if state and is_counter(state):
        integrator.counts = True
    if integrator.counts:
        return integrator.energy(at, counted_kwh(state))
    return integrator.power(at, sane_power_kw(state))


# Control reads each sensor several times for one decision, and a State's value never changes.
@lru_cache(maxsize=64)
def sane_power_kw(state: State | None) -> float | None:
    """Return a power sensor's reading, or None if it has none or an absurd one."""
    try:
        return power_kw(state)
    except InputError:
        return None


def check_sensor(state: State | None, *, may_be_energy: bool) -> None:
    """Raise InputError if a sensor is plainly not a meter. One that is offline passes."""
    if state is None or (not _unit(state) and state.state in ("unavailable", "unknown")):
        return
    if _unit(state) in PowerConverter.VALID_UNITS:
        power_kw(state)
    elif not (may_be_energy and _unit(state) in EnergyConverter.VALID_UNITS):
        key = "not_a_meter" if may_be_energy else "not_a_power_sensor"
        raise InputError(key, entity=state.entity_id, unit=_unit(state) or "-")


def check_percentage(state: State | None) -> None:
    """Raise InputError if a sensor is plainly not a state of charge."""
    if state is None or state.state in ("unavailable", "unknown"):
        return
    if percent(state) is None or _unit(state) not in ("%", ""):
        raise InputError("not_a_percentage", entity=state.entity_id)
