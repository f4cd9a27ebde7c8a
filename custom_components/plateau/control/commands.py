"""Decides which command a device needs, and repeats it until it is obeyed."""

from datetime import datetime, timedelta

from ..settings.appliance import Control
from ..timeline import MINUTE
from .ledger import Book, Mode
from .moment import Moment

FIRST_RETRY = timedelta(seconds=15)
_LAST_RETRY = 5 * MINUTE
# A device that has ignored this many commands in a row is reported.
_ATTEMPTS_BEFORE_REPAIR = 4


def retry_at(book: Book) -> datetime | None:
    """Return when a command that was not obeyed is sent again."""
    wait: timedelta = min(FIRST_RETRY * 2 ** min(book.attempts - 1, 10), _LAST_RETRY)
    return book.asked_at + wait if book.asked_at else None


def is_unresponsive(book: Book) -> bool:
    """Return whether a device has long failed to do what is wanted."""
    return book.attempts >= _ATTEMPTS_BEFORE_REPAIR


def command(moment: Moment) -> None:
    """Set the verdict's command."""
    book, reading, on = moment.book, moment.reading, _should_be_powered(moment)
    if book.wanted is None and not on and not _may_take_charge(moment):
        return
    if book.wanted != on:
        unanswered = book.pending and book.asked_at
        book.stray_until = moment.now + MINUTE if unanswered else None
        book.wanted, book.pending, book.asked_at, book.attempts = on, True, None, 0
    appliance = moment.appliance
    switchable = appliance.control is not Control.ADVICE and (appliance.switch or appliance.dial)
    if reading.on == on or not switchable:
        book.pending = False
    elif reading.on is not None and not book.hand and book.mode is Mode.AUTOMATIC:
        # It came back from an outage in another state. A cycle's plug is not cut for that.
        book.pending |= on or appliance.can_pause
    if not book.pending and not book.start_due:
        book.asked_at, book.attempts = None, 0
    elif moment.enabled and moment.now >= (retry_at(book) or moment.now):
        book.asked_at, book.attempts = moment.now, book.attempts + 1
        moment.verdict.command = on if book.pending and reading.on is not None else None
        moment.verdict.press_start = not book.pending and bool(reading.on)


def _should_be_powered(moment: Moment) -> bool:
    book = moment.book
    if book.hand:
        return book.hand.on
    waits_for_a_load = moment.appliance.load_and_forget and book.mode is Mode.AUTOMATIC
    return moment.verdict.on or (waits_for_a_load and not book.holding)


def _may_take_charge(moment: Moment) -> bool:
    """Return whether a device that Plateau has never switched may be switched off."""
    if moment.book.mode is Mode.OFF or moment.book.holding:
        return True
    # A cycle may be under way; anything else may be about to be planned for right now.
    open_now = (run for run in moment.book.open_runs if run.opens <= moment.now)
    return moment.appliance.can_pause and all(run.planned for run in open_now)
