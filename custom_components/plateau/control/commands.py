"""Decides which command a device needs, and repeats it until it is obeyed."""

from datetime import datetime, timedelta

from ..settings.appliance import Control
from ..state.ledger import ApplianceRecord, Mode
from ..timeline import MINUTE
from .moment import Moment

FIRST_RETRY = timedelta(seconds=15)
_LAST_RETRY = 5 * MINUTE
# A device that has ignored this many commands in a row is reported.
_ATTEMPTS_BEFORE_REPAIR = 4


def retry_at(record: ApplianceRecord) -> datetime | None:
    """Return when a command that was not obeyed is sent again."""
    wait: timedelta = min(FIRST_RETRY * 2 ** min(record.attempts - 1, 10), _LAST_RETRY)
    return record.asked_at + wait if record.asked_at else None


def is_unresponsive(record: ApplianceRecord) -> bool:
    """Return whether a device has long failed to do what is wanted."""
    return record.attempts >= _ATTEMPTS_BEFORE_REPAIR


def command(moment: Moment) -> None:
    """Set the verdict's command."""
    record, reading, on = moment.record, moment.reading, _should_be_powered(moment)
    if record.wanted is None and not on and not _may_take_charge(moment):
        return
    if record.wanted != on:
        unanswered = record.pending and record.asked_at
        record.stray_until = moment.now + MINUTE if unanswered else None
        record.wanted, record.pending, record.asked_at, record.attempts = on, True, None, 0
    appliance = moment.appliance
    switchable = appliance.control is not Control.ADVICE and (appliance.switch or appliance.dial)
    if reading.on == on or not switchable:
        record.pending = False
    elif reading.on is not None and not record.hand and record.mode is Mode.AUTOMATIC:
        # It came back from an outage in another state. A cycle's plug is not cut for that.
        record.pending |= on or appliance.can_pause
    if not record.pending and not record.start_due:
        record.asked_at, record.attempts = None, 0
    elif moment.enabled and moment.now >= (retry_at(record) or moment.now):
        record.asked_at, record.attempts = moment.now, record.attempts + 1
        moment.verdict.command = on if record.pending and reading.on is not None else None
        moment.verdict.press_start = not record.pending and bool(reading.on)


def _should_be_powered(moment: Moment) -> bool:
    record = moment.record
    if record.hand:
        return record.hand.on
    waits_for_a_load = moment.appliance.load_and_forget and record.mode is Mode.AUTOMATIC
    return moment.verdict.on or (waits_for_a_load and not record.holding)


def _may_take_charge(moment: Moment) -> bool:
    """Return whether a device that Plateau has never switched may be switched off."""
    if moment.record.mode is Mode.OFF or moment.record.holding:
        return True
    # A cycle may be under way; anything else may be about to be planned for right now.
    open_now = (run for run in moment.record.open_runs if run.opens <= moment.now)
    return moment.appliance.can_pause and all(run.planned for run in open_now)
