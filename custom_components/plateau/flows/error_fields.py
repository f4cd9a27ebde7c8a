"""The field at which each error is shown."""

from collections.abc import Mapping
from typing import Any

from homeassistant.data_entry_flow import section

from ..exceptions import InputError

# An error is shown at the first of its fields that the form has. An error that names an entity is
# shown at that entity's field, and needs no entry.
_REFUSALS_BY_FIELD = {
    "name": ("bad_name", "name_taken"),
    "limit_kw": ("above_limit",),
    "power_kw": ("above_limit",),
    "energy_kwh": ("above_limit",),
    "meter": ("capacity_needs_meter",),
    "switch": ("own_switch", "switch_taken"),
    "control": ("own_switch", "switch_taken", "needs_switch", "modes_need_direct"),
    "preset": ("needs_type",),
    "device": ("unknown_device", "entity_disabled"),
    "days": ("no_days",),
    "finish_by": ("window_too_short",),
    "windows": ("too_many_windows",),
    "min_kw": ("min_above_max", "needs_min_kw"),
    "min_on_minutes": ("min_on_too_long",),
    "max_off_minutes": ("max_off_too_short",),
    "after": ("order_circle",),
    "capacity_kwh": ("needs_capacity",),
    "load_and_forget": ("load_and_forget_needs",),
    "off_mode": ("same_modes",),
    "start_action": ("bad_action", "start_and_stop"),
    "phase_switch": ("phase_switch_needs_three",),
    "solar_only": ("solar_only_needs_solar",),
    "reserve_percent": ("reserve_too_high",),
    "soc_sensor": ("battery_exists",),
    "dial": ("grid_setpoint_needs_number",),
    "power_sensor": ("needs_battery_meter",),
    "self_consumption": ("bad_mode_actions", "needs_self_consumption"),
    "temperature_sensor": ("needs_temperature",),
    "lowest_c": ("bad_tank_temperatures", "bad_band"),
    "temperature_c": ("needs_hygiene_temperature",),
    "more_meters": ("bad_added_meters",),
    "reduced_limit_kw": ("reduced_limit_incomplete",),
    "exchange_rate": ("other_currency",),
    "periods": ("bad_period", "period_hidden", "periods_gap", "too_many_periods"),
    "price_per_kw": ("capacity_incomplete", "capacity_needs_meter"),
    "reduced_percent": ("reduced_hours_incomplete",),
    "steps": ("step_twice", "too_many_steps"),
    "fuse_amps": ("phases_incomplete",),
    "above_kw": ("block_incomplete",),
    "per": ("tiers_incomplete",),
}


def place_of(error: InputError, schema: Mapping[Any, Any], values: Mapping[str, Any]) -> str:
    """Return the field, or else its section: the frontend shows no error inside one."""
    places: dict[str, tuple[str, object]] = {}
    for key, field in schema.items():
        name = str(key)
        if isinstance(field, section):
            inner = values.get(name) or {}
            places |= {str(x): (name, inner.get(str(x))) for x in field.schema.schema}
        else:
            places[name] = (name, values.get(name))
    entity_id = error.placeholders.get("entity")
    naming = (place for place, value in places.values() if entity_id and value == entity_id)
    listed = (
        places[x][0] for x, keys in _REFUSALS_BY_FIELD.items() if error.key in keys and x in places
    )
    return next(naming, None) or next(listed, "base")
