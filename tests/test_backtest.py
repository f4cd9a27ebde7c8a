from datetime import date, time

import pytest

from benchmarks.backtest import replay
from benchmarks.price_days import Day
from benchmarks.series_file import SeriesError, read_series
from custom_components.plateau.timeline import Span, daily_period
from tests.household import BERLIN, HOUR, at


@pytest.mark.parametrize(
    "content",
    [
        b"start,price\n2027-01-11T00:00:00+01:00,0.25\n2027-01-11T01:00:00+01:00,-0.1\n",
        "\ufeffPreise für 2027\r\n\r\nZeit;Preis\r\n"
        "11.01.2027 00:00;0,25\r\n11.01.2027 01:00;-0,1\r\n;\r\n".encode(),
        "price\tstart\n0.25\t2027-01-11 00:00\n-0.1\t2027-01-11 01:00\n".encode("utf-16"),
        b'2027-01-11 00:00,"0,25"\n2027-01-11 01:00,"-0,1"',
    ],
)
def test_files_as_spreadsheets_save_them(tmp_path, content):
    (tmp_path / "p.csv").write_bytes(content)
    assert read_series(tmp_path / "p.csv", "price", BERLIN) == {
        at("00:00"): 0.25,
        at("01:00"): -0.1,
    }


@pytest.mark.parametrize(
    "line", ["01/02/2027 00:00,1", "2027-01-11 00:00,n/a", "2027-01-11 00:00,0,25"]
)
def test_what_is_unclear_names_the_line(tmp_path, line):
    (tmp_path / "p.csv").write_text(f"start,price\n{line}\n")
    with pytest.raises(SeriesError, match="line 2"):
        read_series(tmp_path / "p.csv", "price", BERLIN)


@pytest.mark.slow
def test_every_way_uses_the_same_energy_and_planning_costs_less():
    period = daily_period(date(2027, 1, 11), time(14), time(14), BERLIN)
    hours = [period.start + i * HOUR for i in range(24)]
    prices = [Span(t, t + HOUR, 0.2 + 0.01 * abs(i - 13)) for i, t in enumerate(hours)]
    price, kw = replay(Day(date(2027, 1, 11), period, prices, BERLIN))
    assert kw.sum(axis=1) == pytest.approx([kw[0].sum()] * 5, rel=1e-3)
    assert (kw[1:] @ price).max() < kw[0] @ price
    assert kw[4].max() < kw[1].max()
