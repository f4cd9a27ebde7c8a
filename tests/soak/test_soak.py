"""Weeks of faults against the real integration. `scripts/soak` makes it a year."""

import gc
import hashlib
import logging
import os
import random
import re
import subprocess
import sys
from collections import Counter

import pytest
from homeassistant.util import dt as dt_util

from custom_components.plateau.planner import engine
from tests.household import MINUTE, at
from tests.soak.faulty_home import WINDOWS, Soak
from tests.soak.judge import judge
from tests.soak.sunny_home import SunnySoak
from tests.world import DAY, FULL

pytestmark = pytest.mark.slow

SEED = int(os.environ.get("PLATEAU_SEED", "0"))
DAYS = int(os.environ.get("PLATEAU_DAYS", "4"))
# Each stretch holds a clock change.
STRETCHES = (
    [(at("12:00", 1, 1), 182), (at("12:00", 2, 7), 183)]
    if FULL
    else [(at("12:00", 26, 3), DAYS), (at("12:00", 29, 10), DAYS)]
)
SUNNY = (at("12:00", 3, 5), int(os.environ.get("PLATEAU_SUNNY_DAYS", "7" if FULL else "2")))


@pytest.fixture
def persistent_database():
    return True


@pytest.fixture
def recorder_config():
    return {"commit_interval": 900}


def fingerprint(world):
    """Of every switching, write, start and ending, to the microsecond."""
    ends = [(x.time_fired, x.data["appliance"], x.data["energy_kwh"]) for x in world.ended]
    history = (world.real, world.car.commands, world.car.writes, world.dryer.presses, ends)
    saved = world.state("sensor.home_measured_savings_in_total")
    return hashlib.sha256(repr((history, saved)).encode()).hexdigest()[:16]


@pytest.mark.parametrize(("first", "days"), [*STRETCHES, SUNNY], ids=["spring", "autumn", "sunny"])
async def test_soak(
    recorder_mock, make_home, freezer, hass, hass_storage, monkeypatch, caplog, first, days
):
    freezer.move_to(first)
    # Home Assistant spreads its timers by a random part of a second.
    random.seed(SEED)
    sunny = (first, days) == SUNNY
    world = await make_home(SunnySoak if sunny else Soak, first.month + 100 * SEED, hass_storage)
    solve = engine.make_plan
    monkeypatch.setattr(
        engine,
        "make_plan",
        lambda *a, **k: 1 / 0 if dt_util.utcnow() < world.solver_fails_until else solve(*a, **k),
    )
    world.publish_prices(first.date())
    await world.set_up(
        ("entity", {"entity_id": "sensor.price"}), goal="balanced", meter="sensor.meter", limit_kw=6
    )
    await world.add_appliances()

    results, breaches = Counter(), []
    for day in (first.date() + i * DAY for i in range(days)):
        if FULL:
            # The harness keeps every call, and the collector would go through them ever longer.
            gc.freeze()
        world.plan_day(day)
        after = day + DAY
        await world.run(at("12:00", after.day, after.month, after.year))
        for plug in WINDOWS if after.year == day.year else ():
            # Go on after a breach, so that one long run shows them all.
            try:
                results[judge(world, plug, day)] += 1
            except AssertionError as breach:
                breaches.append(f"{day} {plug}: {breach} with faults {world.faults[plug][-6:]}")
    await world.run(dt_util.utcnow() + 20 * MINUTE)

    starts = [night.starts for night in world.nights.values()]
    metrics = {**results, **world.count, "dropped commands": world.dropped}
    print(
        f"\n{days} days: {metrics}, stores {world.largest_store // 1000} kB",
        f"{sum(starts) / len(starts):.2f} starts a charge, at most {max(starts)}",
        f"fingerprint {fingerprint(world)}",
        *breaches,
        sep="\n",
    )
    assert not breaches
    total = float(world.state("sensor.home_measured_savings_in_total"))
    parts = [float(world.state(f"sensor.{plug}_measured_savings_in_total")) for plug in WINDOWS]
    ledger = world.entry.runtime_data.controller.ledger
    by_battery = ledger.results.saved("battery")
    assert total == pytest.approx(sum(parts) + by_battery, abs=1e-3)
    runs = {
        run.id: run.saving
        for record in ledger.records.values()
        for run in record.runs
        if run.saving
    }
    if not FULL:
        assert total == pytest.approx(sum(runs.values()) + by_battery, abs=1e-3)
        assert total == pytest.approx(
            sum(sum(x.values()) for x in ledger.results.by_day.values()), abs=1e-3
        )
    assert total > 0
    assert world.largest_store < 300_000
    refused = ("turn on switch.car", "button.dryer")
    expected = ("plain one is used", "custom integration", "zlib_ng", *refused)
    warnings = [r.getMessage() for r in caplog.records if r.levelno >= logging.WARNING]
    assert not [text for text in warnings if not any(part in text for part in expected)]
    if sunny:
        await world.check_inverter(days)


@pytest.mark.skipif(FULL, reason="It runs days, not a year")
def test_it_repeats_exactly_from_its_seed():
    def run(hash_seed):
        command = [sys.executable, "-m", "pytest", "-sq", f"{__file__}::test_soak[autumn]"]
        settings = {"PLATEAU_DAYS": "2", "PYTHONHASHSEED": hash_seed}
        output = subprocess.run(command, env=os.environ | settings, capture_output=True, text=True)
        return re.search(r"fingerprint (\w+)", output.stdout)[1]

    assert run("1") == run("2")
