"""What users see of an appliance: its entities, and its row on the card."""

from dataclasses import asdict
from datetime import datetime
from typing import Any

from homeassistant.auth.models import User
from homeassistant.auth.permissions.const import POLICY_CONTROL
from homeassistant.components.number import NumberMode
from homeassistant.components.sensor import SensorDeviceClass
from homeassistant.const import PERCENTAGE, EntityCategory, Platform, UnitOfTime
from homeassistant.util import dt as dt_util

from ...entity import (
    BinarySensorDescription,
    ButtonDescription,
    DateTimeDescription,
    Description,
    NumberDescription,
    SelectDescription,
    SensorDescription,
)
from ...permissions import allowed_entity, async_may
from ...sensors.base import DEVICE_SAVINGS, KILOWATTS
from ...serialize import Data, local, ms, periods, rounded
from ...state.ledger import Mode
from ...state.records import Learned
from ...timeline import HOUR, MINUTE, energy_kwh, merge
from .control.requests import request_run, run_now, skip_run
from .device import ApplianceDevice
from .presets import Kind
from .runs import Run
from .state import POWERED
from .status import ApplianceState, appliance_state, next_start, power_of, stretches

_ENDED_SHOWN_FOR = 4 * HOUR


def _progress(device: ApplianceDevice) -> dict[str, Any]:
    last, now = device.record.last_ended, dt_util.utcnow()
    attributes: dict[str, Any] = {"last_outcome": last.outcome if last else None}
    if last and last.missing:
        attributes["last_missing"] = asdict(last.missing)
    if override := device.record.control.override:
        attributes["by_hand_until"] = local(override.until)
    if run := device.record.run_under_way or next(iter(device.record.open_runs), None):
        attributes |= {
            "run_id": run.id,
            "start": local(times[0].start) if (times := stretches(run, now)) else None,
            "finish_by": local(run.deadline),
            "reason": device.site.listeners.reason_of(run.id),
            "remaining_minutes": round(run.remaining(device.appliance) / MINUTE),
            "delivered_kwh": rounded(energy_kwh(run.delivered), 2),
        }
    return attributes


def _learned(device: ApplianceDevice) -> dict[str, Any]:
    learned = device.record.learned
    return {
        "uses": len(learned.uses),
        "profile_kw": list(learned.profile_kw),
        "usual_hour": learned.usual_hour,
        "starts_by_hour": [learned.start_hours.count(hour) for hour in range(24)],
    }


def _retry_attributes(device: ApplianceDevice) -> dict[str, Any]:
    """Return what tells the blueprint, which follows the state, when to try again."""
    asked_at = device.record.control.switch.asked_at
    return {"switching": device.site.ledger.enabled, "asked_at": asked_at and asked_at.isoformat()}


def _reset_learning(device: ApplianceDevice, _: None, now: datetime) -> None:
    device.record.learned, state = Learned(until=now), device.record.control
    state.charge.intake_kw, state.switch.self_switching = None, False


def _set_mode(device: ApplianceDevice, mode: str, _: datetime) -> None:
    device.record.mode = Mode(mode)
    # A device that has been ignoring commands is asked again at once.
    device.record.control.override, device.record.control.switch.asked_at = None, None


def _set_deadline(device: ApplianceDevice, deadline: datetime, now: datetime) -> None:
    """Move the next run's deadline, or request a run if there is none."""
    run = next(iter(device.record.open_runs), None)
    request_run(device.appliance, device.record, now, device.site.home.zone, deadline, chosen=run)


def _set_target(device: ApplianceDevice, percent: float, _: datetime) -> None:
    """Change the same setting as the car's form does."""
    entry = device.site.entry
    subentry = entry.subentries[device.id]
    data = {**subentry.data, "target_percent": percent}
    device.site.hass.config_entries.async_update_subentry(entry, subentry, data=data)


