"""A battery's sensors as observations, and its commands as the targets of its controls."""

from collections.abc import Callable
from enum import Enum, auto

from homeassistant.core import HomeAssistant, State, callback

from ...control.adapters.controls import nearest_number
from ...control.adapters.entities import observe
from ...observations import Observation
from ...sources.readings import kw_per_unit, sane_power_kw
from ...state.controls import Control, ControlType
from ...timeline import MINUTE
from ..actuator import Parameters, Target, Value
from ..driver import Driver
from .config import BatteryConfig, BatteryMode
from .control.command import FORCED, BatteryCommand

_OWN = BatteryMode.SELF_CONSUMPTION


@callback
def observe_power(hass: HomeAssistant, battery: BatteryConfig) -> Observation[float]:
    """Return what a battery takes, as its sensor shows it."""

    def charging_kw(state: State) -> float | None:
        kw = sane_power_kw(state)
        return kw if kw is None or battery.power_inverted else -kw

    return observe(hass, battery.power_sensor, charging_kw)


class _Role(Enum):
    """What a control is for. A battery is handed back in this order."""

    # It rests at 0. Some inverters take a power only in a forced mode, so it is set to 0 first.
    POWER = auto()
    MODE = auto()
    # A limit, or the grid's setpoint. It rests at its owner's value.
    LIMIT = auto()
    ACTIONS = auto()
    SWITCH = auto()
    BUTTON = auto()


def _controls_of(battery: BatteryConfig) -> list[tuple[_Role, Control]]:
    controls = battery.controls
    setpoint = battery.dial if controls.grid_setpoint else None
    limits = dict.fromkeys((controls.charge_limit, controls.discharge_limit, setpoint))
    powers = dict.fromkeys((battery.dial, controls.charge_power, controls.discharge_power))
    switches = dict.fromkeys((controls.charge_switch, controls.export_switch))
    entities = [
        *((_Role.POWER, ControlType.NUMBER, x) for x in powers if x not in limits),
        (_Role.MODE, ControlType.OPTION, controls.mode_select),
        *((_Role.LIMIT, ControlType.NUMBER, x) for x in limits),
        (_Role.ACTIONS, ControlType.ACTIONS, battery.soc_sensor if controls.mode_actions else None),
        *((_Role.SWITCH, ControlType.SWITCH, x) for x in switches),
        (_Role.BUTTON, ControlType.BUTTON, controls.trigger_button),
    ]
    # Without self-consumption of its own, all of a battery's controls follow the meter.
    regulated = {
        x for role, _, x in entities if role is _Role.POWER or not battery.regulates_itself
    } | {setpoint}
    actions = {_Role.ACTIONS: dict(controls.mode_actions)}
    return [
        (role, Control(kind, x, actions=actions.get(role, {}), is_regulated=x in regulated))
        for role, kind, x in entities
        if x
    ]


