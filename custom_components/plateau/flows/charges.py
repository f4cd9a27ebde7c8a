"""The forms for charges beyond the price per kWh: from a country's shape, or by hand."""

from functools import partial, partialmethod

from homeassistant.config_entries import ConfigFlowResult
from homeassistant.core import HomeAssistant
from homeassistant.helpers.selector import BooleanSelector
from probatio import Optional

from ..const import CONF_CHARGES
from ..exceptions import InputError
from ..settings.charges import Capacity, Tiers
from ..settings.rates import MONTHS, Rates
from ..settings.tariff_shapes import CHARGE_BY_COUNTRY, CHARGE_SHAPES
from ..sources.prices.units import is_too_high, is_too_high_per_kw
from . import fields
from .forms import Data, Schema, show
from .home import HomeSteps
from .periods import Periods
from .shapes import NEEDED, shape_schema

MAX_STEPS = 15
_REDUCED = {"reduced_start", "reduced_end", "reduced_percent"}


def charges_schema(hass: HomeAssistant, periods: Periods) -> Schema:
    """Return a section for each kind of charge."""
    kw, fee = fields.number(0, 1000, "kW"), fields.number(0, 1e6, hass.config.currency)
    tier = {"above_kwh": fields.number(0, 1e6, "kWh"), "surcharge": fields.price_field(hass)}
    sections: dict[str, Data] = {
        "capacity": {
            "price_per_kw": fields.price_field(hass, "kW", 0),
            "floor_kw": kw,
            "steps": fields.rows("capacity_steps", {"from_kw": kw, "fee": fee}, {}),
            "interval_minutes": fields.choice("slot_minutes", ("15", "30", "60")),
            "top_days": fields.number(1, 10, whole=True),
            "start": fields.TimeOfDay(),
            "end": fields.TimeOfDay(),
            "days": fields.weekdays(),
            "months": fields.choice("month", MONTHS, multiple=True),
            "reduced_start": fields.TimeOfDay(),
            "reduced_end": fields.TimeOfDay(),
            "reduced_percent": fields.number(1, 100, "%"),
        },
        "grid_fees": {"periods": periods.field()},
        "tiers": {
            "steps": fields.rows("tier_steps", tier, {}),
            "per": fields.choice("per", ("month", "day")),
            "on_the_whole": BooleanSelector(),
        },
        "block": {
            "above_kw": kw,
            "surcharge": fields.price_field(hass, least=0),
            "whole_slot": BooleanSelector(),
        },
        "calendar": {
            "billing_day": fields.number(1, 28, whole=True),
            "workday_sensor": fields.entity("binary_sensor"),
        },
    }
    return {Optional(name): fields.folded(fields.optional(x)) for name, x in sections.items()}


def read_charges(form: Data, periods: Periods) -> Data:
    """Return the sections that are filled in, or raise InputError."""
    charges = {name: dict(section) for name, section in form.items() if any(section.values())}
    for section in charges.values():
        if "steps" in section:
            section["steps"] = fields.as_rows(section["steps"])
    if "grid_fees" in charges:
        charges["grid_fees"] = {"periods": periods.read(form["grid_fees"]["periods"])}
    if "block" in charges and not {"above_kw", "surcharge"} <= charges["block"].keys():
        raise InputError("block_incomplete")
    if capacity := charges.get("capacity"):
        _check_capacity(capacity)
    if tiers := charges.get("tiers"):
        if not tiers.get("steps"):
            raise InputError("tiers_incomplete")
        _check_steps(Tiers.from_data(tiers).steps)
    return charges


def _check_capacity(capacity: Data) -> None:
    if not capacity.get("price_per_kw") and not capacity.get("steps"):
        raise InputError("capacity_incomplete")
    if len(capacity.keys() & _REDUCED) not in (0, len(_REDUCED)):
        raise InputError("reduced_hours_incomplete")
    _check_steps(Capacity.from_data(capacity).steps)


def _check_steps(steps: tuple[tuple[float, float], ...]) -> None:
    thresholds = [threshold for threshold, _ in steps]
    if len(steps) > MAX_STEPS:
        raise InputError("too_many_steps", limit=MAX_STEPS)
    if twice := [threshold for threshold in thresholds if thresholds.count(threshold) > 1]:
        raise InputError("step_twice", threshold=f"{twice[0]:g}")


class ChargeSteps(HomeSteps):
    """The steps for charges. A country's form replaces only its own kind of charge."""

    async def async_step_charge_shapes(self, user_input: Data | None = None) -> ConfigFlowResult:
        usual = CHARGE_BY_COUNTRY.get(self.hass.config.country or "")
        options = dict.fromkeys([*filter(None, [usual]), "charges", *CHARGE_SHAPES])
        return self.async_show_menu(step_id="charge_shapes", menu_options=list(options))

    async def async_step_charges(self, user_input: Data | None = None) -> ConfigFlowResult:
        periods = await Periods.async_create(self.hass)
        schema = charges_schema(self.hass, periods)
        if user_input is None:
            values = dict(self._stored.get(CONF_CHARGES, {}))
            if fees := values.get("grid_fees"):
                values["grid_fees"] = {"periods": periods.shown(fees["periods"])}
            return await show(self, "charges", schema, values)
        try:
            charges = read_charges(user_input, periods)
        except InputError as error:
            return await show(self, "charges", schema, user_input, error)
        return await self._take_charges("charges", schema, user_input, charges)

    async def _charge_shape(self, shape: str, user_input: Data | None = None) -> ConfigFlowResult:
        schema, stored = shape_schema(self.hass, shape), self._stored.get(CONF_CHARGES, {})
        if user_input is None:
            return await show(self, shape, schema, stored.get("shape", {}).get(shape))
        try:
            if not user_input.keys() >= set(NEEDED.get(shape, ())):
                raise InputError("needs_price")
            charges = stored | CHARGE_SHAPES[shape](user_input) | {"shape": {shape: user_input}}
        except InputError as error:
            return await show(self, shape, schema, user_input, error)
        return await self._take_charges(shape, schema, user_input, charges)

    async_step_flanders = partialmethod(_charge_shape, "flanders")
    async_step_norway = partialmethod(_charge_shape, "norway")
    async_step_sweden = partialmethod(_charge_shape, "sweden")
    async_step_finland = partialmethod(_charge_shape, "finland")
    async_step_germany = partialmethod(_charge_shape, "germany")

    async def _take_charges(
        self, step_id: str, schema: Schema, form: Data, charges: Data
    ) -> ConfigFlowResult:
        back, currency = partial(show, self, step_id, schema, form), self.hass.config.currency
        fees = Rates.from_data({"price": 0, **charges.get("grid_fees", {})})
        try:
            if "capacity" in charges and not self._stored.get("meter"):
                raise InputError("capacity_needs_meter")
            periods = await Periods.async_create(self.hass)
            await self.hass.async_add_executor_job(periods.check, fees)
        except InputError as error:
            return await back(error)
        done = partial(self._save, CONF_CHARGES, charges)
        per_kw = charges.get("capacity", {}).get("price_per_kw", 0)
        if is_too_high_per_kw(per_kw, currency):
            return await self._unless_unusual(per_kw, "kW", done, back)
        fee = max(fees.prices, key=abs)
        unusual = fee if is_too_high(fee, currency) else None
        return await self._unless_unusual(unusual, "kWh", done, back)
