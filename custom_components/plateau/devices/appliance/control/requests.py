"""A user's requests for an appliance: request, start, skip, restore or cancel a run."""

import math
from datetime import datetime, time, timedelta, tzinfo
from zlib import crc32

from ....exceptions import InputError
from ....settings.windows import each_period_on
from ....state.ledger import ApplianceRecord, Mode
from ....timeline import DAY, HOUR, MINUTE, Period, clip, local_days, merge
from ..config import Appliance
from ..presets import Kind
from ..runs import SLACK, Outcome, Run, progress
from ..state import Phase

FURTHEST_DEADLINE = 14 * DAY
# A pausable run that does not fit moves to the next window, if less than this is left of this one.
_LEAST_REST = 15 * MINUTE


def request_run(
    appliance: Appliance,
    record: ApplianceRecord,
    now: datetime,
    zone: tzinfo,
    deadline: datetime | None = None,
    energy_kwh: float | None = None,
    chosen: Run | None = None,
) -> Run:
    """Validate a user's request, create or update its run, and end any manual override."""
    _check_request(appliance, record, now, deadline, energy_kwh)
    state = record.control
    if state.phase is Phase.INTERRUPTED and (stopped := record.run_under_way):
        _plan_again(appliance, stopped, now, zone)
        chosen = chosen if chosen and not chosen.outcome else None
    run = ensure_run(appliance, record, now, zone, deadline, energy_kwh, chosen)
    # A manually started programme is held with its plug off until its planned start.
    waiting = state.phase is Phase.DETECTING or (state.override and not state.override.on)
    if waiting and not appliance.can_pause:
        state.enter(Phase.HELD, now)
    state.override = None
    return run


def _plan_again(appliance: Appliance, run: Run, now: datetime, zone: tzinfo) -> None:
    """Reset a manually stopped programme to a new request, or cancel it if over half done."""
    if run.time_on > appliance.duration / 2:
        run.finish(Outcome.CANCELLED, now)
        return
    run.windows, run.created = _next_windows(appliance, appliance.duration, now, zone), now
    run.started, run.forced, run.drew, run.obstacle = None, False, False, None
    run.planned, run.delivered, run.manual = [], [], []


def ensure_run(
    appliance: Appliance,
    record: ApplianceRecord,
    now: datetime,
    zone: tzinfo,
    deadline: datetime | None = None,
    energy_kwh: float | None = None,
    chosen: Run | None = None,
) -> Run:
    """Return the requested run. An open run in the same period is updated, not duplicated."""
    _require_automatic(appliance, record)
    need_kwh = record.control.charge.need_kwh if energy_kwh is None else energy_kwh
    need = appliance.duration if need_kwh is None else need_kwh / appliance.max_kw * HOUR
    if chosen and energy_kwh is None:
        need = chosen.remaining(appliance)
    if deadline is None:
        windows = _next_windows(appliance, need, now, zone)
    else:
        # Keep a future run's opening time, if it still fits before the new deadline.
        opens = chosen.opens if chosen and now < chosen.opens <= deadline - need else now
        windows = _windows_until(appliance, need, Period(opens, deadline), zone)
        if chosen:
            # A deadline set for one specific run applies even if it is past the allowed window.
            windows[-1] = Period(windows[-1].start, deadline)
    owed = (run for run in record.open_runs if run.requested or run.opens < windows[-1].end)
    if (run := chosen or next(owed, None)) is None:
        run = _add_run(appliance, record, windows, now)
    elif run.is_fixed(appliance) and not appliance.can_pause:
        raise InputError("already_running", appliance=appliance.name)
    elif deadline is not None:
        run.windows, run.planned = windows, clip(run.planned, end=deadline)
        if not appliance.can_pause:
            run.planned = []
    run.requested = True
    if energy_kwh is not None:
        run.energy_asked = True
        # The requested energy is in addition to what has been delivered already.
        run.energy_kwh = energy_kwh + progress(appliance, run.delivered) / HOUR * appliance.max_kw
    return run


def run_now(
    appliance: Appliance,
    record: ApplianceRecord,
    now: datetime,
    zone: tzinfo,
    chosen: Run | None = None,
) -> Run:
    """Start the run that is requested or due today, or else an extra one."""
    _require_automatic(appliance, record)
    if chosen and any(x is not chosen and x.is_fixed(appliance) for x in record.open_runs):
        raise InputError("already_running", appliance=appliance.name)
    today = now.astimezone(zone).date()
    owed = (r for r in record.open_runs if r.requested or r.opens.astimezone(zone).date() <= today)
    run = chosen or next(owed, None) or _add_run(appliance, record, [Period(now, now)], now)
    if appliance.kind is Kind.DIMMABLE:
        run.windows = [Period(min(run.opens, now), max(run.deadline, now + HOUR))]
    else:
        until = max(run.deadline, now + run.remaining(appliance) + HOUR)
        run.windows = [Period(min(run.opens, now), until)]
    run.requested = run.forced = True
    # The user chose the time, so the run is left out of Plateau's savings.
    run.manual = merge([*run.manual, Period(now, now + FURTHEST_DEADLINE)])
    record.control.override = None
    return run


