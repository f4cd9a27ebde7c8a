"""Keeps a run in the ledger for each allowed day of a daily appliance."""

from datetime import datetime, tzinfo

from ....state.ledger import ApplianceRecord
from ....timeline import DAY, Period, clip, local_days
from ..config import Appliance
from ..runs import SLACK, Run

_AHEAD = 2 * DAY


def schedule_days(
    appliance: Appliance, record: ApplianceRecord, now: datetime, zone: tzinfo
) -> None:
    """Add the coming days' runs, and update those not yet started to match the settings.

    A run's id contains its date, so a day that already has a run never gets another.
    """
    days = local_days(Period(now, now + _AHEAD), zone) if appliance.daily else ()
    due = {
        f"{appliance.id}-{day}" + (f"-{number + 1}" if number else ""): windows
        for day in days
        for number, windows in enumerate(appliance.runs_on(day, zone))
    }
    for run in record.open_runs:
        if run.requested or run.deadline <= now or run.windows == due.get(run.id):
            continue
        if run.started is None:
            record.runs.remove(run)
        elif due.get(run.id):
            run.windows = due[run.id]
    known = {run.id for run in record.runs}
    for run_id, windows in due.items():
        if run_id not in known and _is_owed(appliance, record, windows, now):
            record.runs.append(
                Run(id=run_id, appliance_id=appliance.id, created=now, windows=windows, daily=True)
            )


def _is_owed(
    appliance: Appliance, record: ApplianceRecord, windows: list[Period], now: datetime
) -> bool:
    """Return whether to add a run. One whose window is already open must fit, and not repeat."""
    if windows[0].start >= now:
        return True
    has_run = any(
        span.overlaps(window) for run in record.runs for span in run.delivered for window in windows
    )
    room = appliance.room_in(clip(windows, now))
    return not has_run and bool(room) and room >= appliance.duration - SLACK
