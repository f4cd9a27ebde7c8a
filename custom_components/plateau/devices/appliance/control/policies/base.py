"""The base of the appliance state machines: a transition table and its shared conditions."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from datetime import timedelta
from typing import Any, ClassVar

from .....timeline import MINUTE
from ...runs import Obstacle, Run
from ...state import Phase
from ..decision import Draw, Step
from ..switching import ATTEMPTS_BEFORE_REPAIR, may_refuse

# Power sensors lag behind switches, so only this long without a draw counts as an obstacle.
_NO_DRAW_AFTER = 5 * MINUTE


@dataclass(frozen=True)
class Transition:
    """A row of a transition table. `when` is the condition in the manual's words."""

    sources: tuple[Phase, ...]
    target: Phase
    when: str
    condition: Callable[[Any], object]
    action: Callable[[Any], None] | None = None


class Policy(ABC):
    """The state machine for one kind of appliance. An instance lasts for one decision."""

    # The first matching row is applied, repeatedly, until none matches.
    transitions: ClassVar[tuple[Transition, ...]]
    # A run that draws nothing for this long is reported.
    patience: ClassVar[timedelta] = 10 * MINUTE

    def __init__(self, step: Step) -> None:
        self.step = step
        self.appliance, self.state, self.now = step.appliance, step.state, step.now

    def prepare(self) -> None:  # noqa: B027  Most have nothing to prepare.
        """Update the runs from the observations, before the transitions."""

    @abstractmethod
    def apply(self) -> None:
        """Set the decision and its commands from the phase that the transitions ended in."""

    @abstractmethod
    def wanted_run(self) -> Run | None:
        """Return the run that should have power now, ignoring the peak guard and interlocks."""

    def has_room(self) -> bool:
        return not self.step.context.blocked and self.step.context.cap_kw > 0

    def has_no_run(self) -> bool:
        return self.step.run is None

    def is_idle(self) -> bool:
        return self.step.draw is Draw.IDLE and self.state.draw.idle_since is not None

    def is_working(self) -> bool:
        return self.step.draw is Draw.WORKING

    def serve_wanted_run(self) -> None:
        run = self.wanted_run()
        assert run
        self.state.run_id = run.id

    def note_obstacle(self) -> None:
        """Record what hinders the current run, so that a missed run can be explained."""
        step, run = self.step, self.step.run
        if run is None:
            return
        if not step.observed.on.valid and not self.is_working():
            run.obstacle = Obstacle.OFFLINE
        elif step.has_lasted(self.state.draw.idle_since, _NO_DRAW_AFTER):
            if self.state.phase is not Phase.QUIET and not self._is_start_refused():
                stopped = run.drew and self.appliance.can_pause
                run.obstacle = Obstacle.STOPPED if stopped else Obstacle.NO_DRAW
        elif step.is_surely_working and run.obstacle is Obstacle.STOPPED:
            # The device works again, so it had paused, not stopped.
            run.obstacle = Obstacle.NO_DRAW
        elif self.state.switch.attempts >= ATTEMPTS_BEFORE_REPAIR and not self.is_idle():
            refusing = may_refuse(self.appliance, self.state.switch)
            run.obstacle = Obstacle.NO_DRAW if refusing else Obstacle.NO_RESPONSE

    def _is_start_refused(self) -> bool:
        return self.state.start.attempts > 0 and not self.state.start.accepted_count

    def fails_to_start(self) -> bool:
        """Return whether a run has failed to start for long enough to warn the user."""
        step, run = self.step, self.step.run
        if run is None or self.state.phase not in (Phase.STARTING, Phase.NO_DRAW):
            return False
        if run.drew:
            # A car that stops by itself is full. One that Plateau paused should resume.
            switch = self.state.switch
            refuses = switch.shown is False and switch.attempts >= ATTEMPTS_BEFORE_REPAIR
            return refuses and not switch.stops
        if self.state.start.attempts >= ATTEMPTS_BEFORE_REPAIR:
            return True
        no_draw = run.obstacle in (Obstacle.NO_DRAW, Obstacle.START_FAILED)
        return no_draw and step.has_lasted(self.state.since, self.patience)
