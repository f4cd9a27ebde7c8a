"""The planned terms on which a run may take solar surplus."""

from dataclasses import dataclass
from datetime import datetime

from ..timeline import Period


@dataclass(frozen=True, kw_only=True)
class SurplusStep:
    """The terms on which a run takes surplus in one slot."""

    period: Period
    # Running pays once the surplus covers this share of the load's minimum power.
    least_share: float
    # The surplus is worth more to this run than to the batteries.
    before_batteries: bool
    # The plan expects solar power to supply this slot, so the run waits if there is no surplus.
    waits: bool


@dataclass(frozen=True, kw_only=True)
class SurplusPlan:
    """The slots in which a run should take surplus. `value` is the worth of one more kWh to it."""

    value: float
    finish_by: datetime
    steps: list[SurplusStep]

    def step_at(self, now: datetime) -> SurplusStep | None:
        return next((step for step in self.steps if now in step.period), None)
