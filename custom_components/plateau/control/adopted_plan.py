"""The part of a plan that the controller follows."""

from collections.abc import Mapping
from typing import NamedTuple

from ..devices.battery.state import BatteryStep
from ..devices.heat.plan import HeatPlan
from ..state.records import CostBalance
from ..state.surplus import SurplusPlan
from ..timeline import Period, Span


class AdoptedPlan(NamedTuple):
    """The spans and surplus terms of each run, and what inverters and thermostats are to do."""

    planned: Mapping[str, list[Span]]
    surplus: Mapping[str, SurplusPlan]
    battery: list[Span]
    battery_steps: Mapping[str, list[BatteryStep]]
    curtailment: list[Period]
    heat: Mapping[str, HeatPlan]
    cost_balance: CostBalance | None
