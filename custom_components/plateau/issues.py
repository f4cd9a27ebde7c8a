"""Finds what a home's user should be told about."""

from collections.abc import Mapping
from dataclasses import asdict

from homeassistant.core import CoreState, HomeAssistant
from homeassistant.helpers import entity_registry as er
from homeassistant.util import dt as dt_util

from .const import CONF_EXCHANGE_RATE, CONF_MULTIPLIER
from .control.adapters.activity import async_text
from .control.controller import Controller
from .devices.appliance.control.switching import is_unresponsive
from .devices.appliance.runs import Obstacle
from .devices.heat.control.tank import Tank
from .issue_manager import Issue
from .neighbourhood.client import ConnectionStatus, NeighbourhoodClient
from .reason_texts import async_obstacle_text
from .scheduling.result import PlanResult, RunShortfall
from .sources.meters.live import Meters
from .sources.prices.recognise import other_currency, source_name
from .sources.prices.source import TariffSource
from .timeline import DAY, MINUTE

# Longer than an update of the host takes.
_HOST_AWAY_FOR = 30 * MINUTE
_MISS_SHOWN_FOR = DAY
# A person caused these, or was told of the shortfall beforehand.
_NO_NEWS = (Obstacle.UNPLUGGED, Obstacle.MANUAL_OVERRIDE, Obstacle.NO_TIME)


def _page_of(hass: HomeAssistant, entity_id: str | None) -> str | None:
    """Return the page of an entity's device, or else of its integration."""
    if (entity := er.async_get(hass).async_get(entity_id or "")) is None:
        return None
    if entity.device_id:
        return f"config/devices/device/{entity.device_id}"
    return f"config/integrations/integration/{entity.platform}" if entity.config_entry_id else None


def _charge_reached(hass: HomeAssistant, result: PlanResult, short: RunShortfall) -> str:
    """Return a sentence on a car whose state of charge is known, or else nothing."""
    job = next(x for x in result.draft.jobs if x.run.id == short.run_id)
    if not (job.appliance.car and job.run.is_sized_by_soc and (target := job.run.target_percent)):
        return ""
    percent = max(0.0, target - short.missing_kwh / job.appliance.car.wall_kwh(1))
    return async_text(hass, "common.short_charge").format(
        percent=round(percent), target=round(target)
    )


def shortfalls(hass: HomeAssistant, result: PlanResult) -> dict[str, Issue]:
    """Return an issue for each appliance's first run that cannot be completed."""
    # More time would not help a device that does not take what it is offered.
    idle = (Obstacle.NO_DRAW, Obstacle.STOPPED, Obstacle.START_FAILED)
    unwilling = {job.run.id for job in result.draft.jobs if job.run.obstacle in idle}
    return {
        short.appliance_id: Issue(
            f"short_{short.reason}",
            asdict(short) | {"charge": _charge_reached(hass, result, short)},
        )
        for short in reversed(result.shortfalls)
        if short.run_id not in unwilling
    }


def silent_devices(hass: HomeAssistant, controller: Controller) -> dict[str, Issue]:
    """Return an issue for each device that does not obey, or does not begin to work."""
    issues = {}
    for key, appliance in controller.home.appliances.items():
        names = {"appliance": appliance.name, "entity": appliance.device or appliance.name}
        if is_unresponsive(appliance, controller.ledger.record(key).control.switch):
            issues[key] = Issue("unresponsive", names, page=_page_of(hass, appliance.device))
        elif controller.decisions[key].fails_to_start:
            issues[key] = Issue("not_starting", {"appliance": appliance.name})
    for battery in controller.home.batteries:
        if controller.ledger.battery(battery.id).failed_at:
            issues[battery.id] = Issue("battery_not_following", {"battery": battery.name})
    return issues


def heat_faults(controller: Controller) -> dict[str, Issue]:
    """Return an issue for each tank or zone that does not obey, heat, or get its hygiene cycle."""
    issues, heat = {}, controller.heat
    for config in controller.home.heat:
        device, names = heat.device(config.id), {"appliance": config.name}
        if heat.is_unresponsive(config.id):
            issues[config.id] = Issue("heater_unresponsive", names | {"entity": config.control})
        elif isinstance(device, Tank) and device.is_not_heating:
            issues[config.id] = Issue("tank_not_heating", names)
        if isinstance(device, Tank) and device.has_missed_hygiene(controller.ledger):
            issues[f"{config.id}_hygiene"] = Issue("hygiene_missed", names)
    return issues


def missed_runs(hass: HomeAssistant, controller: Controller) -> dict[str, Issue]:
    """Return an issue for each appliance whose last run was lately missed."""
    issues = {}
    for key, appliance in controller.home.appliances.items():
        run = controller.ledger.record(key).last_ended
        if not (run and run.missing and run.ended and appliance.can_be_controlled):
            continue
        if run.missing.reason not in _NO_NEWS and dt_util.utcnow() - run.ended < _MISS_SHOWN_FOR:
            issues[key] = Issue(
                "run_missed",
                {
                    "appliance": appliance.name,
                    "missing_minutes": run.missing.minutes,
                    "missing_kwh": run.missing.kwh,
                    "reason": async_obstacle_text(hass, run.missing.reason),
                },
            )
    return issues


def lost_neighbourhood(client: NeighbourhoodClient | None) -> dict[str, Issue]:
    """Return an issue if the invitation is refused, or the host has long been away."""
    if client is None or client.lost_since is None:
        return {}
    name = {"name": client.settings.name}
    if client.status is ConnectionStatus.REFUSED:
        return {"lost": Issue("invitation_revoked", name)}
    patient = dt_util.utcnow() - client.lost_since < _HOST_AWAY_FOR
    return {} if patient else {"lost": Issue("host_lost", name)}


def bad_prices(hass: HomeAssistant, prices: TariffSource) -> dict[str, Issue]:
    """Return an issue for each source that has gone silent, or that is in another currency."""
    issues = {}
    for side, settings in prices.sources.items():
        name = {"source": source_name(hass, settings)}
        # A multiplier that far from 1 is an exchange rate.
        is_converted = (
            CONF_EXCHANGE_RATE in settings or not 0.7 < abs(settings.get(CONF_MULTIPLIER, 1)) < 1.5
        )
        if side in prices.stale_sources:
            page = _page_of(hass, settings.get("entity_id"))
            if "domain" in settings:
                page = f"config/integrations/integration/{settings['domain']}"
            issues[side] = Issue("stale_prices", name, page=page)
        elif not is_converted and (theirs := other_currency(hass, settings)):
            issues[side] = Issue(
                "other_currency", name | {"theirs": theirs, "ours": hass.config.currency}
            )
    return issues


def bad_entities(hass: HomeAssistant, used: Mapping[str, str], meters: Meters) -> dict[str, Issue]:
    """Return an issue for each entity that is gone, or that reads something absurd."""
    expected = used.items() if hass.state is CoreState.running else ()
    missing = {x: name for x, name in expected if hass.states.get(x) is None}
    return {
        **{x: Issue("missing_entity", {"entity": x, "user": name}) for x, name in missing.items()},
        **{
            x: Issue(error.key, error.placeholders, page=_page_of(hass, x))
            for x, error in meters.absurd().items()
        },
    }
