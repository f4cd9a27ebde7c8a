"""The steps that set up import or export prices."""

from collections.abc import Sequence
from functools import partial, partialmethod
from statistics import median

from homeassistant.config_entries import ConfigFlowResult
from homeassistant.helpers.selector import BooleanSelector, EntitySelector, TextSelector
from homeassistant.util import dt as dt_util
from probatio import Optional, Required

from ..const import NET_METERING
from ..exceptions import InputError
from ..settings.rates import Rates
from ..settings.tariff_shapes import TARIFF_BY_COUNTRY, TARIFF_SHAPES
from ..sources.dashboard import async_dashboard
from ..sources.prices.actions import ACTION_SOURCES
from ..sources.prices.feeds import Feed
from ..sources.prices.recognise import (
    from_entity,
    from_entry,
    is_import_price,
    other_currency,
    price_entries,
    source_name,
    suppliers_of,
)
from ..sources.prices.schedule import PriceSide
from ..sources.prices.units import PRICE_UNITS, is_too_high, is_too_low
from .fields import choice, folded, named, number, price_field
from .forms import Data, Schema, show
from .home import HomeSteps
from .periods import Periods
from .shapes import NEEDED, shape_schema

# The preview shows as many prices as fit on a phone.
_PREVIEWED = 4
_QUESTIONS = ("has_export", "has_charges")
_PREVIEW = "preview"


