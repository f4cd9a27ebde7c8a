"""The peak guard: sheds loads while the grid import would exceed a limit or set a new peak."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta

from ..devices.appliance.config import ALL_PHASES
from ..observations import NEVER, Observation
from ..timeline import HOUR, MINUTE, NO_TIME, SECOND, Period

# The name of the constraint on the whole connection. The others are named after their phase.
TOTAL = "total"

# The slowest meter shows a change in load within this time.
METER_LAG = 65 * SECOND
# Power reserved for a newly started load is released after this time, if the meter shows no rise.
_RESERVED_FOR = 2 * MINUTE
# Hysteresis: a shed load is restored only after this pause, and with this much headroom.
_SHORTEST_PAUSE = 3 * MINUTE
_ROOM_TO_RESTORE_KW = 0.1
# Backoff: the pause doubles, up to this limit, if a restored load is shed again within this time.
_LONGEST_PAUSE = 12 * MINUTE
_LEEWAY_KW = 0.01


@dataclass(frozen=True, kw_only=True)
class IntervalBudget:
    """The current billing interval, and the mean import that it should not exceed."""

    interval: Period
    used_kwh: float
    target_kw: float
    # The power that batteries can supply before any other load has to be shed.
    relief_kw: float = 0.0

    def allowed_kw(self, now: datetime) -> float:
        """Return the constant import that would end the interval at the target mean."""
        left_kwh = self.target_kw * (self.interval.length / HOUR) - self.used_kwh
        return left_kwh / max((self.interval.end - now) / HOUR, 1e-3)


@dataclass(frozen=True)
class Constraint:
    """A meter's reading and its limit, for the whole connection or for one phase."""

    name: str
    reading: Observation[float]
    limit_kw: float


@dataclass(frozen=True, kw_only=True)
class SheddableLoad:
    """A load that draws `kw` and asks for `due_kw`. If urgent, it is shed only for a limit."""

    id: str
    kw: float
    due_kw: float
    least_kw: float
    on: bool = False
    step_kw: float = 0.0
    priority: int = 0
    urgent: bool = False
    rest: timedelta = NO_TIME
    # Its write budget allows a new setpoint. Otherwise only a limit can turn it down part-way.
    adjustable: bool = True
    phase: str | None = None
    # True for a programme: a blocked start loses the whole run, not just some time.
    indivisible: bool = False
    reachable: bool = True
    is_battery: bool = False

    @property
    def rank(self) -> tuple[bool, int, bool, bool]:
        """Return the shedding order, lowest first. In a tie, modulating loads go first."""
        return self.urgent, self.priority, self.indivisible, not self.step_kw

    def within(self, kw: float) -> float:
        """Return the highest power up to `kw` that the load can run at, or 0 if none."""
        if kw >= self.due_kw - 1e-6:
            return self.due_kw
        kw = math.floor(max(kw, 0) / self.step_kw + 1e-6) * self.step_kw if self.step_kw else kw
        return kw if kw >= self.least_kw - 1e-6 else 0.0

    def share(self, constraint: str) -> float:
        """Return the fraction of the load on a constraint; all of it if its phase is unknown."""
        if constraint == TOTAL or self.phase in (None, constraint):
            return 1.0
        return 1 / 3 if self.phase == ALL_PHASES else 0.0


@dataclass
class _Unseen:
    """A change in load, in kW, that the guard has caused and the meter does not show yet."""

    kw: float
    at: datetime
    # The reading that has moved furthest in the change's direction, and the latest reading.
    mark_kw: float
    last_kw: float

    def follow(self, reading: Observation[float], now: datetime) -> None:
        value = reading.value or 0.0
        if (shown := value - self.mark_kw) * self.kw > 0:
            self.kw = math.copysign(max(0.0, abs(self.kw) - abs(shown)), self.kw)
            self.mark_kw = value
        # Stop expecting the change once a new value, measured after the meter's lag, lacks it.
        is_new = value != self.last_kw and reading.is_newer_than(self.at + METER_LAG)
        if is_new or (self.kw > 0 and now >= self.at + _RESERVED_FOR):
            self.kw = 0.0
        self.last_kw = value


