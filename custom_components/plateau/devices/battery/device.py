"""A battery in the control loop."""

from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any, override

from ...control.adapters.entities import observe
from ...control.adapters.home import meter_is_stale, observe_meters
from ...control.adopted_plan import AdoptedPlan
from ...control.peak_guard import METER_LAG, SheddableLoad
from ...issue_manager import Issue
from ...observations import NEVER, UNKNOWN, Observation
from ...settings.home import MeterKind
from ...sources.readings import percent
from ...timeline import MINUTE
from ..base import Device, Grant, Site, Write
from .adapter import BatteryAdapter, observe_power
from .config import CAR_IDLE_KW, BatteryConfig, BatteryMode
from .control.charge import ChargeEstimate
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

_REASON_TEXTS = "entity.sensor.battery_mode.state_attributes.reason.state"
_HANDED_BACK = (
    BatteryReason.SWITCHING_OFF,
    BatteryReason.STALE_INPUTS,
    BatteryReason.NOT_FOLLOWING,
)
_NOT_IN_USE = (*_HANDED_BACK, BatteryReason.MANUAL_OVERRIDE)
# A smaller change may be the meter's error, or another load switching.
_GRID_SETPOINT_DEAD_BAND_KW = 0.5
_OTHER_MODE_REPORTED_AFTER = 30 * MINUTE


@dataclass
class _HouseLoad:
    """What the house draws without its batteries.

    After a battery's power has changed, only a newer reading of the meter can tell.
    """

    kw: float | None = None
    reading: Observation[float] = UNKNOWN
    _changed_at: datetime = NEVER
    _reading_at_change: Observation[float] = UNKNOWN

    def update(self, grid_kw: Observation[float], battery_kw: float) -> None:
        old, self.reading = self._reading_at_change, grid_kw
        repeated = (grid_kw.value, grid_kw.measured_at) == (old.value, old.measured_at)
        if grid_kw.value is None:
            self.kw = None
        elif self.kw is None or (grid_kw.is_newer_than(self._changed_at) and not repeated):
            self.kw = grid_kw.value - battery_kw

    def note_change(self, now: datetime) -> None:
        self._changed_at, self._reading_at_change = now, self.reading


