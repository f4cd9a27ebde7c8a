"""Decides what one appliance should do now, from its plan, its book and what the device shows."""

from __future__ import annotations

from dataclasses import dataclass, field
from datetime import datetime, timedelta, tzinfo

from ..settings.appliance import Appliance, Control
from ..settings.presets import Kind
from ..timeline import MINUTE, clip, value_at
from .ledger import Book, Mode, Tally
from .runs import SLACK, Outcome, Run
from .sensors import follow_sensors
from .tally import Reading, count

# A cycle whose start was missed, during a restart say, still begins this much later.
LATE_START = 15 * MINUTE
# After this long switched off by hand, a cycle is given up and any other run is resumed.
HAND_PAUSE = 30 * MINUTE
RETRY = MINUTE
_INSTANT = timedelta(milliseconds=50)


@dataclass
class Verdict:
    """What should be, and what to do about it."""

    run: Run | None = None
    on: bool = False
    target_kw: float = 0.0
    offline: bool = False
    command: bool | None = None
    started: list[Run] = field(default_factory=list)
    ended: list[Run] = field(default_factory=list)
    replan: bool = False
    wake_at: datetime | None = None


def decide(
    appliance: Appliance,
    book: Book,
    reading: Reading,
    now: datetime,
    zone: tzinfo,
    *,
    enabled: bool,
) -> Verdict:
    """Bring the book up to now, and return the verdict."""
    return _Step(appliance, book, reading, now, zone, enabled).take()


