"""The part of a plan that the controller follows."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

from ..state.records import CostBalance
from ..state.surplus import SurplusPlan
from ..timeline import Period, Span


@dataclass(frozen=True, eq=False, kw_only=True)
class AdoptedPlan:
    """A plan, as `Device.adopt` gets it."""

    # By run id.
    planned: Mapping[str, list[Span]]
    surplus: Mapping[str, SurplusPlan] = field(default_factory=dict)
    # By device id, what its kind has read from the solution.
    devices: Mapping[str, Any]
    # The devices whose code has raised an exception. They keep their last plans.
    left_out: Collection[str] = ()
    # The power of all batteries together.
    battery: list[Span]
    curtailment: list[Period] = field(default_factory=list)
    cost_balance: CostBalance | None = None
