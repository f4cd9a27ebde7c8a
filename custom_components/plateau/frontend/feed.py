"""All that the card shows of a home: its present, and its past week."""

from collections.abc import Mapping
from dataclasses import asdict
from datetime import date
from typing import Any

import numpy as np
from homeassistant.auth.models import User
from homeassistant.auth.permissions.const import POLICY_CONTROL
from homeassistant.const import Platform
from homeassistant.helpers import device_registry as dr
from homeassistant.util import dt as dt_util

from ..const import DOMAIN
from ..coordinator import PlateauCoordinator
from ..devices.appliance.savings import CAPACITY
from ..devices.battery.savings import BATTERY
from ..devices.kind import DeviceKind, Feed
from ..exceptions import isolated
from ..permissions import allowed_entity, async_may
from ..scheduling.charges import prices_on
from ..scheduling.chart_series import ChartSeries
from ..scheduling.snapshot import HomeSnapshot
from ..serialize import Data, curve, figures, grid_keys, ms, periods
from ..settings.charges import days_between
from ..settings.home import goals_for
from ..timeline import DAY, HOUR, merge

_DAYS = 7
_OTHER = "other"
_CONTROLS = {"goal": Platform.SELECT, "away": Platform.SWITCH, "switching": Platform.SWITCH}


def _chart(chart_series: ChartSeries) -> Data:
    curves = ("base_kw", "solar_kw", "battery_kw", "heat_kw", "limit_kw")
    return {
        **grid_keys(chart_series.grid),
        **{name: curve(getattr(chart_series, name)) for name in curves},
        "habit_kw": curve(chart_series.baseline_kw),
        "price": curve(chart_series.prices.buy) if chart_series.prices else None,
        "estimated": chart_series.prices.estimated.tolist() if chart_series.prices else None,
    }


def _rows(
    coordinator: PlateauCoordinator, kind: DeviceKind[Any], feed: Feed, user: User
) -> list[Data]:
    """Return the rows of a kind's devices that this user may see."""
    hass, entry_id, rows = coordinator.hass, coordinator.config_entry.entry_id, []
    registry = dr.async_get(hass)
    series = coordinator.chart_series.devices if coordinator.chart_series else {}
    for device in coordinator.devices_of(kind):
        with isolated("show", device.id):
            sensor = allowed_entity(hass, user, device.id, Platform.SENSOR, feed.sensor)
            if sensor and (row := feed.row(device, series.get(device.id), user)) is not None:
                own = registry.async_get_device_by_identifier((DOMAIN, device.id), entry_id)
                names = {"id": device.id, "name": device.config.name, "entity_id": sensor}
                rows.append({**names, "device_id": own.id if own else None, **row})
    return rows


def _neighbourhood(coordinator: PlateauCoordinator) -> Data | None:
    if (client := coordinator.neighbourhood_client) is None:
        return None
    data: Data = {"name": client.settings.name, "standing": client.status}
    last_response, own, result = client.member.last_response, client.member.totals, coordinator.data
    if last_response and own and (metrics := client.metrics):
        day = last_response.day(dt_util.utcnow())
        data |= asdict(metrics) | grid_keys(day.grid)
        data |= {
            "members": last_response.answer.members,
            "over_limit": metrics.over_limit,
            "kw": curve(day.kw),
            "alone_kw": curve(day.alone_kw),
            "own_kw": curve(own.on(day.grid)[0]),
            "extra_cost": result.extra_cost if result else 0,
            "allowance_percent": client.settings.allowance_percent,
        }
    return data


def _billed(coordinator: PlateauCoordinator) -> Data | None:
    home, results, today = coordinator.home, coordinator.ledger.results, dt_util.now().date()
    if not (home.capacity and home.meter):
        return None
    free_kw, _ = results.free_peak(home.capacity, today, home.billing_day)
    return {"peak_kw": coordinator.controller.billed_peak_kw, "free_kw": free_kw}


