"""The entities and actions through which an appliance is read and controlled."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ..const import CONF_POWER_CONTROL_ACTION

type Actions = Sequence[Mapping[str, Any]]

# The keys of stored data that hold actions, whose names could be mistaken for entity ids.
ACTION_KEYS = ("start_action", "stop_action", CONF_POWER_CONTROL_ACTION)


@dataclass(frozen=True, kw_only=True)
class PowerControl:
    """A number entity in amps, watts or per cent; or, with no entity, an action that takes amps."""

    entity_id: str | None = None
    actions: Actions = ()
    kw_per_unit: float
    step_kw: float
    min_kw: float


@dataclass(frozen=True)
class PhaseSwitch:
    """A switch that is on for three phases, or a select with an option for one and for three."""

    entity_id: str
    one_phase: str | None = None
    three_phases: str | None = None

    @classmethod
    def from_data(cls, data: Mapping[str, Any]) -> PhaseSwitch | None:
        if "phase_switch" not in data:
            return None
        options = data.get("one_phase_option"), data.get("three_phase_option")
        return cls(data["phase_switch"], *options)


@dataclass(frozen=True)
class StateSensor:
    """An entity that answers a question: yes in one of `states`, or else when it is on."""

    entity_id: str
    states: frozenset[str] = frozenset()
    # These states, such as a fault, answer neither way.
    unknown_states: frozenset[str] = frozenset()

    @classmethod
    def from_data(cls, data: Mapping[str, Any], role: str) -> StateSensor | None:
        if f"{role}_sensor" not in data:
            return None
        states = frozenset(x.strip().casefold() for x in data.get(f"{role}_states", ()))
        unknown = frozenset(x.casefold() for x in data.get("unknown_states", ()))
        return cls(data[f"{role}_sensor"], states, unknown - states)


@dataclass(frozen=True, kw_only=True)
class Trigger:
    """Something done once: a button, a script, a select's option, or actions."""

    entity_id: str | None = None
    option: str | None = None
    actions: Actions = ()

    @classmethod
    def from_data(cls, data: Mapping[str, Any], role: str) -> Trigger | None:
        if entity_id := data.get(f"{role}_entity"):
            return cls(entity_id=entity_id, option=data.get(f"{role}_option"))
        return cls(actions=actions) if (actions := data.get(f"{role}_action")) else None
