"""What control remembers of one appliance from one decision to the next."""

from copy import copy
from dataclasses import dataclass, field, replace
from datetime import datetime
from enum import StrEnum
from typing import cast

from ...state.codec import stored_as
from ..actuator import Actuator


class Phase(StrEnum):
    """The states of the state machines. Each way of running uses some of them."""

    IDLE = "idle"
    DETECTING = "detecting"
    HELD = "held"
    STARTING = "starting"
    RUNNING = "running"
    QUIET = "quiet"
    NO_DRAW = "no_draw"
    INTERRUPTED = "interrupted"
    CHARGED = "charged"


# The phases in which a run has its power.
POWERED = (Phase.STARTING, Phase.RUNNING, Phase.QUIET, Phase.NO_DRAW)


@dataclass(frozen=True, kw_only=True)
class RunProgress:
    """How time counts toward the run under way, from `until` on."""

    until: datetime
    # As measured; or, if assumed, the most that it can be.
    kw: float
    assumed: bool = False
    manual: bool = False
    # The device has been out of sight since then, and is taken to be still on.
    unseen_since: datetime | None = None


@dataclass(frozen=True, kw_only=True)
class ManualOverride:
    """A state that a person chose, and until when it stands."""

    on: bool
    until: datetime
    since: datetime | None = None
    # Home Assistant knows who it was, so it was not the device itself.
    certain: bool = False


@dataclass(kw_only=True)
class SwitchState(Actuator):
    """The actuator of a switch. Nothing is wanted of it until Plateau has taken charge."""

    powered_at: datetime | None = None
    # How often it has gone off unasked since it last worked steadily.
    stops: int = 0
    # It has been seen to come on by itself as a car was plugged in.
    self_switching: bool = False


@dataclass(kw_only=True)
class StartState(Actuator):
    """The actuator of a remote start. Its attempts are those for the run under way."""

    # How many of them raised no error, and whether the last was one of those.
    accepted_count: int = 0
    last_accepted: bool = False


@dataclass(kw_only=True)
class PowerControlState(Actuator):
    """The actuator of a current or a power. Its values are in kW."""

    # Some devices forget what they are told while they are off.
    written_while_off: bool = False

    @property
    def written_kw(self) -> float | None:
        return cast("float | None", self.sent)

    @property
    def restore_kw(self) -> float | None:
        return cast("float | None", self.original)


@dataclass(frozen=True, kw_only=True)
class Readiness:
    """What a ready or plugged-in sensor has shown for long enough to be believed."""

    value: bool | None = None
    # When it turned to that, if the change was seen.
    since: datetime | None = None
    # It has shown no since then, which may be a blip.
    doubted_since: datetime | None = None


@dataclass(frozen=True, kw_only=True)
class DrawHistory:
    """What the sensors have shown of work and rest, without a gap in sight."""

    idle_since: datetime | None = None
    # The present spell of work, which short dips do not end, and the seconds of work in it.
    working_since: datetime | None = None
    worked_seconds: float = 0.0
    # Set if it was at work at the last decision.
    worked_until: datetime | None = None
    # It was seen to be idle before that spell.
    start_seen: bool = False


@dataclass(frozen=True, kw_only=True)
class IntakeSample:
    """The beginning of a measurement of what a car takes of the power that it is offered."""

    since: datetime
    offered_kw: float
    soc_percent: float | None = None


@dataclass(kw_only=True)
class ChargeState:
    """What is known of a car."""

    # What it lacks, by its state of charge.
    need_kwh: float | None = None
    # A state of charge that dates from before the last trip.
    outdated_percent: float | None = None
    # The state of charge has shown a jump since then, which may be a glitch.
    doubted_since: datetime | None = None
    # What it took as its last charge began, if that was less than its rated power.
    intake_kw: float | None = None
    sample: IntakeSample | None = None


@dataclass(kw_only=True)
class ControlState:
    """The phase of an appliance's state machine, and the state of the parts around it."""

    phase: Phase = Phase.IDLE
    since: datetime | None = None
    run_id: str | None = None
    target_kw: float = 0.0
    progress: RunProgress | None = None
    # When the run under way was last compared with its plan.
    checked_at: datetime | None = None
    override: ManualOverride | None = None
    switch: SwitchState = field(default_factory=SwitchState)
    start: StartState = field(default_factory=StartState)
    power_control: PowerControlState = field(
        default_factory=PowerControlState, metadata=stored_as("dial")
    )
    ready: Readiness = field(default_factory=Readiness)
    draw: DrawHistory = field(default_factory=DrawHistory)
    charge: ChargeState = field(default_factory=ChargeState)

    def copy(self) -> ControlState:
        parts = ("switch", "start", "power_control", "charge")
        return replace(self, **{name: copy(getattr(self, name)) for name in parts})

    def enter(self, phase: Phase, now: datetime) -> None:
        self.phase, self.since = phase, now
        if phase in (Phase.IDLE, Phase.HELD):
            self.run_id = self.progress = None
            self.start = StartState(sent_at=self.start.sent_at)

    def forget_observations(self) -> None:
        """Take note of a restart: whatever the device did meanwhile, nobody saw it."""
        self.switch.forget_readings()
        self.draw = DrawHistory()
        self.charge.sample = self.charge.doubted_since = None
        self.ready = replace(self.ready, doubted_since=None)
        if progress := self.progress:
            unseen_since = progress.unseen_since or progress.until
            self.progress = replace(progress, assumed=True, unseen_since=unseen_since)

    @property
    def essentials(self) -> object:
        """Return what a restart must not lose."""
        switch, held = self.switch, self.phase is Phase.HELD
        return (
            (held, self.run_id, self.override, self.ready.value, self.progress is None),
            (self.start.attempts, self.start.accepted_count, self.power_control.original),
            (switch.wanted, switch.pending, switch.self_switching),
        )
