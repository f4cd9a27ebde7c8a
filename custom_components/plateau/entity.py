"""The descriptions of Plateau's entities, and what the entities of all platforms share."""

from collections.abc import Awaitable, Callable, Iterable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from datetime import datetime
from inspect import isawaitable
from typing import Any, ClassVar, NamedTuple, override

from homeassistant.components.binary_sensor import BinarySensorEntityDescription
from homeassistant.components.button import ButtonEntityDescription
from homeassistant.components.datetime import DateTimeEntityDescription
from homeassistant.components.number import NumberEntityDescription
from homeassistant.components.select import SelectEntityDescription
from homeassistant.components.sensor import SensorEntityDescription
from homeassistant.components.switch import SwitchEntityDescription
from homeassistant.core import HomeAssistant, callback
from homeassistant.exceptions import ServiceValidationError
from homeassistant.helpers.device_registry import DeviceEntryType, DeviceInfo
from homeassistant.helpers.dispatcher import async_dispatcher_connect
from homeassistant.helpers.entity import EntityDescription
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback
from homeassistant.helpers.update_coordinator import CoordinatorEntity
from homeassistant.util import dt as dt_util

from .const import DOMAIN, SIGNAL_DEVICE_UPDATED
from .coordinator import PlateauConfigEntry, PlateauCoordinator
from .exceptions import InputError

# Their ids differ from their names, so that what is written for one install fits every other.
_PINNED_IDS = {"switching": "Switching", "habitual_peak": "Habitual peak"}


@dataclass(frozen=True, kw_only=True)
class Description[T](EntityDescription):
    """An entity of a T, which is a device or, for the home's own entities, the coordinator."""

    value_fn: Callable[[T], Any] = lambda _: None
    attributes_fn: Callable[[T], dict[str, Any] | None] = lambda _: None
    exists_fn: Callable[[T], object] = lambda _: True
    available_fn: Callable[[T], bool] = lambda _: True
    # Takes the new value, which is None for a button, and the time. It may be a coroutine.
    set_fn: Callable[[T, Any, datetime], object] = lambda *_: None
    # After `set_fn`, the ledger is saved, the devices are decided for, and a new plan is made.
    changes_ledger: bool = True


@dataclass(frozen=True, kw_only=True)
class BinarySensorDescription[T](Description[T], BinarySensorEntityDescription):
    """A binary sensor."""


@dataclass(frozen=True, kw_only=True)
class ButtonDescription[T](Description[T], ButtonEntityDescription):
    """A button."""


@dataclass(frozen=True, kw_only=True)
class DateTimeDescription[T](Description[T], DateTimeEntityDescription):
    """A date and time, which `set_fn` gets in UTC."""


@dataclass(frozen=True, kw_only=True)
class NumberDescription[T](Description[T], NumberEntityDescription):
    """A number."""


@dataclass(frozen=True, kw_only=True)
class SelectDescription[T](Description[T], SelectEntityDescription):
    """A select."""

    options_fn: Callable[[T], list[str]]


@dataclass(frozen=True, kw_only=True)
class SensorDescription[T](Description[T], SensorEntityDescription):
    """A sensor. In its unit, `{currency}` stands for Home Assistant's currency."""

    last_reset_fn: Callable[[T], datetime | None] = lambda _: None


@dataclass(frozen=True, kw_only=True)
class SwitchDescription[T](Description[T], SwitchEntityDescription):
    """A switch."""


class Owner(NamedTuple):
    """The home or a subentry, with the descriptions of its entities."""

    subentry_id: str | None
    source: object
    descriptions: Iterable[Any]

    def existing(self, description_type: type) -> list[Any]:
        own: list[Any] = [x for x in self.descriptions if isinstance(x, description_type)]
        return [x for x in own if x.exists_fn(self.source)]


def device_owners(coordinator: PlateauCoordinator) -> list[Owner]:
    """Return each device, with its kind's descriptions."""
    kinds = coordinator.kinds
    return [Owner(x.id, x, kind.entities) for kind in kinds for x in coordinator.devices_of(kind)]


