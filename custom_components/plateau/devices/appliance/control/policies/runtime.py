"""The state machine of a load that needs a runtime and can pause: a heater or a pump."""

from datetime import timedelta
from typing import ClassVar, override

from .....observations import NEVER
from .....state.ledger import Mode
from .....timeline import HOUR, MINUTE, SECOND, Span, clip, floor_time, merge, value_at
from ...presets import Kind
from ...runs import INSTANT, SLACK, Obstacle, Outcome, Run, progress
from ...state import POWERED, Phase
from ..completion import finish
from ..decision import Draw
from ..evidence import measured_kw
from ..progress import append, count_from_now
from ..switching import command_switch
from .base import Policy, Transition

# An idle load may resume: a thermostat closes again, or a car ends a pause. It counts as full
# after the longer time while it is planned to be on, and after the shorter time otherwise.
_SHORTEST_QUIET = 10 * MINUTE
_LONGEST_QUIET = HOUR
# Time on under a manual override counts toward a run whose window opens within this.
_COUNTS_AHEAD = 12 * HOUR
# A run is compared with its plan this long before each slot, in time to replan that slot.
_CHECKED_AHEAD = 2 * MINUTE
_NOTABLE_LAG = 2 * MINUTE


class RuntimePolicy(Policy):
    """The policy that delivers a run's runtime, in the planned periods."""

    # Wait longer before warning: a tank may still be hot, or a car asleep.
    patience = HOUR
    # A load can count as full only after drawing for this long without a break. Less is a spike.
    least_to_be_full: ClassVar[timedelta] = 2 * MINUTE
    # A first reading within this time of switching on is backdated to cover the wait for it.
    # Some plugs report only every five minutes.
    sensor_lag: ClassVar[timedelta] = 330 * SECOND
    # A run that needs no more than this stays on past its planned period, to avoid a restart.
    worth_finishing: ClassVar[timedelta] = SLACK

    @override
    def wanted_run(self) -> Run | None:
        step, runs = self.step, self.step.record.open_runs
        if not step.is_automatic or step.is_overridden_off:
            return None
        if self.state.override:
            soon = self.now + _COUNTS_AHEAD
            return next((x for x in runs if x.opens <= soon and self.lacks(x)), None)
        return next((run for run in runs if self.is_due(run)), None)

    @override
    def has_room(self) -> bool:
        return self.state.override is not None or super().has_room()

    def lacks(self, run: Run) -> bool:
        return run.remaining(self.appliance) > INSTANT

    def is_due(self, run: Run) -> bool:
        step, powering = self.step, self.step.is_powering(run)
        if not self.lacks(run) or step.is_called_off(run):
            return False
        if not powering and not (step.context.enabled and self._is_rested()):
            return False
        return run.forced or self._due_kw(run) > 0 or (powering and self._must_stay_on(run))

    def _waits_for_sun(self, run: Run) -> bool:
        offer = self.step.context.surplus
        return offer is not None and offer.run_id == run.id and offer.waits

    def _due_kw(self, run: Run) -> float:
        """Return the power that the plan and the solar surplus give a run now."""
        offer = self.step.context.surplus
        surplus_kw = offer.kw if offer and offer.run_id == run.id and self._may_start() else 0.0
        return max(surplus_kw, 0.0 if self._waits_for_sun(run) else value_at(run.planned, self.now))

    def _may_start(self) -> bool:
        """Return whether the switch has shown off for `min_off`, before a start on surplus."""
        on, rest = self.step.observed.on, self.appliance.min_off
        return on.value is not False or not rest or self.step.has_come(on.measured_at + rest)

    def _is_rested(self) -> bool:
        """Return whether the device has been off for its minimum time, or is still on."""
        step, rest = self.step, self.appliance.min_off
        if not rest or step.is_on or self.state.switch.wanted:
            return True
        stops = [span.end for run in step.record.runs for span in run.delivered[-1:]]
        # It has stayed on until the last command, if earlier ones were lost.
        stopped_at = max(*stops, self.state.switch.sent_at or NEVER) if stops else NEVER
        return step.has_come(stopped_at + rest - SLACK)

    def _must_stay_on(self, run: Run) -> bool:
        """Return whether to stay on past the plan: for `min_on`, or to avoid a restart."""
        if self.state.phase is Phase.QUIET:
            return self.is_idle()
        if run.remaining(self.appliance) <= SLACK:
            return True
        if self.state.phase is not Phase.RUNNING:
            return False
        # A stretch that has only just begun has delivered nothing yet.
        present = [x.start for x in merge(run.delivered)[-1:] if x.end >= self.now - SLACK]
        if not self.step.has_come(min([*present, self.now]) + self.appliance.min_on - SLACK):
            return True
        if not run.delivered:
            return False
        # When the surplus ends, the remainder may be shorter than the minimum on time.
        if self.step.context.surplus and run.remaining(self.appliance) < self.appliance.min_on:
            return True
        return self.time_to_finish(run) <= self.worth_finishing or self._has_the_slot(run)

    def _has_the_slot(self, run: Run) -> bool:
        """Return whether a run that is behind may use the rest of a partly planned slot."""
        context = self.step.context
        began = floor_time(self.now, context.slot, context.zone)
        self.step.wake_at(began + context.slot)
        allowed = any(self.now in window for window in run.windows) and not self._waits_for_sun(run)
        return allowed and self._lag(run) > SLACK and bool(clip(run.planned, began, self.now))

    def _lag(self, run: Run) -> timedelta:
        planned = progress(self.appliance, clip(run.planned, self.now))
        return run.remaining(self.appliance) - planned

    def time_to_finish(self, run: Run) -> timedelta:
        return run.remaining(self.appliance)

    def may_begin(self) -> bool:
        return self.has_room() and self.wanted_run() is not None

    def must_pause(self) -> bool:
        step = self.step
        if step.is_unseen and self.state.progress and step.is_automatic:
            # Progress while the device is offline is only assumed, so wait for it to report.
            return False
        return not self.has_room() or self.wanted_run() is not step.run

    def is_complete(self) -> bool:
        return not self.lacks(self.step.served) and not self.step.is_unseen

    def has_had_enough(self) -> bool:
        step, idle_since = self.step, self.state.draw.idle_since
        in_plan = step.is_on and any(self.now in span for span in step.served.planned)
        return step.has_lasted(idle_since, _LONGEST_QUIET if in_plan else _SHORTEST_QUIET)

    def may_be_full(self) -> bool:
        run = self.step.served
        guessed = self.appliance.stops_when_full and not run.energy_asked
        steady = (stretch.length >= self.least_to_be_full for stretch in merge(run.delivered))
        return self.is_idle() and guessed and any(steady)

    def is_on_and_not_idle(self) -> bool:
        return self.step.is_on and self.step.draw is not Draw.IDLE

    def draws_again(self) -> bool:
        return self.is_working() or (self.is_on_and_not_idle() and not self.appliance.power_sensor)

    def has_lost_power(self) -> bool:
        return self.step.observed.on.value is False and not self.is_idle()

    def complete(self) -> None:
        finish(self.step, self.step.served, Outcome.DONE)

    def count_sensor_lag(self) -> None:
        since, powered_at = self.state.since, self.state.switch.powered_at
        just_on = since and powered_at and self.now - powered_at <= self.sensor_lag
        if since and just_on and not self.state.progress and (kw := measured_kw(self.step)):
            append(self.step.served, Span(since, self.now, kw))

    def full_kw(self, run: Run, planned_kw: float) -> float:
        """Return the power to offer the device for a planned power."""
        return planned_kw

    def assumed_kw(self, run: Run) -> float:
        """Return the power to assume when no sensor measures it."""
        return self.state.target_kw

    @override
    def apply(self) -> None:
        step, state, decision = self.step, self.state, self.step.decision
        wanted, powered = self.wanted_run(), state.phase in POWERED
        if wanted and not state.override:
            planned_kw = self._due_kw(wanted) or state.target_kw
            due_kw = self.full_kw(wanted, planned_kw or self.appliance.max_kw)
            decision.demand_kw = 0.0 if step.context.blocked else due_kw
            decision.target_kw = min(due_kw, step.context.cap_kw) * powered
            decision.held_back = not powered
            wanted.obstacle = wanted.obstacle if powered else Obstacle.HELD_BACK
        elif powered and not state.override:
            decision.target_kw = state.target_kw
        decision.on = state.override.on if state.override else powered
        if not state.override and step.record.mode is Mode.ON:
            decision.on = True
        if decision.on and (state.override or not powered):
            decision.target_kw = self.appliance.max_kw
        state.target_kw = decision.target_kw
        self._count()
        self._keep_plan_current()
        command_switch(step, decision.on if self._may_switch() else None, enforce=True)
        on = state.switch.last_known if self.appliance.is_switched else decision.on
        decision.busy = bool(on) or (decision.on and not decision.offline)

    def _count(self) -> None:
        step, phase, run = self.step, self.state.phase, self.step.run
        if run and phase in POWERED and step.observed.on.valid:
            step.begin(run)
        rests = phase is Phase.NO_DRAW and self.appliance.cycles_by_itself and run and run.drew
        if run and (phase is Phase.RUNNING or rests):
            count_from_now(step, self.assumed_kw(run))
            if self.lacks(run):
                step.wake_at(self.now + self.time_to_finish(run))
        else:
            self.state.progress = None

    def _may_switch(self) -> bool:
        """Return False for a device not switched yet, while a due run still awaits its plan."""
        step = self.step
        if self.state.switch.wanted is not None or step.decision.on or not step.is_automatic:
            return True
        owed = (x for x in step.record.open_runs if x.opens <= self.now and self.lacks(x))
        return all(run.planned for run in owed)

    def _keep_plan_current(self) -> None:
        """Request a replan for a run that has fallen behind its plan."""
        step = self.step
        for run in step.record.open_runs:
            if step.is_overridden_off and run.opens <= self.now:
                run.obstacle = Obstacle.MANUAL_OVERRIDE
            if step.is_powering(run):
                behind = self._is_check_due() and self._lag(run) > _NOTABLE_LAG
                step.decision.replan |= behind and not self._waits_for_sun(run)
            elif run.planned and run.planned[0].start < self.now:
                before, run.planned = run.planned, clip(run.planned, self.now)
                stretch_ended = len(merge(run.planned)) < len(merge(before))
                behind = self._lag(run) > run.tolerance(self.appliance)
                step.decision.replan |= stretch_ended and behind

    def _is_check_due(self) -> bool:
        state, context = self.state, self.step.context
        if state.phase is Phase.QUIET or self.appliance.kind is Kind.DIMMABLE:
            return False
        due = floor_time(self.now + _CHECKED_AHEAD, context.slot, context.zone) - _CHECKED_AHEAD
        self.step.wake_at(due + context.slot)
        checked_at, state.checked_at = state.checked_at, max(due, state.checked_at or due)
        return checked_at is not None and checked_at < due and self.now < due + _CHECKED_AHEAD


