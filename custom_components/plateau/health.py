"""Finds what a home's user should be told about."""

from dataclasses import asdict

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import CoreState, HomeAssistant
from homeassistant.util import dt as dt_util

from .control.commands import is_unresponsive
from .control.controller import Controller
from .neighbourhood.link import Link, Standing
from .notices import Notice
from .references import missing_entities
from .scheduling.outlook import Outlook
from .sources.meters.live import Meters
from .timeline import MINUTE

# Longer than an update of the host takes.
_HOST_AWAY_FOR = 30 * MINUTE


def shortfalls(outlook: Outlook) -> dict[str, Notice]:
    """Return a notice for each appliance's first run that cannot be completed."""
    return {
        short.appliance_id: Notice(f"short_{short.reason}", asdict(short))
        for short in reversed(outlook.shortfalls)
    }


def silent_devices(controller: Controller) -> dict[str, Notice]:
    """Return a notice for each device that does not obey."""
    return {
        key: Notice("unresponsive", {"appliance": appliance.name, "entity": appliance.device})
        for key, appliance in controller.home.appliances.items()
        if is_unresponsive(controller.ledger.record(key))
    }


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
