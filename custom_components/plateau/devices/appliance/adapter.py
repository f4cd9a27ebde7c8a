"""One appliance's entities and actions, as observations and commands."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from homeassistant.const import STATE_HOME, STATE_OFF
from homeassistant.core import HomeAssistant, State, callback
from homeassistant.util import dt as dt_util

from ...control.adapters.controls import async_write_control, nearest_number, read_control
from ...control.adapters.entities import SELECT_DOMAINS, observe, observe_states
from ...observations import NEVER, UNKNOWN, Observation
from ...settings.wiring import Actions, Trigger
from ...sources.readings import number, percent, sane_power_kw
from ...state.controls import Control, ControlType
from ...timeline import MINUTE
from ..actuator import Value
from .config import Appliance
from .config import Control as Operation
from .control.decision import ApplianceObservations, Command, SetPower, Start, Switch

# Power measured this long after a stop is a new draw, not a late reading from before the stop.
_RAMPED_DOWN_AFTER = 2 * MINUTE


def watched_entities(appliance: Appliance) -> set[str]:
    """Return the entities that an appliance's observations are made from."""
    sensors = (appliance.ready_sensor, appliance.running_sensor, appliance.power_control)
    car = (appliance.car.soc_sensor, appliance.car.limit_entity) if appliance.car else ()
    entities = (appliance.switch, appliance.power_sensor, appliance.location_tracker, *car)
    return set(filter(None, (*entities, *(x.entity_id for x in sensors if x))))


