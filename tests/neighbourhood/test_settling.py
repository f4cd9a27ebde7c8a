from datetime import date, time

import pytest

from benchmarks.neighbourhood import Simulation, made_up_home
from benchmarks.price_days import Day
from custom_components.plateau.neighbourhood import hub
from custom_components.plateau.timeline import Span, daily_period
from tests.household import BERLIN, HOUR


@pytest.mark.slow
@pytest.mark.parametrize("homes_per_place", [20, 2], ids=["one at a time", "four at once"])
def test_a_street_settles_lower_and_no_home_pays_more_than_it_allows(monkeypatch, homes_per_place):
    monkeypatch.setattr(hub, "_HOMES_PER_PLACE", homes_per_place)
    period = daily_period(date(2027, 1, 11), time(14), time(14), BERLIN)
    hours = [period.start + i * HOUR for i in range(24)]
    prices = [Span(t, t + HOUR, 0.25 + 0.004 * abs(i - 13)) for i, t in enumerate(hours)]
    day = Day(date(2027, 1, 11), period, prices, BERLIN)
    allowed = [2, 2, 2, 0, 5, 2, 0.5, 2]
    street = Simulation([made_up_home(day, seed, x) for seed, x in enumerate(allowed)], map)
    metrics = street.run(lambda _: None)
    assert metrics.peak_kw < 0.75 * metrics.alone_peak_kw
    for neighbour, percent in zip(street.neighbours, allowed, strict=True):
        assert max(neighbour.costs) <= neighbour.costs[0] * (1 + percent / 100) + 1e-5
        assert len(neighbour.costs) <= 7
