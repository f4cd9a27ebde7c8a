"""What a plan means a load to do about the solar surplus."""

from dataclasses import dataclass
from datetime import datetime

from ..timeline import Period


@dataclass(frozen=True, kw_only=True)
class SurplusStep:
    """The terms on which a run takes surplus in one slot."""

    period: Period
    # It pays to run once the surplus covers this share of its lowest power.
    least_share: float
    # The surplus is worth more to it than to the batteries.
    before_batteries: bool
    # Its planned power here is the sun's, so it waits if there is none.
    waits: bool


@dataclass(frozen=True, kw_only=True)
class SurplusPlan:
    """The slots in which surplus pays for a run, and the worth to it of one more kWh."""

    value: float
    finish_by: datetime
    steps: list[SurplusStep]

    def step_at(self, now: datetime) -> SurplusStep | None:
        return next((step for step in self.steps if now in step.period), None)
