"""All that the integration knows of a kind of device. `registry.KINDS` lists the kinds."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import timedelta
from typing import Any, NamedTuple

from homeassistant.auth.models import User
from homeassistant.config_entries import ConfigSubentryFlow
from homeassistant.helpers.entity import EntityDescription

from ..entry import ConfigReader
from ..scheduling.parts import PlannedKind
from ..settings.home import DeviceConfig
from .base import DeviceFactory


class SubentryType(NamedTuple):
    """A subentry's form, and the reader of what that has stored."""

    flow: type[ConfigSubentryFlow]
    read: ConfigReader


class Feed(NamedTuple):
    """A kind's list in the card's feed."""

    key: str
    # The key of the sensor that a user must be allowed to read in order to see a device.
    sensor: str
    # Takes a device, the result of the kind's `series`, and the user. With None, it has no row.
    row: Callable[[Any, Any, User], dict[str, Any] | None]


@dataclass(frozen=True, kw_only=True)
class DeviceKind[C: DeviceConfig](PlannedKind[C], DeviceFactory[C]):
    """A kind of device. The bases have its fields for planning and for the control loop."""

    subentries: Mapping[str, SubentryType]
    # Descriptions from `entity.py`. Their functions are given the device.
    entities: Sequence[EntityDescription] = ()
    # The entity that Plateau sets. Its device and Plateau's are linked to each other.
    linked_entity: Callable[[C], str | None] = lambda _: None
    feed: Feed | None = None
    # A home with such a device is planned at least this often.
    plan_life: timedelta | None = None


def config_readers(kinds: Iterable[DeviceKind[Any]]) -> dict[str, ConfigReader]:
    """Return the reader of each subentry type."""
    return {key: x.read for kind in kinds for key, x in kind.subentries.items()}
