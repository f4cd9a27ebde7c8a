import numpy as np
import pytest

from benchmarks.simulator.home import DAY, InputError
from benchmarks.simulator.seeded import KINDS, seeded_home, seeded_homes
from benchmarks.simulator.world import World


def test_a_home_depends_on_its_seed_and_not_on_the_others():
    among_others = seeded_homes(["tank", "car"], 4, seed=3, days=1)[3]
    alone, other = (seeded_homes(["car"], 2, seed, days=1)[1] for seed in (3, 4))
    assert among_others.name == alone.name == other.name == "car-2"
    assert among_others.car == alone.car
    for series in ("load", "pv", "buy", "taps", "outdoor"):
        assert np.array_equal(getattr(among_others, series), getattr(alone, series))
        assert not np.array_equal(getattr(other, series), getattr(alone, series))


def test_more_weeks_are_lived_with_the_same_devices():
    short, long = (seeded_home("everything", days=days, warm_up_days=0) for days in (1, 14))
    assert short.nameplates() == long.nameplates()
    assert short.building == long.building


def test_homes_have_the_default_settings():
    has = seeded_home("car", days=1).nameplates()
    assert has["home"] == {"goal": "balanced", "price_per_kw": 0}
    assert has["car"]["dial_minutes"] is None


@pytest.mark.parametrize("kinds", [["battery"], list(KINDS)])
def test_eight_homes_span_seasons_and_tariffs(kinds):
    homes = seeded_homes(kinds, 8, seed=0, days=1, warm_up_days=0)
    assert len({home.calendar.start.month for home in homes}) >= 4
    assert len({home.description.split(", ")[1] for home in homes}) == 3


@pytest.mark.parametrize("seed", range(12))
def test_series_are_plausible(seed):
    home = seeded_home("battery", seed=seed)
    assert 1000 < 8760 * home.load.mean() < 6500
    assert 0 < home.load.min() < 5 * home.load.mean() < home.load.max() < 14
    assert 0.5 < 24 * home.pv.mean() < 65
    assert not home.pv[::DAY].any()
    assert 15 < DAY * home.taps.mean() < 260
    assert -18 < home.outdoor.min() < home.outdoor.max() < 38
    assert 0 < home.buy.min() <= home.buy.max() < 1
    assert (home.sell < home.buy).all()


@pytest.mark.parametrize("seed", range(3))
def test_devices_are_large_enough_for_their_home(seed):
    world = World(seeded_home("everything", seed=seed, days=3, warm_up_days=0))
    world.live_alone()
    totals = world.judged()
    assert totals.spoiled_loads == totals.missing_car_kwh == 0
    assert totals.cold_litres < 0.1 * totals.drawn_litres
    assert totals.degree_hours / 72 == pytest.approx(21, abs=0.5)


def test_too_many_days_are_refused():
    with pytest.raises(InputError, match="limit of 5000"):
        seeded_homes(["tank"], 200, seed=0, days=364)
