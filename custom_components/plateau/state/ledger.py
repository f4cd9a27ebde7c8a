"""The ledger: all that is stored about a home, such as its runs, controls and savings."""

from collections.abc import Container
from copy import deepcopy
from dataclasses import dataclass, field, replace
from datetime import datetime
from enum import StrEnum
from typing import Any

from ..devices.actuator import Actuator
from ..devices.appliance.runs import Run
from ..devices.appliance.state import ControlState
from ..devices.battery.state import BatteryRecord
from ..devices.heat.state import HeatRecord
from ..timeline import DAY, HOUR, Period, Span
from .codec import stored_as
from .controls import ControlRecord
from .records import CostBalance, GridEvent, Learned, Results

_KEPT_FOR = 15 * DAY
_MOST_KEPT = 200
_PLANS_KEPT_FOR = 8 * DAY
# Longer than any plan is followed.
_PLAN_NOTED_FOR = 6 * HOUR


class Mode(StrEnum):
    """Whether an appliance follows the plan."""

    AUTOMATIC = "automatic"
    ON = "on"
    OFF = "off"


@dataclass(kw_only=True)
class ApplianceRecord:
    """Everything that is stored about one appliance."""

    runs: list[Run] = field(default_factory=list)
    mode: Mode = Mode.AUTOMATIC
    control: ControlState = field(default_factory=ControlState)
    learned: Learned = field(default_factory=Learned)
    # The blueprint inputs that Plateau last wrote to this appliance's automation.
    automation: dict[str, str] | None = None

    @property
    def open_runs(self) -> list[Run]:
        """Return the runs that have not ended: those under way first, then by deadline."""
        runs = (run for run in self.runs if run.outcome is None)
        return sorted(runs, key=lambda run: (not run.forced, run.started is None, run.deadline))

    @property
    def run_under_way(self) -> Run | None:
        """Return the run that the state machine is serving, unless that has ended."""
        if (run_id := self.control.run_id) is None:
            return None
        return next((x for x in reversed(self.runs) if x.id == run_id and not x.outcome), None)

    @property
    def last_ended(self) -> Run | None:
        ended = (run for run in self.runs if run.ended)
        return max(ended, key=lambda run: run.ended or run.created, default=None)

    def is_called_off(self, run: Run, *, away: bool) -> bool:
        """Return whether a recurring run is skipped: the home is away, or the device not ready."""
        return not run.requested and (away or self.control.ready.value is False)

    def copy(self) -> ApplianceRecord:
        """Return a copy to decide on. It shares the runs that have ended."""
        runs = [run if run.outcome else run.copy() for run in self.runs]
        return replace(self, runs=runs, control=self.control.copy())

    def copy_to_book(self) -> ApplianceRecord:
        """Return a copy to book savings on. It shares the runs that are booked already."""
        runs = [run if run.is_final else run.copy() for run in self.runs]
        return replace(self, runs=runs, control=self.control.copy())

    def forget_old_runs(self, now: datetime) -> None:
        past = [run for run in self.runs if run.ended and max(run.ended, run.deadline) < now]
        surplus = {run.id for run in past[:-_MOST_KEPT]}
        surplus |= {run.id for run in past if run.deadline < now - _KEPT_FOR}
        self.runs = [run for run in self.runs if run.id not in surplus]


@dataclass(kw_only=True)
class Ledger:
    """A record for each appliance, and what concerns the whole home."""

    records: dict[str, ApplianceRecord] = field(default_factory=dict, metadata=stored_as("books"))
    enabled: bool = True
    watching: bool = False
    away: bool = False
    # When Away is to end, and when that or Away itself was last set.
    back_at: datetime | None = None
    away_set_at: datetime | None = None
    guarding: bool = True
    # The net draw that was planned for each hour before it began, by the hour's Unix time.
    planned_kw: dict[str, float] = field(default_factory=dict)
    # The planned power of all batteries together.
    battery_plan: list[Span] = field(default_factory=list)
    batteries: dict[str, BatteryRecord] = field(default_factory=dict)
    heat: dict[str, HeatRecord] = field(default_factory=dict)
    # By device id, JSON values for a kind of device that has no field here.
    device_data: dict[str, dict[str, Any]] = field(default_factory=dict)
    # When exporting costs money, so that the panels are curtailed.
    curtailment: list[Period] = field(default_factory=list)
    # The controls of inverters and heaters, and any that a deleted appliance has left behind.
    controls: list[ControlRecord] = field(default_factory=list)
    # By device id, how its actuators begin after an upgrade from a release that had none.
    inherited: dict[str, Actuator] = field(default_factory=dict)
    events: list[GridEvent] = field(default_factory=list)
    results: Results = field(default_factory=Results)
    # A point of the trade-offs, in place of the goal: the peak to stay under, and until when.
    adopted: Span | None = None
    cost_balance: CostBalance = field(default_factory=CostBalance, metadata=stored_as("tab"))

    @property
    def returns_at(self) -> datetime | None:
        """Return when Away ends. A time that was past when it was set means nothing."""
        is_set = self.away and self.back_at and self.back_at > (self.away_set_at or self.back_at)
        return self.back_at if is_set else None

    def is_away_at(self, moment: datetime) -> bool:
        return self.away and (self.returns_at is None or moment < self.returns_at)

    def note_planned_power(self, hours: list[Span], now: datetime) -> None:
        """Take the plan for the next hours, and keep the past week's."""
        oldest = (now - _PLANS_KEPT_FOR).timestamp()
        kept = {key: kw for key, kw in self.planned_kw.items() if int(key) >= oldest}
        near = (x for x in hours if now <= x.start < now + _PLAN_NOTED_FOR)
        self.planned_kw = kept | {f"{x.start.timestamp():.0f}": round(x.value, 2) for x in near}

    def forget_deleted_devices(self, device_ids: Container[str]) -> None:
        self.heat = {key: x for key, x in self.heat.items() if key in device_ids}
        self.device_data = {key: x for key, x in self.device_data.items() if key in device_ids}
        self.batteries = {key: x for key, x in self.batteries.items() if key in device_ids}

    def heat_record(self, device_id: str) -> HeatRecord:
        if device_id not in self.heat:
            self.heat[device_id] = HeatRecord()
        return self.heat[device_id]

    def adopted_at(self, now: datetime) -> Span | None:
        return self.adopted if self.adopted and now < self.adopted.end else None

    def copy(self) -> Ledger:
        """Return a copy that shares only what never changes in place."""
        return replace(
            self,
            records={key: x.copy_to_book() for key, x in self.records.items()},
            batteries={key: replace(x) for key, x in self.batteries.items()},
            heat={key: replace(x) for key, x in self.heat.items()},
            device_data=deepcopy(self.device_data),
            results=self.results.copy(),
        )

    def data_of(self, device_id: str) -> dict[str, Any]:
        return self.device_data.setdefault(device_id, {})

    def battery(self, battery_id: str) -> BatteryRecord:
        return self.batteries.setdefault(battery_id, BatteryRecord())

    def record(self, appliance_id: str) -> ApplianceRecord:
        if appliance_id not in self.records:
            self.records[appliance_id] = ApplianceRecord()
        return self.records[appliance_id]
