"""The state of one control, and the rules for setting it. They need no Home Assistant.

An actuator is part of the ledger. Its lists are replaced and never changed, so a shallow copy is
safe to work on.
"""

import math
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from enum import StrEnum

from ..observations import NEVER, Observation
from ..timeline import DAY, HOUR, MINUTE, NO_TIME, SECOND

# What an entity shows, or the variables that a user's actions are run with.
type Value = bool | float | str | dict[str, float | str]

# A device that rounds a command to what it shows already gives no answer, however often it is sent.
_ATTEMPTS_TO_ROUND = 3
_VALUES_KEPT = 4
_CHANGES_KEPT = 12
_CHANGES_KEPT_FOR = 2 * DAY + HOUR
_CHANGES_OF_A_FIGHT = 3
# Two changes are at the same time if they differ by no more than a cloud's polling interval.
_POLLING_INTERVAL = 6 * MINUTE
_SHORTEST_HOLD = 15 * MINUTE


class Cause(StrEnum):
    """What is behind a change that Plateau did not make. Only a person's is an override."""

    PERSON = "person"
    SCHEDULE = "schedule"
    # A hold or a command time-out has run out.
    EXPIRY = "expiry"
    # The device has refused the command, or has gone back to its default.
    FALLBACK = "fallback"


_LAPSES = (Cause.EXPIRY, Cause.FALLBACK)


@dataclass(frozen=True)
class Change:
    """A change that Plateau did not make."""

    at: datetime
    value: Value
    cause: Cause
    command_at: datetime | None


@dataclass(frozen=True, kw_only=True)
class Parameters:
    """How one kind of control behaves. The defaults are an inverter's."""

    # The least time between two different commands.
    spacing: timedelta = NO_TIME
    # Beyond this many commands in 24 hours, only those that are exempt are sent.
    daily_budget: int | None = None
    first_retry: timedelta = 2 * MINUTE
    longest_retry: timedelta = 10 * MINUTE
    attempts_before_repair: int = 4
    repeat_every: timedelta = timedelta.max
    # A command may take this long to show.
    longest_lag: timedelta = 15 * MINUTE
    # An entity may show a command at once, and take it back at a poll within this time.
    echo: timedelta = 10 * MINUTE
    override: timedelta = HOUR
    # The device returns to its original value by itself, after a time-out or a reboot.
    falls_back: bool = True
    # Numbers closer than the resolution are equal. A device may round by the tolerances.
    resolution: float = 0.06
    tolerance: float = 0.0
    relative_tolerance: float = 0.05
    # Plateau sets it too often to store each value, so any value counts as Plateau's.
    is_regulated: bool = False
    # A command is worth sending even while the device seems to be offline.
    sends_offline: bool = False

    def is_same(self, one: Value | None, other: Value | None) -> bool:
        if isinstance(one, float | int) and isinstance(other, float | int):
            return abs(one - other) < self.resolution
        return one == other and one is not None

    def is_near(self, one: Value | None, other: Value | None) -> bool:
        if isinstance(one, float) and isinstance(other, float):
            most = self.tolerance + self.resolution
            return math.isclose(one, other, rel_tol=self.relative_tolerance, abs_tol=most)
        return self.is_same(one, other)


@dataclass(frozen=True)
class Target:
    """What a device wants of a control. With no value, the control is put back and left alone."""

    value: Value | None = None
    # The value to put back. Without one, that is what the control showed before the first command.
    resting: Value | None = None
    # It does not wait for the spacing; it does not count against the daily budget.
    is_urgent: bool = False
    is_exempt: bool = False


