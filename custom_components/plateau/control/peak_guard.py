"""The peak guard: turns loads down while the live draw would pass a limit or set a new peak."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta

from ..devices.appliance.config import ALL_PHASES
from ..observations import NEVER, Observation
from ..timeline import HOUR, MINUTE, NO_TIME, SECOND, Period

# The name of the constraint on the whole connection. The others are named after their phase.
TOTAL = "total"

# The slowest meter shows a change within this.
METER_LAG = 65 * SECOND
# A load that was let on and does not draw gives its room back after this.
_RESERVED_FOR = 2 * MINUTE
# Nothing is restored sooner than this, or without this much room, so that nothing flaps.
_SHORTEST_PAUSE = 3 * MINUTE
_ROOM_TO_RESTORE_KW = 0.1
# The pause doubles, up to this, for a load that has to give way again within this.
_LONGEST_PAUSE = 12 * MINUTE
_LEEWAY_KW = 0.01


@dataclass(frozen=True, kw_only=True)
class IntervalBudget:
    """The billing interval under way, and the mean that it should not pass."""

    interval: Period
    used_kwh: float
    target_kw: float
    # What the batteries would take over before anything has to pause.
    relief_kw: float = 0.0

    def allowed_kw(self, now: datetime) -> float:
        """Return the steady draw that would end the interval at the target."""
        left_kwh = self.target_kw * (self.interval.length / HOUR) - self.used_kwh
        return left_kwh / max((self.interval.end - now) / HOUR, 1e-3)


@dataclass(frozen=True)
class Constraint:
    """A reading, and the most that it may be."""

    name: str
    reading: Observation[float]
    limit_kw: float


@dataclass(frozen=True, kw_only=True)
class SheddableLoad:
    """A load that draws `kw` and would like `due_kw`. An urgent one yields only to a limit."""

    id: str
    kw: float
    due_kw: float
    least_kw: float
    on: bool = False
    step_kw: float = 0.0
    priority: int = 0
    urgent: bool = False
    rest: timedelta = NO_TIME
    # Its write budget allows another power, and not just a pause.
    adjustable: bool = True
    phase: str | None = None
    # A programme loses its whole run, and not just some time, if it cannot start.
    indivisible: bool = False
    reachable: bool = True
    is_battery: bool = False

    @property
    def rank(self) -> tuple[bool, int, bool, bool]:
        """Return its place in the order of giving way. What need not stop for that goes first."""
        return self.urgent, self.priority, self.indivisible, not self.step_kw

    def within(self, kw: float) -> float:
        """Return the most that it can draw without passing a power."""
        if kw >= self.due_kw - 1e-6:
            return self.due_kw
        kw = math.floor(max(kw, 0) / self.step_kw + 1e-6) * self.step_kw if self.step_kw else kw
        return kw if kw >= self.least_kw - 1e-6 else 0.0

    def share(self, constraint: str) -> float:
        """Return how much of its power a constraint sees. On an unknown phase it may be any."""
        if constraint == TOTAL or self.phase in (None, constraint):
            return 1.0
        return 1 / 3 if self.phase == ALL_PHASES else 0.0


@dataclass
class _Unseen:
    """What the guard has added to a meter's load, or taken off it, that it does not show yet."""

    kw: float
    at: datetime
    # The reading that has come furthest toward showing it, and the last one.
    mark_kw: float
    last_kw: float

    def follow(self, reading: Observation[float], now: datetime) -> None:
        value = reading.value or 0.0
        if (shown := value - self.mark_kw) * self.kw > 0:
            self.kw = math.copysign(max(0.0, abs(self.kw) - abs(shown)), self.kw)
            self.mark_kw = value
        # Only a new value that was measured well after the change says that it had no effect.
        is_new = value != self.last_kw and reading.is_newer_than(self.at + METER_LAG)
        if is_new or (self.kw > 0 and now >= self.at + _RESERVED_FOR):
            self.kw = 0.0
        self.last_kw = value


@dataclass
class _Pause:
    """When a load last had to give way, for how long, and whether a limit was the cause."""

    at: datetime
    length: timedelta
    protecting: bool


