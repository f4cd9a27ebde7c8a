"""The state machine of a load that needs an amount of energy, usually a car."""

from datetime import timedelta
from typing import override

from .....timeline import MINUTE
from ...runs import INSTANT, Obstacle, Outcome, Run
from ...state import POWERED, Phase
from ..charge import follow_intake, intake_kw, present_offer_kw, size_run
from ..manual_override import forget_stops
from ..readiness import request
from .base import Transition
from .runtime import RuntimePolicy, pausable_transitions

# A car that is still plugged in gets another run once it is this far below its target.
_WORTH_A_RUN_PERCENT = 3


class EnergyPolicy(RuntimePolicy):
    """The policy that delivers a run's energy, at the power that the load really accepts."""

    least_to_be_full = 5 * MINUTE
    # Shorter than for other loads: a car that shows power later was more likely asleep.
    sensor_lag = 1.5 * MINUTE
    worth_finishing = 5 * MINUTE

    @override
    def prepare(self) -> None:
        forget_stops(self.step)
        if self._needs_another_run():
            request(self.step)
        size_run(self.step)

    def _needs_another_run(self) -> bool:
        """Return whether a car that is still plugged in was left short, or has lost charge."""
        step, car, need_kwh = self.step, self.appliance.car, self.state.charge.need_kwh
        if not (self.state.ready.value and step.observed.ready.value) or step.record.open_runs:
            return False
        last = step.record.last_ended
        if last is None or last.outcome not in (Outcome.DONE, Outcome.MISSED) or last.energy_asked:
            return False
        if car is None or need_kwh is None:
            return last.missing is not None and last.missing.reason is Obstacle.NO_TIME
        left_short = last.missing is not None and last.missing.reason is not Obstacle.STOPPED
        has_fallen = (step.observed.soc_percent.value or 0) < (last.soc_percent or 0)
        return need_kwh >= car.wall_kwh(_WORTH_A_RUN_PERCENT) and (left_short or has_fallen)

    @override
    def lacks(self, run: Run) -> bool:
        # The last 1% of charge is worth staying on for, but not worth another start.
        stopped = run.is_sized_by_soc and not self.step.is_powering(run)
        least = run.tolerance(self.appliance) if stopped and not self._has_plans(run) else INSTANT
        return run.remaining(self.appliance) > least

    def _has_plans(self, run: Run) -> bool:
        at_target = self.state.phase is Phase.CHARGED
        return not at_target and bool(run.planned) and run.planned[-1].end > self.now

    @override
    def is_due(self, run: Run) -> bool:
        unplugged = self.step.observed.ready.value is False and not self.step.is_powering(run)
        if unplugged and run.opens <= self.now:
            run.obstacle = Obstacle.UNPLUGGED
        return not unplugged and super().is_due(run)

    @override
    def time_to_finish(self, run: Run) -> timedelta:
        kw = self.state.progress.kw if self.state.progress else self.appliance.max_kw
        return run.remaining(self.appliance) * (self.appliance.max_kw / max(kw, 0.01))

    @override
    def may_be_full(self) -> bool:
        # A car that does not begin to draw may be asleep: only one that was seen to stop is full.
        seen_to_stop = self.state.phase is Phase.RUNNING or not self.step.is_on
        unknown_need = not self.step.served.is_sized_by_soc
        return seen_to_stop and unknown_need and super().may_be_full()

    @override
    def full_kw(self, run: Run, planned_kw: float) -> float:
        # A car that takes only part of an offer does so at any offer, so offer it the maximum.
        taken = self.appliance.derated(intake_kw(self.step, run))
        return self.appliance.max_kw if planned_kw >= taken.max_kw - 1e-3 else planned_kw

    @override
    def assumed_kw(self, run: Run) -> float:
        return min(present_offer_kw(self.step), intake_kw(self.step, run))

    @override
    def apply(self) -> None:
        if self.step.decision.ended:
            self.state.switch.stops = 0
        super().apply()
        follow_intake(self.step)

    def _run_at_target(self) -> Run | None:
        run = self.step.run or next(iter(self.step.record.open_runs), None)
        if run is None or not run.is_sized_by_soc or self.step.is_called_off(run):
            return None
        in_time = run.started is not None or run.opens <= self.now
        return run if in_time and not self.lacks(run) else None

    def is_at_target(self) -> bool:
        unsure = self.step.is_unseen and self.state.progress is not None
        return not unsure and self._run_at_target() is not None

    def is_below_target(self) -> bool:
        return self._run_at_target() is None

    def stop_at_target(self) -> None:
        run = self._run_at_target()
        assert run
        self.state.run_id, run.planned, run.forced = run.id, [], False
        self.step.decision.replan = True

    def ask_for_a_plan(self) -> None:
        self.step.decision.replan = True


EnergyPolicy.transitions = (
    Transition((*POWERED, Phase.CHARGED), Phase.IDLE, "Its run has ended", EnergyPolicy.has_no_run),
    Transition(
        (Phase.IDLE, *POWERED),
        Phase.CHARGED,
        "By its state of charge it needs no more; the run stays open",
        EnergyPolicy.is_at_target,
        EnergyPolicy.stop_at_target,
    ),
    Transition(
        (Phase.CHARGED,),
        Phase.IDLE,
        "A later reading is over 1% short of the target",
        EnergyPolicy.is_below_target,
        EnergyPolicy.ask_for_a_plan,
    ),
    *pausable_transitions(EnergyPolicy),
)
