"""Finds what a home's user should be told about."""

from collections.abc import Mapping
from dataclasses import asdict

from homeassistant.core import CoreState, HomeAssistant
from homeassistant.util import dt as dt_util

from .control.adapters.activity import async_text
from .devices.appliance.runs import Obstacle
from .issue_manager import Issue, page_of
from .neighbourhood.client import ConnectionStatus, NeighbourhoodClient
from .scheduling.result import PlanResult, RunShortfall
from .settings.home import HomeConfig
from .sources.meters.live import Meters
from .sources.prices.recognise import other_currency, source_name
from .sources.prices.source import TariffSource
from .timeline import MINUTE

# Longer than an update of the host takes.
_HOST_AWAY_FOR = 30 * MINUTE


def _charge_reached(hass: HomeAssistant, result: PlanResult, short: RunShortfall) -> str:
    """Return a sentence on a car whose state of charge is known, or else nothing."""
    job = next(x for x in result.draft.jobs if x.run.id == short.run_id)
    if not (job.appliance.car and job.run.is_sized_by_soc and (target := job.run.target_percent)):
        return ""
    percent = max(0.0, target - short.missing_kwh / job.appliance.car.wall_kwh(1))
    text = async_text(hass, "common.short_charge")
    return text.format(percent=round(percent), target=round(target))


def shortfalls(hass: HomeAssistant, result: PlanResult) -> dict[str, Issue]:
    """Return an issue for each appliance's first run that cannot be completed."""
    # More time would not help a device that does not take what it is offered.
    idle = (Obstacle.NO_DRAW, Obstacle.STOPPED, Obstacle.START_FAILED)
    unwilling = {job.run.id for job in result.draft.jobs if job.run.obstacle in idle}
    issues = {}
    for short in reversed(result.shortfalls):
        if short.run_id not in unwilling:
            details = asdict(short) | {"charge": _charge_reached(hass, result, short)}
            issues[short.appliance_id] = Issue(f"short_{short.reason}", details)
    return issues


def left_out(home: HomeConfig, result: PlanResult) -> dict[str, Issue]:
    """Return an issue for each device that could not be planned."""
    return {x: Issue("plan_error", {"appliance": home.devices[x].name}) for x in result.left_out}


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
        is_rate = not 0.7 < abs(settings.get("multiplier", 1)) < 1.5
        is_converted = is_rate or "exchange_rate" in settings
        if side in prices.stale_sources:
            page = page_of(hass, settings.get("entity_id"))
            if "domain" in settings:
                page = f"config/integrations/integration/{settings['domain']}"
            issues[side] = Issue("stale_prices", name, page=page)
        elif not is_converted and (theirs := other_currency(hass, settings)):
            currencies = {"theirs": theirs, "ours": hass.config.currency}
            issues[side] = Issue("other_currency", name | currencies)
    return issues


def bad_entities(hass: HomeAssistant, used: Mapping[str, str], meters: Meters) -> dict[str, Issue]:
    """Return an issue for each entity that is gone, or that reads something absurd."""
    expected = used.items() if hass.state is CoreState.running else ()
    missing = ((x, name) for x, name in expected if hass.states.get(x) is None)
    issues = {x: Issue("missing_entity", {"entity": x, "user": name}) for x, name in missing}
    for entity_id, error in meters.absurd().items():
        issues[entity_id] = Issue(error.key, error.placeholders, page=page_of(hass, entity_id))
    return issues
