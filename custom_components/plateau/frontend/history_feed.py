"""What the card shows of the past week."""

from collections.abc import Mapping
from datetime import date

import numpy as np
from homeassistant.auth.models import User
from homeassistant.auth.permissions.const import POLICY_READ
from homeassistant.const import Platform

from ..coordinator import PlateauCoordinator
from ..devices.appliance.savings import CAPACITY
from ..devices.battery.savings import BATTERY
from ..permissions import async_may
from ..scheduling.charges import prices_on
from ..scheduling.snapshot import HomeSnapshot
from ..settings.charges import days_between
from ..timeline import DAY, HOUR, TimeGrid, merge
from .common import Data, allowed, curve, grid_keys, ms, periods

_DAYS = 7
_OTHER = "other"


async def async_history_feed(coordinator: PlateauCoordinator, user: User) -> Data:
    """Return the last seven days and today. What the user may not see is summed up."""
    hass, home = coordinator.hass, coordinator.home
    names = {
        key: x.name for key, x in home.appliances.items() if async_may(hass, user, key, POLICY_READ)
    }
    names |= {
        x.id: x.name
        for x in home.heat
        if allowed(coordinator, user, x.id, Platform.SENSOR, "heat_state")
    }
    return await hass.async_add_executor_job(_history, coordinator.inputs.snapshot(), names)


def _history(snapshot: HomeSnapshot, names: Mapping[str, str]) -> Data:
    home, ledger = snapshot.home, snapshot.ledger
    today = snapshot.now.astimezone(home.zone).date()
    grid = TimeGrid.covering(
        days_between(today - _DAYS * DAY, today + DAY, home.zone), HOUR, home.zone
    )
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
