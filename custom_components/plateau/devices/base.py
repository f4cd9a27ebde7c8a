"""What the control loop asks of every device, and what devices share."""

import asyncio
from collections.abc import Callable, Collection, Coroutine, Iterable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, field
from datetime import datetime
from functools import partial
from typing import Any, NamedTuple

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant

from ..control.adapters.activity import async_send_with_reason, async_text
from ..control.adapters.home import meter_is_stale, observe_meters
from ..control.adopted_plan import AdoptedPlan
from ..control.listeners import Listeners
from ..control.peak_guard import SheddableLoad
from ..control.peak_guard_monitor import PeakGuardMonitor
from ..control.surplus import SurplusMonitor
from ..control.trace import Trace
from ..issue_manager import Issue
from ..settings.home import DeviceConfig, HomeConfig
from ..sources.meters.log import PowerLog
from ..state.controls import Control, ControlRecord
from ..state.ledger import Ledger
from .actuator import Actuator, Parameters, Target, Value
from .driver import Driver

# Calls to a device. They are made once the ledger is saved.
type Write = Callable[[], Coroutine[Any, Any, None]]


class Grant(NamedTuple):
    """The most that the peak guard lets a device draw, and whether that protects a limit."""

    cap_kw: float
    is_protecting: bool


@dataclass(eq=False)
class Site:
    """A home's devices, and all that they share. A reload keeps it, and so disturbs nothing."""

    hass: HomeAssistant
    entry: ConfigEntry
    ledger: Ledger
    # The settings, with what has been learned of the appliances.
    home: HomeConfig
    devices: dict[str, Device[Any]] = field(default_factory=dict)
    monitor: PeakGuardMonitor = field(default_factory=PeakGuardMonitor)
    surplus: SurplusMonitor = field(default_factory=SurplusMonitor)
    trace: Trace = field(default_factory=Trace)
    listeners: Listeners = field(default_factory=Listeners)
    # Has a device decided for again.
    on_answer: Callable[[Device[Any]], None] = lambda _: None
    # It grows with each change that outdates a plan in the making.
    revision: int = 0
    # The devices that have changed the ledger in a way that a crash must not lose.
    unsaved: set[str] = field(default_factory=set)
    can_save: bool = True
    # Events to fire once all devices are decided for.
    announcements: list[Callable[[], None]] = field(default_factory=list)

    def save_for(self, device_id: str) -> None:
        self.unsaved.add(device_id)

    def all_of[T](self, kind: type[T]) -> list[T]:
        return [x for x in self.devices.values() if isinstance(x, kind)]

    @property
    def battery_kw(self) -> float:
        """Return what all batteries take."""
        return sum(x.storage_kw for x in self.devices.values())

    def grid_kw(self, now: datetime) -> float | None:
        """Return the net import, unless the meter is stale."""
        if meter_is_stale(self.hass, self.home, now):
            return None
        return observe_meters(self.hass, self.home, self.battery_kw).grid_kw.value

    def record_of(self, control: Control, owner: DeviceConfig) -> ControlRecord:
        """Return a control's record in the ledger, which gets one if it has none."""
        record = next((x for x in self.ledger.controls if x.control.key == control.key), None)
        if record is None:
            actuator = copy(self.ledger.inherited.get(owner.id, Actuator()))
            self.ledger.controls.append(record := ControlRecord(control=control, actuator=actuator))
        record.control, record.device_id, record.name = control, owner.id, owner.name
        return record


