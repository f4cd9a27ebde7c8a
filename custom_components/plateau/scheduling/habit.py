"""Where a run's energy would have gone without Plateau."""

from datetime import datetime, timedelta, tzinfo

from ..control.runs import Run
from ..settings.appliance import Appliance
from ..timeline import HOUR, Period, Span, energy_kwh, instant, local_days, total_length


def habit_start(appliance: Appliance, run: Run, zone: tzinfo) -> datetime:
    """Return the usual time nearest to the run's windows, or else the first allowed moment."""
    if appliance.usual_start is None:
        return min(max(run.opens, run.created), run.started or run.deadline)
    days = local_days(Period(run.opens, run.deadline), zone)
    nearest = min(
        (instant(day, appliance.usual_start, zone) for day in days),
        key=lambda usual: max(run.opens - usual, usual - run.deadline, timedelta()),
    )
    return max(nearest, run.created)


def by_habit(appliance: Appliance, run: Run, spans: list[Span], zone: tzinfo) -> list[Span]:
    """Return the energy of these spans as one unbroken run from the habitual start."""
    if (kwh := energy_kwh(spans)) <= 0:
        return []
    length = kwh / appliance.max_kw * HOUR if appliance.can_pause else total_length(spans)
    shape = appliance.unbroken(habit_start(appliance, run, zone), length, timedelta())
    scale = kwh / (energy_kwh(shape) or kwh)
    return [Span(span.start, span.end, span.value * scale) for span in shape]
