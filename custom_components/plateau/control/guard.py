"""The peak guard: turns loads down while the live draw would pass a limit or set a new peak."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta

from ..timeline import HOUR, MINUTE, NO_TIME, Period

# A meter takes this long to show what was just switched.
SETTLING = timedelta(seconds=10)
# Nothing is restored sooner than this, or without this much room, so that nothing flaps.
_SHORTEST_PAUSE = 3 * MINUTE
_ROOM_TO_RESTORE_KW = 0.1
_LEEWAY_KW = 0.01


@dataclass(frozen=True, kw_only=True)
class Quota:
    """The billing interval under way, and the mean that it should not pass."""

    interval: Period
    used_kwh: float
    target_kw: float

    def allowed_kw(self, now: datetime) -> float:
        """Return the steady draw that would end the interval at the target."""
        left_kwh = self.target_kw * (self.interval.length / HOUR) - self.used_kwh
        return left_kwh / max((self.interval.end - now) / HOUR, 1e-3)


@dataclass(frozen=True, kw_only=True)
class Candidate:
    """A load that draws `kw` and would like `due_kw`. An urgent one yields only to the limit."""

    id: str
    kw: float
    due_kw: float
    least_kw: float
    step_kw: float = 0.0
    priority: int = 0
    urgent: bool = False
    rest: timedelta = NO_TIME

    def within(self, kw: float) -> float:
        """Return the most that it can draw without passing a power."""
        if kw >= self.due_kw:
            return self.due_kw
        kw = math.floor(kw / self.step_kw + 1e-6) * self.step_kw if self.step_kw else kw
        return kw if kw >= self.least_kw - 1e-6 else 0.0


@dataclass
class Guard:
    """`caps` holds the most that some loads may draw, by id; 0 pauses one or holds it back."""

    caps: dict[str, float] = field(default_factory=dict)
    _capped_at: dict[str, datetime] = field(default_factory=dict)
    settled_at: datetime | None = None

    def update(
        self,
        now: datetime,
        grid_kw: float,
        limit_kw: float,
        quota: Quota | None,
        loads: Sequence[Candidate],
    ) -> None:
        self.caps = {x.id: self.caps[x.id] for x in loads if x.id in self.caps}
        if self.settled_at and now < self.settled_at:
            return
        allowed = quota.allowed_kw(now) if quota else math.inf
        # Late in a quiet interval much is allowed, but it would have to stop again in the next.
        steady = min(allowed, quota.target_kw) if quota else math.inf
        before, by_priority = dict(self.caps), sorted(loads, key=lambda x: (x.priority, -x.kw))
        for load in by_priority:
            excess = grid_kw - (limit_kw if load.urgent else min(limit_kw, allowed))
            if excess > _LEEWAY_KW and load.kw > 0:
                grid_kw -= load.kw - self._cap(load, load.kw - excess, now)
        shed = self.caps != before
        for load in reversed(by_priority):
            room = (limit_kw if load.urgent else min(limit_kw, steady)) - grid_kw
            grid_kw += self._release(load, -math.inf if shed and not load.urgent else room, now)
        if shed or any(self.caps.get(key, math.inf) > cap for key, cap in before.items()):
            self.settled_at = now + SETTLING

    def _cap(self, load: Candidate, kw: float, now: datetime) -> float:
        self.caps[load.id], self._capped_at[load.id] = load.within(kw), now
        return self.caps[load.id]

    def _release(self, load: Candidate, room_kw: float, now: datetime) -> float:
        """Let a load start or rise if there is room. Return by how much."""
        if load.id not in self.caps:
            if load.kw > 0:
                return 0.0
            if load.due_kw > room_kw + _LEEWAY_KW:
                # Held back before it began, so it has no pause to sit out.
                return self._cap(load, room_kw, now - _SHORTEST_PAUSE - load.rest)
            return load.due_kw
        cap = self.caps[load.id]
        if now < self._capped_at[load.id] + max(_SHORTEST_PAUSE, NO_TIME if cap else load.rest):
            return 0.0
        raised = load.within(load.kw + room_kw - _ROOM_TO_RESTORE_KW * (not load.urgent))
        if raised >= load.due_kw:
            del self.caps[load.id]
        elif raised > cap + _ROOM_TO_RESTORE_KW:
            self._cap(load, raised, now)
        else:
            return 0.0
        return raised - load.kw
