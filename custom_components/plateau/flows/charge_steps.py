"""The steps that set charges beyond the price per kWh: from a country's shape, or by hand."""

from abc import abstractmethod
from functools import partial, partialmethod

from homeassistant.config_entries import ConfigFlowResult

from ..const import CONF_CHARGES
from ..exceptions import InputError
from ..settings.rates import Rates
from ..settings.tariff_shapes import CHARGE_BY_COUNTRY, CHARGE_SHAPES
from ..sources.prices.currencies import is_too_high, is_too_high_per_kw
from .charges import charges_schema, read_charges
from .confirm import ConfirmSteps
from .fields import Data, Schema, show
from .periods import Periods
from .shapes import NEEDED, shape_schema


class ChargeSteps(ConfirmSteps):
    """A shape replaces only its own kind of charge, and the full form shows what it made."""

    @abstractmethod
    def stored_home(self) -> Data:
        """Return the home's data so far."""

    @abstractmethod
    async def async_charges_done(self, charges: Data) -> ConfigFlowResult:
        """Take the settings."""

    async def async_step_charge_shapes(self, user_input: Data | None = None) -> ConfigFlowResult:
        usual = CHARGE_BY_COUNTRY.get(self.hass.config.country or "")
        options = dict.fromkeys([*filter(None, [usual]), "charges", *CHARGE_SHAPES])
        return self.async_show_menu(step_id="charge_shapes", menu_options=list(options))

    async def async_step_charges(self, user_input: Data | None = None) -> ConfigFlowResult:
        periods = await Periods.async_create(self.hass)
        schema = charges_schema(self.hass, periods)
        if user_input is None:
            values = dict(self.stored_home().get(CONF_CHARGES, {}))
            if fees := values.get("grid_fees"):
                values["grid_fees"] = {"periods": periods.shown(fees["periods"])}
            return await show(self, "charges", schema, values)
        try:
            charges = read_charges(user_input, periods)
        except InputError as error:
            return await show(self, "charges", schema, user_input, error)
        return await self._take_charges("charges", schema, user_input, charges)

    async def _charge_shape(self, shape: str, user_input: Data | None = None) -> ConfigFlowResult:
        schema, stored = shape_schema(self.hass, shape), self.stored_home().get(CONF_CHARGES, {})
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
            if "capacity" in charges and not self.stored_home().get("meter"):
                raise InputError("capacity_needs_meter")
            periods = await Periods.async_create(self.hass)
            await self.hass.async_add_executor_job(periods.check, fees)
        except InputError as error:
            return await back(error)
        done = partial(self.async_charges_done, charges)
        if is_too_high_per_kw(
            per_kw := charges.get("capacity", {}).get("price_per_kw", 0), currency
        ):
            return await self._unless_unusual(per_kw, "kW", done, back)
        fee = max(fees.prices, key=abs)
        return await self._unless_unusual(
            fee if is_too_high(fee, currency) else None, "kWh", done, back
        )
