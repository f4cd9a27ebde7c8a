"""The state machine for each kind of appliance."""

from ...presets import Kind
from .base import Policy
from .cycle import CyclePolicy
from .energy import EnergyPolicy
from .runtime import RuntimePolicy

POLICIES: dict[Kind, type[Policy]] = {
    Kind.CYCLE: CyclePolicy,
    Kind.INTERRUPTIBLE: RuntimePolicy,
    Kind.DIMMABLE: RuntimePolicy,
    Kind.FLEXIBLE: EnergyPolicy,
}

__all__ = ["POLICIES", "CyclePolicy", "EnergyPolicy", "Policy", "RuntimePolicy"]