class PriceSourceSteps(HomeSteps):
    """A source's form, any choice within it, and a preview of its prices."""

    exporting = False
    _source: Data
    _choices: dict[str, str]
    _form: tuple[str, Data]
    # The absolute values of a sample of the prices, to notice a wrong unit.
    _sizes: Sequence[float] = ()

    @property
    def _side(self) -> str:
        return "export" if self.exporting else "tariff"

    def stored_tariff(self) -> Data:
        return dict(self._stored.get(self._side, {}))

    def next_questions(self) -> Schema:
        """Return the fields that ask what else to set up. They follow a new home's tariff."""
        asked = () if self._entry or self.exporting else _QUESTIONS
        return {Optional(question): BooleanSelector() for question in asked}

    async def async_tariff_done(self, tariff: Data) -> ConfigFlowResult:
        """Save the settings, after taking the answers to `next_questions` out of them."""
        self._wanted += [question for question in _QUESTIONS if tariff.pop(question, False)]
        return await self._save(self._side, tariff)

    async def _suggested(self, kind: str) -> Data:
        if (stored := self.stored_tariff()).get("type") == kind:
            return stored
        return (await async_dashboard(self.hass)).prices(export=self.exporting)

    async def _show_source(
        self, step_id: str, form: Data | None, error: InputError | None = None
    ) -> ConfigFlowResult:
        periods = await Periods.async_create(self.hass)
        if form is None:
            stored = await self._suggested(step_id)
            fees = stored | {"periods": periods.shown(stored.get("periods", []))}
            tomorrow = [x for x in stored.get("also", ()) if self.hass.states.get(x)]
            form = stored | ({"fees": fees} if "type" in stored else {})
            form |= {"tomorrow": tomorrow[0]} if tomorrow else {}
        fee_fields = {
            Optional("multiplier"): number(-100, 100),
            Optional("price"): price_field(self.hass),
            Optional("periods"): periods.field(),
            Optional("exchange_rate"): number(1e-6, 1e6),
        }
        schema = self._source_fields(step_id)
        schema[Optional("fees")] = folded(fee_fields, collapsed=not error)
        return await show(self, step_id, schema, form, error)

    def _source_fields(self, step_id: str) -> Schema:
        if step_id == "integration":
            titles = {x.entry_id: f"{x.title} ({x.domain})" for x in price_entries(self.hass)}
            return {Required("entry_id"): named(titles)}
        return {
            Required("entity_id"): EntitySelector(),
            Optional("tomorrow"): EntitySelector(),
            Optional("attribute"): TextSelector(),
            Required("unit", default="auto"): choice("price_unit", ["auto", *PRICE_UNITS]),
        }

    async def async_step_entity(self, user_input: Data | None = None) -> ConfigFlowResult:
        if user_input is None:
            return await self._show_source("entity", None)
        form = {key: user_input[key] for key in ("entity_id", "unit")}
        if attribute := user_input.get("attribute", "").strip():
            form["attribute"] = attribute
        if "tomorrow" in user_input:
            form["also"] = [user_input["tomorrow"]]
        self._form, self._choices = ("entity", user_input), {}
        source = from_entity(self.hass, form, export=self.exporting)
        return await self._take_source(source, form["entity_id"])

    async def async_step_integration(self, user_input: Data | None = None) -> ConfigFlowResult:
        if user_input is None:
            return await self._show_source("integration", None)
        entry = self.hass.config_entries.async_get_known_entry(user_input["entry_id"])
        self._form, self._choices = ("integration", user_input), suppliers_of(self.hass, entry)
        source = from_entry(self.hass, entry, export=self.exporting)
        return await self._take_source(source, entry.title)

    async def _take_source(self, source: Data | None, name: str) -> ConfigFlowResult:
        fees, periods = dict(self._form[1].get("fees", {})), await Periods.async_create(self.hass)
        try:
            if source is None:
                raise InputError("no_price_list", entity=name)
            fees["periods"] = periods.read(fees.get("periods"))
            rates = Rates.from_data({"price": 0, **fees})
            await self.hass.async_add_executor_job(periods.check, rates)
        except InputError as error:
            return await self._show_source(*self._form, error)
        self._source = source | fees
        if action := ACTION_SOURCES.get(source.get("domain", "")):
            entry = self.hass.config_entries.async_get_known_entry(source["entry_id"])
            self._choices = dict(action.choices(self.hass, entry))
        return await self.async_step_choice()

    async def async_step_choice(self, user_input: Data | None = None) -> ConfigFlowResult:
        source, choices = self._source, self._choices
        if user_input is None and len(choices) > 1:
            schema = {Required("choice"): named(choices)}
            return await show(self, "choice", schema, self.stored_tariff())
        chosen = user_input["choice"] if user_input else next(iter(choices), "")
        if source["type"] == "integration":
            source["choice"] = chosen
        elif chosen:
            source["entity_id"] = chosen
        try:
            self._check_source()
        except InputError as error:
            return await self._show_source(*self._form, error)
        return await self.async_step_preview()

    def _check_source(self) -> None:
        hass, source = self.hass, self._source
        name, ours = source_name(hass, source), hass.config.currency
        if (theirs := other_currency(hass, source)) and "exchange_rate" not in source:
            raise InputError("other_currency", source=name, theirs=theirs, ours=ours)
        # A user who subtracts taxes knows that it is an import price.
        is_reduced = source.get("multiplier", 1) < 1 or source.get("price", 0) < 0
        if self.exporting and is_import_price(hass, source) and not is_reduced:
            raise InputError("import_price_for_export", source=name)

    async def async_step_preview(self, user_input: Data | None = None) -> ConfigFlowResult:
        back, currency = partial(self._show_source, *self._form), self.hass.config.currency
        if user_input is not None and user_input.pop("back", False):
            return await back()
        if user_input is not None and self._sizes:
            # A market's price can be near 0 for most of a windy day.
            price, is_low = median(self._sizes), is_too_low(max(self._sizes), currency)
            is_unusual = is_too_high(price, currency) or (is_low and not self.exporting)
            done = partial(self.async_tariff_done, self._source | user_input)
            return await self._unless_unusual(price if is_unusual else None, "kWh", done, back)
        feed, now = Feed(self.hass, self._source, export=self.exporting), dt_util.utcnow()
        feed.async_read()
        await feed.async_poll()
        side, zone = PriceSide.from_data(self._source, feed.known), dt_util.get_default_time_zone()
        coming = [span for span in feed.known if span.end > now][:_PREVIEWED]
        sample = feed.known[:: len(feed.known) // 24 + 1]
        self._sizes = [abs(side.price_of(x, zone)) for x in sample if coming]
        # The description has a table with this many columns.
        blanks, periods = ["-"] * (_PREVIEWED - len(coming)), await Periods.async_create(self.hass)
        times = [periods.clock(dt_util.as_local(span.start).time()) for span in coming]
        prices = [f"{side.price_of(span, zone):.4f}" for span in coming]
        schema = {**self.next_questions(), Optional("back"): BooleanSelector()}
        error = None if coming else InputError("no_coming_prices")
        table: Data = {"times": " | ".join(times + blanks), "prices": " | ".join(prices + blanks)}
        table["unit"] = f"{currency}/kWh"
        return await show(self, "preview", schema, user_input, error, **table)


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
        is_low = is_too_low(highest, currency) and not self.exporting
        unusual = highest if is_low or is_too_high(highest, currency) else None
        return await self._unless_unusual(unusual, "kWh", preview if wants_week else done, back)
