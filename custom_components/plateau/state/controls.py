"""The controls that Plateau sets. They are stored, so that deleted ones can be put back."""

from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any

from ..devices.actuator import Actuator


class ControlType(StrEnum):
    """How a control is read and set."""

    SWITCH = "switch"
    # A select's option, or a water heater's mode.
    OPTION = "option"
    PRESET = "preset"
    NUMBER = "number"
    # A thermostat's setpoint, or that end of its range.
    HEAT_TO = "heat_to"
    COOL_TO = "cool_to"
    # SG-Ready. The value is `more`, `less` or `normal`.
    CONTACTS = "contacts"
    # These two show nothing, so a call without an error stands in for a reading.
    BUTTON = "button"
    ACTIONS = "actions"


@dataclass(frozen=True)
class Control:
    """One thing to set. For actions, the entity is one that shows whether the device is online."""

    type: ControlType
    entity_id: str
    # SG-Ready's blocking contact.
    other_entity_id: str | None = None
    # A thermostat in one of these states is not set, since that could switch it on.
    inactive_states: list[str] = field(default_factory=list)
    # Nor is one whose setpoint is this low: that is frost protection, or an open window.
    frost_c: float | None = None
    # The actions for each `mode` among the variables.
    actions: dict[str, Any] = field(default_factory=dict)
    is_regulated: bool = False

    @property
    def key(self) -> tuple[ControlType, str]:
        return self.type, self.entity_id

    @property
    def has_reading(self) -> bool:
        return self.type not in (ControlType.BUTTON, ControlType.ACTIONS)


@dataclass(kw_only=True)
class ControlRecord:
    """A control, the device that it belongs to, and its actuator."""

    control: Control
    device_id: str = ""
    name: str = ""
    actuator: Actuator = field(default_factory=Actuator)
