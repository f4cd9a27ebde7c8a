"""The ledger: the only truth about what has run and what is still owed."""

from __future__ import annotations

from copy import copy, deepcopy
from dataclasses import dataclass, field, replace
from datetime import datetime
from enum import StrEnum

from ..timeline import DAY, Span
from .records import GridEvent, Learned, Results, Tab
from .runs import Run

_KEPT_FOR = 15 * DAY
_MOST_KEPT = 200


class Mode(StrEnum):
    """Whether an appliance follows the plan."""

    AUTOMATIC = "automatic"
    ON = "on"
    OFF = "off"


@dataclass(kw_only=True)
class Tally:
    """Which run the device is serving, and up to when that has been counted."""

    run_id: str
    until: datetime
    target_kw: float
    measured_kw: float | None
    # The device has been out of sight since then, and is assumed to be still on.
    unseen_since: datetime | None = None
    # It has been on since then without drawing.
    idle_since: datetime | None = None

    @property
    def kw(self) -> float:
        """Return what the device draws: as measured, or else as it was told."""
        return self.target_kw if self.measured_kw is None else self.measured_kw


@dataclass(frozen=True)
class Hand:
    """A state that a person chose, and until when it stands."""

    on: bool
    until: datetime


@dataclass(kw_only=True)
class ApplianceRecord:
    """Everything about one appliance."""

    runs: list[Run] = field(default_factory=list)
    mode: Mode = Mode.AUTOMATIC
    tally: Tally | None = None
    # The state that Plateau last wanted; None until it has taken charge.
    wanted: bool | None = None
    # The device has not yet been seen in that state.
    pending: bool = False
    asked_at: datetime | None = None
    attempts: int = 0
    # A command was taken back unanswered, and may yet be obeyed until then.
    stray_until: datetime | None = None
    # The start button or script has yet to be pressed.
    start_due: bool = False
    seen_on: bool | None = None
    was_idle: bool = False
    hand: Hand | None = None
    # Load and forget: the plug is cut, with a programme waiting behind it.
    holding: bool = False
    # What the ready or plugged-in sensor last showed.
    ready: bool | None = None
    learned: Learned = field(default_factory=Learned)
    # The blueprint inputs that Plateau last wrote to this appliance's automation.
    automation: dict[str, str] | None = None

    @property
    def open_runs(self) -> list[Run]:
        """Return the runs that have not ended: those under way first, then by deadline."""
        runs = (run for run in self.runs if run.outcome is None)
        return sorted(runs, key=lambda run: (not run.forced, run.started is None, run.deadline))

    @property
    def last_ended(self) -> Run | None:
        ended = (run for run in self.runs if run.ended)
        return max(ended, key=lambda run: run.ended or run.created, default=None)

    def is_called_off(self, run: Run, *, away: bool) -> bool:
        """Return whether a run that nobody asked for has no reason to happen."""
        return not run.requested and (away or self.ready is False)

    def forget_old_runs(self, now: datetime) -> None:
        past = [run for run in self.runs if run.ended and max(run.ended, run.deadline) < now]
        surplus = {run.id for run in past[:-_MOST_KEPT]}
        surplus |= {run.id for run in past if run.deadline < now - _KEPT_FOR}
        self.runs = [run for run in self.runs if run.id not in surplus]


@dataclass(kw_only=True)
class Ledger:
    """A record for each appliance, and what concerns the whole home."""

    books: dict[str, ApplianceRecord] = field(default_factory=dict)
    enabled: bool = True
    away: bool = False
    guarding: bool = True
    battery_plan: list[Span] = field(default_factory=list)
    events: list[GridEvent] = field(default_factory=list)
    results: Results = field(default_factory=Results)
    # A point of the trade-offs, in place of the goal: the peak to stay under, and until when.
    adopted: Span | None = None
    tab: Tab = field(default_factory=Tab)

    def adopted_at(self, now: datetime) -> Span | None:
        return self.adopted if self.adopted and now < self.adopted.end else None

    def copy(self) -> Ledger:
        """Return a copy that shares only what never changes in place."""
        books = {
            key: replace(
                record,
                runs=[replace(run, delivered=[*run.delivered]) for run in record.runs],
                tally=copy(record.tally),
            )
            for key, record in self.books.items()
        }
        return replace(self, books=books, results=deepcopy(self.results))

    def record(self, appliance_id: str) -> ApplianceRecord:
        return self.books.setdefault(appliance_id, ApplianceRecord())
