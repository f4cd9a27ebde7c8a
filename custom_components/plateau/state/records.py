"""What the ledger keeps beside runs: measured results, what was learned, events and costs."""

from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date, datetime, time, timedelta
from itertools import zip_longest
from typing import Any

import numpy as np

from ..devices.appliance.config import Appliance, check_appliance
from ..devices.appliance.presets import Kind
from ..exceptions import InputError
from ..planner.arrays import stretches
from ..settings.charges import Capacity, month_of
from ..timeline import DAY, MINUTE, Span
from .codec import stored_as

_DAYS_KEPT = 70 * DAY
_USES_NEEDED = 2
_STARTS_NEEDED = 3
LEARNED_STEP = 5 * MINUTE
# Added to a learned pause, which varies and extends into the steps on both sides.
_PAUSE_MARGIN = 3 * LEARNED_STEP


@dataclass(frozen=True, kw_only=True)
class GridEvent:
    """A time with a surcharge per kWh, a lower limit, or both."""

    start: datetime
    end: datetime
    surcharge: float = 0.0
    limit_kw: float | None = None
    # The event mirrors the entity that shows the grid operator's current limit.
    is_live: bool = False


@dataclass(frozen=True, kw_only=True)
class CostBalance:
    """What yielding to neighbours has cost this home, less the allowance earned since."""

    at: datetime | None = None
    owed: float = 0.0
    earned_per_hour: float = 0.0
    # The plan's extra cost per hour, apart from the part that is counted with its runs.
    accruing: list[Span] = field(default_factory=list)
    # Each run's schedule in the plan that is best for this home alone, by run id.
    own_plans: dict[str, list[Span]] = field(default_factory=dict)


@dataclass(kw_only=True)
class Results:
    """The measured savings and peaks.

    An account is a device's id, "battery" or "capacity". Days are ISO dates.
    """

    total: dict[str, float] = field(default_factory=dict)
    by_day: dict[str, dict[str, float]] = field(default_factory=dict)
    # What each appliance, "battery" and "heat" would have saved while Plateau only watched.
    would_have_saved: dict[str, float] = field(default_factory=dict)
    peaks: dict[str, float] = field(default_factory=dict)
    baseline_peaks: dict[str, float] = field(
        default_factory=dict, metadata=stored_as("habit_peaks")
    )
    # What has been booked for the capacity charge of each billing month, by its first day.
    capacity_booked: dict[str, float] = field(default_factory=dict)
    battery_until: datetime | None = None
    # How much more each battery would hold without Plateau, and the value booked for that energy.
    baseline_surplus_kwh: dict[str, float] = field(default_factory=dict)
    stored_value_booked: float = 0.0
    # With monthly net metering: the month is expected to export more than it imports.
    expects_surplus: bool = False
    since: datetime | None = None
    # The meter and tariff rules used to measure the peaks, and when the user last reset the peaks.
    peak_basis: str | None = None
    peaks_since: datetime | None = None

    def copy(self) -> Results:
        tables: dict[str, Any] = {key: dict(x) for key, x in vars(self).items() if type(x) is dict}
        tables["by_day"] = {day: dict(sums) for day, sums in self.by_day.items()}
        return replace(self, **tables)

    def book(self, account: str, amount: float, day: date) -> None:
        for sums in (self.total, self.by_day.setdefault(str(day), {})):
            sums[account] = sums.get(account, 0) + amount

    def rebook(self, account: str, amount: float, day: date) -> None:
        """Replace an account's amount for a day."""
        self.book(account, amount - self.by_day.get(str(day), {}).get(account, 0.0), day)

    def saved(self, account: str | None, since: date | None = None) -> float:
        """Return an account's savings, or all of them, since a day or since the beginning."""
        first = str(since)
        sums = [x for day, x in self.by_day.items() if day >= first] if since else [self.total]
        return sum(x for each in sums for name, x in each.items() if account in (None, name))

    def forget_old(self, today: date) -> None:
        oldest = str(today - _DAYS_KEPT)
        for by_day in (self.by_day, self.peaks, self.baseline_peaks, self.capacity_booked):
            for day in [day for day in by_day if day < oldest]:
                del by_day[day]

    def billed_kw(self, capacity: Capacity, day: date, billing_day: int) -> float:
        """Return the billed peak so far, for the billing month that contains `day`."""
        return capacity.billed_kw(list(in_month(self.peaks, day, billing_day).values()))

    def free_peak(self, capacity: Capacity, day: date, billing_day: int) -> tuple[float, float]:
        """Return how high a day's peak can go at no extra charge, and the fee for passing that."""
        month = in_month(self.peaks, day, billing_day)
        return capacity.free_kw(month.pop(str(day), 0), list(month.values()))


