"""Records the energy delivered to a run: as measured, or else as a bounded estimate."""

from dataclasses import replace
from datetime import datetime

from ....timeline import MINUTE, Period, Span, clip, energy_kwh, floor_time, merge, total_length
from ..config import Appliance
from ..runs import Obstacle, Run
from ..runs import progress as worth
from ..state import ControlState, RunProgress
from .decision import Draw, Step
from .evidence import measured_kw

# Readings are averaged over intervals of this length, which bounds the ledger's size.
_RESOLUTION = 5 * MINUTE


def count(appliance: Appliance, state: ControlState, run: Run | None, now: datetime) -> None:
    """Add the energy since the last count to the device's current run."""
    if run is None or state.progress is None:
        state.progress = None
        return
    progress = state.progress
    if now <= progress.until:
        return
    is_idle = progress.kw <= appliance.working_kw
    if appliance.can_pause and not appliance.cycles_by_itself and is_idle:
        spans = []
    elif not progress.assumed:
        spans = [Span(progress.until, now, progress.kw)]
    elif appliance.can_pause:
        kw = min(progress.kw, state.target_kw or appliance.max_kw)
        spans = _up_to_the_need(appliance, run, Span(progress.until, now, kw))
    else:
        spans = _by_profile(appliance, run, Span(progress.until, now, progress.kw))
    for span in spans:
        append(run, span)
    if progress.manual:
        run.manual = merge([*run.manual, Period(progress.until, now)])
    state.progress = replace(progress, until=now)


def take_back_unseen(step: Step) -> None:
    """Discard assumed progress if an offline device returns switched off: it likely lost power."""
    progress, run = step.state.progress, step.run
    if run and progress and progress.unseen_since and step.observed.on.value is False:
        run.delivered = clip(run.delivered, end=progress.unseen_since)
        run.obstacle, step.state.progress = Obstacle.OFFLINE, None
        step.decision.replan = True


def count_from_now(step: Step, most_kw: float) -> None:
    """Count progress from now at the measured power, or else at no more than `most_kw`."""
    kw, old = measured_kw(step), step.state.progress
    # A stale reading does not prove work, but it still caps the assumed power.
    shown_kw = step.observed.power_kw.value
    if shown_kw is None and old and step.appliance.can_pause and step.appliance.power_sensor:
        shown_kw = old.kw
    unseen_since = (old.unseen_since if old else None) or step.now
    step.state.progress = RunProgress(
        until=step.now,
        kw=max(0.0, min(most_kw, most_kw if shown_kw is None else shown_kw) if kw is None else kw),
        assumed=kw is None,
        manual=step.state.override is not None,
        unseen_since=unseen_since if step.is_unseen else None,
    )
    step.served.drew |= step.draw is Draw.WORKING


def append(run: Run, span: Span) -> None:
    """Add a span to a run's delivered energy, merged with the last span where possible."""
    if run.delivered and (last := run.delivered[-1]).end == span.start:
        if last.value == span.value:
            span = Span(run.delivered.pop().start, span.end, span.value)
        elif last.start >= floor_time(span.start, _RESOLUTION):
            both = [run.delivered.pop(), span]
            mean_kw = energy_kwh(both) * 3600 / total_length(both).total_seconds()
            span = Span(last.start, span.end, mean_kw)
    if span.start < span.end:
        run.delivered.append(span)


def _up_to_the_need(appliance: Appliance, run: Run, span: Span) -> list[Span]:
    if not (whole := worth(appliance, [span])):
        return []
    return clip([span], end=span.start + span.length * min(1.0, run.remaining(appliance) / whole))


def _by_profile(appliance: Appliance, run: Run, span: Span) -> list[Span]:
    """Estimate from the programme's power profile. Past its end, count time but no energy."""
    length = min(span.length, run.remaining(appliance))
    profile = appliance.unbroken(span.start, length, run.time_on)
    past_the_end = clip([Span(span.start + length, span.end, 0.0)])
    return [*(replace(x, value=min(x.value, span.value)) for x in profile), *past_the_end]
