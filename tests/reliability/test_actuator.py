"""Drives an actuator against a slow, lossy device, and cuts the power at any step."""

from collections import deque

import pytest
from hypothesis import HealthCheck, Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)

from custom_components.plateau.devices.actuator import Actuator, Cause, Parameters, Target
from custom_components.plateau.observations import Observation
from custom_components.plateau.state.codec import decode, encode
from custom_components.plateau.timeline import DAY, SECOND
from tests.control.test_state_machines import EXAMPLES
from tests.household import HOUR, MINUTE, START

THERMOSTAT = Parameters(
    spacing=30 * MINUTE, echo=90 * SECOND, override=4 * HOUR, falls_back=False, relative_tolerance=0
)
# Each control's parameters, the values that Plateau sets, the owner's, and whether that is known.
CONTROLS = {
    "limit": (Parameters(), [0.0], 3000.0, False),
    "grid setpoint": (Parameters(is_regulated=True), [2000.0, 4000.0, -1500.0], 50.0, False),
    "power": (Parameters(is_regulated=True), [4000.0, -2000.0, 0.0], 0.0, True),
    "mode": (Parameters(), ["charge", "export"], "eco", False),
    "relay": (THERMOSTAT, [False, True], True, True),
    "setpoint": (THERMOSTAT, [20.0, 21.0, 22.5], 21.0, True),
}
CUTS = [None] * 6 + ["before saving", "before sending", "after sending"]


class Machine(RuleBasedStateMachine):
    """`real` is the device's value, and `seen` its entity's. `disk` is all that a crash leaves."""

    def __init__(self, control):
        super().__init__()
        self.parameters, self.values, self.owners, self.is_known = CONTROLS[control]
        self.real = self.seen = self.owners
        self.now, self.target, self.on_its_way = START, None, deque()
        self.actuator, self.disk = Actuator(), encode(Actuator())
        self.offline = self.deaf = self.blank = self.by_user = False
        self.persons_until, self.sent, self.cut = START, [], None

    @initialize(seconds=st.sampled_from([0, 20, 300]))
    def choose_lag(self, seconds):
        self.lag = seconds * SECOND
        self.step()

    def set(self, value):
        self.real = value
        self.on_its_way.append((self.now + self.lag, value))

    def lose_power(self, where):
        if self.cut != where:
            return False
        self.actuator, self.cut = decode(Actuator, self.disk), None
        self.actuator.forget_readings()
        return True

    def step(self):
        """One pass of the control loop: read, decide, save, send."""
        actuator, parameters = self.actuator, self.parameters
        if self.on_its_way and self.on_its_way[0][0] <= self.now:
            self.seen = self.on_its_way.popleft()[1]
        reading = Observation(None if self.blank else self.seen, by_user=self.by_user)
        essentials, self.by_user = actuator.essentials(parameters), False
        cause = actuator.observe(None if self.offline else reading, parameters, self.now)
        assert cause is not Cause.PERSON or reading.by_user, "its own command passed for a person"
        target = Target(self.target, self.owners if self.is_known else None)
        value = actuator.command(target, parameters, self.now)
        if self.lose_power("before saving"):
            return
        if actuator.essentials(parameters) != essentials:
            self.disk = encode(actuator)
        if value is not None:
            self.check_spacing(value)
        if self.lose_power("before sending"):
            return
        if value is not None:
            self.receive(value)
        self.lose_power("after sending")

    def check_spacing(self, value):
        """A command counts once it is saved: after a crash, nobody knows if it was sent."""
        if self.sent and self.target is not None and value != self.sent[-1][1]:
            assert self.now - self.sent[-1][0] >= self.parameters.spacing
        self.sent.append((self.now, value))

    def receive(self, value):
        assert not self.offline
        assert self.now >= self.persons_until, "a person's change was undone"
        assert value == self.owners or self.disk["original"] == self.owners, "it is not on disk"
        if not self.deaf:
            self.set(value)

    def run_for(self, length):
        end = self.now + length
        while self.now < end:
            arrival = [max(at, self.now) for at, _ in self.on_its_way][:1]
            self.now = min([end, self.now + 2 * MINUTE, *arrival])
            self.step()

    @rule(data=st.data(), cut=st.sampled_from(CUTS))
    def want(self, data, cut):
        self.target, self.cut = data.draw(st.sampled_from([None, *self.values])), cut
        self.step()

    @rule(minutes=st.sampled_from([0.2, 1, 3, 12, 40]), cut=st.sampled_from(CUTS))
    def wait(self, minutes, cut):
        self.cut = cut
        self.run_for(minutes * MINUTE)

    @rule(fault=st.sampled_from(["offline", "deaf", "blank"]))
    def begin_or_end_a_fault(self, fault):
        setattr(self, fault, not getattr(self, fault))
        self.step()

    @precondition(lambda self: self.parameters.falls_back)
    @rule()
    def fall_back(self):
        if self.real != self.owners:
            self.set(self.owners)
            self.step()

    @precondition(lambda self: isinstance(self.owners, float) and not self.is_known)
    @rule()
    def let_the_owner_choose_another_value(self):
        if self.actuator.shown is not None and not self.on_its_way:
            self.owners = self.real = self.seen = self.owners + 700
            self.by_user, self.cut = True, None
            self.persons_until = self.now + self.parameters.override
            self.step()

    @invariant()
    def what_was_changed_can_be_put_back(self):
        assert self.real == self.owners or self.disk["original"] == self.owners

    def teardown(self):
        """Once the faults have ended it obeys, and afterwards it is as its owner had it."""
        self.offline = self.deaf = self.blank = False
        self.cut = None
        for target in (self.target, None):
            self.target = target
            self.run_for(max(self.persons_until - self.now, 0 * HOUR) + HOUR)
            assert self.real == (self.owners if target is None else target)
        assert self.disk["original"] is None


