"""One appliance at one moment, and the verdict on it."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from datetime import datetime, timedelta, tzinfo

from ..settings.appliance import Appliance
from ..state.ledger import ApplianceRecord, Mode
from ..state.runs import Run
from .tally import Reading

INSTANT = timedelta(milliseconds=50)


@dataclass(kw_only=True)
class Verdict:
    """What should be, and what to do about it. `on` is whether the appliance should run."""

    run: Run | None = None
    on: bool = False
    target_kw: float = 0.0
    held_back: bool = False
    offline: bool = False
    command: bool | None = None
    press_start: bool = False
    started: list[Run] = field(default_factory=list)
    ended: list[Run] = field(default_factory=list)
    replan: bool = False
    wake_at: datetime | None = None


@dataclass(kw_only=True)
class Moment:
    """`cap_kw` is what the peak guard or another appliance leaves to this one."""

    appliance: Appliance
    record: ApplianceRecord
    reading: Reading
    now: datetime
    zone: tzinfo
    enabled: bool = True
    away: bool = False
    cap_kw: float = math.inf
    verdict: Verdict = field(default_factory=Verdict)

    @property
    def is_drawing(self) -> bool:
        kw = self.reading.kw
        return kw is not None and kw > self.appliance.idle_kw

    @property
    def follows_plan(self) -> bool:
        return self.enabled and self.record.mode is Mode.AUTOMATIC

    def was_serving(self, run: Run) -> bool:
        return self.record.tally is not None and self.record.tally.run_id == run.id

    def is_called_off(self, run: Run) -> bool:
        return self.record.is_called_off(run, away=self.away)
