"""Drives each state machine with late, lost, repeated and reordered observations."""

import os
from dataclasses import replace
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    precondition,
    rule,
    run_state_machine_as_test,
)

from custom_components.plateau.devices.appliance.config import Appliance
from custom_components.plateau.devices.appliance.control.decision import (
    ApplianceObservations,
    ControlContext,
    SetPower,
    Start,
    Switch,
)
from custom_components.plateau.devices.appliance.control.policies import (
    CyclePolicy,
    EnergyPolicy,
    RuntimePolicy,
)
from custom_components.plateau.devices.appliance.control.progress import count
from custom_components.plateau.devices.appliance.control.requests import (
    cancel_run,
    request_run,
    run_now,
)
from custom_components.plateau.devices.appliance.control.state_machine import decide
from custom_components.plateau.devices.appliance.runs import Obstacle, Outcome
from custom_components.plateau.devices.appliance.state import POWERED, Phase
from custom_components.plateau.exceptions import InputError
from custom_components.plateau.observations import UNKNOWN, Observation
from custom_components.plateau.state.codec import decode, encode
from custom_components.plateau.state.ledger import ApplianceRecord, Mode
from custom_components.plateau.timeline import NO_TIME, SECOND, energy_kwh
from tests.household import BERLIN, HOUR, MINUTE, START

EXAMPLES = int(os.environ.get("PLATEAU_EXAMPLES", "25"))
COMMON = {
    "control": "direct",
    "repeat": "on_request",
    "windows": [{"not_before": "12:00", "finish_by": "17:00"}],
    "switch": "switch.it",
    "power_sensor": "sensor.it",
}
WASHER = COMMON | {"kind": "cycle", "preset": "washer", "minutes": 60, "energy_kwh": 1}
HEATER = COMMON | {"kind": "interruptible", "preset": "water_heater", "minutes": 60, "power_kw": 2}
CAR = COMMON | {
    "kind": "flexible",
    "preset": "car",
    "energy_kwh": 4,
    "power_kw": 3.68,
    "ready_sensor": "binary_sensor.it",
    "dial": {"entity_id": "number.it", "kw_per_unit": 0.23, "step_kw": 0.23, "min_kw": 1.38},
}
REMOTE = {"switch": None, "start_entity": "button.it", "running_sensor": "sensor.state"}
SETTINGS = {
    "programme": [
        *(WASHER, WASHER | {"power_sensor": None}, WASHER | {"load_and_forget": True}),
        *(WASHER | REMOTE | {"power_sensor": None}, WASHER | {"carry_on": True}),
    ],
    "run time": [
        *(HEATER, HEATER | {"power_sensor": None}, HEATER | {"carry_on": True}),
        HEATER | {"preset": "pool_pump", "min_on_minutes": 20, "min_off_minutes": 10},
    ],
    "energy": [
        *(CAR, CAR | {"self_switching": True}),
        CAR | {"soc_sensor": "sensor.soc", "capacity_kwh": 20},
        CAR | {"soc_sensor": "sensor.soc", "capacity_kwh": 20, "power_sensor": None},
    ],
}
PROTECTING = {"cap_kw": 2.07, "protecting": True}
CHANNELS = ("on", "power_kw", "running", "ready", "setting_kw", "soc_percent")