class BatteryDevice(Device[BatteryConfig]):
    """One battery: what it should do, what it was told, and what it shows."""

    follows_meter = True

    def __init__(self, site: Site, config: BatteryConfig) -> None:
        super().__init__(site, config)
        self.record = site.ledger.battery(config.id)
        self._adapter = BatteryAdapter(site.hass, config, self.add_control)
        self.entities.add(config.soc_sensor)
        self.charge, self.setpoint = ChargeEstimate(config), BatterySetpoint()
        # None while the inverter is in a mode that Plateau does not know.
        self.mode: BatteryMode | None = BatteryMode.SELF_CONSUMPTION
        self._check, self._wanted = FollowingCheck(), BatteryCommand()
        # All batteries go by the first one's.
        self._house = _HouseLoad()
        # The house's draw that is left to this battery, now and at its last command.
        self._house_kw: float | None = None
        self._sent_house_kw = 0.0
        self._measured_kw: float | None = None
        self._other_mode_since: datetime | None = None
        self._meter: tuple[float | None, datetime] | None = None
        self._was_known: bool | None = None
        self._is_outdated = False

    @property
    def command(self) -> BatteryCommand:
        return self.setpoint.command

    @property
    def reason(self) -> BatteryReason:
        """Return why the inverter is in the mode that it shows."""
        if self.mode is self.command.mode or self.command.reason is BatteryReason.MANUAL_OVERRIDE:
            return self.command.reason
        is_awaited = any(x.actuator.pending for x in self.drivers)
        return BatteryReason.NOT_CONFIRMED if is_awaited else BatteryReason.SET_ELSEWHERE

    @property
    @override
    def shown(self) -> object:
        return self.command, self.mode, self.reason

    @property
    @override
    def reading(self) -> float | None:
        return self.charge.percent

    @override
    def adopt(self, plan: AdoptedPlan) -> None:
        self.record.steps = plan.devices.get(self.id, [])

    @override
    def retire(self, successor: Device[Any] | None) -> None:
        if isinstance(successor, BatteryDevice):
            successor.setpoint, successor._sent_house_kw = self.setpoint, self._sent_house_kw

    @override
    def observe(self, now: datetime) -> None:
        super().observe(now)
        hass, config = self.site.hass, self.config
        power = observe_power(hass, config)
        is_late = power.reported_at < (self.setpoint.changed_at or NEVER)
        is_unknown = power.value is None or (is_late and not config.regulates_itself)
        if is_unknown or not self._is_ahead_of_the_meter(power, now) or self._measured_kw is None:
            self.storage_kw = self.command.kw if is_unknown else power.value or 0.0
        self._measured_kw = power.value
        soc = observe(hass, config.soc_sensor, percent)
        self.charge.update(soc, power.value, self.command.kw, now)
        # A plan that was made during a dropout knew nothing of its power, even if bridged.
        is_known = soc.valid and self.charge.percent is not None
        if self._was_known not in (None, is_known):
            self.site.listeners.on_outdated()
        self._was_known = is_known

    def _is_ahead_of_the_meter(self, power: Observation[float], now: datetime) -> bool:
        """Return whether its sensor shows a change that the meter has yet to.

        Together the two would overstate the house's load, and understate the battery's reserve.
        """
        home, before = self.site.home, self._meter
        meter = observe_meters(self.site.hass, home, 0.0).grid_kw
        self._meter = meter.value, meter.measured_at
        is_net = meter.valid and home.meter_kind is not MeterKind.HOUSE
        is_recent = meter.measured_at <= power.measured_at > now - METER_LAG
        return is_net and self.config.regulates_itself and is_recent and before == self._meter

    @override
    def demand(self, now: datetime) -> None:
        site, batteries = self.site, self.site.all_of(BatteryDevice)
        house, battery_kw = batteries[0]._house, site.battery_kw
        if self is batteries[0]:
            house.update(observe_meters(site.hass, site.home, battery_kw).grid_kw, battery_kw)
        self._house_kw = house.kw
        if position := batteries.index(self):
            self._house_kw = batteries[position - 1]._left_to_the_next_kw
        self._wanted = self._wanted_command(now)
        self._update_load()
        has_charge = (self.charge.percent or 0) > self.config.reserve_percent
        can_help = self._wanted.reason not in _NOT_IN_USE and self.record.failed_at is None
        spare_kw = max(0.0, self.config.discharge_kw + min(0.0, self.storage_kw))
        self.relief_kw = spare_kw if has_charge and can_help else 0.0

    @property
    def _left_to_the_next_kw(self) -> float | None:
        """Return the house's draw or surplus that this battery does not take care of."""
        if (house_kw := self._house_kw) is None:
            return None
        if self.config.regulates_itself and self._wanted.mode not in FORCED:
            return house_kw + self.storage_kw
        return house_kw + min(max(self._wanted.kw, min(0.0, -house_kw)), max(0.0, -house_kw))

    def _wanted_command(self, now: datetime) -> BatteryCommand:
        site, home = self.site, self.site.home
        if not site.ledger.enabled:
            return BatteryCommand(reason=BatteryReason.SWITCHING_OFF)
        if any(x.actuator.override_until for x in self.drivers):
            return BatteryCommand(reason=BatteryReason.MANUAL_OVERRIDE)
        if self.charge.percent is None or meter_is_stale(site.hass, home, now):
            return BatteryCommand(reason=BatteryReason.STALE_INPUTS)
        if not self.record.is_trusted(now):
            return BatteryCommand(reason=BatteryReason.NOT_FOLLOWING)
        cars = (site.devices[key] for key, x in home.appliances.items() if x.preset == "car")
        context = BatteryContext(
            intent=step.intent if (step := self.record.step_at(now)) else None,
            soc_percent=self.charge.percent,
            house_kw=self._house_kw,
            car_kw=sum(x.drawn_kw for x in cars if x.drawn_kw > CAR_IDLE_KW),
            ceiling_kw=site.monitor.ceiling_kw,
            export_limit_kw=home.export_limit_kw,
        )
        command, old = wanted_command(self.config, context), self._wanted
        is_new_power = abs(command.kw - old.kw) >= self.config.dead_band_watts / 1000
        if is_new_power or (command.mode, command.reason) != (old.mode, old.reason):
            site.trace.add(self.id, now, wanted_command, (self.config, context), command)
        return command

    def _update_load(self) -> None:
        """The peak guard sees only its charging from the grid."""
        kw, due_kw = _bought_kw(self.command), _bought_kw(self._wanted)
        self.load = None
        if kw or due_kw:
            self.load = SheddableLoad(
                id=self.id,
                on=kw > 0,
                kw=kw,
                due_kw=due_kw,
                least_kw=0,
                priority=BATTERY_PRIORITY,
                is_battery=True,
            )

    @override
    def is_outdated(self) -> bool:
        return self._is_outdated

    @override
    def decide(self, grant: Grant, now: datetime) -> Write | None:
        # A car may have started since its demand, or the guard's ceiling may have moved.
        granted_for = self.load
        self.demand(now)
        self._is_outdated = self.load != granted_for
        if self._is_outdated:
            return None
        before = self.command
        self._move_setpoint(grant, now)
        is_new = (before.mode, before.kw) != (self.command.mode, self.command.kw)
        write = self._set_controls(now, is_new=is_new)
        self._follow_mode(now)
        self._check_following(now)
        self._update_load()
        self.is_busy = (
            bool(self.command.kw) or self.command.mode is not BatteryMode.SELF_CONSUMPTION
        )
        waits = self._wanted != self.command
        self.wake_at = self.setpoint.next_change_at(self.config) if waits else None
        return write

    def _move_setpoint(self, grant: Grant, now: datetime) -> None:
        wanted, before_kw = self._wanted, self.command.kw
        if _bought_kw(wanted):
            wanted = replace(wanted, kw=min(wanted.kw, grant.cap_kw))
        at_once = (grant.is_protecting and wanted.kw < before_kw) or wanted.reason in _NOT_IN_USE
        self.setpoint.move_to(self.config, wanted, now, at_once=at_once)
        if self.command.kw != before_kw:
            self.site.all_of(BatteryDevice)[0]._house.note_change(now)
            if self._measured_kw is None or not self.config.regulates_itself:
                self.storage_kw = self.command.kw

    def _set_controls(self, now: datetime, *, is_new: bool) -> Write | None:
        command, house_kw = self.command, self._house_kw or 0.0
        if command.reason is BatteryReason.MANUAL_OVERRIDE:
            # Putting the other controls back could undo what the person wants.
            return None
        if command.reason is BatteryReason.SWITCHING_OFF:
            for driver in self.drivers:
                driver.actuator.override_until = None
        if is_new or abs(house_kw - self._sent_house_kw) >= _GRID_SETPOINT_DEAD_BAND_KW:
            self._sent_house_kw = house_kw
        steered = None if command.reason in _HANDED_BACK else command
        targets = self._adapter.targets(steered, self._sent_house_kw, is_urgent=is_new)
        return self.drive(targets, f"{_REASON_TEXTS}.{command.reason}", now)

    def _follow_mode(self, now: datetime) -> None:
        """Note the mode that the inverter shows, and whether its owner is known to have set it."""
        self.mode, select = self._adapter.shown_mode(self.command, self.mode), self._adapter.select
        if select and (option := select.actuator.shown) is not None:
            if select.actuator.override_until:
                self.record.owners_option = str(option)
            elif self.record.owners_option is None:
                # A strategy that it had from the start is its owner's. A forced mode is not.
                self.record.owners_option = str(option) if self.mode is None else ""
        is_owners = select is not None and select.actuator.last_known == self.record.owners_option
        is_unexplained = self.reason is BatteryReason.SET_ELSEWHERE and not is_owners
        is_fault = is_unexplained and self.site.ledger.enabled
        self._other_mode_since = (self._other_mode_since or now) if is_fault else None

    def _check_following(self, now: datetime) -> None:
        config, command, measured_kw = self.config, self.command, self._measured_kw
        untold_kw = 0.0
        if config.regulates_itself and command.mode not in FORCED and measured_kw is not None:
            # It shows that it holds by not covering the house, and likewise with the surplus.
            usual_kw = min(max(-(self._house_kw or 0), -config.discharge_kw), config.charge_kw)
            untold_kw = usual_kw - BatteryIntent(mode=command.mode).power_kw(-usual_kw)
        # Not the estimate, which takes it for granted that the battery follows.
        soc = None if self.charge.percent is None else self.charge.reading.last
        present = None if soc is None else Expectation(command.kw, untold_kw, measured_kw, soc)
        follows = self._check.update(config, present, now)
        if follows is not None and (self.record.failed_at or not follows):
            self.record.failed_at = None if follows else now
            self.site.listeners.on_outdated()
        # Without meters its savings are booked on the setpoint, so that has to have an effect.
        has_effect = self.mode is command.mode and (bool(config.meters) or self.charge.is_moving)
        is_steered = has_effect and command.mode is not BatteryMode.SELF_CONSUMPTION
        self.site.listeners.on_battery(self.id, command.kw * has_effect, is_steered, now)

    @override
    def issues(self, now: datetime) -> dict[str, Issue]:
        issues, config = super().issues(now), self.config
        names = {"appliance": config.name}
        if self.record.failed_at:
            issues["following"] = Issue("battery_not_following", {"battery": config.name})
        if now >= (self._other_mode_since or now) + _OTHER_MODE_REPORTED_AFTER:
            issues["mode"] = Issue("battery_in_other_mode", names)
        if self.charge.is_faulty(now):
            issues["sensor"] = Issue("implausible_reading", names | {"entity": config.soc_sensor})
        return issues


def _bought_kw(command: BatteryCommand) -> float:
    return max(0.0, command.kw) if command.mode is BatteryMode.CHARGE else 0.0