ENTITIES: tuple[Description[ApplianceDevice], ...] = (
    SensorDescription(
        key="next_start",
        device_class=SensorDeviceClass.TIMESTAMP,
        value_fn=lambda device: next_start(device.record, dt_util.utcnow()),
    ),
    SensorDescription(
        key="state",
        device_class=SensorDeviceClass.ENUM,
        options=[state.value for state in ApplianceState],
        value_fn=lambda device: appliance_state(device).value,
        attributes_fn=_progress,
    ),
    SensorDescription(
        key="target_power",
        entity_category=EntityCategory.DIAGNOSTIC,
        **KILOWATTS,
        value_fn=lambda device: rounded(device.decision.target_kw),
        exists_fn=lambda device: device.config.kind in (Kind.FLEXIBLE, Kind.DIMMABLE),
    ),
    SensorDescription(
        key="learned_duration",
        device_class=SensorDeviceClass.DURATION,
        entity_category=EntityCategory.DIAGNOSTIC,
        native_unit_of_measurement=UnitOfTime.MINUTES,
        value_fn=lambda x: length // MINUTE if (length := x.record.learned.duration) else None,
        attributes_fn=_learned,
        exists_fn=lambda device: device.config.power_sensor,
    ),
    *DEVICE_SAVINGS,
    BinarySensorDescription(
        key="should_run", value_fn=lambda x: x.decision.on, attributes_fn=_retry_attributes
    ),
    ButtonDescription(
        key="request_run",
        set_fn=lambda x, _, now: request_run(x.appliance, x.record, now, x.site.home.zone),
    ),
    ButtonDescription(
        key="run_now",
        set_fn=lambda x, _, now: run_now(x.appliance, x.record, now, x.site.home.zone),
    ),
    ButtonDescription(key="skip", set_fn=lambda x, _, now: skip_run(x.appliance, x.record, now)),
    ButtonDescription(
        key="reset_learning",
        entity_category=EntityCategory.CONFIG,
        set_fn=_reset_learning,
        exists_fn=lambda x: x.config.power_sensor or x.config.car,
    ),
    SelectDescription(
        key="mode",
        options_fn=lambda _: [mode.value for mode in Mode],
        value_fn=lambda x: x.record.mode.value,
        set_fn=_set_mode,
    ),
    DateTimeDescription(
        key="finish_by",
        value_fn=lambda x: next((run.deadline for run in x.record.open_runs), None),
        set_fn=_set_deadline,
        exists_fn=lambda x: x.config.kind is not Kind.DIMMABLE,
    ),
    NumberDescription(
        key="target_charge",
        mode=NumberMode.BOX,
        native_min_value=1,
        native_max_value=100,
        native_step=1,
        native_unit_of_measurement=PERCENTAGE,
        value_fn=lambda x: x.appliance.car and x.appliance.car.target_percent,
        set_fn=_set_target,
        changes_ledger=False,
        exists_fn=lambda x: x.config.car,
    ),
)


def _run(device: ApplianceDevice, run: Run) -> Data:
    counted = run.delivered[-1].end if run.delivered else None
    power = run.would_have or power_of(run)
    appliance, state = device.appliance, device.record.control
    return {
        "id": run.id,
        "windows": periods(run.windows),
        "stretches": periods(merge(run.would_have) or stretches(run, counted or run.created)),
        "restorable": run.can_be_restored(dt_util.utcnow()),
        "power": periods(power),
        "energy_kwh": round(energy_kwh(power), 2),
        "remaining": run.remaining(appliance).total_seconds() * 1000,
        "outcome": run.outcome,
        "missing": asdict(run.missing) if run.missing else None,
        "saving": run.saving,
        "running": state.run_id == run.id and state.phase in POWERED,
        "fixed": run.is_fixed(appliance),
        "reasons": [
            asdict(reason) | {"time": reason.time and ms(reason.time)}
            for reason in device.site.entry.runtime_data.reasons.get(run.id, ())
        ],
    }


def appliance_row(device: ApplianceDevice, _: None, user: User) -> Data:
    """Return its state, its controls, and its runs of the last hours and those to come."""
    hass, record, since = device.site.hass, device.record, dt_util.utcnow() - _ENDED_SHOWN_FOR

    def is_shown(run: Run) -> bool:
        if run.ended:
            return max(run.ended, run.deadline) > since
        return bool(run.started) or not record.is_called_off(run, away=device.site.ledger.away)

    runs = sorted(filter(is_shown, record.runs), key=lambda x: x.opens)
    return {
        "preset": device.config.preset,
        "state": appliance_state(device),
        "mode": record.mode,
        "mode_entity": allowed_entity(hass, user, device.id, Platform.SELECT, "mode"),
        "automatic": record.mode is Mode.AUTOMATIC,
        "may_control": async_may(hass, user, device.id, POLICY_CONTROL),
        "runs": [_run(device, x) for x in runs],
    }
