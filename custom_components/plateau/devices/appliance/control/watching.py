"""Watch-only mode: runs are planned and their plans recorded, but no device is switched."""

from datetime import datetime

from ....settings.home import HomeConfig
from ....state.ledger import ApplianceRecord, Ledger
from ..runs import Outcome, Run
from .charge import follow_need, size_run
from .decision import ControlContext, ControlDecision, Step
from .evidence import follow_draw, measured_kw
from .readiness import follow_readiness, request


def follow_watch_only(home: HomeConfig, ledger: Ledger, now: datetime) -> None:
    """Enter or leave watch-only mode when its setting has changed."""
    if home.watch_only == ledger.watching:
        return
    ledger.watching, ledger.enabled = home.watch_only, not home.watch_only
    for appliance in home.appliances.values():
        for run in ledger.record(appliance.id).open_runs:
            run.would_have = []
            if run.requested and not appliance.can_pause:
                # Nothing held this programme back, so it has run already.
                run.finish(Outcome.WATCHED, now)


def watch(record: ApplianceRecord, context: ControlContext) -> ControlDecision:
    """Decide without commands. A run's plan is frozen once its first planned start is reached."""
    step = Step(record, context)
    follow_draw(step)
    follow_need(step)
    follow_readiness(step)
    _notice_programme(step)
    if not any(run.would_have or _has_charged(step, run) for run in step.record.open_runs):
        size_run(step)
    for run in step.record.open_runs:
        if not run.would_have and run.planned and step.has_come(run.planned[0].start):
            run.would_have = run.planned
        if step.has_come(run.would_have[-1].end if run.would_have else run.deadline):
            run.finish(Outcome.WATCHED, step.now)
            step.decision.replan = True
    step.decision.drawn_kw = max(0.0, measured_kw(step) or 0.0)
    return step.decision


def _has_charged(step: Step, run: Run) -> bool:
    """Return whether the car's state of charge has risen since its run was sized."""
    percent = step.observed.soc_percent.value
    return percent is not None and run.soc_percent is not None and percent > run.soc_percent


def _notice_programme(step: Step) -> None:
    """Treat a manually started programme as a request, as Load and forget would."""
    appliance = step.appliance
    if appliance.can_pause or not step.is_surely_working:
        return
    since = step.now - appliance.duration - appliance.longest_rest
    if not any(x.requested and (x.created > since or not x.outcome) for x in step.record.runs):
        request(step)
