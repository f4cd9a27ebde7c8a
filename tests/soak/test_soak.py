"""Days of faults against the real integration. `scripts/soak` makes them months."""

import gc
import hashlib
import logging
import os
import random
import re
import subprocess
import sys
import time
from collections import Counter
from unittest.mock import patch

import pytest
from homeassistant.helpers.json import json_bytes
from homeassistant.helpers.storage import Store
from homeassistant.util import dt as dt_util
from homeassistant.util.json import json_loads

from custom_components.plateau.planner import engine
from tests.household import at
from tests.soak.faulty_home import WINDOWS, Soak
from tests.soak.judge import judge
from tests.soak.whole_home import WholeHome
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
WHOLE_HOME = (at("12:00", 27, 3), int(os.environ.get("PLATEAU_HOME_DAYS", "60" if FULL else "2")))
# Older runs and days are summed up and forgotten.
DAYS_KEPT = 4
EXPECTED_WARNINGS = (
    *("plain one is used", "custom integration", "zlib_ng"),
    *("turn on switch.car", "button.dryer"),
)


@pytest.fixture
def persistent_database():
    return True


@pytest.fixture
def recorder_config():
    """Only what Plateau reads back is recorded, since the recorder takes much of the time."""
    read_back = ["sensor.meter", "sensor.*_watts", "sensor.*_setpoint", "switch.*"]
    return {"commit_interval": 900, "include": {"entity_globs": read_back}}


@pytest.fixture
def lean_storage(hass_storage):
    """Pytest's own keeps every write, and searches each one for mocks."""

    async def write(store, data):
        if "data_func" in data:
            data["data"] = data.pop("data_func")()
        hass_storage[store.key] = json_loads(json_bytes(data))

    with patch.object(Store, "_async_write_data", write):
        yield hass_storage


def fingerprint(world):
    """Of every switching, write, start and ending, to the microsecond."""
    ends = [(x.time_fired, x.data["appliance"], x.data["energy_kwh"]) for x in world.ended]
    history = (world.real, world.car.commands, world.car.writes, world.dryer.presses, ends)
    saved = world.state("sensor.home_measured_savings_in_total")
    return hashlib.sha256(repr((history, saved)).encode()).hexdigest()[:16]


def check_savings(world):
    """The total is the sum of the devices', of the runs' and of the days'."""

    def saved(name):
        return float(world.state(f"sensor.{name}_measured_savings_in_total"))

    ledger, total = world.ledger, saved("home")
    by_others = ledger.results.saved("battery") + sum(map(saved, world.heaters))
    sums = {"devices": sum(map(saved, WINDOWS)) + by_others}
    if world.days <= DAYS_KEPT:
        runs = {x.id: x.saving or 0 for record in ledger.records.values() for x in record.runs}
        sums["runs"] = sum(runs.values()) + by_others
        sums["days"] = sum(sum(x.values()) for x in ledger.results.by_day.values())
    for name, own in sums.items():
        world.expect(total == pytest.approx(own, abs=1e-3), f"saved {total}, but the {name} {own}")
    world.expect(total > 0, f"saved {total}")
    world.count["saved"] = round(total, 2)


@pytest.mark.parametrize(
    ("home", "first", "days"),
    [(WholeHome, *WHOLE_HOME), *((Soak, *stretch) for stretch in STRETCHES)],
    ids=["whole_home", "spring", "autumn"],
)
async def test_soak(
    recorder_mock, make_home, freezer, lean_storage, monkeypatch, caplog, home, first, days
):
    freezer.move_to(first)
    # Home Assistant spreads its timers by a random part of a second.
    random.seed(SEED)
    world = await make_home(home, first.month + 100 * SEED, lean_storage, days)
    solve = engine.make_plan
    monkeypatch.setattr(
        engine,
        "make_plan",
        lambda *a, **k: 1 / 0 if dt_util.utcnow() < world.solver_fails_until else solve(*a, **k),
    )
    world.publish_prices(first.date())
    tariff = ("entity", {"entity_id": "sensor.price"})
    await world.set_up(tariff, goal="balanced", meter="sensor.meter", limit_kw=world.limit_kw)
    await world.add_devices()

    results, breaches, began, shown = Counter(), world.breaches, time.process_time(), 0
    for day in (first.date() + i * DAY for i in range(days)):
        if days > DAYS_KEPT:
            # The homes keep a history, and the collector would go through it ever longer.
            gc.collect()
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
        if days > DAYS_KEPT:
            print(day, *breaches[shown:], sep="\n", flush=True)
            shown = len(breaches)
    await world.run_out()
    check_savings(world)
    world.expect(world.largest_store < world.most_store_bytes, "the stores grew too large")
    warnings = {r.getMessage() for r in caplog.records if r.levelno >= logging.WARNING}
    for text in sorted(warnings):
        world.expect(any(part in text for part in EXPECTED_WARNINGS), f"logged: {text}")
    summary = fingerprint(world)
    await world.check_the_end()

    starts = [night.starts for night in world.nights.values()]
    metrics = {**results, **world.count, "dropped commands": world.dropped}
    print(
        f"\n{days} days: {metrics}, stores {world.largest_store // 1000} kB",
        f"{sum(starts) / len(starts):.2f} starts a charge, at most {max(starts)}",
        f"seed {SEED}, fingerprint {summary}",
        f"{(time.process_time() - began) / days:.1f} s of CPU a day",
        *breaches,
        sep="\n",
    )
    assert not breaches


@pytest.mark.skipif(FULL, reason="It runs days, not a year")
def test_it_repeats_exactly_from_its_seed():
    def run(hash_seed):
        command = [sys.executable, "-m", "pytest", "-sq", f"{__file__}::test_soak[autumn]"]
        settings = {"PLATEAU_DAYS": "2", "PYTHONHASHSEED": hash_seed}
        output = subprocess.run(command, env=os.environ | settings, capture_output=True, text=True)
        return re.search(r"fingerprint (\w+)", output.stdout)[1]

    assert run("1") == run("2")
