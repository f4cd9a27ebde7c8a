"""Runs a home's batteries against Home Assistant."""

from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import partial

from homeassistant.core import HomeAssistant, callback

from ...control.adapters.activity import async_because, async_text
from ...control.adapters.calls import Write
from ...control.adapters.home import meter_is_stale
from ...control.listeners import Listeners
from ...control.observations import NEVER, UNKNOWN, Observation
from ...control.peak_guard import SheddableLoad
from ...control.peak_guard_monitor import PeakGuardMonitor
from ...settings.home import HomeConfig
from ...state.ledger import Ledger
from ...timeline import MINUTE
from .adapter import BatteryAdapter, limits_of, observe_charge, observe_power
from .config import BatteryConfig, BatteryMode
from .control.command import (
    BATTERY_PRIORITY,
    FORCED,
    BatteryCommand,
    BatteryContext,
    BatterySetpoint,
    wanted_command,
)
from .control.following import Expectation, FollowingCheck
from .state import BatteryIntent, BatteryReason

# Many inverters end a command by themselves, which guards against Home Assistant going down.
_REPEATED_EVERY = 15 * MINUTE
_RETRIED_EVERY = 5 * MINUTE
_REASON_TEXTS = "entity.sensor.battery_mode.state_attributes.reason.state"
_NOT_IN_USE = (BatteryReason.SWITCHING_OFF, BatteryReason.STALE_INPUTS, BatteryReason.NOT_FOLLOWING)
# A meter's error, or another load's, passes for this much.
_GRID_SETPOINT_DEAD_BAND_KW = 0.5


@dataclass
class _Battery:
    """One battery, with what it should do and what it was last told."""

    config: BatteryConfig
    adapter: BatteryAdapter
    setpoint: BatterySetpoint = field(default_factory=BatterySetpoint)
    check: FollowingCheck = field(default_factory=FollowingCheck)
    wanted: BatteryCommand = field(default_factory=BatteryCommand)
    house_kw: float | None = None
    has_charge: bool = False
    sent: BatteryCommand | None = None
    sent_house_kw: float = 0.0
    sent_at: datetime = NEVER
    confirmed: bool = False
    is_ours: bool = False