class PlateauEntity(CoordinatorEntity[PlateauCoordinator]):
    """An entity of the home or of a subentry. Its description's functions are given `source`."""

    entity_description: Description[Any]
    # The type of the descriptions that this class makes entities of.
    description_type: ClassVar[type]
    _attr_has_entity_name = True
    _written: object = None

    def __init__(
        self, coordinator: PlateauCoordinator, description: Description[Any], owner: Owner
    ) -> None:
        super().__init__(coordinator)
        entry, subentry_id = coordinator.config_entry, owner.subentry_id
        owner_id = subentry_id or entry.entry_id
        self.entity_description, self.source = description, owner.source
        self._attr_translation_key = description.key
        self._attr_unique_id = f"{owner_id}_{description.key}"
        self._attr_device_info = DeviceInfo(
            identifiers={(DOMAIN, owner_id)},
            name=(entry.subentries[subentry_id] if subentry_id else entry).title,
            manufacturer="Plateau",
            entry_type=DeviceEntryType.SERVICE,
        )
        self._signal = SIGNAL_DEVICE_UPDATED.format(owner_id)

    @classmethod
    def platform_setup(
        cls,
        *of_home: Description[PlateauCoordinator],
        more: Callable[[PlateauCoordinator], list[Owner]] = lambda _: [],
    ) -> Callable[..., Awaitable[None]]:
        """Return an `async_setup_entry` for the home's entities, all devices', and any more."""

        async def async_setup_entry(
            _: HomeAssistant, entry: PlateauConfigEntry, add: AddConfigEntryEntitiesCallback
        ) -> None:
            home = entry.runtime_data
            for owner in (Owner(None, home, of_home), *device_owners(home), *more(home)):
                # A subentry may have been deleted during the set-up. A reload follows then.
                if owner.subentry_id in (None, *entry.subentries):
                    entities = [cls(home, x, owner) for x in owner.existing(cls.description_type)]
                    add(entities, config_subentry_id=owner.subentry_id)

        return async_setup_entry

    @property
    def _value(self) -> Any:
        return self.entity_description.value_fn(self.source)

    @property
    @override
    def extra_state_attributes(self) -> dict[str, Any] | None:
        return self.entity_description.attributes_fn(self.source)

    async def _async_set(self, value: object = None) -> None:
        description = self.entity_description
        is_change = description.changes_ledger
        with user_change(self.coordinator) if is_change else nullcontext(dt_util.utcnow()) as now:
            result = description.set_fn(self.source, value, now)
        if isawaitable(result):
            await result

    @override
    async def async_added_to_hass(self) -> None:
        await super().async_added_to_hass()
        self.async_on_remove(
            async_dispatcher_connect(self.hass, self._signal, self._handle_coordinator_update)
        )

    @property
    def _shown(self) -> object:
        """Return all that a refresh can change, or None to be written at every refresh."""
        return self.state, self.extra_state_attributes

    @callback
    @override
    def _handle_coordinator_update(self) -> None:
        # Most refreshes change few entities, and comparing is cheaper than writing.
        shown, states = self._shown if self.available else None, self.hass.states
        if shown is None or (shown, states.get(self.entity_id)) != self._written:
            self.async_write_ha_state()
            # With the state itself, since Home Assistant or a user may also set that.
            self._written = shown, states.get(self.entity_id)

    @property
    @override
    def available(self) -> bool:
        # A failed solve does not matter: the plan before it still holds.
        return self.entity_description.available_fn(self.source)

    @property
    @override
    def suggested_object_id(self) -> str | None:
        return _PINNED_IDS.get(self.entity_description.key) or super().suggested_object_id


@contextmanager
def user_change(coordinator: PlateauCoordinator) -> Iterator[datetime]:
    """Change the ledger for a user, with any refusal translated. Yields the time."""
    with translated(), coordinator.controller.changing() as now:
        yield now


@contextmanager
def translated() -> Iterator[None]:
    """Turn a refusal into the error that an action shows."""
    try:
        yield
    except InputError as err:
        raise ServiceValidationError(
            translation_domain=DOMAIN,
            translation_key=err.key,
            translation_placeholders=err.placeholders,
        ) from err
