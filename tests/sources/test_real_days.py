"""Real days of prices, from the folder that PLATEAU_PRICES names."""

import csv
import os
from datetime import datetime
from pathlib import Path

import pytest

from tests.household import HOUR, MINUTE

FOLDER = os.environ.get("PLATEAU_PRICES")
DAYS = (
    [p for p in sorted(Path(FOLDER).glob("*.csv")) if "dst" in p.name or "negative" in p.name]
    if FOLDER
    else []
)


@pytest.mark.parametrize("path", DAYS, ids=lambda path: path.stem)
async def test_a_heater_gets_exactly_the_cheapest_hours(house, hass, path):
    rows = list(csv.DictReader(path.read_text().splitlines()))
    starts = [datetime.fromisoformat(row["start"]) for row in rows]
    step = starts[1] - starts[0]
    quarters = {
        start + i * 15 * MINUTE: float(row["price"])
        for start, row in zip(starts, rows, strict=True)
        for i in range(step // (15 * MINUTE))
    }
    house.freezer.move_to(starts[0] - 10 * MINUTE)
    hass.states.async_set("sensor.price", 0, {"prices": rows})
    await house.set_up(("entity", {"entity_id": "sensor.price"}))
    await house.add(
        "water_heater", ("00:00", "24:00"), days=[f"{starts[0]:%a}".lower()], advanced={}
    )
    await house.until(starts[-1] + step)
    used = [
        p
        for t, p in quarters.items()
        if any(on <= t < off for on, off in house.on_times("water_heater"))
    ]
    assert house.minutes_on("water_heater") * MINUTE == 3 * HOUR
    assert sorted(used) == sorted(quarters.values())[:12]