class BatteryController:
    """The holder of each battery's command, which it has written to the inverter."""

    def __init__(self, hass: HomeAssistant, home: HomeConfig, ledger: Ledger) -> None:
        self._hass, self._ledger = hass, ledger
        # Those that Plateau regulates come first, and the others make up the rest by themselves.
        self._batteries = {
            x.id: _Battery(x, BatteryAdapter(hass, x, ledger.restore))
            for x in sorted(home.batteries, key=lambda x: x.regulates_itself)
        }
        for battery in self._batteries.values():
            battery.is_ours = not limits_of(battery.config).isdisjoint(ledger.restore)
        # What the house drew without its batteries, by the last reading that could tell.
        self._house_kw: float | None = None
        self._changed_at = NEVER
        self._reading_at_change: Observation[float] = UNKNOWN

    def command(self, battery_id: str) -> BatteryCommand:
        return self._batteries[battery_id].setpoint.command

    @property
    def commands(self) -> dict[str, BatteryCommand]:
        return {key: x.setpoint.command for key, x in self._batteries.items()}

    @property
    def are_steered(self) -> bool:
        commands = self.commands.values()
        return any(x.kw or x.mode is not BatteryMode.SELF_CONSUMPTION for x in commands)

    @property
    def taken_kw(self) -> float:
        """Return what all take: as measured, or else as they were told."""
        return sum(map(self._taken_kw, self._batteries.values()))

    def _taken_kw(self, battery: _Battery) -> float:
        power, changed_at = observe_power(self._hass, battery.config), battery.setpoint.changed_at
        is_late = power.reported_at < (changed_at or NEVER) and not battery.config.regulates_itself
        return battery.setpoint.command.kw if power.value is None or is_late else power.value

    @property
    def relief_kw(self) -> float:
        """Return how much more they could discharge to protect a peak."""
        return sum(
            max(0.0, x.config.discharge_kw + min(0.0, self._taken_kw(x)))
            for x in self._batteries.values()
            if x.has_charge
            and x.wanted.reason not in _NOT_IN_USE
            and self._ledger.battery(x.config.id).failed_at is None
        )

    @property
    def loads(self) -> list[SheddableLoad]:
        """Return their charging from the grid, as the peak guard sees it."""
        return [
            SheddableLoad(
                id=key,
                on=now_kw > 0,
                kw=now_kw,
                due_kw=due_kw,
                least_kw=0,
                priority=BATTERY_PRIORITY,
                is_battery=True,
            )
            for key, x in self._batteries.items()
            if max(now_kw := _bought_kw(x.setpoint.command), due_kw := _bought_kw(x.wanted))
        ]

    @callback
    def async_work_out_demand(
        self,
        home: HomeConfig,
        grid_kw: Observation[float],
        car_kw: float,
        ceiling_kw: float,
        now: datetime,
    ) -> None:
        """Work out what each battery would like."""
        self._follow_meter(grid_kw)
        house_kw, stale = self._house_kw, meter_is_stale(self._hass, home, now)
        for battery in self._batteries.values():
            config, record = battery.config, self._ledger.battery(battery.config.id)
            percent, step = observe_charge(self._hass, config).value, record.step_at(now)
            battery.house_kw = house_kw
            battery.has_charge = percent is not None and percent > config.reserve_percent
            if not self._ledger.enabled:
                battery.wanted = BatteryCommand(reason=BatteryReason.SWITCHING_OFF)
            elif stale or percent is None:
                battery.wanted = BatteryCommand(reason=BatteryReason.STALE_INPUTS)
            elif not record.is_trusted(now):
                battery.wanted = BatteryCommand(reason=BatteryReason.NOT_FOLLOWING)
            else:
                context = BatteryContext(
                    intent=step.intent if step else None,
                    soc_percent=percent,
                    house_kw=house_kw,
                    car_kw=car_kw,
                    ceiling_kw=ceiling_kw,
                    export_limit_kw=home.export_limit_kw,
                )
                battery.wanted = wanted_command(config, context)
            if house_kw is not None:
                is_free = config.regulates_itself and battery.wanted.mode not in FORCED
                house_kw += self._taken_kw(battery) if is_free else _unbought_kw(battery, house_kw)

    def _follow_meter(self, grid_kw: Observation[float]) -> None:
        old = self._reading_at_change
        repeated = (grid_kw.value, grid_kw.measured_at) == (old.value, old.measured_at)
        if grid_kw.value is None:
            self._house_kw = None
        elif self._house_kw is None or (grid_kw.is_newer_than(self._changed_at) and not repeated):
            self._house_kw = grid_kw.value - self.taken_kw

    @callback
    def async_follow(
        self,
        monitor: PeakGuardMonitor,
        grid_kw: Observation[float],
        listeners: Listeners,
        now: datetime,
    ) -> list[Write]:
        """Move each command as far as the guard allows. Return the writes to make after saving."""
        writes: list[Write] = []
        for key, battery in self._batteries.items():
            wanted, before = battery.wanted, battery.setpoint.command
            if _bought_kw(wanted):
                wanted = replace(wanted, kw=min(wanted.kw, monitor.cap_kw(key)))
            protecting = monitor.guard.is_protecting(key) and wanted.kw < before.kw
            at_once = protecting or wanted.reason in _NOT_IN_USE
            battery.setpoint.move_to(battery.config, wanted, now, at_once=at_once)
            if (command := battery.setpoint.command).kw != before.kw:
                self._changed_at, self._reading_at_change = now, grid_kw
            self._check(battery, listeners, now)
            listeners.on_battery(
                key, command.kw, command.mode is not BatteryMode.SELF_CONSUMPTION, now
            )
            battery.is_ours |= self._ledger.enabled
            if battery.is_ours and self._is_write_due(battery, now):
                battery.sent, battery.sent_at, battery.confirmed = command, now, False
                battery.sent_house_kw = battery.house_kw or 0.0
                battery.adapter.async_prepare(command, battery.sent_house_kw)
                send = partial(battery.adapter.async_send, command, battery.sent_house_kw)
                reason = async_text(self._hass, f"{_REASON_TEXTS}.{command.reason}")
                writes.append(partial(async_because, battery.config.name, reason, send))
            # With switching off, an inverter is left alone once it shows that it is handed back.
            battery.is_ours &= self._ledger.enabled or not battery.confirmed
        return writes

    def _is_write_due(self, battery: _Battery, now: datetime) -> bool:
        config, command, sent = battery.config, battery.setpoint.command, battery.sent
        if sent is None or sent.kw != command.kw:
            return True
        budget = config.dial_minutes * MINUTE
        if not config.regulates_itself:
            battery.confirmed = battery.adapter.async_confirm(sent, battery.sent_house_kw)
            return not battery.confirmed and now >= battery.sent_at + budget
        if sent.mode is not command.mode:
            return True
        # Once it has been in self-consumption, what its owner sets on the inverter stands.
        if battery.confirmed and command.mode is BatteryMode.SELF_CONSUMPTION:
            return False
        battery.confirmed = battery.adapter.async_confirm(sent, battery.sent_house_kw)
        if battery.confirmed and command.mode is BatteryMode.SELF_CONSUMPTION:
            return False
        wait = _REPEATED_EVERY if battery.confirmed else _RETRIED_EVERY
        drift_kw = abs((battery.house_kw or 0.0) - battery.sent_house_kw)
        if config.controls.grid_setpoint and drift_kw >= _GRID_SETPOINT_DEAD_BAND_KW:
            wait = budget
        return now >= battery.sent_at + max(wait, budget)

    def _check(self, battery: _Battery, listeners: Listeners, now: datetime) -> None:
        config, command = battery.config, battery.setpoint.command
        record, measured = self._ledger.battery(config.id), observe_power(self._hass, config).value
        untold_kw = 0.0
        if config.regulates_itself and command.mode not in FORCED and measured is not None:
            # It shows that it holds by not covering the house, and likewise with the surplus.
            usual_kw = min(max(-(battery.house_kw or 0), -config.discharge_kw), config.charge_kw)
            untold_kw = usual_kw - BatteryIntent(mode=command.mode).power_kw(-usual_kw)
        percent = observe_charge(self._hass, config).value
        present = None if percent is None else Expectation(command.kw, untold_kw, measured, percent)
        follows = battery.check.update(config, present, now)
        if follows is not None and (record.failed_at or not follows):
            record.failed_at = None if follows else now
            listeners.on_outdated()

    def next_change_at(self, now: datetime) -> datetime | None:
        """Return when a command that is held back by its write budget may be given."""
        waiting = (x for x in self._batteries.values() if x.wanted != x.setpoint.command)
        times = (x.setpoint.next_change_at(x.config) for x in waiting)
        return min((at for at in times if at and at > now), default=None)

    async def async_hand_back(self) -> None:
        """Put each battery in self-consumption; one that cannot regulate itself comes to rest."""
        for battery in self._batteries.values():
            is_own = battery.setpoint.command.mode is BatteryMode.SELF_CONSUMPTION
            if not (battery.config.regulates_itself and battery.confirmed and is_own):
                await battery.adapter.async_send(BatteryCommand())


def _bought_kw(command: BatteryCommand) -> float:
    return max(0.0, command.kw) if command.mode is BatteryMode.CHARGE else 0.0


def _unbought_kw(battery: _Battery, house_kw: float) -> float:
    """Return the part of the house's draw or surplus that a battery takes off the next one."""
    return min(max(battery.wanted.kw, min(0.0, -house_kw)), max(0.0, -house_kw))
