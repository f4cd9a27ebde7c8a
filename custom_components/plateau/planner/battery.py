"""A home battery."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from .arrays import Mask, Series
from .fields import Fields

if TYPE_CHECKING:
    from pulp import LpVariable

    from .curve import Curve
    from .model import Model

_ROUNDING = 1e-6


@dataclass(frozen=True, kw_only=True)
class Battery:
    """Powers are on the house's side of the losses."""

    capacity_kwh: float
    start_kwh: float
    min_kwh: float
    end_kwh: float
    charge_kw: float
    discharge_kw: float
    min_charge_kw: float
    min_discharge_kw: float
    charge_efficiency: float
    discharge_efficiency: float
    wear_per_kwh: float
    grid_charging: bool
    export: bool

    @classmethod
    def read(cls, fields: Fields) -> Battery:
        capacity = fields.positive("capacity_kwh")
        start = fields.number("start_kwh", most=capacity)
        charge, discharge = fields.number("charge_kw"), fields.number("discharge_kw")
        return cls(
            capacity_kwh=capacity,
            start_kwh=start,
            min_kwh=fields.number("min_kwh", 0, most=capacity),
            end_kwh=fields.number("end_kwh", start, most=capacity),
            charge_kw=charge,
            discharge_kw=discharge,
            min_charge_kw=fields.number("min_charge_kw", 0, most=charge),
            min_discharge_kw=fields.number("min_discharge_kw", 0, most=discharge),
            charge_efficiency=fields.number("charge_efficiency", 1, least=0.01, most=1),
            discharge_efficiency=fields.number("discharge_efficiency", 1, least=0.01, most=1),
            wear_per_kwh=fields.number("wear_per_kwh", 0),
            grid_charging=fields.flag("grid_charging", True),
            export=fields.flag("export", True),
        )

    def stored_kwh(self, kw: Series, slot_hours: float) -> Series:
        """Return what it holds after each slot."""
        gain = kw * np.where(kw > 0, self.charge_efficiency, 1 / self.discharge_efficiency)
        return self.start_kwh + np.cumsum(gain) * slot_hours

    def can_follow(self, kw: Series, slot_hours: float) -> bool:
        """Return whether this is within its powers and its charge."""
        stored, size = self.stored_kwh(kw, slot_hours), np.abs(kw)
        least = np.where(kw > 0, self.min_charge_kw, self.min_discharge_kw) * (size > _ROUNDING)
        margins = (
            np.where(kw > 0, self.charge_kw, self.discharge_kw) - size,
            size - least,
            self.capacity_kwh - stored,
            stored - self.min_kwh,
            stored[-1:] - self.end_kwh,
        )
        return all(margin.min() >= -_ROUNDING for margin in margins)

    def wear(self, kw: Series, slot_hours: float) -> float:
        return self.wear_per_kwh * slot_hours * float(np.maximum(-kw, 0).sum())


class BatteryDecision:
    """A battery's variables.

    Charging and discharging at once only wastes energy, so binaries forbid it just in the slots
    where wasting could pay.
    """

    def __init__(
        self, model: Model, battery: Battery, slot_hours: float, idle_kw: Series, tempting: Mask
    ) -> None:
        self.battery = battery
        surplus = np.inf if battery.grid_charging else np.maximum(-idle_kw, 0)
        self.most_charge_kw = np.minimum(np.full(len(idle_kw), battery.charge_kw), surplus)
        self.charge = [model.real(0, most) for most in self.most_charge_kw]
        self.discharge = [model.real(0, battery.discharge_kw) for _ in idle_kw]
        self.lacking_kwh = model.real(0, np.inf if model.may_fall_short else 0)
        self._keep_stock(model, slot_hours)
        always = battery.min_charge_kw or battery.min_discharge_kw
        for slot, most in enumerate(self.most_charge_kw):
            if always or (most and tempting[slot]):
                self._one_way(model, slot)

    def _keep_stock(self, model: Model, slot_hours: float) -> None:
        battery = self.battery
        gain = slot_hours * battery.charge_efficiency
        loss = slot_hours / battery.discharge_efficiency
        held: LpVariable = model.real(battery.start_kwh, battery.start_kwh)
        # One that starts under its reserve must reach it at once, unless that is impossible.
        floor = min(battery.min_kwh, battery.start_kwh) if model.may_fall_short else battery.min_kwh
        for charge, discharge in zip(self.charge, self.discharge, strict=True):
            before, held = held, model.real(floor, battery.capacity_kwh)
            flows = [(before, 1.0), (charge, gain), (discharge, -loss), (held, -1.0)]
            model.require(model.weighted(flows) == 0)
        model.require(held + self.lacking_kwh >= battery.end_kwh)

    def _one_way(self, model: Model, slot: int) -> None:
        battery, charge, discharge = self.battery, self.charge[slot], self.discharge[slot]
        most = float(self.most_charge_kw[slot])
        charging = model.gate(charge, battery.min_charge_kw, most, discharge)
        if battery.min_discharge_kw:
            discharging = model.gate(discharge, battery.min_discharge_kw, battery.discharge_kw)
            model.require(charging + discharging <= 1)
        else:
            model.require(discharge + battery.discharge_kw * charging <= battery.discharge_kw)

    def keep_off_grid(self, model: Model, grid: Curve) -> None:
        """Forbid importing while it charges, or exporting while it discharges, as it is set."""
        for slot, kw in enumerate(grid.kw):
            least, most = float(grid.least[slot]), float(grid.most[slot])
            if not self.battery.grid_charging and self.most_charge_kw[slot] and most > 0:
                charging = model.gate(self.charge[slot], 0, float(self.most_charge_kw[slot]))
                model.require(kw + most * charging <= most)
            if not self.battery.export and least < 0:
                discharging = model.gate(self.discharge[slot], 0, self.battery.discharge_kw)
                model.require(kw + least * discharging >= least)

    def read(self, values: Series) -> Series:
        charge, discharge = ([x.id for x in side] for side in (self.charge, self.discharge))
        return values[charge] - values[discharge]
