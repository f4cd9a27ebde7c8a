"""Connects an actuator to its entity: readings go in, and calls and repairs come out."""

from copy import copy
from dataclasses import replace
from datetime import datetime, timedelta
from typing import TYPE_CHECKING

from homeassistant.const import ATTR_UNIT_OF_MEASUREMENT

from ..control.adapters.activity import async_text
from ..control.adapters.controls import (
    RANGE_ENDS,
    async_write_control,
    read_control,
    step_of,
    within_range,
)
from ..issue_manager import Issue, page_of
from ..observations import Observation
from ..state.controls import ControlRecord, ControlType
from ..timeline import MINUTE
from .actuator import Actuator, Parameters, Target, Value

if TYPE_CHECKING:
    from .base import Site

# Many inverters end a command by themselves, in case Home Assistant has gone down. A control with
# no reading cannot show that, so its command is repeated.
_REPEATED_EVERY = 15 * MINUTE


class Driver:
    """One control of one device."""

    def __init__(self, site: Site, record: ControlRecord, parameters: Parameters) -> None:
        self._site, self.record = site, record
        self.control, self.actuator = record.control, record.actuator
        self.parameters = replace(
            parameters,
            is_regulated=self.control.is_regulated,
            repeat_every=timedelta.max if self.control.has_reading else _REPEATED_EVERY,
            sends_offline=self.control.type is ControlType.ACTIONS,
        )
        self._target = Target()
        self._has_refused = False

    def observe(self, now: datetime) -> None:
        hass, control, actuator = self._site.hass, self.control, self.actuator
        if (reading := read_control(hass, control)) and not control.has_reading:
            # The answer to the last call stands in for a reading, and is nobody else's change.
            reading, actuator.shown = Observation(actuator.accepted), actuator.accepted
        if control.type is ControlType.NUMBER and reading:
            resolution = step_of(hass, control.entity_id) / 2
            if resolution != self.parameters.resolution:
                self.parameters = replace(self.parameters, resolution=resolution)
        before, essentials = copy(actuator), actuator.essentials(self.parameters)
        cause = actuator.observe(reading, self.parameters, now)
        if (before.shown, before.is_reachable) != (actuator.shown, actuator.is_reachable):
            inputs = before, reading, self.parameters, now
            self._site.trace.add(self.record.device_id, now, Actuator.observe, inputs, cause)
        if cause or essentials != actuator.essentials(self.parameters):
            self._site.save_for(self.record.device_id)

    @property
    def can_be_put_back(self) -> bool:
        """Return False for a number whose present value is outside its own range."""
        shown = self.actuator.shown
        if self.actuator.original is not None or not isinstance(shown, float):
            return True
        return within_range(self._site.hass, self.control.entity_id, shown) == shown

    def command(self, target: Target, now: datetime) -> Value | None:
        """Return the value to send once the ledger is saved, if there is one."""
        actuator, parameters = self.actuator, self.parameters
        if target.value is not None and target.resting is None and not self.can_be_put_back:
            self._has_refused, target = True, Target()
        before, essentials = copy(actuator), actuator.essentials(parameters)
        self._target = target
        value = actuator.command(target, parameters, now)
        if value is not None or before.wanted != actuator.wanted:
            inputs = before, target, parameters, now
            self._site.trace.add(self.record.device_id, now, Actuator.command, inputs, value)
        if essentials != actuator.essentials(self.parameters):
            self._site.save_for(self.record.device_id)
        return value

    async def async_send(self, value: Value) -> None:
        hass, control = self._site.hass, self.control
        if control.type is ControlType.NUMBER and isinstance(value, float | int):
            # If its range has shrunk, it gets as near as it can, and a repair says the rest.
            value = within_range(hass, control.entity_id, value)
            self.actuator.claim(value)
        ends = {
            RANGE_ENDS[x.control.type]: x.actuator.sent
            for x in self._site.ledger.controls
            if x.control.entity_id == control.entity_id and x.control.type in RANGE_ENDS
            if x.actuator.pending and x.actuator.sent is not None
        }
        worked = await async_write_control(hass, control, value, self.record.name, ends)
        if not control.has_reading:
            is_obeyed = worked and read_control(hass, control) is not None
            self.actuator.accepted = value if is_obeyed else None
            self.actuator.pending |= not is_obeyed and self.actuator.wanted is not None

    @property
    def wake_at(self) -> datetime | None:
        """Return when there is something to do without a new reading."""
        actuator = self.actuator
        if actuator.pending:
            return actuator.next_attempt_at(self._target, self.parameters)
        is_back = actuator.original is not None and actuator.original == actuator.wanted
        return actuator.settles_at(self.parameters) if is_back else actuator.override_until

    @property
    def is_stranded(self) -> bool:
        """Return whether it is to be put back, and does not show that."""
        actuator = self.actuator
        return actuator.pending and actuator.original is not None and self._target.value is None

    def not_put_back(self) -> Issue:
        """Return the repair that says what to set by hand."""
        hass, original = self._site.hass, self.actuator.original
        if not self.control.has_reading:
            return Issue("actions_not_run", {"appliance": self.record.name})
        state = hass.states.get(self.control.entity_id)
        unit = state.attributes.get(ATTR_UNIT_OF_MEASUREMENT, "") if state else ""
        if isinstance(original, bool) or self.control.type is ControlType.CONTACTS:
            original = async_text(hass, f"common.value_{'on' if original is True else 'off'}")
        value = f"{original:g} {unit}".strip() if isinstance(original, float | int) else original
        return self._issue("not_put_back", value=value)

    def issue(self, unresponsive: str, now: datetime) -> Issue | None:
        """Return what the user should know of it. `unresponsive` is that repair's key."""
        actuator = self.actuator
        is_unresponsive = actuator.is_unresponsive(self.parameters)
        if self.is_stranded and (is_unresponsive or actuator.is_locked):
            is_waiting = actuator.is_reachable and actuator.attempts < 2
            return None if is_waiting else self.not_put_back()
        if cause := actuator.fight(now):
            return self._issue(f"undone_by_{cause}")
        if self._has_refused and not self.can_be_put_back:
            return self._issue("out_of_range", value=actuator.shown)
        return self._issue(unresponsive) if is_unresponsive else None

    def _issue(self, key: str, **more: object) -> Issue:
        entities = ", ".join(filter(None, (self.control.entity_id, self.control.other_entity_id)))
        names = {"appliance": self.record.name or entities, "entity": entities}
        return Issue(key, names | more, page=page_of(self._site.hass, self.control.entity_id))
