"""Where a run's energy would have gone without Plateau."""

from datetime import datetime, timedelta, tzinfo

from ....timeline import (
    DAY,
    HOUR,
    Period,
    Span,
    TimeGrid,
    clip,
    energy_kwh,
    instant,
    local_days,
    merge,
    total_length,
    without,
)
from ..config import Appliance
from ..presets import PRESETS, Kind
from ..runs import Run


def baseline_start(appliance: Appliance, run: Run, zone: tzinfo) -> datetime:
    """Return the usual time nearest to the run's windows, or else the first allowed moment."""
    if appliance.usual_start is None:
        return min(max(run.opens, run.created), run.started or run.deadline)
    days = local_days(Period(run.opens, run.deadline + DAY), zone)
    nearest = min(
        (instant(day, appliance.usual_start, zone) for day in days),
        key=lambda usual: max(run.opens - usual, usual - run.deadline, timedelta()),
    )
    return max(nearest, run.created)


def baseline_spans(appliance: Appliance, run: Run, spans: list[Span], zone: tzinfo) -> list[Span]:
    """Return the energy of these spans as one unbroken run from the baseline start.

    What ran at a time that a person chose is its own baseline.
    """
    chosen = [part for x in run.manual for part in clip(spans, x.start, x.end)]
    return sorted(chosen + _from_baseline_start(appliance, run, without(spans, run.manual), zone))


def _from_baseline_start(
    appliance: Appliance, run: Run, spans: list[Span], zone: tzinfo
) -> list[Span]:
    # Dimming moves nothing, and using less is not counted as a saving.
    if (kwh := energy_kwh(spans)) <= 0 or appliance.kind is Kind.DIMMABLE:
        return spans
    length = kwh / appliance.max_kw * HOUR if appliance.can_pause else total_length(spans)
    start = baseline_start(appliance, run, zone)
    # One device cannot run twice at once.
    for stretch in merge(part for x in run.manual for part in clip(run.delivered, x.start, x.end)):
        start = stretch.end if stretch.overlaps(Period(start, start + length)) else start
    shape = appliance.unbroken(start, length, timedelta())
    scale = kwh / (energy_kwh(shape) or kwh)
    return [Span(span.start, span.end, span.value * scale) for span in shape]


def likelihood(appliance: Appliance, run: Run, grid: TimeGrid, zone: tzinfo) -> list[int]:
    """Return how likely the household would be to run it in each slot, over the run's day."""
    if appliance.usual_start is not None and appliance.learned_usage is None:
        start = max(baseline_start(appliance, run, zone), grid.start)
        length = run.need(appliance) if appliance.can_pause else timedelta(seconds=1)
        return [int(usual) for usual in grid.touched([Period(start, start + length)])]
    first = min(max(run.deadline - DAY, grid.start), grid.end - DAY)
    usage = appliance.learned_usage or PRESETS[appliance.preset].usage
    day = Period(first, first + DAY)
    times = (grid.time(slot) for slot in range(grid.count))
    return [int(usage[at.astimezone(zone).hour]) if at in day else 0 for at in times]
