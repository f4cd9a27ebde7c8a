"""Notices what people do to a device, and lets that stand."""

from contextlib import suppress

from ..problems import InputError
from ..settings.appliance import Control
from ..timeline import HOUR, MINUTE, NO_TIME
from .ledger import Hand, Mode
from .moment import Moment
from .requests import request_run, run_now
from .runs import Outcome, Run

# Without a power sensor, a plug that is on for less than this is only being programmed.
PROGRAMMING_TIME = 5 * MINUTE
# A machine that has just finished may still stir, and that is no new load.
_AFTERMATH = 10 * MINUTE
# Time on by hand counts toward a run whose window opens within this.
_COUNTS_AHEAD = 12 * HOUR


def follow_hands(moment: Moment) -> None:
    """Bring the book in line with any switching or starting by hand."""
    book = moment.book
    before, book.seen_on = book.seen_on, moment.reading.on
    if moment.appliance.control is Control.ADVICE:
        return
    book.holding &= moment.appliance.load_and_forget
    if book.mode is not Mode.AUTOMATIC:
        book.hand = None
        return
    if None not in (before, book.seen_on) and before != book.seen_on:
        _switched(moment, bool(book.seen_on))
    if not moment.appliance.can_pause:
        _catch_cycle(moment)
    if book.hand and moment.now >= book.hand.until:
        _expire(moment, book.hand)


def _switched(moment: Moment, on: bool) -> None:
    book = moment.book
    if on == book.wanted and not book.hand:
        return
    if book.stray_until and moment.now < book.stray_until:
        # It is obeying, late, a command that has since been taken back.
        book.stray_until, book.pending = None, True
        return
    in_cycle = not moment.appliance.can_pause and any(run.started for run in book.open_runs)
    book.hand = None if on and in_cycle else Hand(on, moment.now + moment.appliance.hand_time)
    book.wanted, book.pending, book.asked_at, book.attempts = on, False, None, 0
    book.holding = book.holding and not on
    moment.verdict.replan = True


def _expire(moment: Moment, hand: Hand) -> None:
    moment.book.hand, moment.verdict.replan = None, True
    if hand.on or moment.appliance.can_pause:
        return
    # Power does not come back by itself to a machine that someone stopped.
    moment.book.holding = moment.appliance.load_and_forget
    for run in moment.book.open_runs:
        if run.started:
            run.finish(Outcome.CANCELLED, moment.now)
            moment.verdict.ended.append(run)


def _catch_cycle(moment: Moment) -> None:
    """Hold a cycle that someone has just started, or else take it on as a run."""
    appliance, book, now = moment.appliance, moment.book, moment.now
    if not moment.reading.on or book.holding or any(run.started for run in book.open_runs):
        return
    last = book.last_ended
    if (last and last.started and last.ended and now - last.ended < _AFTERMATH) and not book.hand:
        return
    if moment.reading.kw is None:
        by_hand = bool(book.hand and appliance.switch and not appliance.power_sensor)
        if by_hand and now - moment.reading.since >= PROGRAMMING_TIME:
            run = _adopt(moment)
            run.delivered = appliance.unbroken(
                moment.reading.since, now - moment.reading.since, NO_TIME
            )
    elif moment.is_drawing and appliance.load_and_forget and _may_hold(moment):
        with suppress(InputError):
            request_run(appliance, book, now, moment.zone)
            book.holding = moment.verdict.replan = True
    elif moment.is_drawing and not book.pending:
        _adopt(moment)


def _may_hold(moment: Moment) -> bool:
    """Only a start that was seen is held: one found under way may be far into its programme."""
    return moment.enabled and moment.book.was_idle and not moment.book.hand


def _adopt(moment: Moment) -> Run:
    run = run_now(moment.appliance, moment.book, moment.now, moment.zone)
    run.started, moment.book.hand = moment.now, None
    moment.verdict.started.append(run)
    moment.verdict.replan = True
    return run


def run_served_by_hand(moment: Moment) -> Run | None:
    """Return the run that a device which was switched on by hand counts toward."""
    soon = moment.now + _COUNTS_AHEAD
    runs = moment.book.open_runs if moment.appliance.can_pause else []
    return next((run for run in runs if run.opens <= soon), None)
