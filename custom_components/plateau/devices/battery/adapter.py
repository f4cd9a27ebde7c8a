"""A battery's sensors as observations, and its commands as calls."""

import asyncio

from homeassistant.const import STATE_ON
from homeassistant.core import HomeAssistant, State, callback

from ...control.adapters.calls import (
    async_run_actions,
    async_set_number,
    async_switch,
    async_trigger,
    number_to_set,
)
from ...control.adapters.entities import observe
from ...control.adapters.limits import is_restored, override
from ...control.observations import Observation
from ...settings.wiring import Trigger
from ...sources.readings import kw_per_unit, percent, sane_power_kw
from .config import BatteryConfig, BatteryMode
from .control.command import FORCED, BatteryCommand


@callback
def observe_charge(hass: HomeAssistant, battery: BatteryConfig) -> Observation[float]:
    """Return a battery's state of charge."""
    return observe(hass, battery.soc_sensor, percent)


@callback
def observe_power(hass: HomeAssistant, battery: BatteryConfig) -> Observation[float]:
    """Return what a battery takes, as its sensor shows it."""

    def charging_kw(state: State) -> float | None:
        kw = sane_power_kw(state)
        return kw if kw is None or battery.power_inverted else -kw

    return observe(hass, battery.power_sensor, charging_kw)


def limits_of(battery: BatteryConfig) -> set[str]:
    """Return the numbers that are put back when Plateau no longer needs them."""
    controls = battery.controls
    setpoint = battery.dial if controls.grid_setpoint else None
    return set(filter(None, (controls.charge_limit, controls.discharge_limit, setpoint)))


class BatteryAdapter:
    """The writer of one inverter's controls. `restore` is the ledger's, and is changed here."""

    def __init__(
        self, hass: HomeAssistant, battery: BatteryConfig, restore: dict[str, float]
    ) -> None:
        self._hass, self._battery, self._restore = hass, battery, restore
        self._controls = battery.controls
        self._lock = asyncio.Lock()
        self._latest: object = None
        self._calls_worked = False

    def _mode(self, command: BatteryCommand) -> BatteryMode:
        """Return the inverter's own mode for a command."""
        if not self._battery.regulates_itself:
            return BatteryMode.EXPORT if command.kw < 0 else BatteryMode.CHARGE
        is_own = command.mode is BatteryMode.SELF_CONSUMPTION or self._controls.has(command.mode)
        return command.mode if is_own else BatteryMode.CHARGE

    def _in_its_unit(self, entity_id: str, kw: float) -> float:
        state = self._hass.states.get(entity_id)
        return kw / ((kw_per_unit(state) if state else None) or 1)

    def _changed_numbers(self, command: BatteryCommand, house_kw: float) -> dict[str, float]:
        battery, controls, mode = self._battery, self._controls, self._mode(command)
        numbers = {}
        if battery.dial and mode in FORCED:
            kw = command.kw + house_kw * controls.grid_setpoint
            numbers[battery.dial] = kw / battery.kw_per_unit
        has_own = mode in controls.mode_options or mode in controls.mode_actions
        entity_id = {
            BatteryMode.HOLD: None if has_own else controls.discharge_limit,
            BatteryMode.NO_CHARGE: None if has_own else controls.charge_limit,
            BatteryMode.CHARGE: controls.charge_power,
            BatteryMode.EXPORT: controls.discharge_power,
        }.get(mode)
        if entity_id:
            numbers[entity_id] = self._in_its_unit(entity_id, abs(command.kw) * (mode in FORCED))
        return numbers

    def _numbers(self, command: BatteryCommand, house_kw: float) -> dict[str, float]:
        """Return the value of each number: what the command needs, or else its resting value."""
        battery, controls, limits = self._battery, self._controls, limits_of(self._battery)
        powers = filter(None, (battery.dial, controls.charge_power, controls.discharge_power))
        resting = {x: 0.0 for x in powers if x not in limits}
        resting |= {x: self._restore[x] for x in sorted(limits) if x in self._restore}
        changed = self._changed_numbers(command, house_kw)
        return {x: value for x, value in resting.items() if x not in changed} | changed

    def _switches(self, mode: BatteryMode) -> dict[str, bool]:
        own = {
            BatteryMode.CHARGE: self._controls.charge_switch,
            BatteryMode.EXPORT: self._controls.export_switch,
        }
        return {x: x == own.get(mode) for x in own.values() if x}

    def _option(self, mode: BatteryMode) -> str | None:
        options = self._controls.mode_options
        return options.get(mode, options.get(BatteryMode.SELF_CONSUMPTION))

    def _state(self, entity_id: str | None) -> str | None:
        return observe(self._hass, entity_id, lambda state: state.state).value

    @callback
    def async_prepare(self, command: BatteryCommand, house_kw: float) -> None:
        """Note the limits that a command changes. The ledger has to be saved before it is sent."""
        self._calls_worked = False
        for entity_id in limits_of(self._battery) & self._changed_numbers(command, house_kw).keys():
            override(self._hass, self._restore, entity_id)

    @callback
    def async_confirm(self, command: BatteryCommand, house_kw: float) -> bool:
        """Return whether the inverter shows a command, and forget limits that are back."""
        hass, mode = self._hass, self._mode(command)
        if not self._calls_worked:
            return False
        changed = self._changed_numbers(command, house_kw)
        for entity_id in limits_of(self._battery) & self._restore.keys() - changed.keys():
            if not is_restored(hass, self._restore, entity_id):
                return False
            del self._restore[entity_id]
        numbers, switches = self._numbers(command, house_kw).items(), self._switches(mode).items()
        return (
            self._option(mode) in (None, self._state(self._controls.mode_select))
            and all(number_to_set(hass, x, value) is None for x, value in numbers)
            and all((self._state(x) == STATE_ON) == on for x, on in switches)
        )

    async def async_send(self, command: BatteryCommand, house_kw: float = 0.0) -> None:
        """Write what differs. A command that is overtaken while it waits is dropped."""
        self._latest = turn = object()
        async with self._lock:
            if self._latest is turn:
                worked = await self._async_write(command, house_kw)
                self._calls_worked = worked and self._latest is turn

    async def _async_write(self, command: BatteryCommand, house_kw: float) -> bool:
        hass, controls, name = self._hass, self._controls, self._battery.name
        mode, worked = self._mode(command), True
        switches, option = self._switches(mode), self._option(mode)
        # Some inverters take a mode only while a switch allows it, and a power only in that mode.
        for entity_id in (x for x, on in switches.items() if on and self._state(x) != STATE_ON):
            await async_switch(hass, entity_id, True, None)
        if controls.mode_select and option and self._state(controls.mode_select) != option:
            await async_switch(hass, controls.mode_select, True, option)
        for entity_id, value in self._numbers(command, house_kw).items():
            await async_set_number(hass, entity_id, value)
        # A mode that only sets a limit is self-consumption within that limit.
        usual = () if mode in FORCED else controls.mode_actions.get(BatteryMode.SELF_CONSUMPTION)
        if actions := controls.mode_actions.get(mode, usual):
            variables = {"watts": round(abs(command.kw) * 1000), "kilowatts": abs(command.kw)}
            worked = await async_run_actions(hass, actions, name, variables)
        for entity_id in (x for x, on in switches.items() if not on and self._state(x) == STATE_ON):
            await async_switch(hass, entity_id, False, None)
        if controls.trigger_button:
            worked &= await async_trigger(hass, Trigger(entity_id=controls.trigger_button), name)
        return worked
