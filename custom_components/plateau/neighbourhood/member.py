"""What a member keeps: what it last sent and heard, and what its plan has taken into account."""

from dataclasses import dataclass
from datetime import datetime

import numpy as np

from ..planner.arrays import Series, load_factor
from ..scheduling.snapshot import NeighbourhoodLoad
from ..timeline import DAY, MINUTE, Period, TimeGrid
from .protocol import Answer, Totals
from .rate_limiter import RateLimiter

# A smaller change in the others' total is no reason to plan again.
_NOTABLE_KW, _NOTABLE_SHARE = 0.3, 0.04


@dataclass(frozen=True, eq=False)
class LastResponse:
    """An answer, and the member's own part in it."""

    answer: Answer
    own_kw: Series

    @property
    def others(self) -> Totals:
        totals = self.answer.totals
        return Totals(totals.grid, totals.kw - self.own_kw, totals.alone_kw)

    @property
    def neighbourhood_load(self) -> NeighbourhoodLoad | None:
        """Return the others. Homes that plan at once each get a share of the total."""
        answer, totals = self.answer, self.answer.totals
        if answer.members < 2:
            return None
        return NeighbourhoodLoad(
            grid=totals.grid,
            kw=totals.kw / answer.moving - self.own_kw,
            homes=answer.members / answer.moving,
            limit_kw=answer.limit_kw and answer.limit_kw / answer.moving,
        )

    def day(self, now: datetime) -> Totals:
        """Return the neighbourhood's next 24 hours."""
        totals = self.answer.totals
        slot = totals.grid.slot
        grid = TimeGrid(totals.grid.time(totals.grid.index(now)), slot, DAY // slot)
        return Totals(grid, *totals.on(grid))


@dataclass(frozen=True)
class NeighbourhoodMetrics:
    """The neighbourhood's next 24 hours, beside those of everyone planning alone."""

    peak_kw: float
    alone_peak_kw: float
    load_factor: float | None
    alone_load_factor: float | None
    limit_kw: float | None

    @property
    def over_limit(self) -> bool:
        return self.limit_kw is not None and self.peak_kw > self.limit_kw + 0.05

    @classmethod
    def of(cls, last_response: LastResponse, now: datetime) -> NeighbourhoodMetrics:
        day, limit_kw = last_response.day(now), last_response.answer.limit_kw
        peak, alone_peak = (float(kw.max(initial=0)) for kw in (day.kw, day.alone_kw))
        return cls(peak, alone_peak, load_factor(day.kw), load_factor(day.alone_kw), limit_kw)


class Member:
    """A home's side of the exchange. `last_response` is None while the home is on its own."""

    def __init__(self) -> None:
        self.totals: Totals | None = None
        self.last_response: LastResponse | None = None
        self._planned_for: LastResponse | None = None
        # Limit replanning, to spare the processor and the relays if the total keeps changing.
        self.turns = RateLimiter(12, 5 * MINUTE)

    def hear(self, answer: Answer, sent: Totals | None) -> None:
        grid = answer.totals.grid
        own_kw = sent.on(grid)[0] if sent else np.zeros(grid.count)
        self.last_response = LastResponse(answer, own_kw)

    def begin_plan(self) -> NeighbourhoodLoad | None:
        """Return the others, and note that a plan is made for them."""
        self._planned_for = self.last_response
        return self.last_response.neighbourhood_load if self.last_response else None

    def has_news(self, now: datetime) -> bool:
        """Return whether the others have changed enough to plan again."""
        new, old = (
            x if x and x.answer.members > 1 else None
            for x in (self.last_response, self._planned_for)
        )
        if new is None or old is None or self.totals is None:
            return (new is None) != (old is None)
        grid = new.answer.totals.grid
        ahead = grid.touched([Period(now, self.totals.grid.end)])
        change = np.abs(new.others.kw - old.others.on(grid)[0])[ahead].max(initial=0)
        notable = max(_NOTABLE_KW, _NOTABLE_SHARE * float(np.abs(new.answer.totals.kw).max()))
        return bool(change > notable) or new.answer.limit_kw != old.answer.limit_kw
