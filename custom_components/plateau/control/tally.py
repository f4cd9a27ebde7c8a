"""Counts what a device has delivered into its run."""

from dataclasses import dataclass
from datetime import datetime

from ..settings.appliance import Appliance
from ..state.ledger import ApplianceRecord
from ..state.runs import Run
from ..timeline import MINUTE, Span, clip, energy_kwh, floor_time, total_length

# Readings within one such stretch are stored as their mean, which bounds the ledger's size.
_RESOLUTION = 5 * MINUTE


@dataclass(frozen=True)
class Reading:
    """What a device shows. `on` is None while it is out of sight."""

    on: bool | None
    since: datetime
    kw: float | None = None
    ready: bool | None = None
    soc_percent: float | None = None


def count(appliance: Appliance, record: ApplianceRecord, reading: Reading, now: datetime) -> bool:
    """Add the time since the last count to the run that the device was serving.

    Return whether time that was only assumed had to be taken back.
    """
    tally = record.tally
    run = next((run for run in record.open_runs if tally and run.id == tally.run_id), None)
    if tally is None or run is None:
        record.tally = None
        return False
    if tally.unseen_since and reading.on is False:
        # It came back off, so it probably lost power when it dropped out of sight.
        run.delivered = clip(run.delivered, end=tally.unseen_since)
        record.tally, record.pending = None, True
        return True
    if appliance.fills_up and tally.idle_since:
        spans = []
    elif tally.measured_kw is not None:
        spans = clip([Span(tally.until, now, max(0.0, tally.measured_kw))])
    elif appliance.can_pause:
        spans = clip([Span(tally.until, now, tally.target_kw)])
    else:
        length = now - tally.until
        length = length if run.drew else min(length, run.remaining(appliance))
        spans = appliance.unbroken(tally.until, length, run.time_on)
    for span in spans:
        _append(run, span)
    if tally.unseen_since and tally.idle_since:
        # Nobody saw whether it stayed quiet.
        tally.idle_since = now if now < run.deadline else tally.idle_since
    tally.until = max(tally.until, now)
    tally.unseen_since = (tally.unseen_since or now) if reading.on is None else None
    return False


def _append(run: Run, span: Span) -> None:
    if run.delivered and (last := run.delivered[-1]).end == span.start:
        if last.value == span.value:
            span = Span(run.delivered.pop().start, span.end, span.value)
        elif last.start >= floor_time(span.start, _RESOLUTION):
            both = [run.delivered.pop(), span]
            mean_kw = energy_kwh(both) * 3600 / total_length(both).total_seconds()
            span = Span(last.start, span.end, mean_kw)
    run.delivered.append(span)
