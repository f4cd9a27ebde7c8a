"""Tracks a car's energy need, from its state of charge, and the power it really accepts."""

from datetime import datetime

from ....timeline import HOUR, MINUTE, clip, energy_kwh
from ..runs import Run
from ..state import IntakeSample, Phase
from .decision import Draw, Step
from .power_control import offered_kw

# Dead band: a smaller change in the energy need does not trigger a replan.
_NOTABLE_KWH = 0.5
# Debounce: during a charge, a larger jump in the state of charge must persist to be believed.
_JUMP_PERCENT = 5
_JUMP_CONFIRMED_AFTER = 2 * MINUTE
# A car that was away this long has been driven.
_SHORTEST_TRIP = 20 * MINUTE
_MEASURED_OVER = 5 * MINUTE
# Measure longer if the power has not changed since the last write: it may not be polled yet.
_MEASURED_OVER_IF_UNCHANGED = 15 * MINUTE
_SOC_MEASURED_OVER = 20 * MINUTE
_SOC_MEASURED_PERCENT = 3
# A car is limiting its own power if it takes less than this share of the offer. The lower share
# applies to estimates from the state of charge, and to offers below the rated power.
_FULL_SHARE = 0.93
_FULL_SHARE_IF_COARSE = 0.7
_NOTABLE_SHARE = 0.1
_LEAST_INTAKE_SHARE = 0.05


def note_return(step: Step, left_at: datetime | None) -> None:
    """Distrust a state of charge that has not changed since the car left."""
    soc = step.observed.soc_percent
    was_driven = left_at is not None and step.now - left_at >= _SHORTEST_TRIP
    unchanged = was_driven and not soc.is_newer_than(left_at)
    step.state.charge.outdated_percent = soc.value if unchanged else None
    follow_need(step)


def follow_need(step: Step) -> None:
    """Update the energy need. With an outdated state of charge, assume at least the usual."""
    car, charge, soc = step.appliance.car, step.state.charge, step.observed.soc_percent.value
    if car is None or soc is None:
        charge.need_kwh = None
        return
    charge.need_kwh = car.wall_kwh(max(0.0, _target_percent(step) - soc))
    if soc == charge.outdated_percent:
        charge.need_kwh = max(charge.need_kwh, _usual_kwh(step))
    else:
        charge.outdated_percent = None


def size_run(step: Step) -> None:
    """Set the next run's energy from the car's need, unless the user asked for an amount."""
    car, need_kwh, soc = step.appliance.car, step.state.charge.need_kwh, step.observed.soc_percent
    run = next(iter(step.record.open_runs), None)
    if car is None or need_kwh is None or run is None or run.energy_asked:
        return
    before = _usual_kwh(step) if run.energy_kwh is None else run.energy_kwh
    target, after = _target_percent(step), energy_kwh(run.delivered) + need_kwh
    charge = step.state.charge
    doubted_since, charge.doubted_since = charge.doubted_since or step.now, None
    if run.started and soc.value == run.soc_percent:
        # Cars report late, so an unchanged value says nothing about a charge under way.
        after = max(0.0, before + car.wall_kwh(target - (run.target_percent or target)))
    elif step.is_powering(run) and abs(after - before) > car.wall_kwh(_JUMP_PERCENT):
        if not step.has_lasted(doubted_since, _JUMP_CONFIRMED_AFTER):
            charge.doubted_since = doubted_since
            return
        after = energy_kwh(clip(run.delivered, end=soc.measured_at)) + need_kwh
    run.energy_kwh, run.soc_percent, run.target_percent = after, soc.value, target
    step.decision.replan |= abs(after - before) > _NOTABLE_KWH


def intake_kw(step: Step, run: Run) -> float:
    """Return the highest power that the car is known to accept, or else its rated power."""
    return run.intake_kw or step.state.charge.intake_kw or step.appliance.max_kw


def present_offer_kw(step: Step) -> float:
    """Return the power that the car may take now."""
    appliance, control = step.appliance, step.state.power_control
    kw = offered_kw(appliance, control, step.observed) if appliance.power_control else None
    return min(appliance.max_kw, step.state.target_kw if kw is None else kw)


def follow_intake(step: Step) -> None:
    """Measure how much of a constant offered power a charging car accepts."""
    charge, offer_kw = step.state.charge, present_offer_kw(step)
    if step.state.phase is not Phase.RUNNING or not step.is_on or not offer_kw:
        charge.sample = None
    elif charge.sample is None or charge.sample.offered_kw != offer_kw:
        charge.sample = IntakeSample(since=step.now, offered_kw=offer_kw)
    elif step.draw is Draw.WORKING:
        _measure_by_power(step, charge.sample)
    else:
        _measure_by_soc(step, charge.sample)


def _measure_by_power(step: Step, sample: IntakeSample) -> None:
    last_write = step.state.power_control.sent_at
    has_moved = step.observed.power_kw.is_newer_than(last_write)
    if step.has_lasted(sample.since, _MEASURED_OVER if has_moved else _MEASURED_OVER_IF_UNCHANGED):
        kwh = energy_kwh(clip(step.served.delivered, sample.since))
        step.state.charge.sample = IntakeSample(since=step.now, offered_kw=sample.offered_kw)
        kw = kwh / ((step.now - sample.since) / HOUR)
        _update_intake(step, kw, sample.offered_kw, _FULL_SHARE)


def _measure_by_soc(step: Step, sample: IntakeSample) -> None:
    """Estimate the power between two changes in state of charge, so that their lags cancel."""
    car, soc = step.appliance.car, step.observed.soc_percent
    if car is None or soc.value is None or soc.measured_at <= sample.since:
        return
    if sample.soc_percent is not None:
        gain, length = soc.value - sample.soc_percent, soc.measured_at - sample.since
        if gain < _SOC_MEASURED_PERCENT or length < _SOC_MEASURED_OVER:
            return
        kw = car.wall_kwh(gain) / (length / HOUR)
        _update_intake(step, kw, sample.offered_kw, _FULL_SHARE_IF_COARSE)
    step.state.charge.sample = IntakeSample(
        since=soc.measured_at, offered_kw=sample.offered_kw, soc_percent=soc.value
    )


def _update_intake(step: Step, kw: float, offer_kw: float, full_share: float) -> None:
    run, rated_kw = step.served, step.appliance.max_kw
    before, offered_all = intake_kw(step, run), offer_kw >= _FULL_SHARE * rated_kw
    if kw < offer_kw * (full_share if offered_all else _FULL_SHARE_IF_COARSE):
        after = round(rated_kw * max(kw / offer_kw, _LEAST_INTAKE_SHARE), 2)
    else:
        after = rated_kw if offered_all else max(before, min(kw, rated_kw))
    if run.intake_kw is None or after > (step.state.charge.intake_kw or rated_kw):
        # Remember the power at the start of a charge for the next one, not the tapered power.
        step.state.charge.intake_kw = after if after < rated_kw else None
    if run.intake_kw is None or abs(after - before) > _NOTABLE_SHARE * before:
        run.intake_kw = after
        step.decision.replan |= abs(after - before) > _NOTABLE_SHARE * before / 2


def _target_percent(step: Step) -> float:
    assert step.appliance.car
    return min(step.appliance.car.target_percent, step.observed.limit_percent.value or 100)


def _usual_kwh(step: Step) -> float:
    return step.appliance.duration / HOUR * step.appliance.max_kw
