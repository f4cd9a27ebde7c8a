"""The state machine of a programme, which runs in one piece: a dishwasher, washer or dryer."""

from typing import override

from .....state.ledger import Mode
from .....timeline import HOUR, MINUTE, NO_TIME, Span, clip, value_at
from ...runs import INSTANT, LATE_START, SLACK, Obstacle, Outcome, Run
from ...state import POWERED, Phase
from ..completion import CARRY_ON_WITHIN, finish, starts_late
from ..decision import Draw
from ..evidence import measured_kw
from ..progress import count_from_now
from ..readiness import request
from ..remote_start import command_start, follow_start, is_start_owed
from ..requests import run_now
from ..switching import command_switch
from .base import Transition
from .cycle_completion import CycleCompletion

# Without a sensor, a plug that is on for less than this is assumed to be on to pick a programme.
_PROGRAMMING_TIME = 5 * MINUTE
# The next appliance in a sequence may start once this one is past its duration and idle this long.
_HANDED_OVER_AFTER = 10 * MINUTE
# The plan of a programme that overruns is extended by this much at a time.
_OVERRUN_STEP = 15 * MINUTE


class CyclePolicy(CycleCompletion):
    """The policy that starts a programme once, and keeps its power until it has surely finished."""

    @override
    def prepare(self) -> None:
        follow_start(self.step)

    @override
    def wanted_run(self) -> Run | None:
        step = self.step
        if step.record.mode is Mode.OFF:
            return None
        return next((run for run in step.record.open_runs if self._is_due(run)), None)

    def _is_due(self, run: Run) -> bool:
        step = self.step
        if run.started:
            return True
        if not step.follows_plan or step.is_called_off(run) or step.is_overridden_off:
            return False
        return run.forced or (starts_late(step, run) and not self.state.ready.doubted_since)

    # Beginning

    def may_begin(self) -> bool:
        run = self.wanted_run()
        return run is not None and (run.started is not None or self.has_room())

    def is_no_longer_due(self) -> bool:
        """Return whether a run that has not started is no longer due, or has lost its room."""
        run = self.step.served
        return run.started is None and (self.wanted_run() is not run or not self.has_room())

    def has_begun(self) -> bool:
        step = self.step
        if not step.is_on:
            return False
        return self.is_working() or (step.draw is Draw.UNKNOWN and not is_start_owed(step))

    def was_resting(self) -> bool:
        last = self.step.served.delivered[-1:]
        return self.is_idle() and bool(last) and last[0].value <= self.appliance.idle_kw

    def is_too_late_to_begin(self) -> bool:
        """Return whether a start that keeps failing would now end too far past the deadline."""
        step, run = self.step, self.step.served
        has_power = self.state.switch.last_known and not self.appliance.start
        if run.delivered or run.forced or has_power:
            return False
        grace = CARRY_ON_WITHIN if self.appliance.carries_on else LATE_START
        return step.has_come(run.deadline + grace - self.appliance.duration + INSTANT)

    def call_off_start(self) -> None:
        run = self.step.served
        run.started, run.planned, self.step.decision.replan = None, [], True

    def has_waited_in_vain(self) -> bool:
        step, run = self.step, self.step.served
        had_its_time = step.has_lasted(run.started, self.appliance.min_powered)
        if run.delivered or self.appliance.carries_on:
            grace = CARRY_ON_WITHIN if self.appliance.carries_on and not run.late else HOUR
            return had_its_time and step.has_come(run.deadline + grace)
        return had_its_time and step.has_come(run.deadline)

    def give_up(self) -> None:
        run = self.step.served
        had_all = bool(run.delivered) and run.remaining(self.appliance) <= SLACK
        finish(self.step, run, Outcome.DONE if had_all else Outcome.MISSED)

    # Manual starts

    def _is_watched(self) -> bool:
        return self.step.is_automatic and self.appliance.can_be_controlled

    def shows_work(self) -> bool:
        step, last = self.step, self.step.record.last_ended
        if not (self._is_watched() and step.is_on and self.is_working()):
            return False
        if last is None or last.started is None:
            return True
        # A reading from before the last run ended does not show a new programme.
        sensors = (step.observed.power_kw, step.observed.running)
        return any(x.is_newer_than(last.ended) for x in sensors)

    def was_a_spike(self) -> bool:
        return self.state.draw.working_since is None or not self._is_watched()

    def may_hold(self) -> bool:
        """Hold only if the start was observed. Otherwise the programme may be far along."""
        step = self.step
        seen = self.state.draw.start_seen and not self.state.override and step.context.enabled
        return self.appliance.load_and_forget and seen and step.is_surely_working

    def is_confirmed(self) -> bool:
        return self.step.is_surely_working

    def is_left_on_by_hand(self) -> bool:
        step, override = self.step, self.state.override
        by_hand = self._is_watched() and override is not None and override.on
        unmeasured = step.is_on and step.draw is Draw.UNKNOWN
        since = (override and override.since) or step.observed.on.measured_at
        return by_hand and unmeasured and step.has_lasted(since, _PROGRAMMING_TIME)

    def hold(self) -> None:
        request(self.step)

    def adopt(self) -> None:
        """Track a manually started programme as a run, reusing one that is due today."""
        step, state = self.step, self.state
        by_hand = state.override.since if state.override else None
        since = state.draw.working_since or by_hand or step.observed.on.measured_at
        run = run_now(self.appliance, step.record, since, step.context.zone)
        run.delivered = self.appliance.unbroken(since, self.now - since, NO_TIME)
        if kw := measured_kw(step):
            run.delivered = clip([Span(since, self.now, kw)])
        state.run_id, step.decision.replan = run.id, True

    def is_released(self) -> bool:
        step, on = self.step, self.step.observed.on
        if not self._is_watched() or not self.appliance.switch:
            return True
        if step.is_on:
            switched_on = self.state.since is None or on.measured_at > self.state.since
            came_back_on = self.state.switch.wanted is False and not self.state.switch.pending
            return switched_on or came_back_on or not step.context.enabled
        return on.valid and not self.appliance.load_and_forget

    def was_left_off(self) -> bool:
        left_off = self.step.override_expired and not self.step.is_on
        return left_off and self.appliance.load_and_forget and self._is_watched()

    # Interruptions

    def is_turned_off(self) -> bool:
        return self.step.record.mode is Mode.OFF

    def is_abandoned(self) -> bool:
        return self.step.override_expired

    def cancel(self) -> None:
        if self.step.served.started:
            finish(self.step, self.step.served, Outcome.CANCELLED)

    def is_switched_off_by_hand(self) -> bool:
        return self.step.is_overridden_off

    def is_put_away(self) -> bool:
        """Return whether a person has switched off a machine that had finished."""
        run, since = self.step.served, self.state.since or self.now
        finished = self.now - since >= self.appliance.longest_rest or not self._time_left(run)
        return self.step.is_overridden_off and finished and self._has_run(run)

    def may_resume(self) -> bool:
        return not self.step.is_overridden_off

    def has_lost_power(self) -> bool:
        return self.step.observed.on.value is False

    def is_not_idle(self) -> bool:
        return self.step.draw is not Draw.IDLE

    # Outputs of each phase

    @override
    def apply(self) -> None:
        step, state, decision, run = self.step, self.state, self.step.decision, self.step.run
        decision.on = state.phase in POWERED or (step.record.mode is Mode.ON and not state.override)
        waiting = self.wanted_run()
        # A run that starts now must still state its demand, or the guard would revoke its grant.
        if waiting and not waiting.started:
            decision.demand_kw = 0.0 if step.context.blocked else self.appliance.max_kw
            decision.held_back = run is None
            waiting.obstacle = waiting.obstacle if run else Obstacle.HELD_BACK
        if run and state.phase in POWERED:
            self._serve(run)
        else:
            state.progress, decision.target_kw = None, self.appliance.max_kw * decision.on
        state.target_kw = decision.target_kw
        self._drop_missed_starts()
        powered = self._should_be_powered()
        # Do not force off a plug that is on after an outage: a programme may be running.
        command_switch(step, powered, enforce=bool(powered) or not step.is_automatic)
        if state.phase is Phase.STARTING:
            command_start(step)
        self._show_occupation(run)

    def _serve(self, run: Run) -> None:
        step, appliance, decision = self.step, self.appliance, self.step.decision
        if run.started is None and step.observed.on.valid:
            decision.replan |= not run.planned or self.now - run.planned[0].start > SLACK
            self.state.override = None
            step.begin(run)
        if self.state.phase is Phase.STARTING or step.observed.on.value is False:
            self.state.progress = None
        else:
            count_from_now(step, appliance.max_kw)
        if run.started:
            self._plan_the_rest(run)
        decision.target_kw = value_at(run.planned, self.now) or measured_kw(step) or 0.0

    def _plan_the_rest(self, run: Run) -> None:
        now, before = self.now, run.planned
        if (remaining := run.remaining(self.appliance)) > INSTANT:
            run.planned = self.appliance.unbroken(now, remaining, run.time_on)
            # A slow start delays the end and the runs planned after it, so replan once a slot.
            slot = self.step.context.slot
            checked_at = self.state.checked_at
            if self.state.phase is not Phase.STARTING or not before:
                self.state.checked_at = None
            elif checked_at is None or self.step.has_come(checked_at + slot):
                self.state.checked_at = now
                self.step.decision.replan |= checked_at is not None
        elif not self.is_working():
            run.planned = []
        elif not any(now + INSTANT in span for span in before):
            kw = measured_kw(self.step) or self.appliance.profile_kw[-1]
            run.planned, self.step.decision.replan = [Span(now, now + _OVERRUN_STEP, kw)], True

    def _drop_missed_starts(self) -> None:
        for run in self.step.record.open_runs:
            if run.planned and not run.started:
                if self.step.is_overridden_off and run.planned[0].start <= self.now:
                    run.obstacle = Obstacle.MANUAL_OVERRIDE
                if self.step.has_come(run.planned[0].start + LATE_START + INSTANT):
                    run.planned, self.step.decision.replan = [], True

    def _should_be_powered(self) -> bool | None:
        step, state = self.step, self.state
        if state.override:
            return state.override.on
        if step.decision.on or not step.is_automatic or state.phase is Phase.HELD:
            return step.decision.on
        if self.appliance.load_and_forget:
            return True
        # Cutting the power cannot be undone, and a programme may be under way.
        return None if state.phase is Phase.DETECTING or state.switch.wanted is None else False

    def _show_occupation(self, run: Run | None) -> None:
        step, state, decision = self.step, self.state, self.step.decision
        under_way = run is not None and run.started is not None and state.phase in POWERED
        # With no run and no sensor, a plug that was switched on recently may power a programme.
        recent = self.now - step.observed.on.measured_at < self.appliance.min_powered
        maybe = self.appliance.is_switched and step.is_on and step.draw is Draw.UNKNOWN
        decision.busy = under_way or self.is_working() or (maybe and (recent or decision.on))
        decision.unfinished = self.wanted_run() is not None and not self._has_handed_over(run)

    def _has_handed_over(self, run: Run | None) -> bool:
        """Return whether a programme has surely ended, so the next in sequence may start."""
        if run is None or run.started is None or self.is_working() or self._time_left(run):
            return False
        if (self.step.observed.power_kw.value or 0) > self.appliance.working_kw:
            return False
        usual_end = run.started + self.appliance.min_powered + self.appliance.longest_rest
        return self.step.has_lasted(self.state.draw.idle_since or usual_end, _HANDED_OVER_AFTER)


