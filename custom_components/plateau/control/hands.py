"""Notices what people do to a device, and lets that stand."""

from contextlib import suppress

from ..problems import InputError
from ..settings.appliance import Control
from ..state.ledger import Hand, Mode
from ..state.runs import Outcome, Run
from ..timeline import HOUR, MINUTE, NO_TIME
from .moment import Moment
from .requests import request_run, run_now

# Without a power sensor, a plug that is on for less than this is only being programmed.
PROGRAMMING_TIME = 5 * MINUTE
# A machine that has just finished may still stir, and that is no new load.
_AFTERMATH = 10 * MINUTE
# Time on by hand counts toward a run whose window opens within this.
_COUNTS_AHEAD = 12 * HOUR


def follow_hands(moment: Moment) -> None:
    """Bring the record in line with any switching or starting by hand."""
    record = moment.record
    before, record.seen_on = record.seen_on, moment.reading.on
    if moment.appliance.control is Control.ADVICE:
        return
    record.holding &= moment.appliance.load_and_forget
    if record.mode is not Mode.AUTOMATIC:
        record.hand = None
        return
    if None not in (before, record.seen_on) and before != record.seen_on:
        _switched(moment, bool(record.seen_on))
    if not moment.appliance.can_pause:
        _catch_cycle(moment)
    if record.hand and moment.now >= record.hand.until:
        _expire(moment, record.hand)


def _switched(moment: Moment, on: bool) -> None:
    record = moment.record
    if on == record.wanted and not record.hand:
        return
    if record.stray_until and moment.now < record.stray_until:
        # It is obeying, late, a command that has since been taken back.
        record.stray_until, record.pending = None, True
        return
    in_cycle = not moment.appliance.can_pause and any(run.started for run in record.open_runs)
    record.hand = None if on and in_cycle else Hand(on, moment.now + moment.appliance.hand_time)
    record.wanted, record.pending, record.asked_at, record.attempts = on, False, None, 0
    record.holding = record.holding and not on
    moment.verdict.replan = True


def _expire(moment: Moment, hand: Hand) -> None:
    moment.record.hand, moment.verdict.replan = None, True
    if hand.on or moment.appliance.can_pause:
        return
    # Power does not come back by itself to a machine that someone stopped.
    moment.record.holding = moment.appliance.load_and_forget
    for run in moment.record.open_runs:
        if run.started:
            run.finish(Outcome.CANCELLED, moment.now)
            moment.verdict.ended.append(run)


def _catch_cycle(moment: Moment) -> None:
    """Hold a cycle that someone has just started, or else take it on as a run."""
    appliance, record, now = moment.appliance, moment.record, moment.now
    if not moment.reading.on or record.holding or any(run.started for run in record.open_runs):
        return
    last = record.last_ended
    if (last and last.started and last.ended and now - last.ended < _AFTERMATH) and not record.hand:
        return
    if moment.reading.kw is None:
        by_hand = bool(record.hand and appliance.switch and not appliance.power_sensor)
        if by_hand and now - moment.reading.since >= PROGRAMMING_TIME:
            run = _adopt(moment)
            run.delivered = appliance.unbroken(
                moment.reading.since, now - moment.reading.since, NO_TIME
            )
    elif moment.is_drawing and appliance.load_and_forget and _may_hold(moment):
        with suppress(InputError):
            request_run(appliance, record, now, moment.zone)
            record.holding = moment.verdict.replan = True
    elif moment.is_drawing and not record.pending:
        _adopt(moment)


def _may_hold(moment: Moment) -> bool:
    """Only a start that was seen is held: one found under way may be far into its programme."""
    return moment.enabled and moment.record.was_idle and not moment.record.hand


def _adopt(moment: Moment) -> Run:
    run = run_now(moment.appliance, moment.record, moment.now, moment.zone)
    run.started, moment.record.hand = moment.now, None
    moment.verdict.started.append(run)
    moment.verdict.replan = True
    return run


def run_served_by_hand(moment: Moment) -> Run | None:
    """Return the run that a device which was switched on by hand counts toward."""
    soon = moment.now + _COUNTS_AHEAD
    runs = moment.record.open_runs if moment.appliance.can_pause else []
    return next((run for run in runs if run.opens <= soon), None)
