"""A home battery, and the controls through which its inverter is put in each mode."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from functools import cached_property
from typing import Any

from ...settings.wiring import Actions

# A car draws up to this while it is awake and not charging. No battery holds back for that.
CAR_IDLE_KW = 0.5


class BatteryMode(StrEnum):
    """What a battery is meant to do. The meter decides the power."""

    SELF_CONSUMPTION = "self_consumption"
    HOLD = "hold"
    NO_CHARGE = "no_charge"
    CHARGE = "charge"
    EXPORT = "export"


@dataclass(frozen=True, kw_only=True)
class InverterControls:
    """An inverter's controls, other than its signed power setpoint."""

    mode_select: str | None = None
    mode_options: Mapping[str, str] = field(default_factory=dict)
    mode_actions: Mapping[str, Actions] = field(default_factory=dict)
    charge_power: str | None = None
    discharge_power: str | None = None
    charge_limit: str | None = None
    discharge_limit: str | None = None
    charge_switch: str | None = None
    export_switch: str | None = None
    trigger_button: str | None = None
    # The signed number sets the grid's power, not the battery's.
    grid_setpoint: bool = False
    regulates_itself: bool = False

    def has(self, mode: BatteryMode) -> bool:
        """Return whether a mode has a control of its own."""
        control = {
            BatteryMode.SELF_CONSUMPTION: self.regulates_itself or self.grid_setpoint,
            BatteryMode.HOLD: self.discharge_limit,
            BatteryMode.NO_CHARGE: self.charge_limit,
            BatteryMode.CHARGE: self.charge_switch or self.grid_setpoint,
            BatteryMode.EXPORT: self.export_switch or self.grid_setpoint,
        }[mode]
        return bool(control) or mode in self.mode_options or mode in self.mode_actions


@dataclass(frozen=True, kw_only=True)
class BatteryConfig:
    """The settings of a battery. Its fields are the subentry's data.

    `kw_per_unit` is negative if a positive value discharges.
    """

    id: str
    name: str
    soc_sensor: str
    capacity_kwh: float
    charge_kw: float
    discharge_kw: float
    reserve_percent: float
    max_percent: float
    charge_efficiency: float
    discharge_efficiency: float
    wear: float
    grid_charging: bool
    export: bool
    supplies_cars: bool = False
    # The most that panels and battery can give together, through a hybrid inverter.
    inverter_kw: float | None = None
    # Positive when it discharges, as in the Energy dashboard, unless it is inverted.
    power_sensor: str | None = None
    power_inverted: bool = False
    charge_meter: str | None = None
    discharge_meter: str | None = None
    more_charge_meters: Sequence[str] = ()
    more_discharge_meters: Sequence[str] = ()
    dial: str | None = None
    kw_per_unit: float = 1
    # The shortest time between two setpoints, and the smallest change that is sent.
    dial_minutes: float = 1
    dead_band_watts: float = 100
    controls: InverterControls = field(default_factory=InverterControls)

    @classmethod
    def from_data(cls, battery_id: str, name: str, data: Mapping[str, Any]) -> BatteryConfig:
        controls = InverterControls(**data.get("controls", {}))
        return cls(id=battery_id, name=name, **{**data, "controls": controls})

    @property
    def meters(self) -> list[str]:
        return list(filter(None, (self.power_sensor, self.charge_meter, self.discharge_meter)))

    @property
    def has_power_control(self) -> bool:
        return bool(self.dial or self.controls.charge_power or self.controls.discharge_power)

    @property
    def lacking_modes(self) -> list[BatteryMode]:
        return [mode for mode in BatteryMode if mode not in self.modes]

    @cached_property
    def regulates_itself(self) -> bool:
        """Return whether the inverter follows the meter. If not, Plateau does that for it."""
        controls = self.controls
        limited = controls.charge_limit or controls.discharge_limit
        switched = controls.charge_switch or controls.export_switch
        is_implied = switched or (limited and not self.has_power_control)
        return controls.has(BatteryMode.SELF_CONSUMPTION) or bool(is_implied)

    @cached_property
    def modes(self) -> frozenset[BatteryMode]:
        """Return the modes that it can be put in."""
        if not self.regulates_itself:
            return frozenset(BatteryMode)
        modes = {BatteryMode.SELF_CONSUMPTION, *filter(self.controls.has, BatteryMode)}
        if BatteryMode.CHARGE in modes and (self.dial or self.controls.charge_power):
            # A forced charge at 0 W serves as both modes.
            modes |= {BatteryMode.HOLD, BatteryMode.NO_CHARGE}
        return frozenset(modes)

    def kwh(self, percent: float) -> float:
        return percent / 100 * self.capacity_kwh

    def gain_kwh(self, kw: float, hours: float) -> float:
        """Return what a power on the house's side adds to the charge."""
        share = self.charge_efficiency / 100 if kw > 0 else 100 / self.discharge_efficiency
        return kw * hours * share

    def feasible_kw(self, kw: float, stored_kwh: float, hours: float) -> float:
        """Return the nearest power that it can keep up for some time."""
        return self.simulate([kw], stored_kwh, hours)[0][0]

    def simulate(
        self, wanted_kw: Iterable[float], stored_kwh: float, hours: float
    ) -> tuple[list[float], float]:
        """Return the power that it manages in each slot, and what it holds at the end."""
        full_kwh, empty_kwh = self.kwh(self.max_percent), self.kwh(self.reserve_percent)
        gain_per_kw, loss_per_kw, powers = self.gain_kwh(1, hours), -self.gain_kwh(-1, hours), []
        for kw in wanted_kw:
            if kw > 0:
                kw = max(0.0, min(kw, self.charge_kw, (full_kwh - stored_kwh) / gain_per_kw))
                stored_kwh += kw * gain_per_kw
            else:
                kw = min(0.0, max(kw, -self.discharge_kw, (empty_kwh - stored_kwh) / loss_per_kw))
                stored_kwh += kw * loss_per_kw
            powers.append(kw)
        return powers, stored_kwh
