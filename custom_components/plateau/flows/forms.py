"""What all flows share: showing a form with its error, checking names, saving a subentry."""

from abc import abstractmethod
from collections.abc import Iterable, Mapping
from typing import Any

import probatio
from homeassistant.config_entries import (
    SOURCE_RECONFIGURE,
    ConfigEntry,
    ConfigSubentry,
    ConfigSubentryFlow,
    SubentryFlowResult,
)
from homeassistant.core import HomeAssistant
from homeassistant.data_entry_flow import FlowHandler, FlowResult, section
from homeassistant.helpers.translation import async_get_translations

from ..const import DOMAIN
from ..exceptions import InputError, as_text
from ..sources.readings import check_sensor, is_counter, is_meter

type Data = dict[str, Any]
type Schema = dict[Any, Any]

MAX_NAME_LENGTH = 100
_FIELDS_IN_VIEW = 4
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


def check_meters(hass: HomeAssistant, form: Data, key: str) -> None:
    """Raise InputError unless a meter and those added to it are distinct, and of one kind."""
    more = form.get(f"more_{key}s") or []
    meters = [*filter(None, [form.get(key)]), *more]
    for meter in meters:
        check_sensor(hass.states.get(meter), may_be_energy=True)
    kinds = {is_counter(x) for x in filter(None, map(hass.states.get, meters)) if is_meter(x)}
    if more and (key not in form or len(set(meters)) < len(meters) or len(kinds) > 1):
        raise InputError("bad_added_meters")


def clean_name(name: str, others: Iterable[ConfigEntry | ConfigSubentry] = ()) -> str:
    """Return a name on one line. Raise InputError if it is unusable, or one of `others` has it."""
    name = " ".join("".join(c for c in name if c.isprintable() or c.isspace()).split())
    if not 0 < len(name) <= MAX_NAME_LENGTH:
        raise InputError("bad_name", limit=MAX_NAME_LENGTH)
    if any(x.title.casefold() == name.casefold() for x in others):
        raise InputError("name_taken", taken=name)
    return name


def numbered(name: str, others: Iterable[ConfigSubentry]) -> str:
    """Return a default name, with a number added if one of `others` has it."""
    taken = {x.title.casefold() for x in others}
    with_number = (f"{name} {number}" for number in range(2, len(taken) + 3))
    return next(x for x in (name, *with_number) if x.casefold() not in taken)


async def option_label(hass: HomeAssistant, key: str, option: str) -> str:
    """Return a choice's option in Home Assistant's language."""
    texts = await async_get_translations(hass, hass.config.language, "selector", [DOMAIN])
    return texts[f"component.{DOMAIN}.selector.{key}.options.{option}"]


async def show[R: FlowResult[Any, Any]](
    flow: FlowHandler[Any, R, Any],
    step_id: str,
    schema: Schema,
    values: Mapping[str, Any] | None,
    error: InputError | None = None,
    *,
    takes_more: bool = False,
    **placeholders: object,
) -> R:
    """Show a form that is filled in with `values`, and says what was wrong with them.

    With `takes_more`, the step itself checks any fields that are sent although they are not shown.
    """
    # Descriptions are Markdown; errors are plain text.
    texts = {name: as_text(value) for name, value in placeholders.items()}
    for name, value in error.placeholders.items() if error else ():
        is_option = name in ("weekday", "month")
        texts[name] = await option_label(flow.hass, name, value) if is_option else value
    place = place_of(error, schema, values or {}) if error else "base"
    # The dialog may scroll back to its top, so an error further down is repeated there.
    places = [place] if place in list(schema)[:_FIELDS_IN_VIEW] else ["base", place]
    opened = dict(schema)
    if isinstance(folded := schema.get(place), section):
        opened[place] = section(folded.schema, {"collapsed": False})
    filled = flow.add_suggested_values_to_schema(probatio.Schema(opened), values)
    if takes_more:
        filled = probatio.Schema(filled.schema, extra=probatio.ALLOW_EXTRA)
    return flow.async_show_form(
        step_id=step_id,
        data_schema=filled,
        errors=dict.fromkeys(places, error.key) if error else None,
        description_placeholders=texts,
    )


class SubentryFlow(ConfigSubentryFlow):
    """A flow that adds or reconfigures a subentry. Both begin with `_first_step`."""

    # How many a home may have, and the reason for refusing one more.
    max_count: int
    too_many = "too_many"

    @property
    def _old(self) -> ConfigSubentry | None:
        """Return the subentry that is being reconfigured, if any."""
        return self._get_reconfigure_subentry() if self.source == SOURCE_RECONFIGURE else None

    @property
    def _others(self) -> list[ConfigSubentry]:
        """Return the home's other subentries of this type."""
        same_type = self._get_entry().get_subentries_of_type(self._subentry_type)
        return [x for x in same_type if x is not self._old]

    @abstractmethod
    async def _first_step(self, step_id: str, form: Data | None) -> SubentryFlowResult:
        """Show the first form, or take what was entered in it."""

    async def async_step_user(self, user_input: Data | None = None) -> SubentryFlowResult:
        if len(self._others) >= self.max_count:
            limit = {"limit": str(self.max_count)}
            return self.async_abort(reason=self.too_many, description_placeholders=limit)
        return await self._first_step("user", user_input)

    async def async_step_reconfigure(self, user_input: Data | None = None) -> SubentryFlowResult:
        return await self._first_step("reconfigure", user_input)

    def _save(self, title: str, data: Data, **texts: str) -> SubentryFlowResult:
        """Store the subentry. `texts` fill the message that is shown for a new one."""
        if old := self._old:
            return self.async_update_and_abort(self._get_entry(), old, title=title, data=data)
        shown = texts or None
        return self.async_create_entry(title=title, data=data, description_placeholders=shown)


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
    listed = (x for x, keys in _REFUSALS_BY_FIELD.items() if error.key in keys and x in places)
    return next(naming, None) or next((places[x][0] for x in listed), "base")
