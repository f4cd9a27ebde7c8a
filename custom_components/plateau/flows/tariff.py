"""The steps that set up import or export prices."""

from functools import partial, partialmethod

from homeassistant.config_entries import ConfigFlowResult
from homeassistant.helpers.selector import BooleanSelector
from probatio import Optional, Required

from ..const import NET_METERING
from ..exceptions import InputError
from ..settings.rates import Rates
from ..settings.tariff_shapes import TARIFF_BY_COUNTRY, TARIFF_SHAPES
from ..sources.prices.currencies import is_too_high, is_too_low
from ..sources.prices.recognise import price_entries
from .fields import choice, price_field
from .forms import Data, Schema, show
from .periods import Periods
from .price_source import PriceSourceSteps
from .shapes import NEEDED, shape_schema

_PREVIEW = "preview"


class TariffSteps(PriceSourceSteps):
    """The choice of a kind of price, and the forms of those that follow the clock."""

    async def async_step_tariff(self, user_input: Data | None = None) -> ConfigFlowResult:
        sources = ["integration"] * bool(price_entries(self.hass)) + ["entity"]
        if self.exporting:
            kinds = [*sources, "time_of_use", "flat", NET_METERING]
            return self.async_show_menu(step_id="export", menu_options=kinds)
        usual = TARIFF_BY_COUNTRY.get(self.hass.config.country or "")
        shapes = [x for x in TARIFF_SHAPES if x != "spain" or not self.hass.config.country]
        options = dict.fromkeys([*filter(None, [usual]), *sources, "flat", *shapes, "time_of_use"])
        return self.async_show_menu(step_id="tariff", menu_options=list(options))

    async def async_step_export(self, user_input: Data | None = None) -> ConfigFlowResult:
        self.exporting = True
        return await self.async_step_tariff()

    async def async_step_flat(self, user_input: Data | None = None) -> ConfigFlowResult:
        # A required number would be filled in with 0.
        schema = {Optional("price"): price_field(self.hass), **self.next_questions()}
        if user_input is None:
            return await show(self, "flat", schema, await self._suggested("flat"))
        if "price" not in user_input:
            return await show(self, "flat", schema, user_input, InputError("needs_price"))
        return await self._take_rates("flat", schema, user_input, {"type": "flat", **user_input})

    async def async_step_net_metering(self, user_input: Data | None = None) -> ConfigFlowResult:
        schema = {
            Required("per", default="year"): choice("netted_per", ("month", "year"), listed=True),
            Optional("price"): price_field(self.hass),
            Optional("yearly_surplus"): BooleanSelector(),
        }
        if user_input is None:
            stored = self.stored_tariff()
            values = stored if stored.get("type") == NET_METERING else {}
            return await show(self, NET_METERING, schema, values)
        tariff = {"type": NET_METERING, "price": 0, **user_input}
        return await self._take_rates(NET_METERING, schema, user_input, tariff)

    def _last_fields(self) -> Schema:
        return {**self.next_questions(), Optional(_PREVIEW): BooleanSelector()}

    async def async_step_time_of_use(self, user_input: Data | None = None) -> ConfigFlowResult:
        periods = await Periods.async_create(self.hass)
        schema = {
            Required("periods"): periods.field(),
            Optional("price"): price_field(self.hass),
            **self._last_fields(),
        }
        if user_input is None:
            values = await self._suggested("time_of_use")
            rows = {"periods": periods.shown(values["periods"])} if "periods" in values else {}
            return await show(self, "time_of_use", schema, values | rows | {_PREVIEW: True})
        try:
            rates = user_input | {"periods": periods.read(user_input["periods"])}
        except InputError as error:
            return await show(self, "time_of_use", schema, user_input, error)
        kept = {key: x for key, x in self.stored_tariff().items() if key == "holidays"}
        tariff = {"type": "time_of_use", **kept, **rates}
        return await self._take_rates("time_of_use", schema, user_input, tariff)

    async def _shape_step(self, shape: str, user_input: Data | None = None) -> ConfigFlowResult:
        schema = shape_schema(self.hass, shape) | self._last_fields()
        if user_input is None:
            values = self.stored_tariff().get("shape", {}).get(shape, {})
            return await show(self, shape, schema, values | {_PREVIEW: True})
        asked = {key: x for key, x in user_input.items() if key in self._last_fields()}
        entered = {key: x for key, x in user_input.items() if key not in asked}
        try:
            if not entered.keys() >= set(NEEDED[shape]):
                raise InputError("needs_price")
            rates = TARIFF_SHAPES[shape](entered)
        except InputError as error:
            return await show(self, shape, schema, user_input, error)
        tariff = {"type": "time_of_use", "shape": {shape: entered}, **rates, **asked}
        return await self._take_rates(shape, schema, user_input, tariff)

    async_step_day_night = partialmethod(_shape_step, "day_night")
    async_step_seasons = partialmethod(_shape_step, "seasons")
    async_step_spain = partialmethod(_shape_step, "spain")

    async def _take_rates(
        self, step_id: str, schema: Schema, form: Data, tariff: Data
    ) -> ConfigFlowResult:
        """Check the rates, have an unusual price confirmed, and preview a week if asked to."""
        periods, currency = await Periods.async_create(self.hass), self.hass.config.currency
        rates, back = Rates.from_data(tariff), partial(show, self, step_id, schema, form)
        try:
            await self.hass.async_add_executor_job(periods.check, rates)
        except InputError as error:
            return await back(error)
        wants_week, done = tariff.pop(_PREVIEW, False), partial(self.async_tariff_done, tariff)

        async def preview() -> ConfigFlowResult:
            week = await self.hass.async_add_executor_job(periods.week, rates)
            return self._ask("week", done, back, week=week, unit=f"{currency}/kWh")

        highest = max(rates.prices, key=abs)
        is_unusual = is_too_high(highest, currency) or (
            is_too_low(highest, currency) and not self.exporting
        )
        unusual = highest if is_unusual else None
        return await self._unless_unusual(unusual, "kWh", preview if wants_week else done, back)