def skip_run(
    appliance: Appliance, record: ApplianceRecord, now: datetime, chosen: Run | None = None
) -> None:
    """End the run under way, or else the next one."""
    if not record.open_runs:
        raise InputError("nothing_to_skip", appliance=appliance.name)
    (chosen or record.open_runs[0]).finish(Outcome.SKIPPED, now)


def restore_run(
    appliance: Appliance, record: ApplianceRecord, now: datetime, run_id: str | None
) -> Run:
    """Reopen a run that was skipped or stopped; by default, the most recent."""
    _require_automatic(appliance, record)
    runs = [x for x in record.runs if x.can_be_restored(now) and run_id in (None, x.id)]
    if not runs:
        raise InputError("nothing_to_restore", appliance=appliance.name)
    run = max(runs, key=lambda x: x.ended or now)
    if run.is_fixed(appliance) and any(x.is_fixed(appliance) for x in record.open_runs):
        raise InputError("already_running", appliance=appliance.name)
    run.outcome, run.ended, record.control.override = None, None, None
    if run.started and not appliance.can_pause:
        # A started programme resumes at once, from where it was stopped.
        run.forced = True
    return run


def cancel_run(record: ApplianceRecord, now: datetime) -> None:
    """End the run that is under way or was requested, or else the next one, if there is any."""
    if runs := sorted(record.open_runs, key=lambda run: not (run.started or run.requested)):
        runs[0].finish(Outcome.CANCELLED, now)


def open_run(appliance: Appliance, record: ApplianceRecord, run_id: str | None) -> Run | None:
    """Return the open run with this id, or None without an id. Raise if the run has ended."""
    run = next((run for run in record.open_runs if run.id == run_id), None)
    if run_id and run is None:
        raise InputError("run_is_over", appliance=appliance.name)
    return run


def _require_automatic(appliance: Appliance, record: ApplianceRecord) -> None:
    if record.mode is not Mode.AUTOMATIC:
        raise InputError("not_automatic", appliance=appliance.name)


def _check_request(
    appliance: Appliance,
    record: ApplianceRecord,
    now: datetime,
    deadline: datetime | None,
    energy_kwh: float | None,
) -> None:
    _require_automatic(appliance, record)
    if energy_kwh is not None and appliance.kind in (Kind.CYCLE, Kind.DIMMABLE):
        raise InputError("energy_for_cycle", appliance=appliance.name)
    if deadline is None:
        return
    if deadline <= now:
        raise InputError("deadline_passed")
    if deadline > now + FURTHEST_DEADLINE:
        raise InputError("deadline_too_far", days=FURTHEST_DEADLINE.days)
    if not appliance.can_pause and (missing := now + appliance.duration - deadline) > SLACK:
        raise InputError(
            "deadline_too_soon", appliance=appliance.name, missing=math.ceil(missing / MINUTE)
        )


def _add_run(
    appliance: Appliance, record: ApplianceRecord, windows: list[Period], now: datetime
) -> Run:
    # The id is deterministic, so that replaying a decision gives the same run.
    serial = crc32(f"{now.isoformat()} {len(record.runs)}".encode())
    run_id = f"{appliance.id}-{serial:08x}"
    record.runs.append(Run(id=run_id, appliance_id=appliance.id, created=now, windows=windows))
    return record.runs[-1]


def _next_windows(
    appliance: Appliance, need: timedelta, now: datetime, zone: tzinfo
) -> list[Period]:
    """Return the first day's windows that fit the run, or a useful part of a pausable run."""
    days = local_days(Period(now, now + 8 * DAY), zone)
    daily = [windows for day in days for windows in appliance.runs_on(day, zone)]
    coming = [rest for windows in daily if (rest := clip(windows, now))]
    for i, windows in enumerate(coming):
        if appliance.room_in(windows) >= need - SLACK:
            return windows
        # A window that lasts all day does not really close at midnight.
        following = coming[i + 1] if i + 1 < len(coming) else []
        joined = merge(windows + following)
        goes_on = not appliance.can_pause or windows[-1].end.astimezone(zone).time() == time()
        if goes_on and len(joined) < len(windows + following) and appliance.room_in(joined) >= need:
            return joined
        if appliance.can_pause and appliance.room_in(windows) >= max(appliance.min_on, _LEAST_REST):
            return windows
    return max(coming[:2], key=appliance.room_in)


def _windows_until(
    appliance: Appliance, need: timedelta, period: Period, zone: tzinfo
) -> list[Period]:
    """Return the allowed windows in a period, or the whole period if they are too short."""
    days = local_days(period, zone)
    allowed = merge(
        window for day in days for window in each_period_on(appliance.windows, day, zone)
    )
    allowed = clip(allowed, period.start, period.end)
    return allowed if allowed and appliance.room_in(allowed) >= need - SLACK else [period]