class BatteryAdapter:
    """The translation between a battery's modes and its inverter's controls."""

    def __init__(
        self,
        hass: HomeAssistant,
        battery: BatteryConfig,
        add: Callable[[Control, Parameters], Driver],
    ) -> None:
        self._hass, self._battery, self._controls = hass, battery, battery.controls
        budget = battery.dial_minutes * MINUTE
        retry = max(budget, (2 if battery.regulates_itself else 1) * MINUTE)
        parameters = Parameters(spacing=budget, first_retry=retry)
        self._roles = {add(control, parameters): role for role, control in _controls_of(battery)}
        self._drivers = {x.control.entity_id: x for x in self._roles if x.control.has_reading}
        self.select = self._drivers.get(self._controls.mode_select or "")
        self._limits = {
            BatteryMode.HOLD: self._controls.discharge_limit,
            BatteryMode.NO_CHARGE: self._controls.charge_limit,
        }
        self._switches = {
            BatteryMode.CHARGE: self._controls.charge_switch,
            BatteryMode.EXPORT: self._controls.export_switch,
        }

    def _limit_of(self, mode: BatteryMode) -> Driver | None:
        """Return the limit that a mode sets to its lowest, if it has no other control."""
        has_own = mode in self._controls.mode_options or mode in self._controls.mode_actions
        return None if has_own else self._drivers.get(self._limits.get(mode) or "")

    def _inverter_mode(self, command: BatteryCommand) -> BatteryMode:
        """Charging at 0 W stands in for a mode that has no usable control."""
        battery, controls, limit = self._battery, self._controls, self._limit_of(command.mode)
        if not battery.regulates_itself:
            return BatteryMode.EXPORT if command.kw < 0 else BatteryMode.CHARGE
        can_idle = controls.has(BatteryMode.CHARGE) and (battery.dial or controls.charge_power)
        if limit and not limit.can_be_put_back and can_idle:
            return BatteryMode.CHARGE
        is_own = command.mode is _OWN or controls.has(command.mode)
        return command.mode if is_own else BatteryMode.CHARGE

    def _numbers(self, mode: BatteryMode, kw: float, house_kw: float) -> dict[str, float]:
        battery, controls, numbers = self._battery, self._controls, {}
        if battery.dial and mode in FORCED:
            numbers[battery.dial] = (kw + house_kw * controls.grid_setpoint) / battery.kw_per_unit
        power = controls.charge_power if mode is BatteryMode.CHARGE else controls.discharge_power
        if power and mode in FORCED:
            state = self._hass.states.get(power)
            numbers[power] = abs(kw) / ((kw_per_unit(state) if state else None) or 1)
        if limit := self._limit_of(mode):
            numbers[limit.control.entity_id] = 0.0
        return numbers

    def _value(self, driver: Driver, command: BatteryCommand, house_kw: float) -> Value | None:
        """Return what a command needs of a control, or None if it needs nothing."""
        mode, entity_id = self._inverter_mode(command), driver.control.entity_id
        match self._roles[driver]:
            case _Role.POWER | _Role.LIMIT:
                value = self._numbers(mode, command.kw, house_kw).get(entity_id)
                return None if value is None else nearest_number(self._hass, entity_id, value)
            case _Role.MODE:
                return None if mode is _OWN else self._controls.mode_options.get(mode)
            case _Role.SWITCH:
                return self._switches.get(mode) == entity_id or None
        # A mode that only sets a limit is self-consumption within that limit.
        has_own = mode in FORCED or mode in self._controls.mode_actions
        mode = mode if has_own or self._roles[driver] is _Role.BUTTON else _OWN
        return {
            "mode": mode.value,
            "watts": round(abs(command.kw) * 1000),
            "kilowatts": abs(command.kw),
        }

    def _resting(self, driver: Driver) -> Value | None:
        """Return the value to put back, or None if that is the one which the control shows."""
        match self._roles[driver]:
            case _Role.POWER:
                return nearest_number(self._hass, driver.control.entity_id, 0)
            case _Role.SWITCH:
                return False
            case _Role.LIMIT:
                return None
            case _Role.MODE:
                # The owner's own strategy is put back, but never a forced mode.
                shown, options = driver.actuator.shown, self._controls.mode_options
                is_owners = shown is not None and shown not in options.values()
                is_noted = driver.actuator.original is not None
                return None if is_owners or is_noted else options.get(_OWN)
        return self._value(driver, BatteryCommand(), 0.0)

    def targets(
        self, command: BatteryCommand | None, house_kw: float, *, is_urgent: bool
    ) -> dict[Driver, Target]:
        """Return each control's target, in the order to send them in. None hands it back."""
        targets = {}
        for driver in self._roles:
            value = self._value(driver, command, house_kw) if command else None
            resting = self._resting(driver)
            if (
                self._battery.regulates_itself
                and value == resting
                and not driver.control.has_reading
            ):
                value = None
            is_drifting = self._controls.grid_setpoint and not is_urgent
            targets[driver] = Target(value, resting, is_urgent=not is_drifting)
        self._give_up_on_powers()

        def rank(driver: Driver) -> int:
            """Some inverters take a mode only behind a switch, and a power only in that mode."""
            is_set, role = targets[driver].value is not None, self._roles[driver]
            if is_set and role is _Role.SWITCH:
                return -2
            is_forcing = self.select is not None and targets[self.select].value is not None
            return -1 if role is _Role.MODE and is_forcing else 0

        return {driver: targets[driver] for driver in sorted(targets, key=rank)}

    def _give_up_on_powers(self) -> None:
        """A power has no effect once the mode is back, and some inverters then refuse it."""
        if self.select and self._battery.regulates_itself and self._shows_own_mode:
            for driver in (x for x, role in self._roles.items() if role is _Role.POWER):
                actuator = driver.actuator
                if driver.is_stranded and actuator.is_reachable and actuator.attempts >= 2:
                    actuator.let_go()

    @property
    def _shows_own_mode(self) -> bool:
        assert self.select
        actuator, options = self.select.actuator, self._controls.mode_options
        forced = (options.get(mode) for mode in FORCED)
        return not actuator.pending and actuator.shown not in (None, *forced)

    def shown_mode(self, command: BatteryCommand, before: BatteryMode | None) -> BatteryMode | None:
        """Return the mode that the controls last showed, or None for one that Plateau lacks."""
        if not self._battery.regulates_itself:
            waiting = (x.actuator for x in self._roles if x.actuator.pending)
            is_ignored = any(x.attempts > 1 or not x.is_reachable for x in waiting)
            return before if is_ignored else command.mode
        told, options = self._inverter_mode(command), self._controls.mode_options
        # A forced mode prevails over a limit. Of two that look alike, it is the one it was told.
        modes = sorted((told, before or _OWN, *BatteryMode), key=lambda x: x not in FORCED)
        shown = next((x for x in modes if self._shows(x)), None)
        if shown is None:
            option = self.select.actuator.last_known if self.select else None
            return _OWN if option in (None, options.get(_OWN)) else None
        return command.mode if shown is told else shown

    def _shows(self, mode: BatteryMode) -> bool:
        """Return whether all the controls that tell a mode from self-consumption show it."""
        if mode is _OWN:
            return False
        controls, signs = self._controls, []
        if self.select and mode in controls.mode_options:
            option = controls.mode_options[mode]
            signs.append(
                self.select.actuator.last_known == option != controls.mode_options.get(_OWN)
            )
        if switch := self._drivers.get(self._switches.get(mode) or ""):
            signs.append(switch.actuator.last_known is True)
        setpoint = self._battery.dial if controls.grid_setpoint and mode in FORCED else None
        if number := self._limit_of(mode) or self._drivers.get(setpoint or ""):
            actuator = number.actuator
            is_back = number.parameters.is_same(actuator.last_known, actuator.original)
            signs.append(actuator.original is not None and not is_back)
        for driver in (x for x, role in self._roles.items() if role is _Role.ACTIONS):
            if mode in controls.mode_actions:
                last = driver.actuator.last_known
                signs.append(isinstance(last, dict) and last["mode"] == mode)
        return bool(signs) and all(signs)
