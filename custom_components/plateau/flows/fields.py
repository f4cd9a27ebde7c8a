"""The selectors that the forms are made of."""

from collections.abc import Iterable, Mapping
from typing import Any, override

import probatio
from homeassistant.core import HomeAssistant
from homeassistant.data_entry_flow import section
from homeassistant.helpers import selector

from ..settings.parsing import parse_number, parse_time
from ..settings.windows import WEEKDAYS
from .forms import Data, Schema

POWER_UNITS = ("W", "kW", "MW", "w", "kw", "KW")
METER_UNITS = (*POWER_UNITS, "Wh", "kWh", "MWh", "wh", "kwh", "KWh")


class _Number(selector.NumberSelector):
    """A number box that also takes a decimal comma."""

    @override
    def __call__(self, data: Any) -> float:
        try:
            return super().__call__(parse_number(data))
        except ValueError as err:
            raise probatio.Invalid(f"Not a number: {data}") from err
        except probatio.Invalid as err:
            # This message is not translated, so it gives only the range.
            least, most = self.config["min"], self.config["max"]
            unit = self.config.get("unit_of_measurement", "")
            raise probatio.Invalid(f"{least:g} \N{EN DASH} {most:g} {unit}".strip()) from err

    @override
    def serialize(self) -> dict[str, dict[str, Any]]:
        # The frontend prefills a required box with its minimum. Hide a negative one.
        hidden = ("min", "max") if self.config["min"] < 0 else ()
        return {"selector": {"number": {k: v for k, v in self.config.items() if k not in hidden}}}


class TimeOfDay(selector.TimeSelector):
    """A time field without seconds, which also takes 7:00 and 24:00."""

    @override
    def __call__(self, data: Any) -> str:
        try:
            return parse_time(data).isoformat()
        except ValueError as err:
            raise probatio.Invalid(f"Not a time of day: {data}") from err

    @override
    def serialize(self) -> dict[str, dict[str, Any]]:
        # The frontend knows this option, though the selector's schema does not.
        return {"selector": {"time": {"no_second": True}}}


def number(least: float, most: float, unit: str | None = None, *, whole: bool = False) -> _Number:
    """Return a number box that also takes a decimal comma."""
    config = selector.NumberSelectorConfig(
        min=least, max=most, step=1 if whole else "any", mode=selector.NumberSelectorMode.BOX
    )
    if unit:
        config["unit_of_measurement"] = unit
    return _Number(config)


def price_field(hass: HomeAssistant, per: str = "kWh", least: float = -1e6) -> _Number:
    """Return a box for an amount of money per some unit."""
    return number(least, 1e6, f"{hass.config.currency}/{per}")


def choice(
    key: str, options: Iterable[str], *, multiple: bool = False, listed: bool = False
) -> selector.SelectSelector:
    """Return a choice among translated options."""
    mode = selector.SelectSelectorMode.LIST if listed else selector.SelectSelectorMode.DROPDOWN
    return selector.SelectSelector(
        {"options": list(options), "translation_key": key, "multiple": multiple, "mode": mode}
    )


def named(
    labels: Mapping[str, str], *, multiple: bool = False, listed: bool = False
) -> selector.SelectSelector:
    """Return a choice among things that have names of their own."""
    options = [selector.SelectOptionDict(value=key, label=x) for key, x in labels.items()]
    mode = selector.SelectSelectorMode.LIST if listed else selector.SelectSelectorMode.DROPDOWN
    return selector.SelectSelector({"options": options, "multiple": multiple, "mode": mode})


def dropdown(options: list[str], **more: bool) -> selector.SelectSelector:
    """Return a choice among options that are shown as they are."""
    config: Any = {"options": options, "mode": "dropdown", **more}
    return selector.SelectSelector(config)


def minutes(least: int, most: int = 1440) -> _Number:
    """Return a box for whole minutes."""
    return number(least, most, "min", whole=True)


def weekdays() -> selector.SelectSelector:
    """Return a choice of weekdays."""
    return choice("weekday", WEEKDAYS, multiple=True)


def entity(domains: str | list[str], *, multiple: bool = False) -> selector.EntitySelector:
    """Return a choice of entity."""
    return selector.EntitySelector({"domain": domains, "multiple": multiple})


def measuring(
    units: Iterable[str], domains: Iterable[str] = ("sensor",), *, multiple: bool = False
) -> selector.EntitySelector:
    """Return a choice of entity whose picker lists only some units."""
    listed = {"domain": list(domains), "unit_of_measurement": list(units)}
    config: Any = {"filter": [listed], "multiple": multiple}
    return selector.EntitySelector(config)


def rows(
    key: str, required: Mapping[str, Any], optional: Mapping[str, Any]
) -> selector.ObjectSelector:
    """Return a list whose rows are each edited in a small form."""
    fields: dict[str, selector.ObjectSelectorField] = {
        name: {"selector": field, "required": name in required}
        for name, field in {**required, **optional}.items()
    }
    return selector.ObjectSelector({"fields": fields, "multiple": True, "translation_key": key})


def as_rows(value: Any) -> list[Data]:
    """Return what a `rows` field gave, which may be nothing or a single row."""
    return [value] if isinstance(value, dict) else list(value or ())


def optional(fields: Mapping[str, Any]) -> Schema:
    """Return a schema in which each of these fields is optional."""
    return {probatio.Optional(key): field for key, field in fields.items()}


def folded(schema: Schema, *, collapsed: bool = True) -> section:
    """Return a section, which starts collapsed by default."""
    return section(probatio.Schema(schema), {"collapsed": collapsed})
