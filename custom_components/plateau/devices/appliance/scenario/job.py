"""An open run as planning sees it: what is committed, and what may still be placed."""

from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta

from ....state.ledger import ApplianceRecord
from ....timeline import HOUR, MINUTE, NO_TIME, Period, Span, clip, energy_kwh, merge, total_length
from ..config import Appliance
from ..runs import Obstacle, Run, progress

# A car may wake late or take less than it should, and above this charge it tapers off.
_MARGIN = 30 * MINUTE
_TAPERS_FROM_PERCENT = 90
_LONGEST_TAPER = 3 * HOUR
# A charge that was slower than this share of the power counts as this share.
_LEAST_SHARE = 0.5


@dataclass(kw_only=True)
class Job:
    """A run in a plan. `need` is the time at full power that is still to be placed in `windows`."""

    # At the power that it really takes.
    appliance: Appliance
    run: Run
    # What Plateau has it on at right now, or 0.
    on_kw: float = 0.0
    # When it should be finished: a margin before its deadline.
    finish_by: datetime
    committed: list[Span] = field(default_factory=list)
    need: timedelta = timedelta()
    windows: list[Period] = field(default_factory=list)
    # It is on as its first window opens.
    running: bool = False
    # It has probably had enough, so what it lacks on paper is no shortfall.
    probably_full: bool = False
    # Another appliance has taken some of its windows.
    kept_out: bool = False
    leader: Job | None = None

    @property
    def starts_left(self) -> int | None:
        if self.appliance.max_starts is None:
            return None
        used = len(merge(self.run.delivered + self.committed))
        # A stop that was not planned must not cost the run its remainder.
        return max(self.appliance.max_starts - used, 0 if self.running else 1)

    def coming(self, now: datetime) -> list[Span]:
        """Return the rest of its present plan, at no more than the power that it takes."""
        spans, most_kw = clip(self.run.planned, now), self.appliance.max_kw
        if not self.appliance.can_pause:
            return spans
        return [replace(span, value=min(span.value, most_kw)) for span in spans]

    def unbroken_until(self, now: datetime, end: datetime) -> list[Span]:
        """Return its present stretch, lengthened or cut to an end, and no more than it needs."""
        coming = self.coming(now)
        stretch = next((x for x in merge(coming)[:1] if x.start <= now), Period(now, now))
        spans = clip(coming, end=min(stretch.end, end))
        kw = spans[-1].value if spans else min(self.on_kw, self.appliance.max_kw)
        window = next((x for x in merge(self.run.windows) if now in x), Period(now, now))
        spans += clip([Span(stretch.end, min(end, window.end), kw)]) if kw else []
        kept, left = [], self.run.remaining(self.appliance)
        for span in spans:
            whole = progress(self.appliance, [span])
            kept += clip([span], end=span.start + span.length * min(1.0, left / whole))
            left -= min(left, whole)
        return kept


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
    """Return the extra time at its slowest recent rate, until this charge proves faster."""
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
