"""The inputs, outputs and working state of one decision on an appliance."""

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

# Debounce: longer than a plug's one-minute reporting interval, so a spike does not count as work.
_CONFIRMED_AFTER = 75 * SECOND


@dataclass(frozen=True, kw_only=True, slots=True)
class ApplianceObservations:
    """One appliance's observations. Those without a configured entity are unknown."""

    on: Observation[bool] = UNKNOWN
    # The select that switches it is in neither of Plateau's modes, such as its own schedule.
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
    """The solar surplus that a run may take. With `waits`, its planned power does not apply."""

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
    # Interlock: an appliance that this one must avoid or run after is on.
    blocked: bool = False
    # The peak guard's grant, and whether a power or fuse limit is the cause rather than a peak.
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
    # Whether the appliance should be on, and at what power.
    on: bool = False
    target_kw: float = 0.0
    # The power that the run asks the peak guard for.
    demand_kw: float = 0.0
    held_back: bool = False
    offline: bool = False
    # The switch still shows off after more than one command to turn on.
    is_starting: bool = False
    # The run should have begun long ago, so the user is warned.
    fails_to_start: bool = False
    # The appliance is or may be on, for any reason; and the best estimate of its power.
    busy: bool = False
    drawn_kw: float = 0.0
    # Its programme is due or running, so an appliance that runs after it must wait.
    unfinished: bool = False
    started: list[Run] = field(default_factory=list)
    ended: list[Run] = field(default_factory=list)
    replan: bool = False
    # When the decision could change without any new observation.
    wake_at: datetime | None = None

    @property
    def shown(self) -> object:
        """Return the values that entities show, to tell whether they need a refresh."""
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
    """Whether the sensors show a device working or idle, or cannot tell."""

    WORKING = auto()
    IDLE = auto()
    UNKNOWN = auto()


class Step:
    """The working state of one decision. It changes only its own copy of the record."""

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
        """Return whether the switch is unavailable, and no sensor confirms that it works."""
        return not self.observed.on.valid and not self.is_surely_working

    @property
    def is_surely_working(self) -> bool:
        """Return whether the device has been working for longer than a spike lasts."""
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
        """Schedule the next decision for no later than `moment`, unless that has passed."""
        if moment > self.now:
            self.decision.wake_at = min(moment, self.decision.wake_at or moment)

    def has_come(self, moment: datetime) -> bool:
        """Return whether `moment` has been reached. If not, schedule a decision for then."""
        self.wake_at(moment)
        return moment <= self.now

    def has_lasted(self, since: datetime | None, length: timedelta = NO_TIME) -> bool:
        return since is not None and self.has_come(since + length)

    def begin(self, run: Run) -> None:
        """Mark a run as started and queue its event, unless it has started already."""
        if run.started is None:
            run.started = self.now
            self.decision.started.append(run)