_IDLE, _DETECTING, _HELD, _STARTING = Phase.IDLE, Phase.DETECTING, Phase.HELD, Phase.STARTING
_RUNNING, _QUIET, _INTERRUPTED = Phase.RUNNING, Phase.QUIET, Phase.INTERRUPTED
_POWERED = (_STARTING, _RUNNING, _QUIET)
_SERVING = (*_POWERED, _INTERRUPTED)
_P = CyclePolicy

CyclePolicy.transitions = (
    Transition(_SERVING, _HELD, "Its run was skipped, cancelled or withdrawn", _P.has_no_run),
    Transition(_SERVING, _IDLE, "The mode is Off: `cancelled`", _P.is_turned_off, _P.cancel),
    Transition(
        (_QUIET,),
        _IDLE,
        "A person switches it off after it has finished: `done`",
        _P.is_put_away,
        _P.complete,
    ),
    Transition(_POWERED, _INTERRUPTED, "A person switches it off", _P.is_switched_off_by_hand),
    Transition(
        (_INTERRUPTED,), _HELD, "The override expires: `cancelled`", _P.is_abandoned, _P.cancel
    ),
    Transition((_INTERRUPTED,), _STARTING, "A person switches it on, or Run now", _P.may_resume),
    Transition(
        (_IDLE, _DETECTING, _HELD),
        _STARTING,
        "A run is due and has room",
        _P.may_begin,
        _P.serve_wanted_run,
    ),
    Transition(
        (_STARTING,), _IDLE, "Its plug was offline until its turn had passed", _P.is_no_longer_due
    ),
    Transition((_STARTING,), _RUNNING, "It is at work, or nothing can tell", _P.has_begun),
    Transition((_STARTING,), _QUIET, "Its power is back, and it was idle before", _P.was_resting),
    Transition(
        (_STARTING,),
        _IDLE,
        "The start has failed for so long that it would end 15 minutes late",
        _P.is_too_late_to_begin,
        _P.call_off_start,
    ),
    Transition(
        (_STARTING,),
        _IDLE,
        "It has had power for its time, and is still idle at its deadline: `missed`",
        _P.has_waited_in_vain,
        _P.give_up,
    ),
    Transition((_RUNNING, _QUIET), _STARTING, "It has lost its power", _P.has_lost_power),
    Transition((_RUNNING,), _QUIET, "It is idle", _P.is_idle),
    Transition((_QUIET,), _RUNNING, "It is at work, or out of sight", _P.is_not_idle),
    Transition(
        (_QUIET,),
        _IDLE,
        "It has had its time, and is idle for longer than its pauses: `done`",
        _P.has_finished,
        _P.complete,
    ),
    Transition(
        (_QUIET,), _STARTING, "The same, but it drew next to nothing", _P.never_ran, _P.start_over
    ),
    Transition(
        (_RUNNING,),
        _IDLE,
        "It has had its time, and no sensor has shown it: `done`",
        _P.has_had_its_time,
        _P.complete,
    ),
    Transition(
        (_RUNNING, _QUIET),
        _IDLE,
        "It is over its time by four hours or its own length, and draws no working power: `done`",
        _P.has_overrun,
        _P.complete,
    ),
    Transition((_IDLE,), _DETECTING, "It is at work without a run", _P.shows_work),
    Transition((_DETECTING,), _IDLE, "It is idle for a minute: that was a spike", _P.was_a_spike),
    Transition(
        (_DETECTING,),
        _HELD,
        "75 seconds of work, with Load and forget: a run is requested",
        _P.may_hold,
        _P.hold,
    ),
    Transition(
        (_DETECTING,), _RUNNING, "75 seconds of work: it becomes a run", _P.is_confirmed, _P.adopt
    ),
    Transition(
        (_IDLE,),
        _RUNNING,
        "On by hand for 5 minutes, and nothing can tell: it becomes a run",
        _P.is_left_on_by_hand,
        _P.adopt,
    ),
    Transition((_IDLE,), _HELD, "With Load and forget, a person has left it off", _P.was_left_off),
    Transition(
        (_HELD,),
        _IDLE,
        "Its plug is on again; or it is off, without Load and forget",
        _P.is_released,
    ),
)