@dataclass
class _Step:
    appliance: Appliance
    book: Book
    reading: Reading
    now: datetime
    zone: tzinfo
    enabled: bool
    verdict: Verdict = field(default_factory=Verdict)

    def take(self) -> Verdict:
        book, verdict = self.book, self.verdict
        count(self.appliance, book, self.reading, self.now)
        verdict.offline = self.reading.on is None
        verdict.replan = follow_sensors(self.appliance, book, self.reading, self.now, self.zone)
        for run in book.open_runs:
            if outcome := self._outcome(run):
                run.finish(outcome, self.now)
                verdict.ended.append(run)
                verdict.replan = True
        if book.mode is not Mode.OFF:
            verdict.run = next((run for run in book.open_runs if self._is_due(run)), None)
        if verdict.run:
            self._serve(verdict.run)
        else:
            book.tally = None
        if book.mode is Mode.ON:
            verdict.on, verdict.target_kw = True, self.appliance.max_kw
        self._drop_spent_plans()
        self._command()
        verdict.wake_at = min((at for at in self._moments() if at > self.now), default=None)
        return verdict

    def _was_serving(self, run: Run) -> bool:
        return self.book.tally is not None and self.book.tally.run_id == run.id

    @property
    def _off_by_hand_too_long(self) -> bool:
        switched_off = self.book.wanted and not self.book.pending and self.reading.on is False
        return bool(switched_off) and self.now - self.reading.since >= HAND_PAUSE

    def _outcome(self, run: Run) -> Outcome | None:
        remaining = run.remaining(self.appliance)
        if self._was_serving(run) and self.reading.on is None:
            # What it delivered out of sight is only assumed, so wait for it while there is time.
            if self.now < run.deadline:
                return None
        elif remaining <= _INSTANT and (run.started or run.opens <= self.now):
            return Outcome.DONE
        if run.started and self._is_unplugged:
            return Outcome.DONE
        if run.is_fixed(self.appliance) and run.started:
            if self.book.mode is Mode.OFF or self._off_by_hand_too_long:
                return Outcome.CANCELLED
            if remaining > _INSTANT and (self._was_serving(run) or self._may_resume(run)):
                return None
        if self.now < run.deadline or self._starts_late(run):
            return None
        return self._expired(run)

    def _expired(self, run: Run) -> Outcome:
        nearly_done = run.remaining(self.appliance) <= SLACK
        if (run.started and nearly_done) or self.appliance.kind is Kind.DIMMABLE:
            return Outcome.DONE if run.started else Outcome.SKIPPED
        could_run = (
            self.enabled and self.book.mode is Mode.AUTOMATIC and self.book.ready is not False
        )
        return Outcome.MISSED if could_run or run.started else Outcome.SKIPPED

    @property
    def _is_unplugged(self) -> bool:
        return self.appliance.can_pause and self.book.ready is False

    def _may_resume(self, run: Run) -> bool:
        return self.now < run.deadline + LATE_START

    def _starts_late(self, run: Run) -> bool:
        """Return whether this is a cycle whose planned start has come, not too long ago."""
        if self.appliance.can_pause or run.started or not run.planned:
            return False
        return run.planned[0].start <= self.now <= run.planned[0].start + LATE_START

    def _is_due(self, run: Run) -> bool:
        remaining = run.remaining(self.appliance)
        if remaining <= _INSTANT:
            return False
        if run.started and run.is_fixed(self.appliance):
            return True
        if not self._was_serving(run) and (not self.enabled or self.reading.on is None):
            return False
        if self.book.ready is False and not run.requested:
            return False
        if run.forced or self._starts_late(run):
            return True
        if not self.appliance.can_pause:
            return False
        nearly_done = self._was_serving(run) and remaining <= SLACK
        return nearly_done or any(self.now in span for span in run.planned)

    def _serve(self, run: Run) -> None:
        appliance, book, verdict = self.appliance, self.book, self.verdict
        if run.started is None:
            run.started = self.now
            verdict.started.append(run)
            # Whatever the plug showed before, this run needs it on.
            book.pending = True
            if not appliance.can_pause:
                verdict.replan |= not run.planned or self.now - run.planned[0].start > SLACK
        if run.is_fixed(appliance):
            run.planned = appliance.unbroken(self.now, run.remaining(appliance), run.time_on)
        carried = book.tally.target_kw if book.tally else appliance.max_kw
        verdict.on, verdict.target_kw = True, value_at(run.planned, self.now) or carried
        if self.reading.on:
            book.tally = Tally(
                run_id=run.id,
                until=self.now,
                target_kw=verdict.target_kw,
                measured_kw=self.reading.kw,
            )
        elif self.reading.on is False or not self._was_serving(run):
            book.tally = None

    def _drop_spent_plans(self) -> None:
        """Ask for a new plan for each run whose planned time has passed unused."""
        for run in self.book.open_runs:
            if not run.planned or run is self.verdict.run:
                continue
            if self.appliance.can_pause:
                run.planned = clip(run.planned, self.now)
            elif self.now > run.planned[0].start + LATE_START:
                run.planned = []
            self.verdict.replan |= not run.planned

    def _command(self) -> None:
        """Switch on a change of mind, and repeat until the device has been seen to follow."""
        book, on = self.book, self.verdict.on
        if book.wanted is None and not on and not self._may_take_charge():
            return
        if book.wanted != on or self._off_by_hand_too_long:
            book.wanted, book.pending, book.asked_at = on, True, None
        if self.reading.on == on or self.appliance.control is Control.ADVICE:
            book.pending, book.asked_at = False, None
        if not book.pending or not self.enabled or self.reading.on is None:
            return
        if book.asked_at is None or self.now - book.asked_at >= RETRY:
            book.asked_at, self.verdict.command = self.now, on

    def _may_take_charge(self) -> bool:
        """Return whether a device that Plateau has never switched may be switched off."""
        if self.book.mode is Mode.OFF:
            return True
        # A cycle may be under way; anything else may be about to be planned for right now.
        open_now = (run for run in self.book.open_runs if run.opens <= self.now)
        return self.appliance.can_pause and all(run.planned for run in open_now)

    def _moments(self) -> list[datetime]:
        """Return the moments at which the verdict could change by itself."""
        runs, verdict = self.book.open_runs, self.verdict
        moments = [edge for run in runs for span in run.planned for edge in (span.start, span.end)]
        moments += [run.deadline for run in runs]
        if self.book.asked_at:
            moments.append(self.book.asked_at + RETRY)
        if verdict.run and (tally := self.book.tally):
            moments.append(self.now + self._time_to_complete(verdict.run, tally))
        return moments

    def _time_to_complete(self, run: Run, tally: Tally) -> timedelta:
        remaining = run.remaining(self.appliance)
        if self.appliance.kind is not Kind.FLEXIBLE:
            return remaining
        kw = tally.target_kw if tally.measured_kw is None else tally.measured_kw
        return remaining * self.appliance.max_kw / max(kw, 0.01)
