"""Learns a heater's full power, and what calls up its backup heat."""

from dataclasses import replace

import numpy as np

from ....planner.arrays import Series
from ..config import HeatConfig
from ..state import Column, HeatHistory, Machine
from .series import interpolated

# A thermostat asks for full power while the sensor is this far from where it regulates.
_FULL_POWER_GAP_K = 0.5
_LEAST_SAMPLES = 8
_RUNNING_SHARE = 0.1
_MOST_SLOPE = 0.03
# Power counts as backup heat from this multiple of the compressor's. Within the entered power,
# which may include the backup heater, it takes the larger multiple.
_BEYOND_COMPRESSOR, _FAR_BEYOND_COMPRESSOR = 1.25, 1.8
_LEAST_GAP_K = 0.8


def full_kw(machine: Machine, outdoor_c: Series) -> Series:
    """Return the full power without backup heat."""
    kw = machine.full_kw + machine.full_kw_per_k * outdoor_c
    return kw.clip(0.1 * kw.max(initial=0), None)


def past_backup_kw(config: HeatConfig, machine: Machine, history: HeatHistory) -> Series:
    """Return the part of the past power that was backup heat."""
    kw, full = history[Column.POWER], full_kw(machine, interpolated(history[Column.OUTDOOR]))
    least = np.clip(
        1.15 * config.power_kw, _BEYOND_COMPRESSOR * full, _FAR_BEYOND_COMPRESSOR * full
    )
    may_have_backup = config.is_heat_pump and config.direction > 0
    return np.where((kw > least) & may_have_backup, kw - full, 0.0)


def learn_machine(
    config: HeatConfig, history: HeatHistory, offset_k: float, known: Machine | None
) -> Machine:
    """Return the machine. Backup heat that is `known` is kept for as long as it is avoided."""
    temperature_c, setpoint_c = history[Column.TEMPERATURE], history[Column.SETPOINT]
    after_c = np.append(temperature_c[1:], np.nan)
    gaps_k = [config.direction * (setpoint_c + offset_k - x) for x in (temperature_c, after_c)]
    machine = _compressor(config, history, np.minimum(*gaps_k))
    backup_kw = past_backup_kw(config, machine, history)
    starts = np.diff((backup_kw > 0).astype(int), prepend=1) > 0
    # Defrosting may use backup heat too, at any gap.
    starts &= gaps_k[0] > _FULL_POWER_GAP_K
    if starts.any():
        gap_k, crept = setpoint_c - temperature_c, starts & (setpoint_c == np.roll(setpoint_c, 1))
        # A rise of the setpoint may jump past the threshold. A room that cools creeps up to it.
        found_k = np.quantile(gap_k[crept], 0.75) if crept.sum() >= 3 else gap_k[starts].min()
        learned_k = max(round(float(found_k), 2), _LEAST_GAP_K)
        return replace(machine, backup_gap_k=learned_k, backup_kw=round(float(backup_kw.max()), 2))
    known = known or machine
    return replace(machine, backup_gap_k=known.backup_gap_k, backup_kw=known.backup_kw)


def _compressor(config: HeatConfig, history: HeatHistory, gap_k: Series) -> Machine:
    """Fit the power, in quarter hours at full power, to the outdoor temperature."""
    kw, outdoor_c = history[Column.POWER], interpolated(history[Column.OUTDOOR])
    running = kw > _RUNNING_SHARE * min(config.power_kw, float(np.nanmax(kw, initial=0)))
    at_full = running & np.roll(running, 1) & np.roll(running, -1) & (gap_k >= _FULL_POWER_GAP_K)
    if at_full.sum() < _LEAST_SAMPLES:
        usual_kw = float(np.quantile(kw[running], 0.8)) if running.sum() >= _LEAST_SAMPLES else 0
        return Machine(full_kw=round(max(config.power_kw, usual_kw), 3))
    median_kw = float(np.quantile(kw[at_full], 0.5, method="lower"))
    at_full &= np.abs(kw - median_kw) <= (_BEYOND_COMPRESSOR - 1) * median_kw
    mean_kw, mean_c = float(kw[at_full].mean()), float(outdoor_c[at_full].mean())
    warmer_k = outdoor_c[at_full] - mean_c
    # Ridge regression: a few K of spread do not give a slope.
    slope = float(warmer_k @ kw[at_full] / (warmer_k @ warmer_k + 50))
    slope = min(max(slope, -_MOST_SLOPE * mean_kw), _MOST_SLOPE * mean_kw)
    return Machine(full_kw=round(mean_kw - slope * mean_c, 3), full_kw_per_k=round(slope, 4))
