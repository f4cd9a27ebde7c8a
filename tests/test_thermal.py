"""What is learned from histories, and what must not be."""

import csv
import subprocess
import sys
from dataclasses import replace
from datetime import UTC, datetime
from types import SimpleNamespace

import numpy as np
import pytest

from custom_components.plateau.devices.heat.config import Band, TankConfig, ZoneConfig
from custom_components.plateau.devices.heat.savings import heat_baseline
from custom_components.plateau.devices.heat.state import (
    SAMPLE_STEP,
    Column,
    HeatHistory,
    HeatRecord,
)
from custom_components.plateau.devices.heat.thermal.room import (
    learn_zone,
    past_left_alone,
    room_series,
)
from custom_components.plateau.devices.heat.thermal.tank import learn_tank

START = datetime(2027, 1, 1, tzinfo=UTC)
ZONE = ZoneConfig(
    id="", name="", control="climate.x", power_kw=3, weather="", band=Band(20, 21, 22), away_c=17
)
HEAT_PUMP = replace(ZONE, is_heat_pump=True)


def building(seed, days=8, gain=3.0, shifts=1.0):
    """The columns of a house with air and walls, whose setpoint moves every three hours."""
    rng, steps = np.random.default_rng(seed), days * 96
    outdoor = rng.uniform(-3, 8) + 3 * np.sin(np.arange(steps) / 96 * np.pi * 2)
    outdoor += np.repeat(rng.normal(0, 2, days), 96)
    setpoint = 21 + shifts * np.repeat(rng.integers(-1, 2, days * 8), 12)
    walls_kwh, air, walls, integral, rows = rng.uniform(8, 25), 21.0, 21.0, 0.3, []
    for aim, outside in zip(setpoint, outdoor, strict=True):
        rows.append([round(air + rng.normal(0, 0.03), 1), 0])
        for _ in range(5):
            integral = np.clip(integral + (aim - air) / 40, 0, 1)
            kw = 3 * np.clip(integral + aim - air, 0, 1)
            air += (gain * kw - 2.5 * (air - walls) - 0.15 * (air - outside)) / 40
            walls += 2.5 * (air - walls) / 20 / walls_kwh
            rows[-1][1] += kw / 5
    columns = {Column.OUTDOOR: outdoor, Column.SETPOINT: setpoint}
    columns |= dict(zip((Column.TEMPERATURE, Column.POWER), np.array(rows).T, strict=True))
    return columns | {Column.NORMAL: np.full(steps, 21.0), Column.STEERED: np.ones(steps)}


def record(columns):
    lists = {key: values.tolist() for key, values in columns.items()}
    return HeatRecord(history=HeatHistory(START, lists))


def learned(columns, config=ZONE):
    learn_zone(config, found := record(columns))
    return found


@pytest.mark.parametrize("seed", range(3))
def test_a_house_is_learned_and_its_thermostat_left_alone_is_told(seed):
    shifted, usual = building(seed), building(seed, shifts=0)
    found = learned(shifted)
    assert found.room.error_k < 0.3 * found.room.persistence_error_k
    told = shifted[Column.POWER] + past_left_alone(ZONE, found, 8).more_kw
    errors = (told - usual[Column.POWER]).reshape(-1, 12).mean(axis=1)
    assert np.abs(errors).mean() < 0.12 * usual[Column.POWER].mean()


