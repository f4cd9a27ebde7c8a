"""All that the card shows of a home. Times are in milliseconds since the epoch."""

import math
from collections.abc import Iterable
from dataclasses import asdict
from datetime import datetime
from typing import Any

from homeassistant.auth.models import User
from homeassistant.auth.permissions.const import POLICY_CONTROL, POLICY_READ
from homeassistant.const import Platform
from homeassistant.util import dt as dt_util

from ..coordinator import PlateauCoordinator
from ..neighbourhood.link import Link
from ..permissions import async_may
from ..planner.arrays import Series
from ..references import async_entity_id
from ..scheduling.backdrop import Backdrop
from ..settings.appliance import Appliance
from ..state.control_state import POWERED
from ..state.ledger import Mode
from ..state.runs import Run
from ..timeline import HOUR, Grid, Period, Span, clip, energy_kwh
from ..views import appliance_state, stretches

type Data = dict[str, Any]

_ENDED_SHOWN_FOR = 4 * HOUR
_FIGURES = ("cost", "savings", "peak_kw", "habit_peak_kw", "load_factor", "habit_load_factor")


def _ms(moment: datetime) -> int:
    return round(moment.timestamp() * 1000)


def _periods(periods: Iterable[Period]) -> list[list[float]]:
    return [
        [_ms(x.start), _ms(x.end), *([round(x.value, 3)] if isinstance(x, Span) else [])]
        for x in periods
    ]


def _curve(values: Series) -> list[float | None]:
    return [round(x, 4) if math.isfinite(x) else None for x in values.tolist()]


def _grid(grid: Grid) -> Data:
    return {"start": _ms(grid.start), "step": grid.slot.total_seconds() * 1000, "count": grid.count}


def _chart(backdrop: Backdrop) -> Data:
    curves = ("base_kw", "solar_kw", "battery_kw", "habit_kw", "limit_kw")
    return {
        **_grid(backdrop.grid),
        **{name: _curve(getattr(backdrop, name)) for name in curves},
        "price": _curve(backdrop.prices.buy) if backdrop.prices else None,
        "estimated": backdrop.prices.estimated.tolist() if backdrop.prices else None,
    }


def _run(coordinator: PlateauCoordinator, appliance: Appliance, run: Run) -> Data:
    counted = run.delivered[-1].end if run.delivered else None
    power = run.delivered + clip(run.planned, counted)
    state = coordinator.controller.ledger.record(appliance.id).control
    return {
        "id": run.id,
        "windows": _periods(run.windows),
        "stretches": _periods(stretches(run, counted or run.created)),
        "power": _periods(power),
        "energy_kwh": round(energy_kwh(power), 2),
        "remaining": run.remaining(appliance).total_seconds() * 1000,
        "outcome": run.outcome,
        "missing": asdict(run.missing) if run.missing else None,
        "saving": run.saving,
        "running": state.run_id == run.id and state.phase in POWERED,
        "fixed": run.is_fixed(appliance),
        "reasons": [
            asdict(reason) | {"time": reason.time and _ms(reason.time)}
            for reason in coordinator.reasons.get(run.id, ())
        ],
    }


def _appliance(coordinator: PlateauCoordinator, appliance: Appliance, user: User) -> Data:
    hass, controller, now = coordinator.hass, coordinator.controller, dt_util.utcnow()
    record = controller.ledger.record(appliance.id)
    runs = [
        run
        for run in record.runs
        if (
            max(run.ended, run.deadline) > now - _ENDED_SHOWN_FOR
            if run.ended
            else run.started or not record.is_called_off(run, away=controller.ledger.away)
        )
    ]
    return {
        "id": appliance.id,
        "name": appliance.name,
        "preset": appliance.preset,
        "entity_id": async_entity_id(hass, Platform.SENSOR, appliance.id, "state"),
        "state": appliance_state(record, controller.decisions[appliance.id]),
        "automatic": record.mode is Mode.AUTOMATIC,
        "may_control": async_may(hass, user, appliance.id, POLICY_CONTROL),
        "runs": [_run(coordinator, appliance, x) for x in sorted(runs, key=lambda x: x.opens)],
    }


def _neighbourhood(link: Link, coordinator: PlateauCoordinator) -> Data:
    data: Data = {"name": link.settings.name, "standing": link.standing}
    heard, own, outlook = link.member.heard, link.member.totals, coordinator.data
    if heard and own and (figures := link.figures):
        day = heard.day(dt_util.utcnow())
        data |= asdict(figures) | _grid(day.grid)
        data |= {
            "members": heard.answer.members,
            "over_limit": figures.over_limit,
            "kw": _curve(day.kw),
            "alone_kw": _curve(day.alone_kw),
            "own_kw": _curve(own.on(day.grid)[0]),
            "extra_cost": outlook.extra_cost if outlook else 0,
            "allowance_percent": link.settings.allowance_percent,
        }
    return data


def home_feed(coordinator: PlateauCoordinator, user: User) -> Data:
    """Return the home as this user may see it."""
    hass, entry, ledger = coordinator.hass, coordinator.config_entry, coordinator.controller.ledger
    outlook, adopted = coordinator.data, ledger.adopted_at(dt_util.utcnow())
    return {
        "config_entry_id": entry.entry_id,
        "name": entry.title,
        "status": coordinator.status,
        "goal": coordinator.home.goal,
        "switching": ledger.enabled,
        "may_control": async_may(hass, user, entry.entry_id, POLICY_CONTROL),
        "adopted": {"peak_kw": adopted.value, "until": _ms(adopted.end)} if adopted else None,
        "figures": {key: getattr(outlook.figures, key) for key in _FIGURES} if outlook else None,
        "saved_this_month": ledger.results.saved(None, dt_util.now().date().replace(day=1)),
        "chart": _chart(coordinator.backdrop) if coordinator.backdrop else None,
        "appliances": [
            _appliance(coordinator, appliance, user)
            for appliance in coordinator.home.appliances.values()
            if async_may(hass, user, appliance.id, POLICY_READ)
        ],
        "neighbourhood": _neighbourhood(coordinator.link, coordinator)
        if coordinator.link
        else None,
    }