@dataclass(kw_only=True)
class Actuator:
    """What is wanted of a control, what it was sent, what it shows, and what to put back."""

    wanted: Value | None = None
    # The wanted value has yet to be shown. It was asked for so often, and last at that time.
    pending: bool = False
    attempts: int = 0
    asked_at: datetime | None = None
    sent: Value | None = None
    sent_at: datetime | None = None
    # What the device rounded the sent value to.
    accepted: Value | None = None
    # The last few values that Plateau has set. If there are none, any value may be Plateau's.
    own_values: list[Value] = field(default_factory=list)
    # The commands of the last 24 hours, if there is a daily budget.
    writes: list[datetime] = field(default_factory=list)
    # A command was replaced before it showed, and may still show until then.
    revoked_until: datetime | None = None
    is_reachable: bool = False
    shown: Value | None = None
    last_known: Value | None = None
    # It is kept from before the first command until the control is seen to be back.
    original: Value | None = None
    # An earlier release may have changed the control, without storing its original value.
    is_inherited: bool = False
    # Nothing may be sent, so only a person can put it back.
    is_locked: bool = False
    override_until: datetime | None = None
    changes: list[Change] = field(default_factory=list)

    # The steps that every policy is made of

    def take_reading(self, value: Value | None, *, is_reachable: bool) -> None:
        """Note what the control shows. One that returns from an outage is asked again at once."""
        if is_reachable and not self.is_reachable:
            self.asked_at, self.attempts = None, 0
        self.shown, self.is_reachable = value, is_reachable
        self.last_known = self.last_known if value is None else value

    def want(self, value: Value, parameters: Parameters, now: datetime) -> None:
        """Aim for a value, if it is a new one."""
        if not parameters.is_same(value, self.wanted):
            if self._is_unanswered:
                self.revoked_until = now + parameters.longest_lag
            self.wanted, self.pending, self.asked_at, self.attempts = value, True, None, 0

    def confirm(self) -> None:
        """Stop asking for the wanted value."""
        self.pending, self.asked_at, self.attempts = False, None, 0

    def spaced_until(self, parameters: Parameters) -> datetime:
        """Return when the spacing allows a different command."""
        return (self.sent_at or NEVER) + parameters.spacing

    def due_at(self, parameters: Parameters, *, is_urgent: bool = False) -> datetime:
        """Return when the wanted value may be sent. Retries back off exponentially."""
        due = NEVER if is_urgent else self.spaced_until(parameters)
        if parameters.is_same(self.wanted, self.sent):
            due = min(due, (self.sent_at or NEVER) + parameters.first_retry)
        if self.asked_at is None:
            return due
        wait: timedelta = parameters.first_retry * 2 ** min(self.attempts - 1, 10)
        wait = max(min(wait, parameters.longest_retry), parameters.first_retry)
        return max(due, self.asked_at + wait)

    def attempt(self, now: datetime) -> None:
        """Count an attempt. One that cannot be sent counts too, so that it leads to a repair."""
        self.asked_at, self.attempts = now, self.attempts + 1

    def note_sent(self, value: Value, now: datetime) -> None:
        self.accepted = self.accepted if value == self.sent else None
        self.sent, self.sent_at = value, now
        # The value that it replaces stays Plateau's to put back, should this command be lost.
        self.claim(self.last_known, value)

    def claim(self, *values: Value | None) -> None:
        """Count values as Plateau's own."""
        older = (x for x in self.own_values if x not in values)
        self.own_values = [*older, *(x for x in values if x is not None)][-_VALUES_KEPT:]

    def is_unresponsive(self, parameters: Parameters) -> bool:
        is_far = not parameters.is_near(self.shown, self.wanted)
        return self.attempts >= parameters.attempts_before_repair and is_far

    def cause_of(self, reading: Observation[Value], parameters: Parameters, now: datetime) -> Cause:
        """Judge a change that Plateau did not make, and remember it. In doubt it is a person's."""
        assert reading.value is not None
        self.changes = [x for x in self.changes if now - x.at < _CHANGES_KEPT_FOR]
        own = None if reading.by_user else self._own_cause(reading.value, parameters, now)
        change = Change(now, reading.value, own or Cause.PERSON, self.sent_at)
        self.changes = [*self.changes, change][-_CHANGES_KEPT:]
        return change.cause

    def ask_again(self, now: datetime) -> None:
        """Undo the device's own change. Each such change in the last hour lengthens the backoff."""
        self.pending, self.asked_at = True, self.sent_at
        self.attempts = max(1, sum(now - x.at < HOUR for x in self.changes))

    def fight(self, now: datetime) -> Cause | None:
        """Return the likely cause, if the device keeps undoing Plateau's commands."""
        own = [x for x in self.changes if x.cause is not Cause.PERSON]
        is_recent = len(own) >= _CHANGES_OF_A_FIGHT and now - own[-1].at < DAY
        return own[-1].cause if is_recent else None

    @property
    def _is_unanswered(self) -> bool:
        return self.pending and self.sent == self.wanted

    def _is_own(self, value: Value | None, parameters: Parameters) -> bool:
        """Return whether a value is the original one, or one that Plateau has set."""
        known = (*self.own_values, self.original)
        is_any = parameters.is_regulated or not self.own_values
        return is_any or any(parameters.is_near(value, x) for x in known)

    def _own_cause(self, value: Value, parameters: Parameters, now: datetime) -> Cause | None:
        delay, slack = now - (self.sent_at or NEVER), min(parameters.longest_lag, _POLLING_INTERVAL)
        if delay < parameters.echo and self._is_own(value, parameters) and not self.override_until:
            return Cause.FALLBACK
        alike = [x for x in self.changes if parameters.is_same(x.value, value)]
        # A schedule acts once, so a second change soon after it is a person insisting.
        ages = [now - x.at for x in alike]
        is_daily = any((age + slack) % DAY <= 2 * slack for age in ages)
        if is_daily and min(ages) > _SHORTEST_HOLD:
            return Cause.SCHEDULE
        delays = (
            x.at - x.command_at for x in alike if x.command_at and x.command_at != self.sent_at
        )
        if any(abs(x - delay) <= slack / 2 for x in delays):
            return Cause.EXPIRY if delay >= _SHORTEST_HOLD else Cause.FALLBACK
        is_original = parameters.is_same(value, self.original)
        # Thermostats hold a setpoint or a preset for whole hours.
        is_on_the_hour = delay > HOUR / 2 and (delay + MINUTE) % HOUR <= slack + MINUTE
        if is_original and is_on_the_hour and not isinstance(value, bool):
            return Cause.EXPIRY
        is_fallback = parameters.falls_back and (is_original or parameters.is_regulated)
        return Cause.FALLBACK if is_fallback else None

    # The policy of a control that is set to a value, and put back afterwards

    def observe(
        self, reading: Observation[Value] | None, parameters: Parameters, now: datetime
    ) -> Cause | None:
        """Take a reading, or None if the control is offline. Return the cause of a change.

        A change during an outage cannot be told from a power cut, so it is no override.
        """
        before = self.shown
        if reading and not self.is_reachable and self.original is not None:
            # An entity may come back with a cached value, which its first poll corrects.
            self.revoked_until = max(self.revoked_until or NEVER, now + parameters.echo)
        self.take_reading(reading.value if reading else None, is_reachable=reading is not None)
        if self.override_until and now >= self.override_until:
            self.override_until = None
        if reading is None or None in (before, self.shown):
            return None
        if parameters.is_same(before, self.shown) or self._is_expected(reading, parameters, now):
            return None
        if (cause := self.cause_of(reading, parameters, now)) is Cause.PERSON:
            self.let_go()
            self.override_until = now + parameters.override
        elif self.wanted is not None:
            self.ask_again(now)
        return cause

    def _is_expected(
        self, reading: Observation[Value], parameters: Parameters, now: datetime
    ) -> bool:
        """Return whether a change is the answer to a command, or none of Plateau's concern."""
        if parameters.is_same(self.shown, self.sent):
            self.override_until = None
            return True
        if reading.by_user:
            return False
        awaited = self._is_unanswered and now < (self.sent_at or NEVER) + parameters.longest_lag
        if awaited and parameters.is_near(self.shown, self.sent):
            self.accepted = self.shown
            return True
        is_late = awaited or now < (self.revoked_until or NEVER)
        is_idle = self.wanted is None and self.override_until is None
        return is_idle or (is_late and self._is_own(self.shown, parameters))

    def command(self, target: Target, parameters: Parameters, now: datetime) -> Value | None:
        """Return the value to send now, if any. The actuator has to be saved before it is sent."""
        if self.override_until:
            return None
        self._keep_original(target, parameters)
        if (wanted := self.original if target.value is None else target.value) is None:
            self.let_go()
            return None
        self.want(wanted, parameters, now)
        self._check(target, parameters, now)
        if not self.pending or now < self.next_attempt_at(target, parameters):
            return None
        self.attempt(now)
        can_be_undone = self.original is not None or parameters.is_same(wanted, target.resting)
        is_reachable = self.is_reachable or parameters.sends_offline
        if self.is_locked or not (can_be_undone and is_reachable):
            return None
        self.note_sent(wanted, now)
        if parameters.daily_budget:
            self.writes = [*(x for x in self.writes if x > now - DAY), now]
        return wanted

    def _keep_original(self, target: Target, parameters: Parameters) -> None:
        if not (self.is_reachable or parameters.sends_offline):
            return
        if target.resting is not None and (self.original is not None or self.is_inherited):
            self.original = target.resting
        self.is_inherited = False
        if self.original is None and target.value is not None:
            # A control that stays blank for one retry is taken to have its last valid value.
            reading = self.last_known if self.attempts else self.shown
            original = reading if target.resting is None else target.resting
            self.original = None if parameters.is_same(target.value, original) else original

    def _check(self, target: Target, parameters: Parameters, now: datetime) -> None:
        """Compare the reading with the wanted value, and forget an original that is back."""
        if self.shown is None:
            return
        if self.attempts >= _ATTEMPTS_TO_ROUND and self._is_cut_off(parameters):
            self.accepted = self.shown
        is_rounded = self.sent == self.wanted and parameters.is_same(self.shown, self.accepted)
        is_shown = is_rounded or parameters.is_same(self.shown, self.wanted)
        # An old reading proves nothing about a command that may still be on its way.
        is_revoking = self.sent != self.wanted and now < (self.revoked_until or NEVER)
        is_foreign = target.value is None and not self._is_own(self.shown, parameters)
        if not is_foreign and (is_revoking or not is_shown or self._is_lapsing(parameters, now)):
            self.pending = True
            return
        if self.pending and not is_foreign:
            self.claim(self.shown)
        self.confirm()
        is_back = parameters.is_same(self.wanted, self.original)
        is_resting = target.value is None or not parameters.is_regulated
        if is_back and is_resting and now >= self.settles_at(parameters):
            self.original = None

    def _is_cut_off(self, parameters: Parameters) -> bool:
        """Return whether the reading is the sent number, rounded to a whole one."""
        shown, sent = self.shown, self.sent
        if not (isinstance(shown, float) and isinstance(sent, float) and sent == self.wanted):
            return False
        return shown.is_integer() and abs(shown - sent) < min(parameters.tolerance, 1)

    def _is_lapsing(self, parameters: Parameters, now: datetime) -> bool:
        """Return whether to repeat the command, before it runs out as one lately did."""
        if self.original is None or parameters.is_same(self.wanted, self.original):
            return False
        recent = (x for x in self.changes if now - x.at < _CHANGES_KEPT_FOR)
        lasted = (x.at - x.command_at for x in recent if x.command_at and x.cause in _LAPSES)
        holds = [x - _POLLING_INTERVAL - MINUTE for x in lasted if x >= _SHORTEST_HOLD]
        return now - (self.sent_at or now) >= min([parameters.repeat_every, *holds])

    def settles_at(self, parameters: Parameters) -> datetime:
        """Return when the last command can no longer be overtaken or taken back."""
        return max((self.sent_at or NEVER) + parameters.echo, self.revoked_until or NEVER)

    def next_attempt_at(self, target: Target, parameters: Parameters) -> datetime:
        is_release = target.value is None
        due = self.due_at(parameters, is_urgent=target.is_urgent or is_release)
        return due if target.is_exempt or is_release else max(due, self.budget_at(parameters))

    def budget_at(self, parameters: Parameters) -> datetime:
        """Return when the daily budget allows another command."""
        most = parameters.daily_budget
        return self.writes[-most] + DAY - SECOND if most and len(self.writes) >= most else NEVER

    def essentials(self, parameters: Parameters) -> object:
        """Return what a crash must not lose. When it changes, the ledger has to be saved."""
        sent = None if parameters.is_regulated else (self.sent, self.sent_at)
        return self.original, self.override_until, sent

    def let_go(self) -> None:
        """Leave the control as it is, with nothing to put back."""
        self.confirm()
        self.wanted = self.original = None

    def forget_readings(self) -> None:
        """Take note of a restart: nobody saw what the control did meanwhile."""
        self.shown, self.is_reachable = None, False
