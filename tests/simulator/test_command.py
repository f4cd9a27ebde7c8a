import csv
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from benchmarks.simulator.__main__ import main
from benchmarks.simulator.report import file_stems

ROOT = Path(__file__).parents[2]


def test_names_become_plain_files_of_their_own():
    names = ["../../up", "/up", "UP", "a.b", "..", "x" * 80, "Küche"]
    stems = ["up", "up-2", "UP-3", "a-b", "home", "x" * 50, "Küche"]
    assert list(file_stems(names).values()) == stems


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["castle"], "there is no kind 'castle'"),
        (["--homes", "none.json"], "none.json: No such file"),
        (["--homes", "none.json", "--seed", "1"], "do not go with --homes"),
        (["--count", "200", "--weeks", "52"], "limit of 5000"),
        (["tank", "--out", __file__], "cannot write to the folder"),
    ],
)
def test_bad_options_are_refused(arguments, message, capsys):
    assert main(arguments) == 2
    assert message in capsys.readouterr().err


@pytest.mark.slow
def test_a_day_through_the_command_beside_a_home_that_fails(tmp_path):
    prices = (f"2027-01-04 {hour:02}:00,{0.1 if 2 <= hour < 6 else 0.3}\n" for hour in range(24))
    (tmp_path / "prices.csv").write_text("start,price\n" + "".join(prices))
    home = {"zone": "Europe/Berlin", "start": "2027-01-04", "warm_up_days": 1, "days": 1}
    home |= {"load": 0.4, "buy": {"file": "prices.csv", "column": "price"}, "car": {}}
    name = r"../$\car$ | <b>"
    # Plateau's form refuses a window of one minute.
    homes = {name: home, "refused": home | {"car_away": ["07:00", "06:59"]}}
    (tmp_path / "homes.json").write_text(json.dumps(homes))

    command = [
        sys.executable,
        "-m",
        "benchmarks.simulator",
        "--homes",
        "homes.json",
        "--out",
        "out",
    ]
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)

    assert done.returncode == 1
    assert "Plateau refused" in done.stderr
    assert "did not finish" in done.stdout
    assert r"| ../\$\\car\$ \| \<b\> | " in done.stdout
    assert {x.name for x in (tmp_path / "out").iterdir()} == {
        "car-b.json",
        "car-b.csv",
        "car-b.png",
    }
    figures = json.loads((tmp_path / "out/car-b.json").read_text())
    assert figures["has"]["home"]["goal"] == "balanced"
    assert figures["comfort_failures"] == figures["logged"] == []
    # The trip's 10 kWh are charged at night, and not on the car's return.
    assert figures["saved"] == pytest.approx(10 / 0.9 * 0.2, rel=0.1)
    assert figures["peak"] < figures["own_peak"]
    minutes = list(csv.DictReader((tmp_path / "out/car-b.csv").read_text().splitlines()))
    assert (len(minutes), minutes[1440]["start"]) == (2880, "2027-01-05T00:00+01:00")
    assert sum(float(x["car"]) for x in minutes[1440:]) / 60 == pytest.approx(10 / 0.9, rel=0.1)
