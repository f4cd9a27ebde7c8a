"""Finds what a home's user should be told about."""

from dataclasses import asdict

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import CoreState, HomeAssistant

from .control.commands import is_unresponsive
from .control.controller import Controller
from .notices import Notice
from .references import missing_entities
from .scheduling.outlook import Outlook
from .sources.meters.live import Meters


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
        if is_unresponsive(controller.ledger.book(key))
    }


def bad_entities(hass: HomeAssistant, entry: ConfigEntry, meters: Meters) -> dict[str, Notice]:
    """Return a notice for each entity that is gone, or that reads something absurd."""
    missing = missing_entities(hass, entry) if hass.state is CoreState.running else {}
    return {
        **{x: Notice("missing_entity", {"entity": x, "user": name}) for x, name in missing.items()},
        **{x: Notice(error.key, error.placeholders) for x, error in meters.absurd().items()},
    }
