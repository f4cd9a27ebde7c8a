"""A run: one occurrence of an appliance's need, such as tonight's dishes."""

from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from enum import StrEnum

from ...state.codec import stored_as
from ...timeline import HOUR, MINUTE, Period, Span, clip, energy_kwh, total_length
from .config import Appliance
from .presets import Kind

# Plugs answer late and timers fire late: a run that lacks no more than this is complete.
SLACK = MINUTE
INSTANT = timedelta(milliseconds=50)
# A programme that missed its planned start, in a restart say, may still start this much later.
LATE_START = 15 * MINUTE
# In per cent: just over one step of a state of charge.
_SOC_TOLERANCE = 1.05


class Outcome(StrEnum):
    """How a run ended."""

    DONE = "done"
    MISSED = "missed"
    SKIPPED = "skipped"
    CANCELLED = "cancelled"
    # Plateau was only watching.
    WATCHED = "watched"


class Obstacle(StrEnum):
    """What kept a run from getting what it needs."""

    NO_TIME = "no_time"
    HELD_BACK = "held_back"
    MANUAL_OVERRIDE = "manual_override"
    OFFLINE = "offline"
    NO_RESPONSE = "no_response"
    START_FAILED = "start_failed"
    NO_DRAW = "no_draw"
    STOPPED = "stopped"
    UNPLUGGED = "unplugged"
    UNCONFIRMED = "unconfirmed"


@dataclass(frozen=True, kw_only=True)
class Missing:
    """What a missed run did not get, and why."""

    minutes: int
    kwh: float
    reason: Obstacle


@dataclass(kw_only=True)
class Run:
    """One occurrence of a need. It is open until it has an outcome. Its spans are in kW."""

    id: str
    appliance_id: str
    created: datetime
    windows: list[Period]
    daily: bool = False
    # The user requested or changed the run, so the appliance's weekly windows no longer apply.
    requested: bool = False
    # It runs from now until it is complete, whatever the prices.
    forced: bool = False
    # The run missed its deadline, and continues past it.
    late: bool = False
    # A sensor has shown the appliance working during this run.
    drew: bool = False
    # Replaces the appliance's usual energy: asked for by the user, or derived from `soc_percent`.
    energy_kwh: float | None = None
    energy_asked: bool = False
    soc_percent: float | None = None
    target_percent: float | None = None
    # The highest power that the car currently accepts, once that has been measured.
    intake_kw: float | None = None
    planned: list[Span] = field(default_factory=list)
    delivered: list[Span] = field(default_factory=list)
    # In watch-only mode: the plan that Plateau would have followed.
    would_have: list[Span] = field(default_factory=list)
    # The periods in which a person chose to run it. They are left out of the savings.
    manual: list[Period] = field(default_factory=list)
    started: datetime | None = None
    ended: datetime | None = None
    outcome: Outcome | None = None
    # The most recent obstacle, which becomes the reason if the run is missed.
    obstacle: Obstacle | None = None
    missing: Missing | None = None
    # Set when the run is booked: its saving, and when it would have run without Plateau.
    saving: float | None = None
    baseline: list[Span] = field(default_factory=list, metadata=stored_as("habit"))

    def __post_init__(self) -> None:
        if not self.windows:
            raise ValueError(f"run {self.id} has no window")

    @property
    def opens(self) -> datetime:
        return self.windows[0].start

    @property
    def deadline(self) -> datetime:
        return self.windows[-1].end

    @property
    def time_on(self) -> timedelta:
        return total_length(self.delivered)

    @property
    def is_sized_by_soc(self) -> bool:
        return self.soc_percent is not None and not self.energy_asked

    @property
    def is_final(self) -> bool:
        """Return whether the run can no longer change: it is booked and cannot be restored."""
        return self.saving is not None and self.outcome not in (None, Outcome.SKIPPED)

    def copy(self) -> Run:
        """Return a copy. Only `delivered` is changed in place, so the other lists are shared."""
        return replace(self, delivered=[*self.delivered])

    def need(self, appliance: Appliance) -> timedelta:
        """Return how long the whole run takes at full power."""
        if appliance.kind is Kind.DIMMABLE:
            # A dimmable load is on throughout its windows, so missed time is not made up.
            since = self.delivered[-1].end if self.delivered else self.created
            return self.time_on + total_length(clip(self.windows, since))
        if self.energy_kwh is None or not appliance.can_pause:
            return appliance.duration
        return self.energy_kwh / appliance.max_kw * HOUR

    def remaining(self, appliance: Appliance) -> timedelta:
        """Return how long the rest takes at full power."""
        return max(timedelta(), self.need(appliance) - progress(appliance, self.delivered))

    def tolerance(self, appliance: Appliance) -> timedelta:
        """Return the shortfall that still counts as complete. For a car, that is about 1%."""
        if appliance.car is None or not self.is_sized_by_soc:
            return SLACK
        return max(SLACK, appliance.car.wall_kwh(_SOC_TOLERANCE) / appliance.max_kw * HOUR)

    def is_fixed(self, appliance: Appliance) -> bool:
        """Return whether the run continues without a break until it is complete."""
        return self.forced or (self.started is not None and not appliance.can_pause)

    def can_be_restored(self, now: datetime) -> bool:
        return self.outcome is Outcome.SKIPPED and now < self.deadline

    def finish(self, outcome: Outcome, now: datetime) -> None:
        self.outcome, self.ended, self.planned = outcome, now, []


def progress(appliance: Appliance, spans: list[Span]) -> timedelta:
    """Return the progress that these spans make, as time at full power."""
    if appliance.kind is Kind.FLEXIBLE:
        return energy_kwh(spans) / appliance.max_kw * HOUR
    return total_length(spans)
