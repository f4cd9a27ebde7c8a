"""Lets a ready sensor request runs, and a car's state of charge size them."""

from contextlib import suppress
from datetime import datetime, tzinfo

from ..problems import InputError
from ..settings.appliance import Appliance
from ..state.ledger import ApplianceRecord
from ..state.runs import Outcome
from ..timeline import energy_kwh
from .requests import request_run
from .tally import Reading

# A state of charge that confirms the plan this closely needs no new one.
_NOTABLE_KWH = 0.5


def follow_sensors(
    appliance: Appliance, record: ApplianceRecord, reading: Reading, now: datetime, zone: tzinfo
) -> bool:
    """Bring the runs in line with the sensors, and return whether that outdates the plan."""
    changed = False
    if appliance.ready_sensor is None:
        record.ready = None
    elif reading.ready is not None and reading.ready != record.ready:
        record.ready, changed = reading.ready, True
        if reading.ready:
            with suppress(InputError):
                request_run(appliance, record, now, zone)
        else:
            _withdraw(record, now)
    if appliance.car and reading.soc_percent is not None and record.open_runs:
        run, usual = (
            record.open_runs[0],
            appliance.duration.total_seconds() / 3600 * appliance.max_kw,
        )
        # Cars report late, so an unchanged value says nothing about a charge under way.
        if not run.energy_asked and (run.soc_percent != reading.soc_percent or not run.started):
            before = usual if run.energy_kwh is None else run.energy_kwh
            run.energy_kwh = energy_kwh(run.delivered) + appliance.car.needs_kwh(
                reading.soc_percent
            )
            run.soc_percent = reading.soc_percent
            changed |= abs(run.energy_kwh - before) > _NOTABLE_KWH
    return changed


def _withdraw(record: ApplianceRecord, now: datetime) -> None:
    """Take back the requests that have not begun. A day's own run waits for the next ready."""
    for run in record.open_runs:
        if run.requested and run.started is None:
            if run.daily:
                run.requested, run.planned = False, []
            else:
                run.finish(Outcome.CANCELLED, now)
