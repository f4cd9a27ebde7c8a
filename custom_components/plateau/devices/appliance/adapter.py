"""One appliance's entities and actions, as observations and commands."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from homeassistant.const import STATE_HOME, STATE_OFF
from homeassistant.core import HomeAssistant, State, callback
from homeassistant.util import dt as dt_util

from ...control.adapters.calls import (
    async_run_actions,
    async_set_number,
    async_switch,
    async_trigger,
)
from ...control.adapters.entities import SELECT_DOMAINS, observe, observe_states
from ...control.observations import NEVER, UNKNOWN, ApplianceObservations, Observation
from ...sources.readings import number, percent, sane_power_kw
from ...timeline import MINUTE
from .config import Appliance, Control
from .control.decision import Command, SetPower, Start, Switch

# A power that changes this long after a stop is no late reading from before it.
_RAMPED_DOWN_AFTER = 2 * MINUTE


def watched_entities(appliance: Appliance) -> set[str]:
    """Return the entities that an appliance's observations are made from."""
    sensors = (appliance.ready_sensor, appliance.running_sensor, appliance.power_control)
    car = (appliance.car.soc_sensor, appliance.car.limit_entity) if appliance.car else ()
    entities = (appliance.switch, appliance.power_sensor, appliance.location_tracker, *car)
    return set(filter(None, (*entities, *(x.entity_id for x in sensors if x))))


class ApplianceAdapter:
    """The reader and switcher of one appliance. It remembers only how calls were answered."""

    def __init__(
        self,
        hass: HomeAssistant,
        appliance: Appliance,
        was_on: bool | None,
        on_answer: Callable[[], None],
    ) -> None:
        self._hass = hass
        self._appliance = appliance
        self.name = appliance.name
        self._on_answer = on_answer
        self._start_accepted: Observation[bool] = UNKNOWN
        self._starting = False
        # Buttons and actions show no state. If nothing is known, it may be on.
        now = dt_util.utcnow()
        self._told = Observation(was_on is not False, now, now)

    @callback
    def async_observe(self) -> ApplianceObservations:
        hass, appliance = self._hass, self._appliance
        car, power_control = appliance.car, appliance.power_control
        seen = ApplianceObservations(
            power_kw=observe(hass, appliance.power_sensor, sane_power_kw),
            running=observe_states(hass, appliance.running_sensor),
            ready=observe_states(hass, appliance.ready_sensor),
            setting_kw=observe(hass, power_control.entity_id, self._dial_kw)
            if power_control
            else UNKNOWN,
            soc_percent=observe(hass, car.soc_sensor, percent) if car else UNKNOWN,
            limit_percent=observe(hass, car.limit_entity, percent) if car else UNKNOWN,
            start_accepted=self._start_accepted,
        )
        at_home = self._at_home()
        if at_home.value:
            return replace(seen, on=self._on(seen), in_other_mode=self._is_in_other_mode())
        # A car's own entities also show a charge somewhere else, which is none of Plateau's.
        away = replace(at_home, by_user=False)
        return ApplianceObservations(on=away, ready=away, soc_percent=seen.soc_percent)

    def _at_home(self) -> Observation[bool]:
        if (tracker := self._appliance.location_tracker) is None:
            return Observation(True)
        return observe(self._hass, tracker, lambda state: state.state == STATE_HOME)

    def _is_in_other_mode(self) -> bool:
        """Return whether a charger follows its own schedule, say. A heater's modes all heat."""
        appliance, state = self._appliance, self._hass.states.get(self._appliance.switch or "")
        chosen = (appliance.on_mode, appliance.off_mode)
        return state is not None and state.domain in SELECT_DOMAINS and state.state not in chosen

    def _dial_kw(self, state: State) -> float | None:
        return (
            None if (x := number(state)) is None else x * self._kw_per_unit(self._has_one_phase())
        )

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
            # Advice is taken to be followed, and a machine with remote start always has power.
            return Observation(True, NEVER, NEVER)
        if (
            appliance.is_switched_by_power_control
            and appliance.power_control
            and appliance.power_control.entity_id
        ):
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
            # Some chargers withdraw their switch while there is nothing to start or stop.
            return replace(seen.ready, value=False, by_user=False)
        return switch

    def _assumed(self, seen: ApplianceObservations) -> Observation[bool]:
        """Return what it was last told, unless it has been plugged in or has drawn power since."""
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

    async def async_send(self, commands: Sequence[Command]) -> None:
        """Carry out commands, one after the other."""
        for command in commands if self._at_home().value else ():
            match command:
                case Switch(on):
                    await self._async_switch(on)
                case SetPower(kw):
                    await self._async_set_power(kw)
                case Start():
                    await self._async_start()

    async def _async_switch(self, on: bool) -> None:
        appliance = self._appliance
        if appliance.control is not Control.DIRECT:
            return
        if appliance.switch:
            mode = appliance.on_mode if on else appliance.off_mode
            await async_switch(self._hass, appliance.switch, on, mode)
        elif trigger := appliance.start if on else appliance.stop:
            self._note(on, await async_trigger(self._hass, trigger, appliance.name))

    async def _async_set_power(self, kw: float) -> None:
        appliance = self._appliance
        one_phase = appliance.is_on_one_phase(kw) if kw else self._has_one_phase()
        # In this order, so that three phases are never offered the current that was meant for one.
        if one_phase:
            await self._async_set_phases(one_phase=True)
        await self._async_set_current(kw, kw / self._kw_per_unit(one_phase))
        if not one_phase:
            await self._async_set_phases(one_phase=False)

    async def _async_set_phases(self, *, one_phase: bool) -> None:
        if (switch := self._appliance.phase_switch) and one_phase != self._has_one_phase():
            option = switch.one_phase if one_phase else switch.three_phases
            await async_switch(self._hass, switch.entity_id, not one_phase, option)

    async def _async_set_current(self, kw: float, value: float) -> None:
        appliance, power_control = self._appliance, self._appliance.power_control
        assert power_control
        if power_control.entity_id:
            await async_set_number(self._hass, power_control.entity_id, value)
            return
        variables = {"current": round(value), "watts": round(kw * 1000)}
        worked = await async_run_actions(
            self._hass, power_control.actions, appliance.name, variables
        )
        if appliance.is_switched_by_power_control:
            self._note(kw > 0, worked)

    def _note(self, on: bool, worked: bool) -> None:
        if worked and self._told.value != on:
            now = dt_util.utcnow()
            self._told = Observation(on, now, now)
            self._on_answer()

    async def _async_start(self) -> None:
        if self._starting or (trigger := self._appliance.start) is None:
            return
        self._starting = True
        try:
            accepted = await async_trigger(self._hass, trigger, self._appliance.name)
        finally:
            self._starting = False
        now = dt_util.utcnow()
        self._start_accepted = Observation(accepted, now, now)
        self._on_answer()
