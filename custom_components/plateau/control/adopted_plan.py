"""The part of a plan that the controller follows."""

from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

from ..state.records import CostBalance
from ..state.surplus import SurplusPlan
from ..timeline import Period, Span


class AdoptedPlan(NamedTuple):
    """A plan, as `Device.adopt` gets it."""

    # By run id.
    planned: Mapping[str, list[Span]]
    surplus: Mapping[str, SurplusPlan]
    # By device id, what its kind has read from the solution.
    devices: Mapping[str, Any]
    # The devices that could not be planned. They keep their last plans.
    left_out: Collection[str]
    battery: list[Span]
    curtailment: list[Period]
    cost_balance: CostBalance | None