def home_feed(coordinator: PlateauCoordinator, user: User) -> Data:
    """Return the home as this user may see it."""
    hass, entry, ledger = coordinator.hass, coordinator.config_entry, coordinator.ledger
    result, adopted = coordinator.data, ledger.adopted_at(dt_util.utcnow())
    estimates = ledger.results.would_have_saved
    return {
        "config_entry_id": entry.entry_id,
        "name": entry.title,
        "status": coordinator.status,
        "goal": coordinator.home.goal,
        "goals": goals_for(coordinator.home.custom_weights),
        "switching": ledger.enabled,
        "away": ledger.away,
        "back_at": ledger.returns_at and ms(ledger.returns_at),
        "would_have_saved": sum(estimates.values()) if ledger.watching else None,
        "controls": {
            key: allowed_entity(hass, user, entry.entry_id, x, key) for key, x in _CONTROLS.items()
        },
        "billed": _billed(coordinator),
        "may_control": async_may(hass, user, entry.entry_id, POLICY_CONTROL),
        "adopted": {"peak_kw": adopted.value, "until": ms(adopted.end)} if adopted else None,
        "figures": result and figures(result.metrics) | {"net_cost": result.metrics.net_cost},
        "saved_this_month": ledger.results.saved(None, dt_util.now().date().replace(day=1)),
        "chart": _chart(coordinator.chart_series) if coordinator.chart_series else None,
        **{x.feed.key: _rows(coordinator, x, x.feed, user) for x in coordinator.kinds if x.feed},
        "neighbourhood": _neighbourhood(coordinator),
    }


async def async_history_feed(coordinator: PlateauCoordinator, user: User) -> Data:
    """Return the last seven days and today. What the user may not see is summed up."""
    hass = coordinator.hass
    names = {
        x.id: x.config.name
        for kind in coordinator.kinds
        # A kind without savings sensors books under no device's id.
        if kind.feed and any(x.key == "savings_total" for x in kind.entities)
        for x in coordinator.devices_of(kind)
        if allowed_entity(hass, user, x.id, Platform.SENSOR, kind.feed.sensor)
    }
    return await hass.async_add_executor_job(_history, coordinator.inputs.snapshot(), names)


def _history(snapshot: HomeSnapshot, names: Mapping[str, str]) -> Data:
    home, ledger, today = snapshot.home, snapshot.ledger, snapshot.today
    grid = snapshot.grid_over(days_between(today - _DAYS * DAY, today + DAY, home.zone), HOUR)
    times = (f"{grid.time(slot).timestamp():.0f}" for slot in range(grid.count))
    prices = prices_on(snapshot, grid)
    runs = [(key, ledger.record(key).runs) for key in home.appliances if key in names]
    return {
        **grid_keys(grid),
        "planned_kw": [ledger.planned_kw.get(x) for x in times],
        "actual_kw": curve(snapshot.metered_kw(grid), 2),
        "price": curve(np.where(prices.estimated, np.nan, prices.buy)) if prices else None,
        "names": names,
        "days": [_day(snapshot, today - x * DAY, names) for x in range(_DAYS, -1, -1)],
        "runs": {key: periods(merge(x for r in own for x in r.delivered)) for key, own in runs},
        "watched": {key: periods(merge(x for r in own for x in r.would_have)) for key, own in runs},
    }


def _day(snapshot: HomeSnapshot, day: date, names: Mapping[str, str]) -> Data:
    saved: dict[str, float] = {}
    for account, amount in snapshot.ledger.results.by_day.get(str(day), {}).items():
        shown = account if account in (*names, BATTERY, CAPACITY) else _OTHER
        saved[shown] = round(saved.get(shown, 0) + amount, 4)
    period = days_between(day, day + DAY, snapshot.home.zone)
    return {"start": ms(period.start), "end": ms(period.end), "saved": saved}
