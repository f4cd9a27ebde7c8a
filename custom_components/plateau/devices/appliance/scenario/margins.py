"""How long before its deadline a car's charge is planned to end."""

from datetime import timedelta

from ....state.ledger import ApplianceRecord
from ....timeline import HOUR, MINUTE, NO_TIME, Span, clip, energy_kwh, total_length
from ..config import Appliance
from ..runs import Obstacle, Run

# A car may wake late or take less than it should, and above this charge it tapers off.
_MARGIN = 30 * MINUTE
_TAPERS_FROM_PERCENT = 90
_LONGEST_TAPER = 3 * HOUR
# A charge that was slower than this share of the power counts as this share.
_LEAST_SHARE = 0.5


def deadline_margin(appliance: Appliance, record: ApplianceRecord, run: Run) -> timedelta:
    """Return the time to keep spare, for an appliance at the power that it is planned with."""
    if not (appliance.car or appliance.preset == "car"):
        return NO_TIME
    tapers = appliance.car and appliance.car.target_percent > _TAPERS_FROM_PERCENT
    taper_time = _taper_time(record) if tapers else NO_TIME
    return _MARGIN + taper_time + _slow_time(appliance, record, run)


def _highest_kw(run: Run) -> float:
    return max((span.value for span in run.delivered), default=0.0)


def _slow_time(appliance: Appliance, record: ApplianceRecord, run: Run) -> timedelta:
    """Return how much longer it would take as its slowest recent charge, until it shows more."""
    rates = (max(x.intake_kw, _highest_kw(x)) for x in record.runs if x.ended and x.intake_kw)
    kw = appliance.max_kw
    least_kw = max(min(rates, default=kw), _highest_kw(run), _LEAST_SHARE * kw)
    return run.remaining(appliance) * max(0.0, kw / least_kw - 1)


def _taper_time(record: ApplianceRecord) -> timedelta:
    """Return how much longer the last charge took than at its highest power; at least a margin."""
    last = next((x for x in reversed(record.runs) if x.ended and x.drew and x.delivered), None)
    if last is None:
        return _MARGIN
    highest = max(last.delivered, key=lambda span: span.value)
    tail = clip(last.delivered, highest.end)
    if last.missing and tail and tail[-1].value and last.missing.reason is Obstacle.NO_TIME:
        # It was cut off, and the rest would have been no faster.
        end, kw = tail[-1].end, tail[-1].value
        tail.append(Span(end, end + last.missing.kwh / kw * HOUR, kw))
    lost = total_length(tail) - energy_kwh(tail) / (highest.value or 1) * HOUR
    return min(max(lost, _MARGIN), _LONGEST_TAPER)