@dataclass
class PeakGuard:
    """The rule that grants each load a power. A load with no grant may not start."""

    grants: dict[str, float] = field(default_factory=dict)
    # The loads that get less than they would like.
    held: set[str] = field(default_factory=set)
    _pauses: dict[str, _Pause] = field(default_factory=dict)
    _unseen: dict[str, _Unseen] = field(default_factory=dict)
    # The power that the meter is expected to lose, for each load that is being switched off.
    _stopping: dict[str, float] = field(default_factory=dict)
    # When each load last asked for less. That drop is expected already.
    _lowered_at: dict[str, datetime] = field(default_factory=dict)

    def is_protecting(self, load_id: str) -> bool:
        """Return whether a load is held down to protect the connection."""
        pause = self._pauses.get(load_id)
        return load_id in self.held and pause is not None and pause.protecting

    def update(
        self,
        now: datetime,
        constraints: Sequence[Constraint],
        budget: IntervalBudget | None,
        loads: Sequence[SheddableLoad],
    ) -> None:
        """Take the latest readings, which are valid. The same ones again change nothing more."""
        readings = {x.name: x.reading.value or 0.0 for x in constraints}
        for x in constraints:
            if x.name in self._unseen:
                self._unseen[x.name].follow(x.reading, now)
        self._follow_demands(loads, readings, now)
        limits = {x.name: x.limit_kw for x in constraints}
        by_rank = sorted(loads, key=lambda x: (x.rank, -x.kw))
        allowed = budget.allowed_kw(now) if budget else math.inf
        # Late in a quiet interval much is allowed, but it would have to stop again in the next.
        steady = min(allowed, budget.target_kw) if budget else math.inf
        relief_kw = budget.relief_kw if budget else 0.0
        left = self._left_by_a_waiting_load(by_rank, readings, limits)

        def ceiling_kw(load: SheddableLoad, by_budget: float) -> float:
            by_budget += 0.0 if load.is_battery else relief_kw
            return min(left.get(load.id, math.inf), math.inf if load.urgent else by_budget)

        shed = [x for x in by_rank if self._shed(x, readings, limits, ceiling_kw(x, allowed), now)]
        for load in reversed(by_rank):
            if load in shed:
                continue
            self._raise(load, readings, limits, ceiling_kw(load, steady), now)
            if left:
                # A load that has been let on is expected on the meter, and needs no room kept.
                left = self._left_by_a_waiting_load(by_rank, readings, limits)

    def _follow_demands(
        self, loads: Sequence[SheddableLoad], readings: Mapping[str, float], now: datetime
    ) -> None:
        """Cut each grant to what its load would like, and expect the meter to show that."""
        before, stopping = self.grants, self._stopping
        self.grants, self._stopping = {}, {}
        self.held &= {load.id for load in loads}
        for load in loads:
            self.grants[load.id] = min(before.get(load.id, load.due_kw * load.on), load.due_kw)
            if not load.reachable:
                continue
            if not load.due_kw:
                # It may have started by itself, and show its power only after it was told to stop.
                self._stopping[load.id] = max(load.kw, noted := stopping.get(load.id, 0.0))
                self._note(load, min(0.0, noted - load.kw), readings, now)
            elif load.due_kw < (granted := before.get(load.id, load.kw)):
                self._note(load, min(load.kw, load.due_kw) - min(load.kw, granted), readings, now)
                self._lowered_at[load.id] = now

    def _left_by_a_waiting_load(
        self,
        by_rank: Sequence[SheddableLoad],
        readings: Mapping[str, float],
        limits: Mapping[str, float],
    ) -> dict[str, float]:
        """Return the draw that lets an urgent load start, for each load that has to make room."""
        waiting = [x for x in by_rank if x.urgent and x.due_kw and not self.grants[x.id]]
        if not waiting or TOTAL not in limits:
            return {}
        yielding = [x for x in by_rank if x.rank < waiting[-1].rank and x.reachable]
        freed_kw = sum(min(x.kw, self.grants[x.id]) for x in yielding)
        left_kw = limits[TOTAL] - waiting[-1].least_kw
        helps = self._expected_kw(TOTAL, readings, highest=False) - freed_kw <= left_kw + _LEEWAY_KW
        return {x.id: left_kw for x in yielding if helps}

    def _expected_kw(self, name: str, readings: Mapping[str, float], *, highest: bool) -> float:
        """Return a bound on the real load: the meter may or may not show the latest changes."""
        unseen = self._unseen[name].kw if name in self._unseen else 0.0
        return readings[name] + (max(unseen, 0.0) if highest else min(unseen, 0.0))

    def _note(
        self, load: SheddableLoad, kw: float, readings: Mapping[str, float], now: datetime
    ) -> None:
        for name, value in readings.items():
            if change := kw * load.share(name):
                earlier = self._unseen[name].kw if name in self._unseen else 0.0
                self._unseen[name] = _Unseen(earlier + change, now, value, value)

    def _shed(
        self,
        load: SheddableLoad,
        readings: Mapping[str, float],
        limits: Mapping[str, float],
        ceiling_kw: float,
        now: datetime,
    ) -> bool:
        """Turn a load down if there is an excess that it can lessen."""
        granted = self.grants[load.id]
        is_falling = load.id in self.held or now < self._lowered_at.get(load.id, NEVER) + METER_LAG
        drawn = min(load.kw, granted) if is_falling or not granted else load.kw
        if drawn <= _LEEWAY_KW or not load.reachable:
            return False
        least = {name: self._expected_kw(name, readings, highest=False) for name in readings}
        over_limit = max(
            ((kw - limits[x]) / load.share(x) for x, kw in least.items() if load.share(x)),
            default=0.0,
        )
        over_budget = least.get(TOTAL, -math.inf) - ceiling_kw
        if (excess := max(over_limit, over_budget)) <= _LEEWAY_KW:
            return False
        protecting = over_limit > _LEEWAY_KW
        # One that draws more than it was granted has to go below that grant all the same.
        kw = load.within(min(drawn - excess, granted - _LEEWAY_KW))
        self.grants[load.id] = kw = kw if protecting or load.adjustable else 0.0
        self._note(load, kw - drawn, readings, now)
        self._pauses[load.id] = _Pause(now, self._pause_length(load, now), protecting)
        self.held.add(load.id)
        return True

    def _pause_length(self, load: SheddableLoad, now: datetime) -> timedelta:
        last = self._pauses.get(load.id)
        if last is None or now > last.at + last.length + _LONGEST_PAUSE:
            return _SHORTEST_PAUSE
        was_restored = now >= last.at + last.length
        return min(max(last.length * (1 + was_restored), _SHORTEST_PAUSE), _LONGEST_PAUSE)

    def _raise(
        self,
        load: SheddableLoad,
        readings: Mapping[str, float],
        limits: Mapping[str, float],
        ceiling_kw: float,
        now: datetime,
    ) -> None:
        """Let a load start or rise as far as there is room."""
        granted, pause = self.grants[load.id], self._pauses.get(load.id)
        if granted >= load.due_kw - 1e-6:
            self.held.discard(load.id)
            return
        gave_way = load.id in self.held and pause is not None and pause.length > NO_TIME
        if pause and gave_way:
            length = _SHORTEST_PAUSE if load.urgent else pause.length
            if now < pause.at + max(length, NO_TIME if granted else load.rest):
                return
        if granted and not load.adjustable:
            return
        most = {name: self._expected_kw(name, readings, highest=True) for name in readings}
        under_limit = min(
            ((limits[x] - kw) / load.share(x) for x, kw in most.items() if load.share(x)),
            default=math.inf,
        )
        under_budget = ceiling_kw - most.get(TOTAL, -math.inf)
        margin = _ROOM_TO_RESTORE_KW if gave_way and not load.urgent else -_LEEWAY_KW
        raised = load.within(granted + min(under_limit, under_budget) - margin)
        if raised >= load.due_kw or raised > granted + _ROOM_TO_RESTORE_KW:
            self.grants[load.id] = raised
            self._note(load, raised - granted, readings, now)
        if raised >= load.due_kw:
            self.held.discard(load.id)
        elif not gave_way:
            # It is held back before it began, so it has no pause to sit out.
            self._pauses[load.id] = _Pause(now, NO_TIME, under_limit <= under_budget)
            self.held.add(load.id)
