"""What control remembers of one appliance from one decision to the next."""

from copy import copy
from dataclasses import dataclass, field, replace
from datetime import datetime
from enum import StrEnum
from typing import cast

from ...state.codec import stored_as
from ..actuator import Actuator


class Phase(StrEnum):
    """The states of the state machines. Each kind of appliance uses some of them."""

    IDLE = "idle"
    DETECTING = "detecting"
    HELD = "held"
    STARTING = "starting"
    RUNNING = "running"
    QUIET = "quiet"
    NO_DRAW = "no_draw"
    INTERRUPTED = "interrupted"
    CHARGED = "charged"


# The phases in which the device is meant to be on for a run.
POWERED = (Phase.STARTING, Phase.RUNNING, Phase.QUIET, Phase.NO_DRAW)


@dataclass(frozen=True, kw_only=True)
class RunProgress:
    """The rate at which the current run progresses. It has been counted up to `until`."""

    until: datetime
    # The measured power, or an upper bound if `assumed`.
    kw: float
    assumed: bool = False
    manual: bool = False
    # When the device went offline. It is assumed to be still on.
    unseen_since: datetime | None = None


@dataclass(frozen=True, kw_only=True)
class ManualOverride:
    """The on or off state that a person chose, which Plateau leaves alone until it expires."""

    on: bool
    until: datetime
    since: datetime | None = None
    # The change had a Home Assistant user id, so it cannot have been the device's own.
    certain: bool = False


@dataclass(kw_only=True)
class SwitchState(Actuator):
    """The actuator of a switch. `wanted` is None until Plateau first takes control."""

    powered_at: datetime | None = None
    # How often a car has stopped by itself since it last charged steadily. It sets the backoff.
    stops: int = 0
    # The charger has been seen to switch on by itself when a car was plugged in.
    self_switching: bool = False


@dataclass(kw_only=True)
class StartState(Actuator):
    """The actuator of a remote start. Its attempts are those for the run under way."""

    # How many attempts raised no error, and whether the last attempt was one of them.
    accepted_count: int = 0
    last_accepted: bool = False


@dataclass(kw_only=True)
class PowerControlState(Actuator):
    """The actuator of a current or a power. Its values are in kW."""

    # Some devices forget a setpoint that is written while they are off, so it is sent again.
    written_while_off: bool = False

    @property
    def written_kw(self) -> float | None:
        return cast("float | None", self.sent)

    @property
    def restore_kw(self) -> float | None:
        return cast("float | None", self.original)


@dataclass(frozen=True, kw_only=True)
class Readiness:
    """The debounced state of a ready or plugged-in sensor."""

    value: bool | None = None
    # When `value` last changed, if the change was observed.
    since: datetime | None = None
    # When the sensor turned to "not ready", while that is still being debounced.
    doubted_since: datetime | None = None


@dataclass(frozen=True, kw_only=True)
class DrawHistory:
    """Since when the device has been working or idle. A gap in the readings resets this."""

    idle_since: datetime | None = None
    # The current spell of work, which short dips do not end, and its seconds without the dips.
    working_since: datetime | None = None
    worked_seconds: float = 0.0
    # The time of the last decision, if the device was working then.
    worked_until: datetime | None = None
    # The device was seen idle before this spell, so `working_since` is its real start.
    start_seen: bool = False


@dataclass(frozen=True, kw_only=True)
class IntakeSample:
    """The start of a measurement of how much of the offered power a car accepts."""

    since: datetime
    offered_kw: float
    soc_percent: float | None = None


@dataclass(kw_only=True)
class ChargeState:
    """A car's energy need and accepted power."""

    # The energy from the wall that it takes to reach the target state of charge.
    need_kwh: float | None = None
    # A state of charge that dates from before the last trip.
    outdated_percent: float | None = None
    # When the state of charge jumped, while that is still being debounced as a possible glitch.
    doubted_since: datetime | None = None
    # The power that the car accepted at the start of its last charge, if below its rated power.
    intake_kw: float | None = None
    sample: IntakeSample | None = None


@dataclass(kw_only=True)
class ControlState:
    """The phase of an appliance's state machine, and the state of its actuators and sensors."""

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
        """Forget the readings after a restart, since the device was not observed meanwhile."""
        self.switch.forget_readings()
        self.draw = DrawHistory()
        self.charge.sample = self.charge.doubted_since = None
        self.ready = replace(self.ready, doubted_since=None)
        if progress := self.progress:
            unseen_since = progress.unseen_since or progress.until
            self.progress = replace(progress, assumed=True, unseen_since=unseen_since)

    @property
    def essentials(self) -> object:
        """Return the values that must survive a restart, so that a change triggers a save."""
        switch, held = self.switch, self.phase is Phase.HELD
        return (
            (held, self.run_id, self.override, self.ready.value, self.progress is None),
            (self.start.attempts, self.start.accepted_count, self.power_control.original),
            (switch.wanted, switch.pending, switch.self_switching),
        )
