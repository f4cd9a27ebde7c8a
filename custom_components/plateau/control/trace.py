"""The last decisions with their inputs, for the diagnostics and the debug log."""

import json
import logging
from collections import defaultdict, deque
from collections.abc import Callable, Collection, Mapping
from dataclasses import fields, is_dataclass
from datetime import datetime, timedelta
from enum import Enum
from math import isfinite
from typing import Any, NamedTuple

_LOGGER = logging.getLogger(__name__)

_MOST_KEPT = 400
_LEFT_OUT = "**REDACTED**"


def as_json(value: object) -> Any:
    """Leave out fields that have their default. A user's actions are left out too, as private."""
    if is_dataclass(value):
        pairs = ((x, getattr(value, x.name)) for x in fields(value))
        given = {x.name: own for x, own in pairs if own is not x.default and own != x.default}
        return {key: as_json(_without_actions(key, x)) for key, x in given.items()}
    if isinstance(value, Enum):
        return value.value
    if (
        value is None
        or isinstance(value, str | int)
        or (isinstance(value, float) and isfinite(value))
    ):
        return value
    if isinstance(value, Mapping):
        return {key: as_json(item) for key, item in value.items()}
    if isinstance(value, Collection):
        return [as_json(item) for item in value]
    return value.total_seconds() if isinstance(value, timedelta) else str(value)


def _without_actions(key: str, value: object) -> object:
    """Decisions depend on which actions there are, and not on what they do."""
    if not (key.endswith("actions") and value):
        return value
    return dict.fromkeys(value, _LEFT_OUT) if isinstance(value, Mapping) else _LEFT_OUT


class _Entry(NamedTuple):
    at: datetime
    serial: int
    device_id: str
    rule: Callable[..., object]
    inputs: tuple[object, ...]
    result: object

    def as_json(self) -> dict[str, Any]:
        return {
            "at": self.at.isoformat(),
            "device": self.device_id,
            "rule": self.rule.__qualname__,
            "result": as_json(self.result),
            "inputs": as_json(self.inputs),
        }


class Trace:
    """The decisions that changed something. `scripts/replay` makes them again from their inputs."""

    def __init__(self) -> None:
        self._entries: dict[str, deque[_Entry]] = defaultdict(deque)
        self._count = 0

    def add(
        self,
        device_id: str,
        now: datetime,
        rule: Callable[..., object],
        inputs: tuple[object, ...],
        result: object,
    ) -> None:
        """Note a call of a rule. Its inputs are encoded later, so they must not be changed."""
        self._count += 1
        entry = _Entry(now, self._count, device_id, rule, inputs, result)
        self._entries[device_id].append(entry)
        if self._count > _MOST_KEPT:
            # A battery that is set every minute must not push out a dishwasher's night.
            max(self._entries.values(), key=len).popleft()
        if _LOGGER.isEnabledFor(logging.DEBUG):
            _LOGGER.debug("Decision: %s", json.dumps(entry.as_json()))

    def as_json(self) -> list[dict[str, Any]]:
        entries = (x for own in self._entries.values() for x in own)
        return [x.as_json() for x in sorted(entries, key=lambda x: x.serial)]