class Device[C: DeviceConfig]:
    """One device. Each pass of the control loop calls `observe`, `demand` and `decide` in turn.

    As it stands, it wants nothing and puts its controls back. That serves a deleted device, and
    one whose own methods have raised an exception.
    """

    # The key of the repair for a control that does not obey.
    unresponsive_repair = "control_unresponsive"
    # It is decided for at each reading of the meter, and whenever another device is.
    follows_meter = False

    def __init__(self, site: Site, config: C) -> None:
        self.site, self.config, self.id = site, config, config.id
        # In the order in which they are put back.
        self.drivers: list[Driver] = []
        # A change in one of these entities starts a pass.
        self.entities: set[str] = set()
        # What it would like to draw, for the peak guard.
        self.load: SheddableLoad | None = None
        # What it consumes, what it stores, and how much more it could discharge to protect a peak.
        self.drawn_kw = self.storage_kw = self.relief_kw = 0.0
        # A busy device is decided for each minute, and not only every five.
        self.is_busy = False
        # Its record changes all the time, and has to be saved every few minutes.
        self.has_progress = False
        self.wake_at: datetime | None = None
        self._lock = asyncio.Lock()

    def add_control(self, control: Control, parameters: Parameters) -> Driver:
        driver = Driver(self.site, self.site.record_of(control, self.config), parameters)
        self.drivers.append(driver)
        self.entities.update(filter(None, (control.entity_id, control.other_entity_id)))
        return driver

    def observe(self, now: datetime) -> None:
        """Read its entities."""
        for driver in self.drivers:
            driver.observe(now)

    def demand(self, now: datetime) -> None:
        """Work out what it would like, and set `load`."""

    def decide(self, grant: Grant, now: datetime) -> Write | None:
        """Settle on what it does within the grant, and return the calls for that."""
        reason = "common.cause_released"
        return self.drive({x: Target() for x in self.drivers}, reason, now)

    def is_outdated(self) -> bool:
        """Return whether another device has changed what its decision was based on."""
        return False

    def before_change(self, now: datetime) -> None:
        """Bring its record up to date, before a user changes it or Plateau stops."""

    async def async_read_history(self, logs: Callable[[], Mapping[str, PowerLog]]) -> bool:
        """Take what it lacks from the recorder and the meters. Return whether there was any."""
        return False

    def before_plan(self, now: datetime) -> None:
        """Add to its record what the next plan has to cover."""

    @property
    def reading(self) -> object:
        """Return what planning needs to know of its present state. It must be immutable."""
        return None

    def adopt(self, plan: AdoptedPlan) -> None:
        """Take its part of a new plan."""

    def retire(self, successor: Device[Any] | None) -> None:
        """Hand over to the device that replaces it after a change of settings, or to none."""

    @property
    def shown(self) -> object:
        """Return a value that changes whenever its entities have to be refreshed."""
        return None

    def issues(self, now: datetime) -> dict[str, Issue]:
        """Return its repairs, by names of its own."""
        found = ((x, x.issue(self.unresponsive_repair, now)) for x in self.drivers)
        return {f"control_{self.drivers.index(x)}": issue for x, issue in found if issue}

    def drive(self, targets: Mapping[Driver, Target], reason: str, now: datetime) -> Write | None:
        """Return the calls that bring controls to their targets, in the order given.

        `reason` is the path of the text that Activity shows.
        """
        values = {driver: driver.command(target, now) for driver, target in targets.items()}
        if all(x is None for x in values.values()):
            return None
        # A trigger button, or a user's actions, may be what makes the other controls take effect.
        for driver in (x for x, value in values.items() if value is None):
            actuator = driver.actuator
            if not driver.control.has_reading and actuator.wanted in (None, actuator.sent):
                values[driver] = actuator.sent
        commands = [(driver, value) for driver, value in values.items() if value is not None]
        text = async_text(self.site.hass, reason)
        return partial(
            async_send_with_reason, self.config.name, text, partial(self._async_send, commands)
        )

    def stop_sending(self) -> None:
        """Let the next calls go ahead of one that hangs."""
        self._lock = asyncio.Lock()

    async def _async_send(self, commands: Sequence[tuple[Driver, Value]]) -> None:
        async with self._lock:
            for driver, value in commands:
                # A command is dropped if a newer one has overtaken it, or a crash could strand it.
                is_safe = self.site.can_save or driver.actuator.original in (None, value)
                if is_safe and driver.actuator.sent == value:
                    await driver.async_send(value)
        if not all(driver.control.has_reading for driver, _ in commands):
            self.site.on_answer(self)


@dataclass(frozen=True, kw_only=True)
class DeviceFactory[C: DeviceConfig]:
    """The part of a `DeviceKind` that the control loop uses."""

    configs: Callable[[HomeConfig], Iterable[C]]
    device: Callable[[Site, C], Device[C]]


type Kinds = Collection[DeviceFactory[Any]]
