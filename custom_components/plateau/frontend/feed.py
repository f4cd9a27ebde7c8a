"""All that the card shows of a home."""

from dataclasses import asdict

from homeassistant.auth.models import User
from homeassistant.auth.permissions.const import POLICY_CONTROL, POLICY_READ
from homeassistant.const import Platform
from homeassistant.util import dt as dt_util

from ..coordinator import PlateauCoordinator
from ..devices.appliance.config import Appliance
from ..devices.appliance.device import ApplianceDevice
from ..devices.appliance.runs import Run
from ..devices.appliance.state import POWERED
from ..devices.battery.feed import battery_feed
from ..devices.heat.feed import heat_feed
from ..entity_references import async_entity_id
from ..neighbourhood.client import NeighbourhoodClient
from ..permissions import async_may
from ..scheduling.chart_series import ChartSeries
from ..serialize import appliance_state, stretches
from ..settings.home import goals_for
from ..state.ledger import Mode
from ..timeline import HOUR, clip, energy_kwh, merge
from .common import Data, allowed, curve, device_id, grid_keys, ms, periods

_ENDED_SHOWN_FOR = 4 * HOUR
_CONTROLS = {"goal": Platform.SELECT, "away": Platform.SWITCH, "switching": Platform.SWITCH}
# The card's keys, and the attributes behind them.
_METRICS = {
    **{key: key for key in ("cost", "net_cost", "savings", "peak_kw", "load_factor")},
    "habit_peak_kw": "baseline_peak_kw",
    "habit_load_factor": "baseline_load_factor",
}


def _chart(chart_series: ChartSeries) -> Data:
    curves = ("base_kw", "solar_kw", "battery_kw", "heat_kw", "limit_kw")
    return {
        **grid_keys(chart_series.grid),
        **{name: curve(getattr(chart_series, name)) for name in curves},
        "habit_kw": curve(chart_series.baseline_kw),
        "price": curve(chart_series.prices.buy) if chart_series.prices else None,
        "estimated": chart_series.prices.estimated.tolist() if chart_series.prices else None,
    }


def _run(coordinator: PlateauCoordinator, appliance: Appliance, run: Run) -> Data:
    counted = run.delivered[-1].end if run.delivered else None
    power = run.would_have or run.delivered + clip(run.planned, counted)
    state = coordinator.ledger.record(appliance.id).control
    return {
        "id": run.id,
        "windows": periods(run.windows),
        "stretches": periods(merge(run.would_have) or stretches(run, counted or run.created)),
        "restorable": run.can_be_restored(dt_util.utcnow()),
        "power": periods(power),
        "energy_kwh": round(energy_kwh(power), 2),
        "remaining": run.remaining(appliance).total_seconds() * 1000,
        "outcome": run.outcome,
        "missing": asdict(run.missing) if run.missing else None,
        "saving": run.saving,
        "running": state.run_id == run.id and state.phase in POWERED,
        "fixed": run.is_fixed(appliance),
        "reasons": [
            asdict(reason) | {"time": reason.time and ms(reason.time)}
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
        "state": appliance_state(
            record, coordinator.device(ApplianceDevice, appliance.id).decision
        ),
        "device_id": device_id(coordinator, appliance.id),
        "mode": record.mode,
        "mode_entity": allowed(coordinator, user, appliance.id, Platform.SELECT, "mode"),
        "automatic": record.mode is Mode.AUTOMATIC,
        "may_control": async_may(hass, user, appliance.id, POLICY_CONTROL),
        "runs": [_run(coordinator, appliance, x) for x in sorted(runs, key=lambda x: x.opens)],
    }


def _neighbourhood(client: NeighbourhoodClient, coordinator: PlateauCoordinator) -> Data:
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
    return {
        "config_entry_id": entry.entry_id,
        "name": entry.title,
        "status": coordinator.status,
        "goal": coordinator.home.goal,
        "goals": goals_for(coordinator.home.custom_weights),
        "switching": ledger.enabled,
        "away": ledger.away,
        "back_at": ledger.returns_at and ms(ledger.returns_at),
        "would_have_saved": sum(ledger.results.would_have_saved.values())
        if ledger.watching
        else None,
        "controls": {
            key: allowed(coordinator, user, entry.entry_id, x, key) for key, x in _CONTROLS.items()
        },
        "billed": _billed(coordinator),
        "may_control": async_may(hass, user, entry.entry_id, POLICY_CONTROL),
        "adopted": {"peak_kw": adopted.value, "until": ms(adopted.end)} if adopted else None,
        "figures": {key: getattr(result.metrics, name) for key, name in _METRICS.items()}
        if result
        else None,
        "saved_this_month": ledger.results.saved(None, dt_util.now().date().replace(day=1)),
        "chart": _chart(coordinator.chart_series) if coordinator.chart_series else None,
        "appliances": [
            _appliance(coordinator, appliance, user)
            for appliance in coordinator.home.appliances.values()
            if async_may(hass, user, appliance.id, POLICY_READ)
        ],
        "heat": heat_feed(coordinator, user),
        "batteries": battery_feed(coordinator, user),
        "neighbourhood": _neighbourhood(coordinator.neighbourhood_client, coordinator)
        if coordinator.neighbourhood_client
        else None,
    }