def in_month(peaks: dict[str, float], day: date, billing_day: int) -> dict[str, float]:
    """Return the peaks of the billing month that a day is in."""
    first, end = map(str, month_of(day, billing_day))
    return {day: kw for day, kw in peaks.items() if first <= day < end}


@dataclass(kw_only=True)
class Learned:
    """An appliance's recent power profiles, in five-minute steps, and its manual start hours."""

    until: datetime | None = None
    uses: list[list[float]] = field(default_factory=list)
    start_hours: list[int] = field(default_factory=list)

    @property
    def duration(self) -> timedelta | None:
        """Return the longest recent use: planning for less would cut a programme short."""
        return max(map(len, self.uses)) * LEARNED_STEP if len(self.uses) >= _USES_NEEDED else None

    @property
    def profile_kw(self) -> tuple[float, ...]:
        return tuple(
            round(sum(step) / len(step), 3) for step in zip_longest(*self.uses, fillvalue=0.0)
        )

    @property
    def usual_hour(self) -> int | None:
        hours = self.start_hours
        if len(hours) < _STARTS_NEEDED:
            return None
        return max(
            hours, key=lambda h: sum(max(0, 2 - min((h - x) % 24, (x - h) % 24)) for x in hours)
        )

    def longest_pause(self, idle_kw: float) -> timedelta:
        """Return the longest idle gap within a recent use."""
        pauses = (stretches(np.array(use) <= idle_kw) for use in self.uses)
        return max((end - first for x in pauses for first, end in x), default=0) * LEARNED_STEP

    def _measured(self, appliance: Appliance) -> Appliance:
        if self.duration and not appliance.can_pause:
            return replace(appliance, duration=self.duration, profile_kw=self.profile_kw)
        if self.duration and appliance.kind is Kind.INTERRUPTIBLE:
            kw = max(0.01, round(float(np.percentile(np.concatenate(self.uses), 90)), 2))
            return replace(appliance, profile_kw=(kw,), min_kw=kw)
        return appliance

    def applied_to(self, appliance: Appliance, limit_kw: float | None) -> Appliance:
        """Return the appliance with its learned values. A configured usual start is kept."""
        if not appliance.power_sensor:
            return appliance
        if self.uses and not appliance.can_pause:
            # A single use is enough to extend the powered time, so that no programme is cut.
            appliance = replace(
                appliance,
                min_powered=max(appliance.min_powered, max(map(len, self.uses)) * LEARNED_STEP),
                longest_rest=max(
                    appliance.longest_rest, self.longest_pause(appliance.idle_kw) + _PAUSE_MARGIN
                ),
            )
        # Ignore learned values that make it unplannable: it would never run to correct them.
        with suppress(InputError):
            check_appliance(measured := self._measured(appliance), limit_kw)
            appliance = measured
        if appliance.usual_start is None and self.usual_hour is not None:
            usage = tuple(self.start_hours.count(hour) for hour in range(24))
            appliance = replace(appliance, usual_start=time(self.usual_hour), learned_usage=usage)
        return appliance
