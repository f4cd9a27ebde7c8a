"""An open run as planning sees it: what is committed, and what may still be placed."""

from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta

from ....timeline import Period, Span, clip, merge
from ..config import Appliance
from ..runs import Run, progress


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
