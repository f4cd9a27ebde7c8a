"""Finds what a home's user should be told about."""

from dataclasses import asdict

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import CoreState, HomeAssistant
from homeassistant.util import dt as dt_util

from .control.controller import Controller
from .control.switching import is_unresponsive
from .neighbourhood.link import Link, Standing
from .notices import Notice
from .references import missing_entities
from .scheduling.outlook import Outlook
from .sources.meters.live import Meters
from .state.runs import Obstacle
from .timeline import DAY, MINUTE
from .wording import async_word_obstacle

# Longer than an update of the host takes.
_HOST_AWAY_FOR = 30 * MINUTE
_MISS_SHOWN_FOR = DAY
# A person caused these, or was told of the shortfall beforehand.
_NO_NEWS = (Obstacle.UNPLUGGED, Obstacle.MANUAL_OVERRIDE, Obstacle.NO_TIME)


def shortfalls(outlook: Outlook) -> dict[str, Notice]:
    """Return a notice for each appliance's first run that cannot be completed."""
    # More time would not help a device that does not take what it is offered.
    idle = (Obstacle.NO_DRAW, Obstacle.STOPPED, Obstacle.START_FAILED)
    unwilling = {job.run.id for job in outlook.draft.jobs if job.run.obstacle in idle}
    return {
        short.appliance_id: Notice(f"short_{short.reason}", asdict(short))
        for short in reversed(outlook.shortfalls)
        if short.run_id not in unwilling
    }


def silent_devices(controller: Controller) -> dict[str, Notice]:
    """Return a notice for each device that does not obey, or does not begin to work."""
    notices = {}
    for key, appliance in controller.home.appliances.items():
        names = {"appliance": appliance.name, "entity": appliance.device or appliance.name}
        if is_unresponsive(appliance, controller.ledger.record(key).control.switch):
            notices[key] = Notice("unresponsive", names)
        elif controller.decisions[key].fails_to_start:
            notices[key] = Notice("not_starting", {"appliance": appliance.name})
    return notices


def missed_runs(hass: HomeAssistant, controller: Controller) -> dict[str, Notice]:
    """Return a notice for each appliance whose last run was lately missed."""
    notices = {}
    for key, appliance in controller.home.appliances.items():
        run = controller.ledger.record(key).last_ended
        if not (run and run.missing and run.ended and appliance.can_be_controlled):
            continue
        if run.missing.reason not in _NO_NEWS and dt_util.utcnow() - run.ended < _MISS_SHOWN_FOR:
            notices[key] = Notice(
                "run_missed",
                {
                    "appliance": appliance.name,
                    "missing_minutes": run.missing.minutes,
                    "missing_kwh": run.missing.kwh,
                    "reason": async_word_obstacle(hass, run.missing.reason),
                },
            )
    return notices


def lost_neighbourhood(link: Link | None) -> dict[str, Notice]:
    """Return a notice if the invitation is refused, or the host has long been away."""
    if link is None or link.lost_since is None:
        return {}
    name = {"name": link.settings.name}
    if link.standing is Standing.REFUSED:
        return {"lost": Notice("invitation_revoked", name)}
    patient = dt_util.utcnow() - link.lost_since < _HOST_AWAY_FOR
    return {} if patient else {"lost": Notice("host_lost", name)}


def bad_entities(hass: HomeAssistant, entry: ConfigEntry, meters: Meters) -> dict[str, Notice]:
    """Return a notice for each entity that is gone, or that reads something absurd."""
    missing = missing_entities(hass, entry) if hass.state is CoreState.running else {}
    return {
        **{x: Notice("missing_entity", {"entity": x, "user": name}) for x, name in missing.items()},
        **{x: Notice(error.key, error.placeholders) for x, error in meters.absurd().items()},
    }
