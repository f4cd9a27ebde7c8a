"""What the card shows of an appliance."""

from dataclasses import asdict

from homeassistant.auth.models import User
from homeassistant.auth.permissions.const import POLICY_CONTROL
from homeassistant.const import Platform
from homeassistant.util import dt as dt_util

from ...permissions import allowed_entity, async_may
from ...serialize import Data, ms, periods
from ...state.ledger import Mode
from ...timeline import HOUR, energy_kwh, merge
from .device import ApplianceDevice
from .runs import Run
from .state import POWERED
from .status import appliance_state, power_of, stretches

_ENDED_SHOWN_FOR = 4 * HOUR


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