@pytest.mark.parametrize("seed", range(2))
def test_a_floor_that_gives_its_heat_late_is_learned(seed):
    """The heat pump runs in blocks, and the room hardly shows them."""
    rng, steps = np.random.default_rng(seed), 14 * 96
    outdoor = 3 + 4 * np.sin(np.arange(steps) / 200) + 2 * np.sin(np.arange(steps) / 96 * np.pi * 2)
    kw = 3.0 * (rng.random(steps // 12) < 0.4).repeat(12)
    floor, air, indoor = 24.0, 21.0, []
    for power, outside in zip(kw, outdoor, strict=True):
        indoor.append(round(air, 1))
        given = 1.2 * (floor - air)
        floor += (3 * power - given) / 4 / 8
        air += (given - 0.2 * (air - outside)) / 4 / 12
    columns = {Column.OUTDOOR: outdoor, Column.POWER: kw, Column.TEMPERATURE: np.array(indoor)}
    fit = learned(columns).room
    assert (fit.is_validated, fit.error_k < 0.7 * fit.persistence_error_k) == (True, True)


def test_no_model_is_used_for_a_steady_room_or_for_noise():
    columns = building(0, shifts=0)
    assert not learned(columns).room.is_validated
    columns[Column.TEMPERATURE] = 21 + np.random.default_rng(0).normal(0, 0.1, 8 * 96).cumsum()
    assert not learned(columns).room.is_validated
    assert learned(dict.fromkeys(columns, np.full(9, np.nan))).room.hours == 0


def test_an_open_window_and_a_frozen_sensor_teach_nothing():
    columns = building(1)
    indoor = columns[Column.TEMPERATURE]
    columns[Column.POWER][199:202] = 3
    indoor[201:204] -= 3
    indoor[400:470] = indoor[400]
    seen = room_series(ZONE, record(columns)).indoor_c
    assert np.isnan([*seen[200:206], *seen[400:470]]).all()
    fit = learned(columns).room
    assert fit.error_k < 0.3 * fit.persistence_error_k


def test_a_cycling_room_with_a_coarse_sensor_has_no_open_window():
    columns = cycling(0, 0.02)
    columns[Column.POWER][200:202], columns[Column.TEMPERATURE][201:203] = 1.5, [21.11, 20]
    assert not np.isnan(room_series(ZONE, record(columns)).indoor_c[200:205]).any()


def test_a_sensor_that_reads_high_has_its_offset_learned():
    columns = building(2)
    columns[Column.TEMPERATURE] += 1.3
    assert learned(columns).room.offset_k == pytest.approx(1.3, abs=0.1)


def cycling(seed, cop_slope, backup_gap_k=99):
    """A single-speed heat pump with a dead band of 1 K, through a cold spell."""
    rng, steps = np.random.default_rng(seed), 12 * 96
    outdoor = 9 * np.sin(np.arange(steps) / 96 / 9 * np.pi * 2) + 3 * np.sin(np.arange(steps) / 15)
    setpoint = 21 + np.repeat(rng.integers(-1, 2, 12 * 4), 24)
    air, walls, calling, backup, rows = 21.0, 21.0, False, False, []
    for aim, outside in zip(setpoint, outdoor, strict=True):
        rows.append([round(air, 1), 0])
        for _ in range(5):
            calling = air < aim + (0.3 if calling else -0.7)
            backup = air < aim - backup_gap_k + backup
            kw = calling * (3 + 0.03 * outside)
            heat = kw * 3.2 * (1 - cop_slope * (air - outside - 14)) + 8 * backup
            air += (heat - 2.5 * (air - walls) - 0.12 * (air - outside)) / 60
            walls += 2.5 * (air - walls) / 20 / 15
            rows[-1][1] += (kw + 8 * backup) / 5
    columns = {Column.OUTDOOR: outdoor, Column.SETPOINT: setpoint}
    return columns | dict(zip((Column.TEMPERATURE, Column.POWER), np.array(rows).T, strict=True))


@pytest.mark.parametrize("cop_slope", [0.01, 0.03])
@pytest.mark.parametrize("seed", range(2))
def test_a_heat_pumps_efficiency_power_and_dead_band_are_learned(seed, cop_slope):
    found = learned(cycling(seed, cop_slope), HEAT_PUMP)
    assert found.room.model.cop_slope == pytest.approx(cop_slope, abs=0.0051)
    assert found.machine.full_kw == pytest.approx(3, rel=0.03)
    assert found.machine.full_kw_per_k == pytest.approx(0.03, rel=0.2)
    assert (found.room.offset_k, found.room.swing_k) == pytest.approx((-0.2, 0.5), abs=0.15)
    assert found.machine.backup_gap_k is None


def test_backup_heat_is_learned_and_remembered_while_it_is_avoided():
    found = learned(cycling(0, 0.02, backup_gap_k=1.6), HEAT_PUMP)
    assert found.machine.backup_gap_k == pytest.approx(1.6, abs=0.2)
    assert found.machine.backup_kw == pytest.approx(8, rel=0.1)
    found.history = record(cycling(0, 0.02)).history
    learn_zone(HEAT_PUMP, found)
    assert found.machine.backup_gap_k == pytest.approx(1.6, abs=0.2)


def test_a_history_is_bounded_and_keeps_its_gaps():
    kept = HeatHistory()
    for step in (0, 1, 4, 3):
        kept = kept.with_sample(START + step * SAMPLE_STEP, {Column.POWER: step})
    assert kept.columns == {"kw": [0, 1, None, 3]}
    kept = kept.with_sample(START + 10**6 * SAMPLE_STEP, {Column.POWER: 1, Column.SUN: 2})
    assert [len(x) for x in kept.columns.values()] == [14 * 96] * 2


def run_script(path, *options):
    command = [sys.executable, "-m", "benchmarks.thermal", path, *options]
    return subprocess.run(command, capture_output=True, text=True, check=False)


@pytest.mark.slow
def test_the_script_prints_both_errors_and_names_a_missing_column(tmp_path):
    columns = building(0, days=16)
    with (path := tmp_path / "house.csv").open("w", encoding="utf-8-sig") as file:
        writer = csv.writer(file, delimiter=";")
        writer.writerow(["Time", "indoor_c", "outdoor_c", "heater"])
        values = (columns[x] for x in (Column.TEMPERATURE, Column.OUTDOOR, Column.POWER))
        for step, row in enumerate(zip(*values, strict=True)):
            cells = (f"{x:.2f}".replace(".", ",") for x in row)
            writer.writerow([f"{START + step * SAMPLE_STEP:%d.%m.%Y %H:%M}", *cells])
    printed = run_script(path, "--heat", "heater").stdout
    assert "used on 1 of 1 days" in printed
    assert int(printed.split("The error is ")[1].partition("% lower")[0]) > 70
    assert "no column 'boiler'" in run_script(path, "--heat", "boiler").stderr


def test_a_restart_each_day_does_not_cost_a_tank_its_model():
    """It heats for two hours each night, and cools in between."""
    step = np.arange(6 * 96) % 96
    kw, temperature = 3.0 * (step < 8), np.where(step < 8, 45 + 2 * step, 61 - step / 6)
    config = TankConfig(id="", name="", control="switch.x", power_kw=3, lowest_c=40)

    def daily_kwh(kw):
        columns = {Column.POWER: kw, Column.TEMPERATURE: temperature, Column.FULL: step == 8}
        learn_tank(config, found := record(columns), step // 4)
        return found.tank.model.daily_kwh

    assert daily_kwh(np.where(step == 50, np.nan, kw)) == pytest.approx(daily_kwh(kw), rel=0.02)


def test_an_element_that_plateau_called_up_counts_against_a_heat_pump_tanks_saving():
    """The compressor would have given the heat of that 1 kWh for a third of it."""
    step = np.arange(6 * 96) % 96
    config = TankConfig(
        id="", name="", control="switch.x", power_kw=0.5, lowest_c=40, is_heat_pump=True
    )

    def more_kwh(element_kw):
        kw = 0.5 * (step < 16) + element_kw * (np.arange(len(step)) == 4 * 96 + 1)
        temperature = np.where(step < 16, 45 + step, 61 - step / 6)
        columns = {Column.POWER: kw, Column.TEMPERATURE: temperature, Column.FULL: step == 16}
        learn_tank(config, found := record(columns | {Column.STEERED: step > 40}), step // 4)
        ledger = SimpleNamespace(heat_record=lambda _: found)
        snapshot = SimpleNamespace(ledger=ledger, now=START, home=SimpleNamespace(zone=UTC))
        return heat_baseline(snapshot, config).more_kw.sum() / 4

    # That third counts as use, which also adds a little to the baseline's standing loss.
    assert -0.7 < more_kwh(4) - more_kwh(0) < -0.3