class Machine(RuleBasedStateMachine):
    """A device, a channel for each of its entities that can be held up, and `decide`."""

    def __init__(self, variants):
        super().__init__()
        self.variants = variants

    @initialize(data=st.data(), works_for=st.sampled_from([0, 3, 40, 100]))
    def set_up(self, data, works_for):
        chosen = data.draw(st.sampled_from(self.variants))
        self.appliance = Appliance.from_data("it", "It", chosen)
        self.record, self.now, self.wake_at = ApplianceRecord(), START, None
        self.conditions = {}
        self.on, self.plugged, self.awake, self.deaf = not self.appliance.switch, True, True, False
        self.works_for, self.minutes, self.setting_kw, self.soc = works_for, 0.0, 3.68, 60.0
        self.begun = self.appliance.start is None
        self.seen = dict.fromkeys((*CHANNELS, "start_accepted"), UNKNOWN)
        self.sent, self.queues, self.held_up = {}, {x: [] for x in CHANNELS}, set()
        self.last_command, self.wished_at = {}, START - HOUR
        self.report()
        self.wish("request")
        self.plan(0)

    # The device

    def kw(self):
        if not (self.on and self.plugged and self.awake and self.begun):
            return 0.0
        return (self.minutes < self.works_for) * min(self.setting_kw, self.appliance.max_kw)

    def truth(self):
        appliance = self.appliance
        values = {
            "on": self.on,
            "power_kw": self.kw() if appliance.power_sensor else None,
            "running": self.kw() > 0 if appliance.running_sensor else None,
            "ready": self.plugged if appliance.ready_sensor else None,
            "setting_kw": self.setting_kw if appliance.power_control else None,
            "soc_percent": float(int(self.soc)) if appliance.car else None,
        }
        return {name: value for name, value in values.items() if value is not None}

    def obey(self, command):
        match command:
            case Switch(on) if not self.deaf:
                self.on = on
            case SetPower(kw) if not self.deaf:
                self.setting_kw = kw
            case Start():
                self.begun |= not self.deaf
                self.seen["start_accepted"] = Observation(not self.deaf, self.now, self.now)

    def report(self):
        for _ in range(6):
            for name, value in self.truth().items():
                if self.sent.get(name) != value:
                    self.sent[name] = value
                    self.queues[name].append(value)
                while name not in self.held_up and self.queues[name]:
                    self.show(name, self.queues[name].pop(0))
            if not self.decide():
                return
        raise AssertionError("It keeps sending commands at one instant")

    def show(self, name, value):
        old = self.seen[name]
        measured_at = old.measured_at if old.value == value else self.now
        self.seen[name] = Observation(value, measured_at, self.now)

    # The decision, and the rules that it is held to

    def decide(self):
        context = ControlContext(
            appliance=self.appliance,
            observed=ApplianceObservations(**self.seen),
            now=self.now,
            zone=BERLIN,
            **self.conditions,
        )
        before, stored = self.record, repr(self.record)
        decision = decide(before, context)
        assert repr(before) == stored, "the decision changed its input"
        again = decide(decision.record, context)
        assert again.commands + again.started + again.ended == [], "the same reading acted twice"
        assert decision.wake_at is None or decision.wake_at > self.now
        self.record, self.wake_at = decision.record, decision.wake_at
        for run in decision.ended:
            self.check_ending(run, context)
        for command in decision.commands:
            self.check_command(command, decision, context)
            self.obey(command)
        self.check_state(before, decision, context)
        return bool(decision.commands)

    def check_ending(self, run, context):
        appliance, unplugged = self.appliance, run.obstacle is Obstacle.UNPLUGGED
        assert (run.missing is not None) == (run.outcome is Outcome.MISSED)
        if run.outcome is Outcome.DONE and not run.is_sized_by_soc:
            assert energy_kwh(run.delivered) > 0, "done, with nothing delivered"
            sensed = appliance.power_sensor and self.seen["power_kw"].valid
            assert run.drew or not sensed or run.time_on >= 2 * MINUTE
        if run.outcome is Outcome.DONE and appliance.can_pause and not appliance.stops_when_full:
            assert run.remaining(appliance) <= MINUTE, "done, with a part missing"
        if run.outcome is Outcome.MISSED and appliance.can_pause:
            assert self.now >= run.deadline or unplugged, "given up before its deadline"
        if run.is_sized_by_soc and run.outcome is not Outcome.CANCELLED:
            assert self.now >= run.deadline or unplugged, "ended on a state of charge"

    def check_command(self, command, decision, context):
        appliance, record, kind = self.appliance, decision.record, type(command)
        assert context.enabled or kind is SetPower
        if last := self.last_command.get(kind):
            interval = (
                appliance.power_control_interval if kind is SetPower else appliance.switch_interval
            )
            # A write that came while it was off, and was not taken, is repeated after a minute.
            repeated = kind is SetPower and last[1] == command and self.now - last[0] >= MINUTE
            assert self.now - last[0] >= interval or context.protecting or repeated, "budget"
        self.last_command[kind] = (self.now, command)
        if kind is Switch:
            assert self.seen["on"].valid
            assert record.control.override is None or record.control.override.on == command.on
        if command == Switch(on=False) and not appliance.can_pause:
            self.check_cut(record)
        if command == Switch(on=True) and appliance.can_pause and record.mode is Mode.AUTOMATIC:
            assert (
                (context.cap_kw > 0 and not context.blocked)
                or not record.control.progress
                or self.record.control.progress.unseen_since
            )

    def check_cut(self, record):
        assert record.control.phase not in (*POWERED, Phase.DETECTING), "a programme was cut"
        last = record.last_ended
        if last and last.outcome is Outcome.DONE and self.wished_at < last.started:
            began = last.delivered[0].start
            assert self.now - began >= self.appliance.min_powered - SECOND, "cut before its time"

    def check_state(self, before, decision, context):
        appliance, record, state = self.appliance, decision.record, decision.record.control
        if override := state.override:
            assert self.now < override.until <= self.now + 2 * HOUR
        elif record.mode is not Mode.AUTOMATIC and appliance.switch:
            wanted = record.mode is Mode.ON
            in_budget = self.now - self.last_command.get(Switch, [START - HOUR])[0] >= MINUTE
            holds = state.switch.wanted == wanted and (
                state.switch.pending or self.seen["on"].value in (wanted, None)
            )
            assert holds or not in_budget, "the mode does not hold"
        if self.seen["on"].value and appliance.can_pause:
            assert decision.busy, "what is on does not count"
        began = before.control.phase not in POWERED and state.phase is Phase.STARTING
        if began and not state.override and appliance.can_pause:
            assert context.cap_kw > 0
            assert not context.blocked
        for run in record.runs:
            assert all(
                a.end <= b.start for a, b in zip(run.delivered, run.delivered[1:], strict=False)
            )
            assert all(
                0 <= x.value <= appliance.max_kw + 1e-6 and x.end <= self.now for x in run.delivered
            )
            if not run.drew:
                usual_kwh = energy_kwh(appliance.unbroken(START, run.need(appliance), NO_TIME))
                resized = run.is_sized_by_soc
                assert resized or energy_kwh(run.delivered) <= usual_kwh + 0.01, (
                    "unseen and unbounded"
                )
            if run.outcome is None and not run.forced and not appliance.carries_on:
                assert self.now < run.deadline + 7 * HOUR, "it never ends"

    # What can happen

    @rule(minutes=st.sampled_from([0.05, 0.5, 2, 11, 35, 70, 130]))
    def let_time_pass(self, minutes):
        end = self.now + minutes * MINUTE
        while self.now < end:
            step = min(end, self.now + 5 * MINUTE, self.wake_at or end) - self.now
            if kw := self.kw():
                self.minutes += step / MINUTE
                self.soc = min(100, self.soc + kw * (step / HOUR) * 0.9 / 20 * 100)
            self.now += step
            self.report()

    @rule(minutes=st.sampled_from([45, 100, 330]))
    def let_much_time_pass(self, minutes):
        self.let_time_pass(minutes)

    @rule()
    def load_it_again(self):
        self.minutes, self.soc, self.works_for = 0.0, self.soc * 0.9, self.works_for or 40
        self.report()

    @rule(minutes=st.sampled_from([0, 0, 20, 200]))
    def plan(self, minutes):
        for run in self.record.open_runs:
            if not run.is_fixed(self.appliance):
                start, rest = self.now + minutes * MINUTE, run.remaining(self.appliance)
                run.planned = self.appliance.unbroken(start, rest, NO_TIME)
        self.report()

    @rule(name=st.sampled_from(CHANNELS))
    def hold_up(self, name):
        self.held_up ^= {name} if name != "on" or self.appliance.switch else set()
        self.report()

    @precondition(lambda self: any(self.queues.values()))
    @rule(data=st.data(), lost=st.booleans())
    def deliver_out_of_order_or_lose(self, data, lost):
        name = data.draw(st.sampled_from([x for x in CHANNELS if self.queues[x]]))
        value = self.queues[name].pop(data.draw(st.integers(0, len(self.queues[name]) - 1)))
        if not lost:
            self.show(name, value)
        self.report()

    @rule(name=st.sampled_from(CHANNELS), away=st.booleans())
    def drop_out_or_repeat(self, name, away):
        if name in self.truth() and (name != "on" or self.appliance.switch):
            self.seen[name] = UNKNOWN if away else self.seen[name]
            if not away:
                self.show(
                    name, self.seen[name].value if self.seen[name].valid else self.truth()[name]
                )
        self.report()

    @precondition(lambda self: self.appliance.power_sensor and self.seen["power_kw"].valid)
    @rule(seconds=st.sampled_from([1, 20, 55]))
    def blip(self, seconds):
        """The power shows the opposite for a moment, which must start and end nothing."""
        real, state = self.seen["power_kw"].value, self.record.control
        if state.draw.working_since and not real:
            return
        self.show("power_kw", 0.0 if real else self.appliance.max_kw)
        expected = self.count_outcomes(seconds, real)
        self.decide()
        self.now += seconds * SECOND
        self.show("power_kw", real)
        self.decide()
        assert sum(run.outcome is Outcome.DONE for run in self.record.runs) <= expected[0]
        assert len(self.record.runs) <= expected[1]
        self.report()

    def count_outcomes(self, seconds, real):
        """Return the runs that would be done, and all runs, a little later without the blip."""
        seen = self.seen | {"power_kw": Observation(real, self.now, self.now)}
        context = ControlContext(
            appliance=self.appliance,
            observed=ApplianceObservations(**seen),
            now=self.now,
            zone=BERLIN,
            **self.conditions,
        )
        record = self.record
        for later in (0, seconds, 2 * seconds, 2 * seconds):
            record = decide(record, replace(context, now=self.now + later * SECOND)).record
        return sum(run.outcome is Outcome.DONE for run in record.runs), len(record.runs)

    @rule(what=st.sampled_from(["on", "plugged", "awake", "deaf"]))
    def change_the_device(self, what):
        possible = {"on": self.appliance.switch, "plugged": self.appliance.ready_sensor}
        if possible.get(what, True):
            setattr(self, what, not getattr(self, what))
            self.wished_at = self.now if what == "on" else self.wished_at
        self.report()

    @rule(
        conditions=st.sampled_from(
            [{}, {}, {}, {"blocked": True}, {"cap_kw": 0}, {"enabled": False}, PROTECTING]
        )
    )
    def change_the_home(self, conditions):
        self.conditions = conditions
        self.report()

    @rule(what=st.sampled_from(["request", "request", "now", "cancel", *Mode, Mode.AUTOMATIC]))
    def wish(self, what):
        record, self.wished_at = self.record, self.now
        count(self.appliance, record.control, record.run_under_way, self.now)
        try:
            if isinstance(what, Mode):
                record.mode, record.control.override = what, None
            elif what == "cancel":
                cancel_run(record, self.now)
            else:
                (request_run if what == "request" else run_now)(
                    self.appliance, record, self.now, BERLIN
                )
                self.minutes = self.minutes if record.run_under_way else 0.0
        except InputError:
            pass
        self.report()

    @rule(minutes=st.sampled_from([0, 3, 90]))
    def restart(self, minutes):
        stored = decode(ApplianceRecord, encode(self.record))
        assert stored == self.record
        stored.control.forget_observations()
        self.record, self.now = stored, self.now + minutes * MINUTE
        self.seen = dict.fromkeys(self.seen, UNKNOWN) | (
            {} if self.appliance.switch else {"on": self.seen["on"]}
        )
        self.decide()
        self.sent = {}
        self.report()


@pytest.mark.slow
@pytest.mark.parametrize("way", SETTINGS)
def test_the_rules_hold_whatever_is_observed(way):
    limits = settings(
        max_examples=EXAMPLES,
        stateful_step_count=40,
        derandomize=True,
        database=None,
        deadline=None,
        suppress_health_check=list(HealthCheck),
    )
    run_state_machine_as_test(lambda: Machine(SETTINGS[way]), settings=limits)


@pytest.mark.parametrize("policy", [CyclePolicy, RuntimePolicy, EnergyPolicy])
def test_the_manual_shows_the_table(policy):
    rows = [
        f"| {', '.join(row.sources)} | {row.when} | {row.target} |" for row in policy.transitions
    ]
    manual = (Path(__file__).parents[2] / "docs/state-machines.md").read_text()
    assert "\n".join(["|---|---|---|", *rows, ""]) + "\n" in manual + "\n"