_IDLE, _STARTING, _RUNNING = Phase.IDLE, Phase.STARTING, Phase.RUNNING
_QUIET, _NO_DRAW = Phase.QUIET, Phase.NO_DRAW


def pausable_transitions[P: RuntimePolicy](policy: type[P]) -> tuple[Transition, ...]:
    """Return the rows that every load which can pause has, with a policy's own conditions."""
    return (
        Transition(
            POWERED,
            _IDLE,
            "It has had all of its run: `done`",
            policy.is_complete,
            policy.complete,
        ),
        Transition(
            (_QUIET,),
            _IDLE,
            "Idle for 10 minutes and its stretch is over, or for an hour: `done`",
            policy.has_had_enough,
            policy.complete,
        ),
        Transition(
            POWERED,
            _IDLE,
            "The plan, the guard, another appliance, the mode or a person wants it off",
            policy.must_pause,
        ),
        Transition(
            (_IDLE,),
            _STARTING,
            "A run is due and has room, or a person switched it on",
            policy.may_begin,
            policy.serve_wanted_run,
        ),
        Transition((_STARTING,), _RUNNING, "It is on, and not idle", policy.is_on_and_not_idle),
        Transition(
            (_STARTING, _RUNNING),
            _QUIET,
            "It is idle after drawing, and may be full",
            policy.may_be_full,
        ),
        Transition((_STARTING, _RUNNING), _NO_DRAW, "It is idle otherwise", policy.is_idle),
        Transition(
            (_QUIET, _NO_DRAW), _RUNNING, "It draws", policy.draws_again, policy.count_sensor_lag
        ),
        Transition(
            (_RUNNING, _QUIET, _NO_DRAW),
            _STARTING,
            "It came back from an outage switched off",
            policy.has_lost_power,
        ),
    )


RuntimePolicy.transitions = (
    Transition(POWERED, _IDLE, "Its run has ended", RuntimePolicy.has_no_run),
    *pausable_transitions(RuntimePolicy),
)
