"""Detects when a programme has ended, and whether it really ran."""

from .....timeline import HOUR, MINUTE, NO_TIME, Span, clip, energy_kwh, total_length
from ...runs import INSTANT, SLACK, Obstacle, Outcome, Run
from ...state import Phase
from ..completion import finish, take_back_unconfirmed
from ..decision import Draw
from ..evidence import STALE_AFTER
from .base import Policy

# Debounce: a running sensor must show "finished" for this long.
_FINISHED_AFTER = 3 * MINUTE
# Anything shorter or smaller is not a programme: a machine may only drain, and then wait.
_SHORTEST_PROGRAMME = 10 * MINUTE
_SMALLEST_PROGRAMME_KWH = 0.03
# A programme times out once it overruns by this long, or by its own duration if that is longer.
# It never times out while its power still changes and it used this much energy in the last hour.
_LONGEST_OVERRUN = 4 * HOUR
_STILL_WORKING_KWH_PER_HOUR = 0.05


class CycleCompletion(Policy):
    """The conditions and actions of the transitions that end a programme."""

    def _time_left(self, run: Run) -> bool:
        left = self.appliance.min_powered - run.time_on
        return left > INSTANT and not self.step.has_come(self.now + left)

    def _is_over(self) -> bool:
        appliance, step, idle_since = self.appliance, self.step, self.state.draw.idle_since
        if not appliance.running_sensor:
            quiet = step.has_lasted(idle_since, appliance.longest_rest)
            return quiet and not self._time_left(step.served)
        # Without a plug there is no power to cut too early, so the running sensor is enough.
        needs_power = appliance.switch is not None and self._time_left(step.served)
        return step.has_lasted(idle_since, _FINISHED_AFTER) and not needs_power

    @property
    def _idle_kw(self) -> float:
        return self.appliance.idle_kw if self.appliance.power_sensor else 0.0

    def _worked(self, run: Run) -> list[Span]:
        """Return a run's delivered spans, without the idle time at the end."""
        quiet = self.state.phase is Phase.QUIET
        spans = clip(run.delivered, end=self.state.since if quiet else None)
        while len(spans) > 1 and spans[-1].value <= self._idle_kw:
            spans.pop()
        return spans

    def _has_run(self, run: Run) -> bool:
        appliance, spans = self.appliance, self._worked(run)
        usual_kwh = energy_kwh(appliance.unbroken(self.now, appliance.duration, NO_TIME))
        if not run.drew:
            # No draw was seen. Count the run if its assumed power covers half of its duration.
            assumed = total_length(x for x in spans if x.value > self._idle_kw)
            return assumed >= appliance.duration / 2
        length = spans[-1].end - spans[0].start if spans else NO_TIME
        long_enough = length >= min(_SHORTEST_PROGRAMME, appliance.duration / 2)
        return long_enough and energy_kwh(spans) >= min(_SMALLEST_PROGRAMME_KWH, usual_kwh / 10)

    def has_finished(self) -> bool:
        return self._is_over() and self._has_run(self.step.served)

    def never_ran(self) -> bool:
        return self._is_over()

    def start_over(self) -> None:
        run = self.step.served
        run.delivered, run.drew, self.state.progress = [], False, None

    def has_had_its_time(self) -> bool:
        """Return whether a programme with no sensor evidence has been powered long enough."""
        appliance, step, run = self.appliance, self.step, self.step.served
        if run.drew or step.draw is not Draw.UNKNOWN or self._time_left(run):
            return False
        if appliance.power_sensor or appliance.running_sensor:
            # Wait longer for an unavailable sensor: it may return and show the programme running.
            left = appliance.min_powered + appliance.longest_rest - run.time_on
            if not step.has_come(self.now + left):
                return False
        return step.is_on or step.has_come(run.deadline)

    def has_overrun(self) -> bool:
        """Return whether a programme times out: its sensor is stuck, offline or never idle."""
        run, power, length = self.step.served, self.step.observed.power_kw, self.appliance.duration
        if run.time_on < self.appliance.min_powered + max(length, _LONGEST_OVERRUN):
            return False
        lately_kwh = energy_kwh(clip(run.delivered, self.now - HOUR))
        moving = power.is_newer_than(self.now - STALE_AFTER)
        return not (moving and lately_kwh >= _STILL_WORKING_KWH_PER_HOUR)

    def complete(self) -> None:
        step, run = self.step, self.step.served
        take_back_unconfirmed(step, run)
        cut_short = step.is_unseen and run.remaining(self.appliance) > SLACK
        has_run, run.delivered = self._has_run(run), self._worked(run)
        if not has_run and not cut_short:
            run.delivered, run.obstacle = [], Obstacle.NO_DRAW
        finish(step, run, Outcome.DONE if has_run and not cut_short else Outcome.MISSED)
