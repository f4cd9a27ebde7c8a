"""The core integrations that give their prices through an action."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from datetime import date, time, timedelta, tzinfo
from typing import Any
from zoneinfo import ZoneInfo

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import entity_registry as er
from homeassistant.util import dt as dt_util

from ...timeline import DAY, HOUR, MINUTE, Span, instant
from .lists import Entry, read_entries, to_spans

# Loaded at import, which is off the event loop.
MARKET_ZONE = ZoneInfo("Europe/Berlin")


@dataclass(frozen=True)
class PriceQuery:
    """One question to a source. `choice` is the area, home or channel that the user picked."""

    entry_id: str
    choice: str
    day: date
    export: bool
    currency: str | None = None


@dataclass(frozen=True, kw_only=True)
class ActionSource:
    """An integration that gives its prices through an action.

    `choices` maps what the user can pick to its label.
    With `days_in`, each day in that zone is asked for by itself. With `refresh`, the prices are
    a forecast that keeps changing. `currency` is the one that it always has, and `offers` those
    that it can be asked for.
    """

    action: str
    data: Callable[[PriceQuery], dict[str, Any]]
    items: Callable[[Any, PriceQuery], Any] = lambda answer, _: answer["prices"]
    choices: Callable[[HomeAssistant, ConfigEntry], Mapping[str, str]] = lambda *_: {}
    export_action: str | None = None
    factor: float = 1
    currency: str | None = None
    offers: tuple[str, ...] = ()
    # Its price is what a customer pays, taxes and all.
    import_only: bool = False
    days_in: Callable[[], tzinfo] | None = None
    refresh: timedelta | None = None
    mend: Callable[[list[Entry], PriceQuery], list[Entry]] = lambda entries, _: entries

    async def async_fetch(self, hass: HomeAssistant, domain: str, ask: PriceQuery) -> list[Span]:
        """Return the prices. This raises whatever the other integration raises."""
        action = self.export_action if ask.export and self.export_action else self.action
        answer = await hass.services.async_call(
            domain, action, self.data(ask), blocking=True, return_response=True
        )
        zone = dt_util.get_default_time_zone()
        return to_spans(self.mend(read_entries(self.items(answer, ask), zone, self.factor), ask))


def _fixed(**choices: str) -> Callable[[HomeAssistant, ConfigEntry], Mapping[str, str]]:
    return lambda *_: choices


def _tibber_homes(hass: HomeAssistant, entry: ConfigEntry) -> dict[str, str]:
    entities = er.async_entries_for_config_entry(er.async_get(hass), entry.entry_id)
    states = filter(None, (hass.states.get(entity.entity_id) for entity in entities))
    return {name: name for state in states if (name := state.attributes.get("app_nickname"))}


def _tibber_prices(answer: Any, ask: PriceQuery) -> Any:
    """Its reply is keyed by nicknames, which can be changed in its app."""
    homes = answer["prices"]
    return next(iter(homes.values())) if len(homes) == 1 or not ask.choice else homes[ask.choice]


def _devices(hass: HomeAssistant, entry: ConfigEntry) -> dict[str, str]:
    devices = dr.async_entries_for_config_entry(dr.async_get(hass), entry.entry_id)
    return {device.id: device.name_by_user or device.name or device.id for device in devices}


def _mend_omie(entries: list[Entry], ask: PriceQuery) -> list[Entry]:
    """Its library counts quarters on the wall clock, which mislabels clock-change days."""
    first, quarter = instant(ask.day, time(), MARKET_ZONE), 15 * MINUTE
    starts = [first + i * quarter for i in range(len(entries))]
    if len(entries) == 88:
        # In spring the prices of 03:00 to 04:00 are lost.
        starts[8:] = [start + HOUR for start in starts[8:]]
    elif len(entries) != 100:
        return entries
    return [replace(x, start=at, end=at + quarter) for x, at in zip(entries, starts, strict=True)]


def _one_day(ask: PriceQuery) -> dict[str, Any]:
    return {"config_entry": ask.entry_id, "start": str(ask.day), "end": str(ask.day)}


_INTERVALS = _fixed(hour="60 min", quarter="15 min")

ACTION_SOURCES = {
    "amberelectric": ActionSource(
        action="get_forecasts",
        data=lambda ask: {
            "config_entry_id": ask.entry_id,
            "channel_type": "feed_in" if ask.export else "general",
        },
        items=lambda answer, _: answer["forecasts"],
        refresh=5 * MINUTE,
        currency="AUD",
    ),
    "easyenergy": ActionSource(
        action="get_energy_usage_prices",
        export_action="get_energy_return_prices",
        currency="EUR",
        data=lambda ask: (
            _one_day(ask) | {"granularity": ask.choice} | ({} if ask.export else {"incl_vat": True})
        ),
        choices=_INTERVALS,
        days_in=dt_util.get_default_time_zone,
    ),
    "ecosmart": ActionSource(
        action="get_forecasts",
        data=lambda ask: {"device_id": ask.choice},
        items=lambda answer, _: answer["forecasts"],
        choices=_devices,
        factor=0.01,
        refresh=HOUR,
        currency="NZD",
    ),
    "energyzero": ActionSource(
        action="get_energy_prices",
        currency="EUR",
        data=lambda ask: _one_day(ask) | {"incl_vat": True, "interval": ask.choice},
        choices=_INTERVALS,
        days_in=dt_util.get_default_time_zone,
    ),
    "green_planet_energy": ActionSource(
        action="get_prices",
        data=lambda ask: {"config_entry_id": ask.entry_id, "hours": 24},
        refresh=30 * MINUTE,
        currency="EUR",
        import_only=True,
    ),
    "nordpool": ActionSource(
        action="get_prices_for_date",
        data=lambda ask: (
            {"config_entry": ask.entry_id, "date": str(ask.day)}
            | ({"currency": ask.currency} if ask.currency else {})
        ),
        offers=("DKK", "EUR", "NOK", "PLN", "SEK"),
        items=lambda answer, ask: answer[ask.choice],
        choices=lambda _, entry: {area.upper(): area for area in entry.data.get("areas", ())},
        factor=1e-3,
        days_in=lambda: MARKET_ZONE,
    ),
    "omie": ActionSource(
        action="get_prices_for_date",
        data=lambda ask: {"date": str(ask.day), "countries": [ask.choice]},
        items=lambda answer, ask: answer[ask.choice],
        choices=_fixed(es="España", pt="Portugal"),
        days_in=lambda: MARKET_ZONE,
        mend=_mend_omie,
        currency="EUR",
    ),
    "tibber": ActionSource(
        action="get_prices",
        data=lambda ask: {"start": f"{ask.day} 00:00", "end": f"{ask.day + 2 * DAY} 00:00"},
        items=_tibber_prices,
        choices=_tibber_homes,
        import_only=True,
    ),
    "tibber_prices": ActionSource(
        action="get_price",
        data=lambda ask: {
            "entry_id": ask.entry_id,
            "start_time": f"{ask.day} 00:00",
            "end_time": f"{ask.day + DAY} 00:00",
        },
        items=lambda answer, _: answer["price_info"],
        days_in=dt_util.get_default_time_zone,
        import_only=True,
    ),
    "zonneplan": ActionSource(
        action="get_electricity_prices",
        currency="EUR",
        import_only=True,
        data=lambda ask: {"config_entry": ask.entry_id, "interval": ask.choice},
        choices=_INTERVALS,
    ),
}
