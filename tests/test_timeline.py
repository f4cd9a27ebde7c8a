import random
from datetime import UTC, date, datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from custom_components.plateau.sources.meters.forecast import BaseForecast
from custom_components.plateau.timeline import DAY, MINUTE, Span, SpanSeries, TimeGrid, clip

START = datetime(2027, 3, 20, tzinfo=UTC)
# Lord Howe Island's clocks change by half an hour, and Kathmandu is 45 minutes off the hour.
ZONES = ["Europe/Berlin", "America/Santiago", "Australia/Lord_Howe", "Asia/Kathmandu"]


@pytest.mark.parametrize("kind", [list, iter, SpanSeries])
def test_a_slots_mean_is_that_of_the_parts_of_spans_in_it(kind):
    rng = random.Random(0)
    for _ in range(100):
        grid = TimeGrid(START, rng.choice((5, 15, 60)) * MINUTE, rng.randrange(12))
        starts = [START + rng.uniform(-200, 400) * MINUTE for _ in range(rng.randrange(6))]
        spans = [Span(x, x + rng.uniform(-20, 300) * MINUTE, rng.uniform(-5, 5)) for x in starts]
        parts = [clip(spans, slot.start, slot.end) for slot in grid.periods]
        means = [sum(x.value * (x.length / grid.slot) for x in each) for each in parts]
        assert grid.mean(kind(spans)).tolist() == pytest.approx(means)
        assert grid.mean(kind(spans)).dtype == float
        assert grid.touched(kind(spans)).tolist() == [bool(x) for x in parts]


@pytest.mark.parametrize("zone", map(ZoneInfo, ZONES), ids=ZONES)
@pytest.mark.parametrize("days", [1, 20, 400])
def test_slots_follow_the_local_clock_over_its_changes(zone, days):
    grid = TimeGrid(START, 60 * MINUTE, days * 24)
    local = [x.start.astimezone(zone) for x in grid.periods]
    assert grid.minutes_of_day(zone).tolist() == [x.hour * 60 + x.minute for x in local]


@pytest.mark.parametrize("zone", map(ZoneInfo, ZONES), ids=ZONES)
def test_the_base_load_follows_local_half_hours_weekends_and_holidays(zone):
    grid, holiday = TimeGrid(START, 15 * MINUTE, 20 * DAY // (15 * MINUTE)), date(2027, 3, 29)
    middles = [(x.start + x.length / 2).astimezone(zone) for x in grid.periods]
    assert BaseForecast(np.arange(96), zone, {holiday}).on(grid).tolist() == [
        2 * x.hour + x.minute // 30 + 48 * (x.weekday() >= 5 or x.date() == holiday)
        for x in middles
    ]
