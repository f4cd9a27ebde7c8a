import json
from datetime import datetime, time, timedelta

import pytest

from benchmarks.simulator.home import DAY, InputError
from benchmarks.simulator.homes_file import read_homes

LOAD = {"file": "load.csv", "column": "kw", "from": "2024-01-02"}
HOME = {"zone": "Europe/Berlin", "start": "2027-01-04", "days": 1, "load": LOAD, "buy": 0.3}
# Three days of hours. The value is the day of the month, and a hundredth for each hour.
CSV = "start,kw_other,kw\n" + "".join(
    f"2024-01-0{day} {hour:02}:00,9,{day}.{hour:02}\n" for day in (1, 2, 3) for hour in range(24)
)
WASHER = {"file": "load.csv", "machine": "A", "loaded": "8:00", "finish_by": "6 pm"}


@pytest.fixture
def read(tmp_path):
    def read(csv=CSV, encoding="utf-8", **keys):
        (tmp_path / "load.csv").write_text(csv, encoding)
        (tmp_path / "homes.json").write_text(json.dumps({"mine": HOME | keys}), encoding)
        return read_homes(tmp_path / "homes.json")[0]

    return read


def test_a_series_is_held_scaled_and_repeated(read):
    load = read(load=LOAD | {"times": 2, "plus": 1}).load
    assert load[[0, 59, 60, DAY, 2 * DAY]] == pytest.approx([5, 5, 5.02, 7, 5])


@pytest.mark.parametrize(
    ("csv", "encoding"),
    [
        (CSV, "utf-8-sig"),
        (CSV.replace(",", "\t"), "utf-16"),
        (CSV.replace(",", ";").replace(".", ","), "utf-8"),
        ("My meter\n\n" + CSV.replace("kw\n", " KW\n").replace("\n", "\r\n"), "utf-8"),
        (CSV.replace("kw\n", "kw\n,W,W\n"), "utf-8"),
        (CSV.replace(":00,", ":00-07:00,"), "utf-8"),
        ("\n".join([CSV.split("\n")[0], *CSV.split("\n")[:0:-1]]), "utf-8"),
    ],
    ids=["bom", "utf-16", "semicolons", "title", "units", "other zone", "newest first"],
)
def test_files_as_people_save_them(read, csv, encoding):
    assert read(csv, encoding).load[[0, 61, DAY]] == pytest.approx([2, 2.01, 3])


def test_readings_within_a_minute_are_averaged(read):
    times = (datetime.fromisoformat("2024-01-02") + timedelta(seconds=30 * i) for i in range(2880))
    csv = "start,kw\n" + "".join(f"{x},{x.second / 10}\n" for x in times)
    assert set(read(csv).load) == {1.5}


def test_a_programme_runs_from_its_first_draw_to_its_last(read):
    watts = [0, 1000, 2000, 0, 0, 600, 3]
    rows = (f"2024-01-01 10:0{i // 2}:{i % 2 * 3}0,A,1,{x}\n" for i, x in enumerate(watts))
    csv = "time,machine,cycle,power_w\n" + "".join(rows)
    washer = read(csv, load=1, machines={"washer": WASHER}).machines["washer"]
    assert washer.machine.programmes == [[1.5, 0, 0.3]]
    assert (washer.loaded, washer.finish_by) == (time(8), time(18))


def test_a_device_is_sized_by_its_nameplate(read):
    home = read(battery={"capacity": 4, "most_kw": "2,5"}, car={"capacity": 40})
    assert (home.battery.stored, home.battery.charge_limit_kw, home.car.stored) == (2, 2.5, 32)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"batery": {}}, 'no key "batery"; did you mean battery'),
        ({"buy": None}, "buy is missing"),
        ({"tank": {}}, "taps is missing"),
        ({"buy": float("nan")}, "buy: NaN is not a number"),
        ({"zone": "../Berlin"}, "zone: .* is not a time zone"),
        ({"start": "4.1.2027"}, "start: .* is not a date such as"),
        ({"days": 10**6}, "days: 1000000 is not from 1 to 364"),
        ({"days": 1.5}, "days: 1.5 is not a whole number"),
        ({"goal": "cheap"}, "did you mean cheapest"),
        ({"battery": True}, "battery: true is not an object"),
        ({"battery": {"stored": 11}}, r"battery: .*stored \(11\), capacity \(10\)"),
        ({"car_away": ["25:00", "7:00"]}, 'car_away: "25:00" is not a time'),
        ({"machines": {"washer": WASHER}}, "machines: washer: .*load.csv: .*no column 'machine'"),
        ({"load": LOAD | {"file": "none.csv"}}, "load: .*none.csv: No such file"),
        ({"load": LOAD | {"column": "k"}}, "no column 'k'; its header is: start, kw_other, kw"),
        ({"load": LOAD | {"from": "2025-01-01"}}, "no line is at 00:00 on 2025-01-01; it runs"),
        ({"load": LOAD | {"times": 1000}}, "load.csv: line 26 gives 2000, which is not from"),
        ({"csv": CSV.replace("2.05", "n/a")}, "load: .*load.csv: line 31: 'n/a' is not a number"),
        ({"csv": CSV.replace("2.05", "2,05")}, "line 31 has more fields than the header"),
        ({"csv": CSV.replace("02 05:00", "02 04:00")}, "line 31 has the time of line 30"),
        ({"csv": CSV.replace("02 05:00", "02 25:00")}, "line 31: .* is not a date and time"),
        ({"csv": CSV.replace("2024-01-03", "2024-01-09")}, "line 50 follows a gap"),
        ({"csv": CSV.replace("2024-01-0", "01/01/202")}, "line 2: day and month are unclear"),
        ({"csv": CSV[: CSV.index("2024-01-02 09")]}, "less than a day from line 26"),
        ({"csv": ""}, "no line has a time"),
    ],
)
def test_errors_name_the_home_and_the_cause(read, keys, message):
    with pytest.raises(InputError, match=f'homes.json: home "mine": .*{message}'):
        read(**keys)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{\n"a": {},\n}', "line 2, column 8: not JSON"),
        ('{"a": {}, "a": {}}', '"a" is given twice'),
        ("[]", "must hold homes by their names"),
        ("[" * 10**6, "nested too deeply"),
        (" " * 2**21, "limit of 1 MB"),
        (json.dumps({"a\nb": HOME}), "a name is one line"),
        (json.dumps(dict.fromkeys(range(201), HOME)), "limit of 200 homes"),
        (json.dumps(dict.fromkeys(range(20), HOME | {"days": 364})), "limit of 5000"),
    ],
    ids=range(8),
)
def test_a_file_that_is_not_one_of_homes_is_refused(tmp_path, text, message):
    (tmp_path / "homes.json").write_text(text)
    with pytest.raises(InputError, match=message):
        read_homes(tmp_path / "homes.json")