@dataclass
class _Pause:
    """When a load was last shed, for how long, and whether for a limit rather than a peak."""

    at: datetime
    length: timedelta
    protecting: bool


@dataclass
class PeakGuard:
    """Grants each load a power in kW. A load with no grant may not start."""

    grants: dict[str, float] = field(default_factory=dict)
    # The ids of the loads that are granted less than they ask for.
    held: set[str] = field(default_factory=set)
    _pauses: dict[str, _Pause] = field(default_factory=dict)
    _unseen: dict[str, _Unseen] = field(default_factory=dict)
    # The drop in kW that is expected on the meter, for each load that is being switched off.
    _stopping: dict[str, float] = field(default_factory=dict)
    # When each load last lowered its demand, so that the drop is not counted twice.
    _lowered_at: dict[str, datetime] = field(default_factory=dict)

    def is_protecting(self, load_id: str) -> bool:
        """Return whether a load is held back by a power or fuse limit, not just by a peak."""
        pause = self._pauses.get(load_id)
        return load_id in self.held and pause is not None and pause.protecting

    def update(
        self,
        now: datetime,
        constraints: Sequence[Constraint],
        budget: IntervalBudget | None,
        loads: Sequence[SheddableLoad],
    ) -> None:
        """Update the grants. The readings must be valid; repeating them changes nothing."""
        readings = {x.name: x.reading.value or 0.0 for x in constraints}
        for x in constraints:
            if x.name in self._unseen:
                self._unseen[x.name].follow(x.reading, now)
        self._follow_demands(loads, readings, now)
        limits = {x.name: x.limit_kw for x in constraints}
        by_rank = sorted(loads, key=lambda x: (x.rank, -x.kw))
        allowed = budget.allowed_kw(now) if budget else math.inf
        # Late in a quiet interval the allowance is high, but a load started on it would be shed
        # in the next interval. So loads are only raised up to the target.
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
                # A load that was just granted power counts as expected load: reserve no more.
                left = self._left_by_a_waiting_load(by_rank, readings, limits)

    def _follow_demands(
        self, loads: Sequence[SheddableLoad], readings: Mapping[str, float], now: datetime
    ) -> None:
        """Cap each grant at its load's demand, and expect the resulting drop on the meter."""
        before, stopping = self.grants, self._stopping
        self.grants, self._stopping = {}, {}
        self.held &= {load.id for load in loads}
        for load in loads:
            self.grants[load.id] = min(before.get(load.id, load.due_kw * load.on), load.due_kw)
            if not load.reachable:
                continue
            if not load.due_kw:
                # A load that started by itself may report its power only after the stop command.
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
        """Return the import ceiling for each load that must make room for an urgent one."""
        waiting = [x for x in by_rank if x.urgent and x.due_kw and not self.grants[x.id]]
        if not waiting or TOTAL not in limits:
            return {}
        yielding = [x for x in by_rank if x.rank < waiting[-1].rank and x.reachable]
        freed_kw = sum(min(x.kw, self.grants[x.id]) for x in yielding)
        left_kw = limits[TOTAL] - waiting[-1].least_kw
        helps = self._expected_kw(TOTAL, readings, highest=False) - freed_kw <= left_kw + _LEEWAY_KW
        return {x.id: left_kw for x in yielding if helps}

    def _expected_kw(self, name: str, readings: Mapping[str, float], *, highest: bool) -> float:
        """Return an upper or lower bound on the real load, as the meter may lag behind."""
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
        """Lower a load's grant if that reduces an excess, and return whether it was lowered."""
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
        # A load that draws more than its grant must still end up below that grant.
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
        """Raise a load's grant as far as the headroom allows, once its pause is over."""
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
            # The load was never shed, only kept from starting, so its pause has no length.
            self._pauses[load.id] = _Pause(now, NO_TIME, under_limit <= under_budget)
            self.held.add(load.id)
