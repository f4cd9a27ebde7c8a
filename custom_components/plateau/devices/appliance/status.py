"""An appliance and its runs, as users see them."""

from datetime import datetime
from enum import StrEnum

from ...state.ledger import ApplianceRecord, Mode
from ...timeline import Period, Span, clip, merge
from .device import ApplianceDevice
from .runs import SLACK, Run
from .state import POWERED, Phase


class ApplianceState(StrEnum):
    """What an appliance is doing."""

    IDLE = "idle"
    WAITING = "waiting"
    SCHEDULED = "scheduled"
    # It is meant to run, and its switch still shows off.
    STARTING = "starting"
    RUNNING = "running"
    PAUSED = "paused"
    CHARGED = "charged"
    HELD_BACK = "held_back"
    ON_MANUAL = "on_by_hand"
    OFF_MANUAL = "off_by_hand"
    OFFLINE = "offline"
    ALWAYS_ON = "always_on"
    ALWAYS_OFF = "always_off"


def appliance_state(device: ApplianceDevice) -> ApplianceState:
    """Return an appliance's state."""
    record, decision = device.record, device.decision
    override = record.control.override
    if record.mode is not Mode.AUTOMATIC and not override:
        return ApplianceState.ALWAYS_ON if record.mode is Mode.ON else ApplianceState.ALWAYS_OFF
    if decision.offline:
        return ApplianceState.OFFLINE
    if override:
        return ApplianceState.ON_MANUAL if override.on else ApplianceState.OFF_MANUAL
    if decision.held_back:
        return ApplianceState.HELD_BACK
    if record.control.phase in POWERED:
        return ApplianceState.STARTING if decision.is_starting else ApplianceState.RUNNING
    if record.control.phase is Phase.CHARGED:
        return ApplianceState.CHARGED
    return _waiting_state(record.open_runs)


def _waiting_state(runs: list[Run]) -> ApplianceState:
    if not runs:
        return ApplianceState.IDLE
    if runs[0].started:
        return ApplianceState.PAUSED
    return ApplianceState.SCHEDULED if runs[0].planned else ApplianceState.WAITING


def next_start(record: ApplianceRecord, now: datetime) -> datetime | None:
    """Return when the device is next switched on."""
    stretches = merge(span for run in record.open_runs for span in run.planned)
    return next((stretch.start for stretch in stretches if stretch.start > now), None)


def stretches(run: Run, now: datetime) -> list[Period]:
    """Return when a run has been on and will be, leaving out the gap since the last count."""
    coming = clip(run.planned, now)
    if run.delivered and coming and coming[0].start - run.delivered[-1].end <= SLACK:
        return merge([*run.delivered, Period(run.delivered[-1].end, coming[0].end), *coming])
    return merge(run.delivered + coming)


def power_of(run: Run) -> list[Span]:
    """Return what a run has drawn, followed by the rest of its plan."""
    return run.delivered + clip(run.planned, run.delivered[-1].end if run.delivered else None)