@pytest.mark.slow
@pytest.mark.parametrize("control", CONTROLS)
def test_the_owners_value_comes_back_wherever_the_power_is_cut(control):
    limits = settings(
        max_examples=EXAMPLES,
        stateful_step_count=30,
        derandomize=True,
        phases=[Phase.generate, Phase.shrink],
        report_multiple_bugs=False,
        database=None,
        deadline=None,
        suppress_health_check=list(HealthCheck),
    )
    run_state_machine_as_test(lambda: Machine(control), settings=limits)


def test_a_value_is_put_back_however_many_later_commands_were_lost():
    actuator, now = shifted(Actuator(), START), START
    for value in (22.0, 21.5, 20.5, 20.0, 19.5):
        assert actuator.command(Target(value, 21.0), THERMOSTAT, now := now + HOUR) == value
    assert actuator.command(Target(), THERMOSTAT, now + HOUR) == 21.0


def test_a_hold_that_has_expired_once_is_renewed_in_time():
    actuator, target = shifted(Actuator(), START), Target(22.5, 21.0)
    changed_to(actuator, 21.0, now := START + 2 * HOUR)
    assert actuator.command(target, THERMOSTAT, now) == 22.5
    sent = []
    for minute in range(1, 300):
        changed_to(actuator, 22.5, now + minute * MINUTE)
        sent += [minute] * bool(actuator.command(target, THERMOSTAT, now + minute * MINUTE))
    assert sent == [113, 226]


def test_a_cached_value_after_a_restart_does_not_pass_for_the_original():
    actuator, limit = Actuator(), Parameters()
    actuator.observe(Observation(3000.0), limit, START)
    actuator.command(Target(0.0), limit, START)
    actuator.observe(Observation(0.0), limit, START)
    actuator.command(Target(0.0), limit, START)
    actuator.forget_readings()
    sent = []
    for minute, shown in ((120, 3000.0), (121, 3000.0), (125, 0.0)):
        actuator.observe(Observation(shown), limit, START + minute * MINUTE)
        sent.append(actuator.command(Target(), limit, START + minute * MINUTE))
    assert sent == [3000, None, 3000]


def changed_to(actuator, value, now, *, by_user=False):
    return actuator.observe(Observation(value, by_user=by_user), THERMOSTAT, now)


def shifted(actuator, now):
    changed_to(actuator, actuator.shown or 21.0, now)
    assert actuator.command(Target(22.5, 21.0), THERMOSTAT, now) == 22.5
    changed_to(actuator, 22.5, now)
    actuator.command(Target(22.5, 21.0), THERMOSTAT, now)
    return actuator


@pytest.mark.parametrize(
    ("value", "minutes", "by_user", "cause"),
    [
        (21.0, 1, False, Cause.FALLBACK),
        (21.0, 1, True, Cause.PERSON),
        (21.0, 122, False, Cause.EXPIRY),
        (21.0, 122, True, Cause.PERSON),
        (21.0, 95, False, Cause.PERSON),
        (23.5, 1, False, Cause.PERSON),
        (23.5, 120, False, Cause.PERSON),
    ],
)
def test_a_first_change_is_a_persons_unless_it_looks_like_the_devices(
    value, minutes, by_user, cause
):
    actuator = shifted(Actuator(), START)
    assert changed_to(actuator, value, START + minutes * MINUTE, by_user=by_user) is cause


@pytest.mark.parametrize(
    ("command_after", "change_after", "cause"),
    [
        (DAY - 3 * HOUR, DAY + 45 * MINUTE, Cause.SCHEDULE),
        (6 * HOUR, 6 * HOUR + 45 * MINUTE, Cause.EXPIRY),
        (6 * HOUR, 6 * HOUR + 80 * MINUTE, Cause.PERSON),
    ],
)
def test_a_change_that_recurs_on_time_is_the_devices(command_after, change_after, cause):
    actuator = shifted(Actuator(), START)
    assert changed_to(actuator, 19.0, START + 45 * MINUTE) is Cause.PERSON
    shifted(actuator, START + command_after)
    assert changed_to(actuator, 19.0, START + change_after) is cause
