"""What goes into a decision on one appliance, what comes out, and the step between them."""

import math
from dataclasses import dataclass, field
from datetime import datetime, timedelta, tzinfo
from enum import Enum, auto

from ....observations import UNKNOWN, Observation
from ....state.ledger import ApplianceRecord, Mode
from ....timeline import MINUTE, NO_TIME, SECOND
from ..config import Appliance
from ..runs import Run
from ..state import POWERED

# More than one sample of a plug that reports each minute, so that no spike passes for work.
_CONFIRMED_AFTER = 75 * SECOND


@dataclass(frozen=True, kw_only=True, slots=True)
class ApplianceObservations:
    """All that one appliance shows. What it has no entity for is unknown."""

    on: Observation[bool] = UNKNOWN
    # It is on, but in another mode than the one that Plateau sets.
    in_other_mode: bool = False
    power_kw: Observation[float] = UNKNOWN
    running: Observation[bool] = UNKNOWN
    ready: Observation[bool] = UNKNOWN
    setting_kw: Observation[float] = UNKNOWN
    soc_percent: Observation[float] = UNKNOWN
    limit_percent: Observation[float] = UNKNOWN
    # Whether the last remote start went through without an error.
    start_accepted: Observation[bool] = UNKNOWN


@dataclass(frozen=True, kw_only=True, slots=True)
class SurplusOffer:
    """The solar surplus that a run may take. If it `waits`, it takes nothing else."""

    run_id: str
    kw: float
    waits: bool


@dataclass(frozen=True, kw_only=True, slots=True)
class ControlContext:
    """All that a decision depends on, beside the appliance's record."""

    appliance: Appliance
    observed: ApplianceObservations
    now: datetime
    zone: tzinfo
    slot: timedelta = 15 * MINUTE
    enabled: bool = True
    away: bool = False
    # An appliance that it must avoid or follow is on.
    blocked: bool = False
    # What the peak guard grants it, and whether that protects the connection.
    cap_kw: float = math.inf
    protecting: bool = False
    surplus: SurplusOffer | None = None


@dataclass(frozen=True)
class Switch:
    """The command to turn a device on or off."""

    on: bool


@dataclass(frozen=True)
class Start:
    """The command to start a programme remotely."""


@dataclass(frozen=True)
class SetPower:
    """The command to set a power control."""

    kw: float


type Command = Switch | Start | SetPower


@dataclass(kw_only=True)
class ControlDecision:
    """An appliance's new record, the commands to send, and what to show and announce."""

    record: ApplianceRecord
    commands: list[Command] = field(default_factory=list)
    # Whether it should run, and at what power.
    on: bool = False
    target_kw: float = 0.0
    # What a run that the peak guard may act on would draw if it were free to.
    demand_kw: float = 0.0
    held_back: bool = False
    offline: bool = False
    # Plateau has told it to run more than once, and its switch still shows off.
    is_starting: bool = False
    # It has long been meant to work, and has not begun to.
    fails_to_start: bool = False
    # It is on or may be, for whatever reason, and this is the best guess of its power.
    busy: bool = False
    drawn_kw: float = 0.0
    # A programme that runs after it has to wait.
    unfinished: bool = False
    started: list[Run] = field(default_factory=list)
    ended: list[Run] = field(default_factory=list)
    replan: bool = False
    # When the decision could change without any new observation.
    wake_at: datetime | None = None

    @property
    def shown(self) -> object:
        """Return the part of it that entities show."""
        state = self.record.control
        return (
            (self.on, self.target_kw, self.held_back, self.offline, self.is_starting, state.phase),
            (state.run_id, state.switch.attempts, state.start.attempts, self.fails_to_start),
        )

    @property
    def summary(self) -> str:
        """Return the outcome in one line, for the decision trace."""
        ended = [str(run.outcome) for run in self.ended]
        state = f"{self.record.control.phase} at {self.target_kw:.2f} kW"
        return f"{state}, commands {self.commands}, ended {ended}"


class Draw(Enum):
    """What the sensors prove about a device."""

    WORKING = auto()
    IDLE = auto()
    UNKNOWN = auto()


class Step:
    """One decision in the making. It works on a copy of the record, and on nothing else."""

    def __init__(self, record: ApplianceRecord, context: ControlContext) -> None:
        self.context = context
        self.appliance, self.observed, self.now = context.appliance, context.observed, context.now
        self.record = record.copy()
        self.state = self.record.control
        self.decision = ControlDecision(record=self.record)
        self.draw = Draw.UNKNOWN
        self.override_expired = False

    @property
    def run(self) -> Run | None:
        return self.record.run_under_way

    @property
    def served(self) -> Run:
        """Return the run under way, in a phase that always has one."""
        run = self.run
        assert run
        return run

    @property
    def is_on(self) -> bool:
        return self.observed.on.value is True

    @property
    def is_automatic(self) -> bool:
        return self.record.mode is Mode.AUTOMATIC

    @property
    def follows_plan(self) -> bool:
        return self.context.enabled and self.is_automatic

    @property
    def is_unseen(self) -> bool:
        """Return whether neither its switch nor a sign of work shows what the device does."""
        return not self.observed.on.valid and not self.is_surely_working

    @property
    def is_surely_working(self) -> bool:
        """Return whether it is at work, and has been for longer than a spike lasts."""
        left = _CONFIRMED_AFTER - self.state.draw.worked_seconds * SECOND
        return self.draw is Draw.WORKING and self.has_come(self.now + left)

    @property
    def is_overridden_off(self) -> bool:
        return self.state.override is not None and not self.state.override.on

    def is_powering(self, run: Run) -> bool:
        return self.state.phase in POWERED and self.state.run_id == run.id

    def is_called_off(self, run: Run) -> bool:
        return self.record.is_called_off(run, away=self.context.away)

    def wake_at(self, moment: datetime) -> None:
        """Have the next decision made by a moment, if that is still to come."""
        if moment > self.now:
            self.decision.wake_at = min(moment, self.decision.wake_at or moment)

    def has_come(self, moment: datetime) -> bool:
        """Return whether a moment has come. If not, also wake up for it."""
        self.wake_at(moment)
        return moment <= self.now

    def has_lasted(self, since: datetime | None, length: timedelta = NO_TIME) -> bool:
        return since is not None and self.has_come(since + length)

    def begin(self, run: Run) -> None:
        """Note a run's start, if this is it."""
        if run.started is None:
            run.started = self.now
            self.decision.started.append(run)