class ApplianceAdapter:
    """Reads and switches one appliance. Its only state is the outcome of its last calls."""

    def __init__(
        self,
        hass: HomeAssistant,
        appliance: Appliance,
        was_on: bool,
        on_answer: Callable[[], None],
    ) -> None:
        self._hass = hass
        self._appliance = appliance
        self._on_answer = on_answer
        self._start_accepted: Observation[bool] = UNKNOWN
        self._starting = False
        # The assumed state of a device that is switched by buttons or actions, which show none.
        now = dt_util.utcnow()
        self._told = Observation(was_on, now, now)

    @callback
    def async_observe(self) -> ApplianceObservations:
        hass, appliance = self._hass, self._appliance
        car, power_control = appliance.car, appliance.power_control
        seen = ApplianceObservations(
            power_kw=observe(hass, appliance.power_sensor, sane_power_kw),
            running=observe_states(hass, appliance.running_sensor),
            ready=observe_states(hass, appliance.ready_sensor),
            setting_kw=observe(hass, power_control.entity_id, self._setting_kw)
            if power_control
            else UNKNOWN,
            soc_percent=observe(hass, car.soc_sensor, percent) if car else UNKNOWN,
            limit_percent=observe(hass, car.limit_entity, percent) if car else UNKNOWN,
            start_accepted=self._start_accepted,
        )
        at_home = self._at_home()
        if at_home.value:
            return replace(seen, on=self._on(seen), in_other_mode=self._is_in_other_mode())
        # A car's own entities also report charging away from home, which Plateau must ignore.
        away = replace(at_home, by_user=False)
        return ApplianceObservations(on=away, ready=away, soc_percent=seen.soc_percent)

    def _at_home(self) -> Observation[bool]:
        if (tracker := self._appliance.location_tracker) is None:
            return Observation(True)
        return observe(self._hass, tracker, lambda state: state.state == STATE_HOME)

    def _is_in_other_mode(self) -> bool:
        """Return whether a select is in neither the on nor the off mode, such as a schedule.

        Water heaters and climate entities never count, because their other modes heat too.
        """
        appliance, state = self._appliance, self._hass.states.get(self._appliance.switch or "")
        chosen = (appliance.on_mode, appliance.off_mode)
        return state is not None and state.domain in SELECT_DOMAINS and state.state not in chosen

    def _setting_kw(self, state: State) -> float | None:
        value = number(state)
        return None if value is None else value * self._kw_per_unit(self._has_one_phase())

    def _kw_per_unit(self, one_phase: bool) -> float:
        assert self._appliance.power_control
        return self._appliance.power_control.kw_per_unit / (3 if one_phase else 1)

    def _has_one_phase(self) -> bool:
        if (switch := self._appliance.phase_switch) is None:
            return False
        return self._hass.states.is_state(switch.entity_id, switch.one_phase or STATE_OFF)

    def _on(self, seen: ApplianceObservations) -> Observation[bool]:
        appliance, setting_kw = self._appliance, seen.setting_kw
        if not appliance.is_switched:
            # Assume that advice is followed. A machine with remote start always has power.
            return Observation(True, NEVER, NEVER)
        control = appliance.power_control
        if appliance.is_switched_by_power_control and control and control.entity_id:
            on = None if setting_kw.value is None else setting_kw.value > 0
            return Observation(
                on, setting_kw.measured_at, setting_kw.reported_at, setting_kw.by_user
            )
        if appliance.switch is None:
            return seen.running if appliance.running_sensor else self._assumed(seen)
        off = (STATE_OFF, appliance.off_mode)
        switch = observe(self._hass, appliance.switch, lambda state: state.state not in off)
        is_charging = (seen.power_kw.value or 0) > appliance.working_kw
        if appliance.self_switching and not switch.valid and seen.ready.valid and not is_charging:
            # Some chargers make their switch unavailable while there is nothing to start or stop.
            return replace(seen.ready, value=False, by_user=False)
        return switch

    def _assumed(self, seen: ApplianceObservations) -> Observation[bool]:
        """Return the last commanded state, or on if the car was plugged in or drew since."""
        told, power = self._told, seen.power_kw
        plugged_in = seen.ready.value and seen.ready.measured_at > told.measured_at
        drawing = (power.value or 0) > self._appliance.working_kw
        if not told.value and plugged_in:
            self._told = replace(seen.ready, by_user=False)
        elif (
            not told.value
            and drawing
            and power.is_newer_than(told.measured_at + _RAMPED_DOWN_AFTER)
        ):
            self._told = Observation(True, power.measured_at, power.reported_at)
        return self._told

    def settings_for(self, command: Command) -> list[tuple[Control, Value]]:
        """Return the controls to set for a command, in order, with their values."""
        appliance = self._appliance
        match command:
            case SetPower(kw):
                return self._power_settings(kw)
            case Start():
                return self._trigger_settings(appliance.start)
            case Switch(on) if appliance.control is Operation.DIRECT:
                if appliance.switch:
                    mode = appliance.on_mode if on else appliance.off_mode
                    return [_switch_setting(appliance.switch, on, mode)]
                return self._trigger_settings(appliance.start if on else appliance.stop)
        return []

    def _trigger_settings(self, trigger: Trigger | None) -> list[tuple[Control, Value]]:
        if trigger is None:
            return []
        if trigger.entity_id is None:
            return [(self._actions(trigger.actions), {})]
        if trigger.option is None:
            return [(Control(ControlType.BUTTON, trigger.entity_id), True)]
        # Home Assistant skips an unavailable entity without raising an error.
        control, option = _switch_setting(trigger.entity_id, True, trigger.option)
        return [(control, option)] if read_control(self._hass, control) else []

    def _actions(self, actions: Actions) -> Control:
        entity_id = self._appliance.switch or self._appliance.power_sensor or ""
        return Control(ControlType.ACTIONS, entity_id, actions={"": actions})

    def _power_settings(self, kw: float) -> list[tuple[Control, Value]]:
        appliance, control, settings = self._appliance, self._appliance.power_control, []
        assert control
        one_phase = appliance.is_on_one_phase(kw) if kw else self._has_one_phase()
        value = kw / self._kw_per_unit(one_phase)
        current: tuple[Control, Value]
        if entity_id := control.entity_id:
            nearest = nearest_number(self._hass, entity_id, value)
            current = Control(ControlType.NUMBER, entity_id), nearest
        else:
            variables: Value = {"current": round(value), "watts": round(kw * 1000)}
            current = self._actions(control.actions), variables
        if (state := self._hass.states.get(entity_id or "")) or not entity_id:
            settings = [] if number(state) == current[1] else [current]
        if (switch := appliance.phase_switch) and one_phase != self._has_one_phase():
            option = switch.one_phase if one_phase else switch.three_phases
            # This order never applies the higher, single-phase current to three phases.
            position = 0 if one_phase else len(settings)
            settings.insert(position, _switch_setting(switch.entity_id, not one_phase, option))
        return settings

    async def async_send(self, commands: Sequence[Command]) -> None:
        """Send the commands in order. Nothing is sent to a car that is away from home."""
        appliance = self._appliance
        for command in commands if self._at_home().value else ():
            if isinstance(command, Start):
                await self._async_start()
                continue
            worked = await self._async_write(command)
            if isinstance(command, Switch) and not appliance.switch:
                self._note(command.on, worked)
            elif isinstance(command, SetPower) and appliance.is_switched_by_power_control:
                self._note(command.kw > 0, worked)

    async def _async_write(self, command: Command) -> bool:
        hass, name, settings = self._hass, self._appliance.name, self.settings_for(command)
        results = [await async_write_control(hass, x, value, name) for x, value in settings]
        return bool(results) and all(results)

    def _note(self, on: bool, worked: bool) -> None:
        if worked and self._told.value != on:
            now = dt_util.utcnow()
            self._told = Observation(on, now, now)
            self._on_answer()

    async def _async_start(self) -> None:
        if self._starting:
            return
        self._starting = True
        try:
            accepted = await self._async_write(Start())
        finally:
            self._starting = False
        now = dt_util.utcnow()
        self._start_accepted = Observation(accepted, now, now)
        self._on_answer()


def _switch_setting(entity_id: str, on: bool, mode: str | None) -> tuple[Control, Value]:
    if mode is None:
        return Control(ControlType.SWITCH, entity_id), on
    return Control(ControlType.OPTION, entity_id), mode
